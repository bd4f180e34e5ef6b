//! Looks through places, and reads the header of everything in them.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::time::SystemTime;

use indicatif::ProgressBar;
use srfc::container::{Error, Header, MAX_SHARDS, Shard, ShardSet};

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
    pub modified: Option<SystemTime>,
}

impl Origin {
    /// `path` is what the user called the file, if they named it.
    fn of(places: &mut Places, place: usize, entry: &Entry, path: Option<PathBuf>) -> Self {
        let found = Location { place, name: entry.name.clone() };
        Self {
            path: path.unwrap_or_else(|| places.path_of(&found)),
            stored: entry.target.as_ref().map_or(found.clone(), |target| places.add_file(target)),
            found,
            is_pipe: matches!(entry.kind, Kind::Pipe),
            modified: entry.modified,
        }
    }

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

/// Tells the files of a set that only the frames before byte `end` of the data will be read.
pub fn expect_reads_until(set: &ShardSet<Source>, end: u64) {
    let offset = set.header().frame_offset(end.div_ceil(set.header().frame_len() as u64));
    set.shards().iter().for_each(|shard| shard.get_ref().contents.expect_reads_until(offset));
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

/// Which file names to look at in a place. The others are passed over in silence, and never opened.
pub type Filter<'a> = &'a dyn Fn(&OsStr) -> bool;

/// What a place said to a path from the user.
enum Answer {
    Listing(io::Result<Vec<Entry>>),
    File(Option<Entry>),
}

impl Answer {
    fn entries(self, place: usize, filter: Filter<'_>) -> Result<Vec<Entry>, (io::Error, Box<StrayKind>)> {
        let (cause, kind) = match self {
            Self::Listing(Ok(mut entries)) => {
                entries.retain(|entry| filter(&entry.name));
                return Ok(entries);
            }
            Self::File(Some(entry)) => return Ok(vec![entry]),
            Self::File(None) => (rustix::io::Errno::NOENT.into(), StrayKind::Unrelated),
            Self::Listing(Err(cause)) if cause.kind() == io::ErrorKind::NotFound => {
                (cause, StrayKind::AbsentPlace(place))
            }
            Self::Listing(Err(cause)) => (cause, StrayKind::UnreadPlace(place)),
        };
        Err((cause, Box::new(kind)))
    }
}

/// What is known of something before any header is read.
enum Sighting {
    File(Origin, Entry),
    Stray(Stray),
}

impl Sighting {
    fn stray(path: PathBuf, reason: impl Into<String>, kind: StrayKind) -> Self {
        Self::Stray(Stray { path, reason: reason.into(), kind })
    }

    /// A pipe is read only if it was `named`: one that lies in a folder might never answer.
    fn of(origin: Origin, entry: Entry, named: bool) -> Self {
        let path = origin.path.clone();
        match &entry.kind {
            Kind::File { len: 0 } => Self::stray(path, "an empty file", StrayKind::Headless(origin, entry)),
            Kind::File { .. } => Self::File(origin, entry),
            Kind::Pipe if named => Self::File(origin, entry),
            Kind::Unknown(cause) => Self::stray(path, reason(cause), StrayKind::UnreadFile(origin, entry)),
            Kind::Folder => Self::stray(path, "a folder; name it to look inside", StrayKind::Unrelated),
            Kind::Partial => Self::stray(path, "left by a run that did not finish", StrayKind::Unrelated),
            Kind::Other(what) => Self::stray(path, what, StrayKind::Unrelated),
            Kind::Pipe => Self::stray(path, "not a file", StrayKind::Unrelated),
        }
    }
}

/// The shard in a file, and the file's length.
fn read_header(
    places: &Places,
    origin: Origin,
    entry: Entry,
    bar: &ProgressBar,
) -> Result<(Shard<Source>, u64), Box<Stray>> {
    let open = if origin.is_pipe { Shard::open } else { Shard::open_seekable };
    let len = if let Kind::File { len } = entry.kind { len } else { 0 };
    let path = origin.path.clone();
    let (reason, kind) = match Source::open(places, &origin, &entry, bar).map_err(Error::Read).and_then(open)
    {
        Ok(shard) => return Ok((origin.locate(shard), len)),
        Err(Error::Read(cause)) => (reason(&cause), StrayKind::UnreadFile(origin, entry)),
        Err(error @ Error::UnsupportedVersion(_)) => {
            (error.to_string(), StrayKind::UnreadFile(origin, entry))
        }
        Err(error) => (error.to_string(), StrayKind::Headless(origin, entry)),
    };
    Err(Box::new(Stray { path, reason, kind }))
}

pub struct Survey {
    pub shards: Vec<Shard<Source>>,
    pub strays: Vec<Stray>,
    /// Whether anything that was named is there.
    reached: bool,
    counts: HashMap<(usize, [u8; 16]), usize>,
}

impl Survey {
    /// Looks at the files and folders that the user has named. Their places are numbered in that order.
    /// A file that is named is looked at whatever the filter says.
    pub fn of_paths(
        places: &mut Places,
        paths: &[PathBuf],
        filter: Filter<'_>,
        bar: &ProgressBar,
    ) -> (Self, usize) {
        let name = |path: &PathBuf| {
            let (place, file) = places.add_named(path);
            (place, file.map(|file| (file, path.clone())))
        };
        let named = paths.iter().map(name).collect();
        let named_places = places.count();
        (Self::of(places, named, filter, bar), named_places)
    }

    /// Looks at everything in these places, without going into folders within them.
    pub fn of_places(places: &mut Places, numbers: &[usize], filter: Filter<'_>, bar: &ProgressBar) -> Self {
        Self::of(places, numbers.iter().map(|&place| (place, None)).collect(), filter, bar)
    }

    /// Each of `named` is a place, or one file in it with the path that the user gave.
    fn of(
        places: &mut Places,
        named: Vec<(usize, Option<(OsString, PathBuf)>)>,
        filter: Filter<'_>,
        bar: &ProgressBar,
    ) -> Self {
        let mut survey =
            Self { shards: Vec::new(), strays: Vec::new(), reached: false, counts: HashMap::new() };
        let answers = places.each(named.iter().map(|item| (item.0, item)), |(place, file)| match file {
            None => Answer::Listing(places[*place].list()),
            Some((name, _)) => Answer::File(places[*place].entry(name).unwrap_or_else(|cause| {
                Some(Entry { name: name.clone(), kind: Kind::Unknown(cause), target: None, modified: None })
            })),
        });
        // Each place's files by where they are stored, so that one that is named twice counts once.
        let mut seen = HashSet::new();
        let mut sightings = Vec::new();
        for ((place, file), answer) in named.into_iter().zip(answers) {
            let named_path = file.map(|(_, path)| path);
            let path = named_path.clone().unwrap_or_else(|| places[place].path().to_owned());
            let mut entries = match answer.entries(place, filter) {
                Ok(entries) => entries,
                Err((cause, kind)) => {
                    sightings.push((place, Sighting::stray(path, reason(&cause), *kind)));
                    continue;
                }
            };
            survey.reached = true;
            // A file goes before any link to it.
            entries.sort_by_key(|entry| entry.target.is_some());
            for entry in entries {
                let origin = Origin::of(places, place, &entry, named_path.clone());
                if seen.insert((place, origin.stored.clone())) {
                    sightings.push((place, Sighting::of(origin, entry, named_path.is_some())));
                }
            }
        }
        let outcomes = places.each(sightings, |sighting| match sighting {
            Sighting::File(origin, entry) => read_header(places, origin, entry, bar).map(Box::new),
            Sighting::Stray(stray) => Err(Box::new(stray)),
        });
        for outcome in outcomes {
            match outcome.map(|read| *read) {
                Ok((shard, len)) if survey.has_room(shard.place(), shard.header()) => {
                    bar.inc_length(len);
                    survey.shards.push(shard);
                }
                Ok((shard, _)) => survey.strays.push(Stray {
                    path: shard.get_ref().origin.path.clone(),
                    reason: "its place has too many files of this set".into(),
                    kind: StrayKind::Unrelated,
                }),
                Err(stray) => survey.strays.push(*stray),
            }
        }
        survey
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
