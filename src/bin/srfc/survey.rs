//! Looks through places, and reads the header of everything in them.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

use indicatif::ProgressBar;
use srfc::container::{Error, Header, MAX_SHARDS, Shard};

use crate::failure::{Failure, Status, reason};
use crate::places::{Contents, Entry, Kind, Location, Places, is_bad_medium};
use crate::report::Report;
use crate::text::{list, name};

/// More files of one set in one place are passed over, since each takes memory.
const MOST_FILES: usize = 2 * MAX_SHARDS;

/// A file as it was found.
#[derive(Clone)]
pub struct Origin {
    pub path: PathBuf,
    pub found: Location,
    /// The file that really holds the bytes. It differs only behind a link.
    pub stored: Location,
    pub is_pipe: bool,
}

impl Origin {
    /// Tells the library where a shard from this file lies.
    pub fn locate(&self, shard: Shard<Source>) -> Shard<Source> {
        shard.found_in(self.found.place).linked_to(self.stored.place)
    }
}

/// An open file that moves the progress bar.
pub struct Source {
    pub origin: Origin,
    /// Why a read failed, if that says nothing about the stored bytes.
    pub obstacle: Option<String>,
    contents: Box<dyn Contents>,
    bar: ProgressBar,
}

impl Source {
    pub fn open(places: &Places, origin: &Origin, entry: &Entry, bar: &ProgressBar) -> io::Result<Self> {
        let contents = places[origin.found.place].open(entry)?;
        Ok(Self { origin: origin.clone(), obstacle: None, contents, bar: bar.clone() })
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let outcome = self.contents.read(buffer);
        match &outcome {
            Ok(read) => self.bar.inc(*read as u64),
            Err(cause) if is_bad_medium(cause) || cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => self.obstacle = Some(reason(cause)),
        }
        outcome
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.contents.seek(to)
    }
}

/// Something that was passed over, and why.
pub struct Stray {
    pub path: PathBuf,
    pub reason: String,
    pub kind: StrayKind,
}

pub enum StrayKind {
    /// A file without a shard's header. It may have lost it.
    Headless(Origin, Entry),
    /// A file that could not be read, so nothing is known of it.
    UnreadFile(Origin, Entry),
    /// The same for a whole place.
    UnreadPlace(usize),
    /// A place that is not there.
    AbsentPlace(usize),
    Unrelated,
}

impl Stray {
    pub fn is_unread(&self) -> bool {
        matches!(self.kind, StrayKind::UnreadFile(..) | StrayKind::UnreadPlace(_))
    }

    /// The file, if it may be a shard in some state.
    pub fn file(&self) -> Option<(&Origin, &Entry)> {
        match &self.kind {
            StrayKind::Headless(origin, entry) | StrayKind::UnreadFile(origin, entry) => {
                Some((origin, entry))
            }
            _ => None,
        }
    }
}

pub struct Survey {
    pub shards: Vec<Shard<Source>>,
    pub strays: Vec<Stray>,
    /// Whether anything that was named is there.
    reached: bool,
    /// Each place's files by where they are stored, so that one that is named twice counts once.
    seen: HashSet<(usize, Location)>,
    counts: HashMap<(usize, [u8; 16]), usize>,
    bar: ProgressBar,
}

impl Survey {
    /// Looks at the files and folders that the user has named. Their places are numbered in that order.
    pub fn of_paths(places: &mut Places, paths: &[PathBuf], bar: &ProgressBar) -> (Self, usize) {
        let named: Vec<(usize, Option<OsString>)> = paths.iter().map(|path| places.add_named(path)).collect();
        let named_places = places.count();
        let mut survey = Self::of_places(places, &[], bar);
        for (path, (place, file)) in paths.iter().zip(named) {
            let Some(file) = file else {
                survey.add_place(places, place);
                continue;
            };
            let entry = match places[place].entry(&file) {
                Ok(Some(entry)) => entry,
                Ok(None) => {
                    let cause = io::Error::from(rustix::io::Errno::NOENT);
                    survey.pass_over(path.clone(), reason(&cause), StrayKind::Unrelated);
                    continue;
                }
                Err(cause) => Entry { name: file, kind: Kind::Unknown(cause), target: None },
            };
            survey.reached = true;
            survey.add_file(places, place, path.clone(), entry, true);
        }
        (survey, named_places)
    }

    /// Looks at everything in these places, without going into folders within them.
    pub fn of_places(places: &mut Places, numbers: &[usize], bar: &ProgressBar) -> Self {
        let mut survey = Self {
            shards: Vec::new(),
            strays: Vec::new(),
            reached: false,
            seen: HashSet::new(),
            counts: HashMap::new(),
            bar: bar.clone(),
        };
        numbers.iter().for_each(|&place| survey.add_place(places, place));
        survey
    }

