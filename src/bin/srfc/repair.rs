//! `srfc repair` and `srfc extend`.

use std::fs::{self, File};
use std::path::PathBuf;

use serde_json::json;
use srfc::Reach;
use srfc::container::{self, Repaired, Shard};

use crate::args::{Destination, Extend, Repair};
use crate::failure::{Failure, Status};
use crate::gather::{Gathered, warn_of_damage, warn_of_strays};
use crate::output::{Output, make_folder};
use crate::place::{Placed, file_name, folder_for, free_name, warn_of_crowding};
use crate::report::{Report, count, list, name};
use crate::verify::loss;

/// A file to write.
struct Target {
    index: usize,
    path: PathBuf,
    /// What becomes of a file that is at `path` now.
    old: Old,
}

#[derive(PartialEq)]
enum Old {
    None,
    Replaced,
    /// It has the shard's name, but nothing shows what it is, so it is kept under another.
    SetAside,
}

fn placed(gathered: &Gathered) -> Vec<Placed> {
    gathered.set.shards().iter().map(|shard| (shard.header().index, shard.get_ref().path.clone())).collect()
}

/// A damaged shard is rewritten where it is, behind any symbolic link.
fn in_place(index: usize, path: &std::path::Path) -> Target {
    let path = if path.is_symlink() { path.canonicalize().unwrap_or(path.into()) } else { path.into() };
    Target { index, path, old: Old::Replaced }
}

/// Finds a file for each shard that has none.
fn new_files(
    gathered: &Gathered,
    indices: Vec<usize>,
    destination: &Destination,
) -> Result<Vec<Target>, Failure> {
    destination.out.iter().try_for_each(|folder| make_folder(folder))?;
    let folders = if destination.out.is_empty() { &gathered.folders } else { &destination.out };
    let mut placed = placed(gathered);
    let target = |index| {
        let unreadable = |path: &PathBuf| {
            path.is_file() && gathered.strays.iter().any(|stray| !stray.is_shard && stray.path == *path)
        };
        let remains = folders.iter().map(|folder| folder.join(file_name(index))).find(unreadable);
        let (path, old) = match remains {
            Some(path) if destination.force || path.metadata().is_ok_and(|file| file.len() == 0) => {
                (path, Old::Replaced)
            }
            Some(path) => (path, Old::SetAside),
            None => (free_name(&folder_for(index, folders, &placed).join(file_name(index))), Old::None),
        };
        placed.push((index, path.clone()));
        Target { index, path, old }
    };
    Ok(indices.into_iter().map(target).collect())
}

/// Writes the targets with `rebuild`, and only then touches what was there.
fn write(
    targets: &[Target],
    report: &mut Report,
    rebuild: impl FnOnce(&mut [(usize, Output)]) -> Result<Vec<Repaired>, container::Error>,
) -> Result<Vec<Repaired>, Failure> {
    let create = |target: &Target| Ok((target.index, Output::create(&target.path, target.old != Old::None)?));
    let mut outputs = targets.iter().map(create).collect::<Result<Vec<_>, Failure>>()?;
    let repaired = rebuild(&mut outputs)?;
    for Target { path, .. } in targets.iter().filter(|target| target.old == Old::SetAside) {
        let aside = free_name(&path.with_extension("srfc.unreadable"));
        fs::rename(path, &aside).map_err(|cause| Failure::io("set aside", path, cause))?;
        report.warn(format_args!("kept the unreadable {} as {}", name(path), name(&aside)));
    }
    Output::commit(outputs.into_iter().map(|(_, output)| output).collect())?;
    Ok(repaired)
}

/// What was checked, which also says who had to be trusted.
#[derive(Clone, Copy, PartialEq)]
enum Checked {
    Everything,
    Crcs,
}

fn finish(
    gathered: &Gathered,
    targets: &[Target],
    repaired: &[Repaired],
    checked: Checked,
    report: &mut Report,
) -> Result<(), Failure> {
    let (mut text, mut written) = (String::new(), Vec::new());
    for (Target { index, path, .. }, Repaired { helpers, wide, .. }) in targets.iter().zip(repaired) {
        let how = match helpers[..] {
            [] => "from its own good frames".into(),
            _ => {
                format!("by a {} repair from shards {}", if *wide { "wide" } else { "local" }, list(helpers))
            }
        };
        text += &format!("wrote shard {index} to {}, {how}\n", name(path));
        written.push(json!({"index": index, "file": name(path), "helpers": helpers, "wide": wide}));
    }
    if targets.is_empty() {
        text += "nothing to repair\n";
    }
    let header = gathered.set.header();
    let read = gathered.set.shards().iter().filter(|shard| shard.bytes_read() > header.frame_offset(0));
    let (mut indices, bytes): (Vec<usize>, Vec<u64>) =
        read.map(|shard| (shard.header().index, shard.bytes_read())).unzip();
    indices.sort_unstable();
    let (word, assurance) = match checked {
        Checked::Everything => ("tags", "every frame's tag and every parity relation were checked"),
        Checked::Crcs => ("crcs", "only CRCs were checked, so run `srfc verify` on a trusted machine"),
    };
    let bytes: u64 = bytes.iter().sum();
    report.finish(
        format_args!("{text}read {bytes} bytes of {} ({}); {assurance}", count(indices.len(), "shard"), list(&indices)),
        json!({"split": header.split.to_string(), "written": written, "read": indices, "bytes_read": bytes, "checked": word}),
    )
}

