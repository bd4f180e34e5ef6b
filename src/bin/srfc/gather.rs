//! Finds the shards among files and folders, and picks the set that is meant.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use srfc::container::{Findings, Shard, ShardSet};

use crate::args::Sources;
use crate::failure::{Failure, Status};
use crate::output::{TEMP_PREFIX, folder_of};
use crate::report::{Report, count, list, name};

/// An open file that moves the progress bar.
pub struct Source {
    pub path: PathBuf,
    file: File,
    bar: ProgressBar,
}

impl Source {
    /// Whether `path` is this very file.
    pub fn is(&self, path: &Path) -> bool {
        let id = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
        self.file
            .metadata()
            .map(id)
            .is_ok_and(|own| fs::metadata(path).map(id).is_ok_and(|other| own == other))
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).inspect(|&read| self.bar.inc(read as u64))
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Something that was passed over, and why.
pub struct Stray {
    pub path: PathBuf,
    pub reason: String,
    /// It is a shard, of another split.
    pub is_shard: bool,
}

#[derive(Default)]
pub struct Found {
    pub shards: Vec<Shard<Source>>,
    pub strays: Vec<Stray>,
    /// The folders that were named, and those of the files that were.
    pub folders: Vec<PathBuf>,
    seen: HashSet<(u64, u64)>,
}

impl Found {
    /// Reads the header of everything at `paths`, without going into folders within folders.
    pub fn at(paths: &[PathBuf], bar: &ProgressBar) -> Self {
        let mut found = Self::default();
        for path in paths {
            let folder = if path.is_dir() { path } else { folder_of(path) };
            if path.exists() && !found.folders.iter().any(|known| known == folder) {
                found.folders.push(folder.into());
            }
            let entries = fs::read_dir(path)
                .map(|entries| entries.flatten().map(|entry| entry.path()).collect::<Vec<_>>());
            match entries {
                Ok(mut entries) => {
                    entries.sort();
                    entries.into_iter().for_each(|entry| found.add(entry, false, bar));
                }
                Err(cause) if path.is_dir() => found.pass_over(path.clone(), cause.to_string()),
                Err(_) => found.add(path.clone(), true, bar),
            }
        }
        found
    }

    fn add(&mut self, path: PathBuf, named: bool, bar: &ProgressBar) {
        match self.open(&path, named, bar) {
            Ok(shard) => self.shards.extend(shard),
            Err(cause) => self.pass_over(path, cause.to_string()),
        }
    }

    fn pass_over(&mut self, path: PathBuf, reason: String) {
        self.strays.push(Stray { path, reason, is_shard: false });
    }

    /// A pipe is read only if it was `named`: one that lies in a folder might never answer.
    fn open(&mut self, path: &Path, named: bool, bar: &ProgressBar) -> io::Result<Option<Shard<Source>>> {
        let metadata = fs::metadata(path)?;
        let pipe = named && metadata.file_type().is_fifo();
        if !metadata.is_file() && !pipe {
            return Err(io::Error::other(if metadata.is_dir() {
                "a folder; name it to look inside"
            } else {
                "not a file"
            }));
        } else if !named
            && path
                .file_name()
                .is_some_and(|file| file.as_encoded_bytes().starts_with(TEMP_PREFIX.as_bytes()))
        {
            return Err(io::Error::other("left by a run that was interrupted"));
        } else if !self.seen.insert((metadata.dev(), metadata.ino())) {
            return Ok(None);
        } else if metadata.len() == 0 && !pipe {
            return Err(io::Error::other("an empty file"));
        }
        let source = Source { path: path.into(), file: File::open(path)?, bar: bar.clone() };
        let shard = if pipe { Shard::open(source) } else { Shard::open_seekable(source) }?;
        bar.inc_length(metadata.len());
        Ok(Some(shard))
    }
}

/// The set to work on, and what lay around it.
pub struct Gathered {
    pub set: ShardSet<Source>,
    pub strays: Vec<Stray>,
    pub folders: Vec<PathBuf>,
    pub bar: ProgressBar,
}

impl Gathered {
    pub fn from(sources: &Sources, action: &'static str, report: &mut Report) -> Result<Self, Failure> {
        let bar = report.progress(action, Some(0));
        let Found { shards, mut strays, folders, .. } = Found::at(&sources.paths, &bar);
        let mut sets = ShardSet::group(shards)?;
        if sets.is_empty() {
            warn_of_strays(&strays, report);
            let status = if folders.is_empty() { Status::Io } else { Status::Lost };
            return Err(Failure::new(
                status,
                format_args!("no shards were found in {}", list(sources.paths.iter().map(|p| name(p)))),
            ));
        }
        let set = choose(&mut sets, sources.split.as_deref())?.with_threads(sources.threads.count())?;
        for shard in sets.iter().flat_map(ShardSet::shards) {
            let (header, path) = (shard.header(), shard.get_ref().path.clone());
            let reason = format!(
                "shard {} of another split or epoch ({}, epoch {})",
                header.index, header.split, header.epoch
            );
            strays.push(Stray { path, reason, is_shard: true });
        }
        Ok(Self { set, strays, folders, bar })
    }

