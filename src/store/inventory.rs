//! The header of each file in a listing, and so the versions that the places hold.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read, Seek, SeekFrom};

use super::error::reason;
use super::event::{Event, Voice};
use super::listing::{Listing, Origin, Stray, StrayKind};
use super::names;
use super::place::{Contents, Kind, Location, Places, ROTTEN, is_damage};
use super::version::Version;
use crate::container::{Error, MAX_SHARDS, Shard, ShardSet};

/// More files of one split in one place are passed over, since each takes memory.
const MOST_FILES: usize = 2 * MAX_SHARDS;

/// An open file that tells of its progress.
pub struct ShardFile {
    pub origin: Origin,
    /// Why a read failed, if that says nothing about the stored bytes.
    pub obstacle: Option<String>,
    pub contents: Box<dyn Contents>,
    voice: Voice,
}

impl ShardFile {
    pub fn open(places: &Places, origin: &Origin, voice: &Voice) -> io::Result<Self> {
        let contents = places[origin.found.place].open(&origin.entry)?;
        Ok(Self { origin: origin.clone(), obstacle: None, contents, voice: voice.clone() })
    }
}

impl Read for ShardFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let outcome = self.contents.read(buffer);
        match &outcome {
            Ok(read) => self.voice.tell(Event::Read(*read as u64)),
            Err(cause) if is_damage(cause) || cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => self.obstacle = Some(reason(cause)),
        }
        outcome
    }
}

impl Seek for ShardFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.contents.seek(to)
    }
}

/// Tells the container where a shard lies.
pub fn locate(shard: Shard<ShardFile>) -> Shard<ShardFile> {
    let Origin { found, stored, .. } = &shard.get_ref().origin;
    let (found, stored) = (found.place, stored.place);
    shard.found_in(found).linked_to(stored)
}

/// The shard that has this name now, if it is one and can be read.
pub fn shard_at(places: &Places, file: &Location) -> Result<Option<Shard<Box<dyn Contents>>>, super::Error> {
    let entry = places.entry(file)?.filter(|entry| matches!(entry.kind, Kind::File { .. }));
    let shard = entry.and_then(|entry| Shard::open_seekable(places[file.place].open(&entry).ok()?).ok());
    Ok(shard.map(|shard| shard.found_in(file.place)))
}

fn read_header(places: &Places, origin: &Origin, voice: &Voice) -> Result<Shard<ShardFile>, Box<Stray>> {
    let stray =
        |reason: &str, kind| Box::new(Stray { path: origin.path.clone(), reason: reason.into(), kind });
    let headless = |reason: &str| stray(reason, StrayKind::Headless(origin.clone()));
    let unread = |reason: &str| stray(reason, StrayKind::UnreadFile(origin.clone()));
    let unrelated = |reason: &str| stray(reason, StrayKind::Unrelated);
    let open = match &origin.entry.kind {
        Kind::File { len: 0 } => return Err(headless("an empty file")),
        Kind::File { .. } => Shard::open_seekable,
        Kind::Pipe if origin.is_named => Shard::open,
        // One that lies in a folder might never answer.
        Kind::Pipe => return Err(unrelated("not a file")),
        Kind::Unknown(cause) => return Err(unread(cause)),
        Kind::Folder => return Err(unrelated("a folder; name it to look inside")),
        Kind::Partial => return Err(unrelated("left by a run that did not finish")),
        Kind::Other(what) => return Err(unrelated(what)),
    };
    match ShardFile::open(places, origin, voice).map_err(Error::Read).and_then(open) {
        Ok(shard) => Ok(locate(shard)),
        Err(Error::Read(cause)) if cause.kind() == ROTTEN => {
            let reason = format!("it is damaged, or a `crypt` password is wrong: {cause}");
            Err(stray(&reason, StrayKind::Garbled(origin.clone())))
        }
        Err(Error::Read(cause)) => Err(unread(&reason(&cause))),
        Err(error @ Error::UnsupportedVersion(_)) => Err(unread(&error.to_string())),
        Err(error) => Err(headless(&error.to_string())),
    }
}

/// The shards in the order of the listing, and all else that it has.
pub fn read_headers(
    places: &Places,
    listing: &Listing,
    voice: &Voice,
) -> (Vec<Shard<ShardFile>>, Vec<Stray>) {
    let files = listing.files.iter().map(|origin| (origin.found.place, origin));
    let (mut shards, mut strays) = (Vec::new(), listing.closed.clone());
    let mut counts = HashMap::new();
    for outcome in places.each(files, |origin| read_header(places, origin, voice).map(Box::new)) {
        match outcome {
            Ok(shard) => {
                let count = counts.entry((shard.place(), shard.header().split)).or_insert(0);
                *count += 1;
                if *count <= MOST_FILES {
                    shards.push(*shard);
                } else {
                    let (path, reason) =
                        (shard.get_ref().origin.path.clone(), "its place has too many files of this set");
                    strays.push(Stray { path, reason: reason.into(), kind: StrayKind::Unrelated });
                }
            }
            Err(stray) => strays.push(*stray),
        }
    }
    (shards, strays)
}

/// One look at every place.
pub struct Inventory {
    /// The one with the most different shards comes first.
    pub versions: Vec<Version>,
    pub strays: Vec<Stray>,
    pub listing: Listing,
}

impl Inventory {
    pub fn of(places: &Places, listing: Listing, voice: &Voice) -> Result<Self, super::Error> {
        let (shards, strays) = read_headers(places, &listing, voice);
        Ok(Self { versions: ShardSet::group(shards)?, strays, listing })
    }

    /// Drops the versions that were listed only as possible copies of a named set's shards, and are of other lines.
    pub fn keep_lines_with_a_name(&mut self) {
        let is_listed_by_name = |file: &Origin| file.is_named || names::set_in(&file.found.name).is_some();
        let named = self.versions.iter().filter(|version| version.origins().any(is_listed_by_name));
        let lines: HashSet<[u8; 6]> = named.map(|version| version.header().split.line()).collect();
        self.versions.retain(|version| lines.contains(&version.header().split.line()));
    }
}