/// Writes the targets on a trusted machine, and reports.
fn rebuild(mut gathered: Gathered, targets: &[Target], report: &mut Report) -> Result<(), Failure> {
    let mut repaired = Vec::new();
    if !targets.is_empty() {
        gathered.bar.reset();
        gathered.bar.set_message("writing");
        repaired = write(targets, report, |outputs| gathered.set.rebuild(outputs))?;
    }
    warn_of_damage(&gathered.set, report);
    let new = targets.iter().filter(|target| !gathered.set.indices().contains(&target.index));
    let placed: Vec<Placed> =
        placed(&gathered).into_iter().chain(new.map(|target| (target.index, target.path.clone()))).collect();
    // With everything in one folder, `split` has said all that there is to say.
    if !targets.is_empty() && placed.iter().any(|(_, path)| path.parent() != placed[0].1.parent()) {
        warn_of_crowding(gathered.set.code(), &placed, report)?;
    }
    finish(&gathered, targets, &repaired, Checked::Everything, report)
}

pub fn repair(args: &Repair, report: &mut Report) -> Result<(), Failure> {
    let mut gathered = Gathered::from(&args.set.sources, "checking", report)?;
    warn_of_strays(&gathered.strays, report);
    if let Some(index) = args.only {
        return repair_only(gathered, index, args, report);
    }
    if let Some(loss) = loss(&gathered.set.verify()?) {
        warn_of_damage(&gathered.set, report);
        let advice = "nothing was changed; to rebuild one shard from just its helpers, use --only";
        return Err(Failure::new(Status::Lost, format_args!("{loss} ({advice})")));
    }
    let mut targets =
        new_files(&gathered, gathered.missing(gathered.expected(args.set.shards)), &args.destination)?;
    let damaged = gathered.set.shards().iter().filter(|shard| !shard.findings().is_clean());
    targets.extend(damaged.map(|shard| in_place(shard.header().index, &shard.get_ref().path)));
    targets.sort_by_key(|target| target.index);
    rebuild(gathered, &targets, report)
}

fn repair_only(
    mut gathered: Gathered,
    index: usize,
    args: &Repair,
    report: &mut Report,
) -> Result<(), Failure> {
    let existing = placed(&gathered)
        .into_iter()
        .find(|shard| shard.0 == index)
        .filter(|_| args.destination.out.is_empty());
    let targets = match existing {
        None => new_files(&gathered, vec![index], &args.destination)?,
        Some((_, path)) => {
            let file = File::open(&path).map_err(|cause| Failure::io("read", &path, cause))?;
            if Shard::open_seekable(file)?.check()?.is_clean() {
                let advice = "to rebuild it all the same, remove it first";
                report.warn(format_args!("shard {index} ({}) passes its CRCs; {advice}", name(&path)));
                return finish(&gathered, &[], &[], Checked::Crcs, report);
            }
            vec![in_place(index, &path)]
        }
    };
    let reach = if args.allow_wide { Reach::Wide } else { Reach::Local };
    let repaired =
        write(&targets, report, |outputs| Ok(vec![gathered.set.repair(index, reach, &mut outputs[0].1)?]))?;
    warn_of_damage(&gathered.set, report);
    finish(&gathered, &targets, &repaired, Checked::Crcs, report)
}

pub fn extend(args: &Extend, report: &mut Report) -> Result<(), Failure> {
    let gathered = Gathered::from(&args.set.sources, "minting", report)?;
    warn_of_strays(&gathered.strays, report);
    let first = gathered.expected(None).max(gathered.expected(args.set.shards));
    if first + args.add > container::MAX_SHARDS {
        return Err(container::Error::TooManyShards.into());
    }
    let targets = new_files(&gathered, (first..first + args.add).collect(), &args.destination)?;
    rebuild(gathered, &targets, report)
}