    /// How many shards there should be, unless the user says.
    pub fn expected(&self, given: Option<usize>) -> usize {
        let found = self.set.indices().last().map_or(0, |last| last + 1);
        given.unwrap_or(found.max(self.set.header().params.total_shards))
    }

    /// The indices below `expected` that no file has.
    pub fn missing(&self, expected: usize) -> Vec<usize> {
        let present = self.set.indices();
        (0..expected).filter(|index| present.binary_search(index).is_err()).collect()
    }
}

/// Takes the set whose label starts with `wanted`, or else the one that is plainly meant.
fn choose(sets: &mut Vec<ShardSet<Source>>, wanted: Option<&str>) -> Result<ShardSet<Source>, Failure> {
    // Sets of different epochs, and forgeries, can share an id. A number then tells them apart.
    let id = |at: usize| sets[at].header().split;
    let label = |at: usize| match (0..sets.len()).filter(|&other| id(other) == id(at)).count() {
        1 => id(at).to_string(),
        _ => format!("{}/{}", id(at), at + 1),
    };
    let labels: Vec<String> = (0..sets.len()).map(label).collect();
    let problem = match wanted.map(str::to_ascii_lowercase) {
        None => match ShardSet::take_obvious(sets) {
            Ok(set) => return Ok(set),
            Err(_) => "these shards come from several splits",
        },
        Some(wanted) => {
            let matching: Vec<usize> =
                (0..sets.len()).filter(|&at| labels[at].starts_with(&wanted)).collect();
            match (labels.iter().position(|label| *label == wanted), &matching[..]) {
                (Some(at), _) | (None, &[at]) => return Ok(sets.remove(at)),
                (None, []) => "no split here has that id",
                _ => "several splits here have an id that starts so",
            }
        }
    };
    let line = |(set, label): (&ShardSet<Source>, String)| {
        let (shards, example) = (count(set.indices().len(), "shard"), name(&set.shards()[0].get_ref().path));
        let enough = if set.is_joinable() { "enough to join" } else { "too few to join" };
        format!("\n  --split {label}  {shards}, {enough}, epoch {}, such as {example}", set.header().epoch)
    };
    Err(Failure::new(
        Status::Refused,
        format_args!("{problem}; choose one:{}", sets.iter().zip(labels).map(line).collect::<String>()),
    ))
}

pub fn warn_of_strays(strays: &[Stray], report: &mut Report) {
    const SHOWN: usize = 20;
    strays
        .iter()
        .take(SHOWN)
        .for_each(|stray| report.warn(format_args!("ignored {}: {}", name(&stray.path), stray.reason)));
    if strays.len() > SHOWN {
        report.warn(format_args!("ignored {} more; `srfc verify` lists them", strays.len() - SHOWN));
    }
}

/// "frame 3", "frames 3-5, 9".
pub fn frames(ranges: &[Range<u64>]) -> String {
    const SHOWN: usize = 8;
    let show = |r: &Range<u64>| {
        if r.end == r.start + 1 { r.start.to_string() } else { format!("{}-{}", r.start, r.end - 1) }
    };
    let plural = !matches!(ranges, [only] if only.end == only.start + 1);
    let more = if ranges.len() > SHOWN { " and more" } else { "" };
    format!("frame{} {}{more}", if plural { "s" } else { "" }, list(ranges.iter().take(SHOWN).map(show)))
}

/// What is wrong with a shard, in words.
pub fn describe(findings: &Findings) -> String {
    let parts = [
        findings.header_damaged.then(|| "one copy of the header is damaged".into()),
        (!findings.damaged.is_empty()).then(|| format!("{} damaged or missing", frames(&findings.damaged))),
        (!findings.altered.is_empty())
            .then(|| format!("{} altered under a matching CRC", frames(&findings.altered))),
        findings.wrong_length.then(|| "the file has the wrong length".into()),
        findings.read_error.as_ref().map(|cause| format!("read error: {cause}")),
    ];
    parts.into_iter().flatten().collect::<Vec<String>>().join("; ")
}

pub fn warn_of_damage(set: &ShardSet<Source>, report: &mut Report) {
    for shard in set.shards().iter().filter(|shard| !shard.findings().is_clean()) {
        let (index, path) = (shard.header().index, name(&shard.get_ref().path));
        report.warn(format_args!("shard {index} ({path}): {}", describe(shard.findings())));
    }
}
