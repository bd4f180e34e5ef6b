//! `srfc join`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde_json::json;

use crate::args::Join;
use crate::failure::{Failure, Status};
use crate::gather::{Gathered, warn_of_damage, warn_of_strays};
use crate::output::Output;
use crate::report::{Report, list, name};

/// Standard output, a device or a pipe: what cannot be replaced by renaming, and is written as it is.
fn stream(path: &Path, force: bool) -> Result<Option<(File, bool)>, Failure> {
    use std::os::unix::fs::FileTypeExt;
    let failed = |cause| Failure::io("write", path, cause);
    let stdout = io::stdout().as_fd().try_clone_to_owned().map(File::from).map_err(failed)?;
    let own = stdout.metadata().map_err(failed)?;
    match fs::metadata(path) {
        _ if path.as_os_str() == "-" => Ok(Some((stdout, true))),
        Ok(other) if path.starts_with("/dev") && (other.dev(), other.ino()) == (own.dev(), own.ino()) => {
            Ok(Some((stdout, true)))
        }
        Ok(other) if other.file_type().is_block_device() && !force => Err(Failure::new(
            Status::Refused,
            format_args!("{} is a disk; overwrite it with --force", name(path)),
        )),
        Ok(other) if !other.is_file() && !other.is_dir() => {
            Ok(Some((File::options().write(true).open(path).map_err(failed)?, false)))
        }
        _ => Ok(None),
    }
}

pub fn run(args: &Join, report: &mut Report) -> Result<(), Failure> {
    let stream = stream(&args.out, args.force)?;
    report.diverted = stream.as_ref().is_some_and(|stream| stream.1);
    let gathered = Gathered::from(&args.sources, "joining", report)?;
    warn_of_strays(&gathered.strays, report);
    let missing = gathered.missing(gathered.expected(None));
    let Gathered { mut set, bar, .. } = gathered;
    let indices = set.indices();
    let copies =
        |&index: &usize| set.shards().iter().filter(|shard| shard.header().index == index).count() > 1;
    for (shards, what) in [
        (&missing, "missing shards"),
        (&indices.iter().copied().filter(copies).collect(), "shards found more than once"),
    ] {
        if !shards.is_empty() {
            report.warn(format_args!("{what}: {}", list(shards)));
        }
    }
    if set.shards().iter().any(|shard| shard.get_ref().is(&args.out)) {
        return Err(Failure::new(
            Status::Usage,
            format_args!("{} is one of the shards; choose another --out", name(&args.out)),
        ));
    }
    if args.quick {
        bar.set_length(
            bar.length().unwrap_or(0) / set.shards().len() as u64 * set.code().decode_rank() as u64,
        );
        set = set.reading_only_what_is_needed();
    }

    let mut join = |out: &mut dyn Write| {
        let outcome = match args.range {
            Some((start, len)) => set.join_range(start, len, out),
            None => set.join(out),
        };
        warn_of_damage(&set, report);
        outcome
    };
    let len = match stream {
        Some((mut file, _)) => join(&mut file)?,
        None => {
            let mut output = Output::create(&args.out, args.force)?;
            let len = join(&mut output)?;
            Output::commit(vec![output])?;
            len
        }
    };
    if let Some((_, asked)) = args.range.filter(|&(_, asked)| asked > len) {
        report.warn(format_args!("the data ends after {len} of the {asked} bytes asked for"));
    }
    if report.diverted && !report.json {
        return Ok(());
    }
    let damaged =
        set.shards().iter().filter(|shard| !shard.findings().is_clean()).map(|shard| shard.header().index);
    report.finish(
        format_args!("joined {len} bytes into {}", name(&args.out)),
        json!({
            "split": set.header().split.to_string(),
            "bytes": len,
            "file": name(&args.out),
            "missing": missing,
            "damaged": damaged.collect::<Vec<_>>(),
            "bytes_read": set.shards().iter().map(|shard| shard.bytes_read()).sum::<u64>(),
        }),
    )
}
