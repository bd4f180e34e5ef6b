//! Gives the data back.

use std::io::{self, Write};
use std::path::Path;

use crate::container::{Shard, Verdict};
use crate::store::error::conclude;
use crate::store::inventory::ShardFile;
use crate::store::listing::tell_of_strays;
use crate::store::output::Output;
use crate::store::report::{self, Bytes, ShownPath};
use crate::store::set::{Intent, Set};
use crate::store::text::{bytes, name, shards};
use crate::store::{Error, ErrorKind, Store, options};

impl Store {
    /// Writes the data to a file that appears whole or not at all, and that only its owner can read. `out` may also be
    /// a device, a pipe, or `-` for standard output.
    ///
    /// A salvage that leaves holes is an error, which has a [partial report](Error::partial_report).
    pub fn join(&self, out: impl AsRef<Path>, options: &options::Join) -> Result<report::Join, Error> {
        let path = out.as_ref();
        // A descriptor is taken before srfc opens any of its own, and a pipe is opened even if the join fails.
        let early = Output::is_stream(path).then(|| Output::create(path, options.force)).transpose()?;
        self.with_set(Intent::Read, |set| {
            tell_of_strays(&set.strays, &set.site.voice);
            refuse_to_overwrite_a_shard(&set, path)?;
            let mut output = early.map_or_else(|| Output::create(path, options.force), Ok)?;
            output.caution().into_iter().for_each(|caution| set.site.voice.warn(caution));
            output.is_sparse = options.sparse;
            let (report, holes) = join(set, &mut output, options)?;
            output.commit()?;
            conclude(report::Join { file: Some(ShownPath(path.into())), ..report }, holes)
        })
    }

    /// [`join`](Self::join) to a stream. After an error, what was written is a correct start of the data.
    pub fn join_to(&self, mut out: impl Write, options: &options::Join) -> Result<report::Join, Error> {
        self.with_set(Intent::Read, |set| {
            tell_of_strays(&set.strays, &set.site.voice);
            join(set, &mut out, options).and_then(|(report, holes)| conclude(report, holes))
        })
    }
}

struct Counted<'a> {
    out: &'a mut dyn Write,
    len: u64,
}

impl Write for Counted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&written| self.len += written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn refuse_to_overwrite_a_shard(set: &Set<'_>, path: &Path) -> Result<(), Error> {
    let Some(out) = Output::real_path(path) else { return Ok(()) };
    let files = set.version.origins().map(|origin| &origin.stored);
    let mut same_name = files.filter(|file| out.file_name() == Some(&file.name));
    if same_name.any(|file| set.site.places[file.place].identity().join(&file.name) == out) {
        let problem = format!("{} is one of the shards; choose another --out", name(path));
        return Err(Error::new(ErrorKind::Usage, problem));
    }
    Ok(())
}

/// Warns of what is wrong with the shards that were read. Returns the indices that are missing.
fn warn_of_shards(set: &Set<'_>) -> Vec<usize> {
    let missing = set.version.missing(set.version.expected_shards());
    let mut indices: Vec<usize> = set.version.shards().iter().map(|shard| shard.header().index).collect();
    indices.sort_unstable();
    let repeated: Vec<usize> =
        indices.chunk_by(|a, b| a == b).filter_map(|run| run.get(1).copied()).collect();
    let is_certain = set.unread(missing.len()).is_none();
    let not_found = if is_certain { "missing" } else { "not found, but maybe in what could not be read" };
    for (indices, what) in [(&missing, not_found), (&repeated, "found more than once")] {
        if !indices.is_empty() {
            set.site.voice.warn(format_args!("{what}: {}", shards(indices)));
        }
    }
    set.warn_of_damage();
    missing
}

/// The report, and the error for any holes that a salvage has left.
fn join(
    mut set: Set<'_>,
    out: &mut dyn Write,
    options: &options::Join,
) -> Result<(report::Join, Option<Error>), Error> {
    let header = *set.version.header();
    set.start(
        "joining",
        if options.quick { header.params.decode_rank() } else { set.version.shards().len() },
    );
    if options.quick {
        set.version = set.version.reading_only_what_is_needed();
    }
    let mut out = Counted { out, len: 0 };
    let outcome = match options.range {
        Some((start, len)) => {
            let end = header.frame_offset(start.saturating_add(len).div_ceil(header.frame_len() as u64));
            set.version.shards().iter().for_each(|shard| shard.get_ref().contents.expect_reads_until(end));
            set.version.join_range(start, len, &mut out).map(|_| None)
        }
        None if options.salvage => set.version.salvage(&mut out).map(Some),
        None => set.version.join(&mut out).map(|_| None),
    };
    let missing = warn_of_shards(&set);
    let salvaged = outcome.map_err(|error| set.explain(error))?;
    let (len, mut failure, mut holes) = (out.len, None, Vec::new());
    if let Some(Verdict { loss: Some(cause), lost_frames, lost_bytes, .. }) = salvaged {
        let lost = set.loss(cause, &lost_frames);
        if lost_bytes[0].start == 0 && lost_bytes[0].end >= len {
            return Err(lost.and("; there is nothing to salvage"));
        }
        let rest = format!("\nthe rest was written; these are zeros or left out: {}", bytes(&lost_bytes));
        (failure, holes) = (Some(lost.and(rest)), lost_bytes);
    }
    if let Some((_, asked)) = options.range.filter(|&(_, asked)| asked > len) {
        set.site.voice.warn(format_args!("the data ends after {len} of the {asked} bytes asked for"));
    }
    let shards = set.version.shards();
    let those =
        |is_one: fn(&&Shard<ShardFile>) -> bool| shards.iter().filter(is_one).map(|it| it.header().index);
    let report = report::Join {
        split: header.split,
        bytes: len,
        file: None,
        missing,
        damaged: those(|shard| shard.findings().is_faulty()).collect(),
        suspect: those(|shard| !shard.findings().suspect.is_empty()).collect(),
        lost_bytes: Bytes::of(&holes),
        bytes_read: shards.iter().map(Shard::bytes_read).sum(),
    };
    Ok((report, failure))
}
