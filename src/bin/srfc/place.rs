//! Which file each shard goes in, and whether that spread is safe.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use srfc::Code;

use crate::failure::Failure;
use crate::output::folder_of;
use crate::report::{Report, count, name};

/// A shard's index and its file.
pub type Placed = (usize, PathBuf);

/// It says nothing of the input, and the names sort by index.
pub fn file_name(index: usize) -> String {
    format!("shard-{index:04}.srfc")
}

pub fn has_name_of(path: &Path, index: usize) -> bool {
    path.file_name().is_some_and(|file| *file == *file_name(index))
}

/// The folder for a new shard. `split` deals shards out in turn, so it is the one whose shards fit that
/// turn, and failing that, the one that holds the fewest.
pub fn folder_for<'a>(index: usize, folders: &'a [PathBuf], placed: &[Placed]) -> &'a Path {
    let rank = |folder: &&PathBuf| {
        let held: Vec<usize> =
            placed.iter().filter(|(_, path)| folder_of(path) == **folder).map(|shard| shard.0).collect();
        let in_turn =
            !held.is_empty() && held.iter().all(|other| other % folders.len() == index % folders.len());
        (!in_turn, held.len())
    };
    folders.iter().min_by_key(rank).map_or(Path::new("."), PathBuf::as_path)
}

/// `path`, or if that is taken, the same with a number before its ending.
pub fn free_name(path: &Path) -> PathBuf {
    let ending = path.extension().unwrap_or_default().to_string_lossy();
    let mut candidate = path.to_owned();
    for number in 1.. {
        if candidate.symlink_metadata().is_err() {
            break;
        }
        candidate = path.with_extension(format!("{number}.{ending}"));
    }
    candidate
}

/// Warns of each folder that holds enough shards to learn something, or too many to lose.
pub fn warn_of_crowding(code: &Code, placed: &[Placed], report: &mut Report) -> Result<(), Failure> {
    let mut folders: BTreeMap<PathBuf, (&Path, Vec<usize>)> = BTreeMap::new();
    for (at, (_, path)) in placed.iter().enumerate() {
        let folder = folder_of(path);
        folders
            .entry(folder.canonicalize().unwrap_or(folder.into()))
            .or_insert((folder, Vec::new()))
            .1
            .push(at);
    }
    for (folder, places) in folders.into_values() {
        let indices = |inside: bool| {
            (0..placed.len())
                .filter(|at| places.contains(at) == inside)
                .map(|at| placed[at].0)
                .collect::<Vec<_>>()
        };
        let holds = format!("{} holds {}", name(folder), count(places.len(), "shard"));
        if code.exposure(&indices(true))? > 0 {
            let extent = if code.rank(&indices(true))? >= code.decode_rank() { "all" } else { "part" };
            let secret = code.pad_shards();
            report.warn(format_args!(
                "{holds}: whoever reads it learns {extent} of the data (any {secret} reveal nothing)"
            ));
        }
        if code.rank(&indices(false))? < code.decode_rank() {
            report
                .warn(format_args!("{holds}: losing it loses the data; spread them over more --out folders"));
        }
    }
    Ok(())
}