    fn add_place(&mut self, places: &mut Places, place: usize) {
        let path = places[place].path().to_owned();
        match places[place].list() {
            Ok(mut entries) => {
                self.reached = true;
                // A file goes before any link to it.
                entries.sort_by_key(|entry| entry.target.is_some());
                for entry in entries {
                    self.add_file(places, place, path.join(&entry.name), entry, false);
                }
            }
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                self.pass_over(path, reason(&cause), StrayKind::AbsentPlace(place));
            }
            Err(cause) => self.pass_over(path, reason(&cause), StrayKind::UnreadPlace(place)),
        }
    }

    fn pass_over(&mut self, path: PathBuf, reason: impl Into<String>, kind: StrayKind) {
        self.strays.push(Stray { path, reason: reason.into(), kind });
    }

    /// A pipe is read only if it was `named`: one that lies in a folder might never answer.
    fn add_file(&mut self, places: &mut Places, place: usize, path: PathBuf, entry: Entry, named: bool) {
        let found = Location { place, name: entry.name.clone() };
        let stored = entry.target.as_ref().map_or(found.clone(), |target| places.add_file(target));
        if !self.seen.insert((place, stored.clone())) {
            return;
        }
        let origin = Origin { path: path.clone(), found, stored, is_pipe: matches!(entry.kind, Kind::Pipe) };
        let len = match &entry.kind {
            Kind::File { len: 0 } => {
                return self.pass_over(path, "an empty file", StrayKind::Headless(origin, entry));
            }
            Kind::File { len } => *len,
            Kind::Pipe if named => 0,
            Kind::Unknown(cause) => {
                return self.pass_over(path, reason(cause), StrayKind::UnreadFile(origin, entry));
            }
            Kind::Folder => {
                return self.pass_over(path, "a folder; name it to look inside", StrayKind::Unrelated);
            }
            Kind::Partial => {
                return self.pass_over(path, "left by a run that did not finish", StrayKind::Unrelated);
            }
            Kind::Other(what) => return self.pass_over(path, what, StrayKind::Unrelated),
            Kind::Pipe => return self.pass_over(path, "not a file", StrayKind::Unrelated),
        };
        let open = if origin.is_pipe { Shard::open } else { Shard::open_seekable };
        match Source::open(places, &origin, &entry, &self.bar).map_err(Error::Read).and_then(open) {
            Ok(shard) if self.has_room(place, shard.header()) => {
                self.bar.inc_length(len);
                self.shards.push(origin.locate(shard));
            }
            Ok(_) => self.pass_over(path, "its place has too many files of this set", StrayKind::Unrelated),
            Err(Error::Read(cause)) => {
                self.pass_over(path, reason(&cause), StrayKind::UnreadFile(origin, entry))
            }
            Err(error @ Error::UnsupportedVersion(_)) => {
                self.pass_over(path, error.to_string(), StrayKind::UnreadFile(origin, entry));
            }
            Err(error) => self.pass_over(path, error.to_string(), StrayKind::Headless(origin, entry)),
        }
    }

    fn has_room(&mut self, place: usize, header: &Header) -> bool {
        let count = self.counts.entry((place, header.split.0)).or_default();
        *count += 1;
        *count <= MOST_FILES
    }

    /// Fails if no shard was found at all.
    pub fn require_shards(&self, paths: &[PathBuf], report: &mut Report) -> Result<(), Failure> {
        if !self.shards.is_empty() {
            return Ok(());
        }
        warn_of_strays(&self.strays, report);
        let paths = list(paths.iter().map(|path| name(path)));
        Err(match self.strays.iter().find(|stray| stray.is_unread()) {
            Some(Stray { path, reason, .. }) => Failure::new(
                Status::Io,
                format_args!("no shards could be read in {paths}; {}: {reason}", name(path)),
            ),
            None => {
                let status = if self.reached { Status::Lost } else { Status::Io };
                Failure::new(status, format_args!("no shards were found in {paths}"))
            }
        })
    }
}

pub fn warn_of_strays(strays: &[Stray], report: &mut Report) {
    const SHOWN: usize = 20;
    let (unread, others): (Vec<&Stray>, Vec<&Stray>) = strays.iter().partition(|stray| stray.is_unread());
    for stray in unread.into_iter().chain(others).take(SHOWN) {
        let verb = if stray.is_unread() { "could not look at" } else { "ignored" };
        report.warn(format_args!("{verb} {}: {}", name(&stray.path), stray.reason));
    }
    if strays.len() > SHOWN {
        report.warn(format_args!("ignored {} more; `srfc verify` lists them", strays.len() - SHOWN));
    }
}
