//! What lies in some places, before any file is opened.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use super::error::reason;
use super::event::{Event, Voice};
use super::place::{Entry, Filter, Kind, Location, Places};
use super::text::name;
use super::{names, system};

/// A path from the user: a whole place, or one file in it.
#[derive(Clone)]
pub struct NamedPath {
    pub place: usize,
    pub file: Option<OsString>,
    pub path: PathBuf,
}

/// A file as it was found.
#[derive(Clone, PartialEq)]
pub struct Origin {
    pub path: PathBuf,
    pub found: Location,
    /// The file that really holds the bytes. It differs only behind a link.
    pub stored: Location,
    pub entry: Entry,
    /// The user named this very file, and not just its place.
    pub is_named: bool,
}

impl Origin {
    pub fn is_pipe(&self) -> bool {
        self.entry.kind == Kind::Pipe
    }

    /// Whether removing or replacing its name does away with its bytes.
    pub fn is_plain(&self) -> bool {
        !self.is_pipe() && self.found == self.stored
    }

    pub fn len(&self) -> Option<u64> {
        if let Kind::File { len } = self.entry.kind { Some(len) } else { None }
    }
}

/// Something that was passed over, and why.
#[derive(Clone)]
pub struct Stray {
    pub path: PathBuf,
    pub reason: String,
    pub kind: StrayKind,
}

#[derive(Clone)]
pub enum StrayKind {
    /// A file without a shard's header. It may have lost it.
    Headless(Origin),
    /// The same, by the word of a remote that encrypts. It may also be whole, and the password wrong.
    Garbled(Origin),
    /// A file that could not be read, so nothing is known of it.
    UnreadFile(Origin),
    /// The same for a whole place.
    UnreadPlace(usize),
    /// A place that is not there.
    AbsentPlace(usize),
    Unrelated,
}

impl Stray {
    pub fn is_unread(&self) -> bool {
        matches!(self.kind, StrayKind::UnreadFile(_) | StrayKind::UnreadPlace(_))
    }

    pub fn is_garbled(&self) -> bool {
        matches!(self.kind, StrayKind::Garbled(_))
    }

    pub fn may_be_intact(&self) -> bool {
        self.is_unread() || self.is_garbled()
    }

    /// The file, if it may be a shard in some state.
    pub fn file(&self) -> Option<&Origin> {
        match &self.kind {
            StrayKind::Headless(origin) | StrayKind::Garbled(origin) | StrayKind::UnreadFile(origin) => {
                Some(origin)
            }
            _ => None,
        }
    }

    /// The place, if this is a whole one that is absent or could not be read.
    pub fn closed_place(&self) -> Option<usize> {
        match self.kind {
            StrayKind::AbsentPlace(place) | StrayKind::UnreadPlace(place) => Some(place),
            _ => None,
        }
    }

    /// The line that tells the user of it.
    pub fn in_words(&self) -> String {
        let verb = if self.is_unread() { "could not look at" } else { "ignored" };
        format!("{verb} {}: {}", name(&self.path), self.reason)
    }
}

/// Tells of the first few strays. A place that is not there to look at is a warning, and litter is not.
pub fn tell_of_strays(strays: &[Stray], voice: &Voice) {
    const SHOWN: usize = 20;
    let mut strays: Vec<&Stray> = strays.iter().collect();
    strays.sort_by_key(|stray| (stray.closed_place().is_none(), !stray.is_unread()));
    for stray in strays.iter().take(SHOWN) {
        let words = stray.in_words();
        voice.tell(if stray.closed_place().is_some() {
            Event::Warning(&words)
        } else {
            Event::Ignored(&words)
        });
    }
    if let more @ 1.. = strays.len().saturating_sub(SHOWN) {
        voice.tell(Event::Ignored(&format!("ignored {more} more; `srfc verify` lists them")));
    }
}

#[derive(Clone, Default)]
pub struct Listing {
    pub files: Vec<Origin>,
    /// The paths that are not there, or could not be listed.
    pub closed: Vec<Stray>,
    /// Whether a writer's lock was seen.
    pub has_a_lock: bool,
}

fn entries(places: &Places, named: &NamedPath, wanted: Filter<'_>) -> io::Result<Vec<Entry>> {
    let place = &places[named.place];
    let Some(name) = &named.file else { return place.list(&|name| names::is_lock(name) || wanted(name)) };
    let unknown = |cause| Entry {
        name: name.clone(),
        kind: Kind::Unknown(reason(&cause)),
        target: None,
        modified: None,
    };
    let entry = place.entry(name).unwrap_or_else(|cause| Some(unknown(cause)));
    Ok(vec![entry.ok_or_else(system::not_found)?])
}

impl Listing {
    /// Folders within places are not entered. A file that is named is listed whether or not it is `wanted`.
    pub fn of(places: &mut Places, paths: &[NamedPath], wanted: Filter<'_>) -> Self {
        let answers = places.each(paths.iter().map(|it| (it.place, it)), |it| entries(places, it, wanted));
        let mut listing = Self::default();
        // Each place's files by where they are stored, so that one that is named twice counts once.
        let mut seen = HashSet::new();
        for (NamedPath { place, file, path }, answer) in paths.iter().cloned().zip(answers) {
            let mut entries = answer.unwrap_or_else(|cause| {
                let kind = match cause.kind() {
                    _ if file.is_some() => StrayKind::Unrelated,
                    io::ErrorKind::NotFound => StrayKind::AbsentPlace(place),
                    _ => StrayKind::UnreadPlace(place),
                };
                listing.closed.push(Stray { path: path.clone(), reason: reason(&cause), kind });
                Vec::new()
            });
            listing.has_a_lock |= entries.extract_if(.., |entry| names::is_lock(&entry.name)).count() > 0;
            // A file goes before any link to it.
            entries.sort_by_key(|entry| entry.target.is_some());
            for entry in entries {
                let found = Location { place, name: entry.name.clone() };
                let stored = entry.target.as_ref().map_or(found.clone(), |target| places.add_file(target));
                if seen.insert((place, stored.clone())) {
                    let path = if file.is_some() { path.clone() } else { places.path_of(&found) };
                    listing.files.push(Origin { path, found, stored, entry, is_named: file.is_some() });
                }
            }
        }
        listing
    }

    /// The files whose names a writer gives and takes. If these are as they were, no writer has been at work.
    pub fn own_files(&self) -> impl Iterator<Item = &Origin> {
        self.files.iter().filter(|file| names::is_own(&file.found.name) && !file.is_pipe())
    }
}
