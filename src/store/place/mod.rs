//! All handling of files. A *place* holds shards, and is lost, read or taken over as a whole.

mod draft;
mod folder;
mod lock_file;
mod new_file;
mod partial;
mod rclone;
mod together;

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

pub use draft::Draft;
use folder::Folder;
pub use folder::folder_of;
use rclone::{Address, Remote};

use super::{Error, ErrorKind, system};

/// The kind of error for a write that a remote has turned away for now, and that is worth trying again.
pub const PASSING: io::ErrorKind = io::ErrorKind::ConnectionAborted;

/// The kind of error for stored bytes that rclone itself finds wrong, as its `crypt` and `chunker` do.
pub const ROTTEN: io::ErrorKind = io::ErrorKind::InvalidData;

/// Whether an error says that the stored bytes are bad, and not that they could not be asked for.
pub fn is_damage(cause: &io::Error) -> bool {
    cause.kind() == ROTTEN || system::is_bad_medium(cause)
}

/// One name in a place.
#[derive(Clone, PartialEq)]
pub struct Entry {
    pub name: OsString,
    pub kind: Kind,
    /// Where the file really is, if this name is a link to it.
    pub target: Option<PathBuf>,
    /// When it was last written, as the place tells it.
    pub modified: Option<SystemTime>,
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    File {
        len: u64,
    },
    Pipe,
    Folder,
    /// A device, a socket, or a link that leads nowhere, in words.
    Other(String),
    /// What a run that is still going, or was killed, has written so far.
    Partial,
    /// It could not be looked at, for this reason.
    Unknown(String),
}

pub trait Contents: Read + Seek + Send {
    /// Says that nothing from this offset on is likely to be read, so that it is not fetched ahead.
    fn expect_reads_until(&self, _offset: u64) {}
}

/// Where a seek leads from `position`, in a file of `len` bytes.
fn sought(to: SeekFrom, position: u64, len: u64) -> u64 {
    match to {
        SeekFrom::Start(offset) => offset,
        SeekFrom::End(offset) => len.saturating_add_signed(offset),
        SeekFrom::Current(offset) => position.saturating_add_signed(offset),
    }
}

/// Who may read a new file.
#[derive(Clone)]
pub enum Access {
    /// Only the user.
    Private,
    /// Only the owner of the place, so that a repair by root does not lock them out.
    Owner,
    /// Whoever may read the file with this name.
    Like(OsString),
}

/// The right to write one set in one place. It ends when this is dropped, or its process is killed.
pub struct Lock {
    pub _guard: Box<dyn Send>,
    /// Another writer was at work here a short while ago, so an earlier look at the place may be out of date.
    pub follows_a_writer: bool,
}

/// Which names to list.
pub type Filter<'a> = &'a (dyn Fn(&OsStr) -> bool + Sync);

pub trait Place: Send + Sync {
    /// What the user calls it.
    fn path(&self) -> &Path;

    /// What the user would call a file in it.
    fn path_of(&self, name: &OsStr) -> PathBuf;

    /// The same for all the ways of naming this place.
    fn identity(&self) -> PathBuf;

    /// Whether each request takes long enough to be worth making several at once.
    fn is_remote(&self) -> bool;

    /// A number that two places share if they lie on one file system.
    fn file_system(&self) -> Option<u64>;

    /// What it holds, in the order of the names. It fails with `NotFound` only if the place is not there.
    fn list(&self, wanted: Filter<'_>) -> io::Result<Vec<Entry>>;

    /// Drops what it remembers of its files, since another writer may have changed them.
    fn forget(&self) {}

    /// It fails with `WouldBlock` if another writer has the lock, and with `NotFound` if the place is not there.
    fn lock(&self, name: &OsStr) -> io::Result<Lock>;

    fn entry(&self, name: &OsStr) -> io::Result<Option<Entry>>;

    fn open(&self, entry: &Entry) -> io::Result<Box<dyn Contents>>;

    /// Makes the place, and says whether it was not there.
    fn create(&self) -> io::Result<bool>;

    /// Fails if it is known that nothing can be written here.
    fn check_writable(&self) -> io::Result<()>;

    /// `len` is the length that the file will have, if that is known.
    fn stage(&self, access: &Access, len: Option<u64>) -> io::Result<Box<dyn Staged>>;

    /// Whether a file that is sent straight to its name appears whole or not at all, as in an object store.
    /// `is_taken` says that another file has the name now, and must be there until the new one is.
    fn uploads_whole(&self, _is_taken: bool) -> bool {
        false
    }

    /// [`stage`](Self::stage) for a place that uploads whole. Only the commit, under this name, stores the file.
    fn stage_as(&self, _name: &OsStr, _len: Option<u64>) -> io::Result<Box<dyn Staged>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Without `replace`, it fails with `AlreadyExists` if `to` is taken.
    fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()>;

    fn remove(&self, name: &OsStr) -> io::Result<()>;

    /// Makes the changes of names so far durable.
    fn sync(&self) -> io::Result<()>;

    /// Makes the bytes of a file durable that someone else has written.
    fn sync_file(&self, name: &OsStr) -> io::Result<()>;

    /// Removes what killed runs have left.
    fn sweep(&self);
}

/// A file being written, which no reader sees. Dropping it leaves nothing behind.
pub trait Staged: Write + Send {
    /// What the user should know about its access.
    fn caution(&self) -> Option<&str>;

    /// Adds zeros, as a hole if it can.
    fn write_zeros(&mut self, len: u64) -> io::Result<()> {
        io::copy(&mut io::repeat(0).take(len), self).map(drop)
    }

    /// Succeeds only if all that was written is stored.
    fn finish(&mut self) -> io::Result<()>;

    /// Gives a finished file its name. Without `replace`, it fails with `AlreadyExists` if that is taken.
    fn commit(self: Box<Self>, name: &OsStr, replace: bool) -> io::Result<()>;
}

/// A file, by the number of its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    pub place: usize,
    pub name: OsString,
}

/// Makes the place that a path stands for. Tests have one for places in memory.
pub type Opener = Arc<dyn Fn(&Path) -> Box<dyn Place> + Send + Sync>;

/// The places that a command has come across, numbered in that order.
#[derive(Default)]
pub struct Places {
    places: Vec<Box<dyn Place>>,
    numbers: HashMap<PathBuf, usize>,
    opener: Option<Opener>,
}

impl Places {
    pub fn new(opener: Option<Opener>) -> Self {
        Self { opener, ..Self::default() }
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    fn folder(&self, path: &Path) -> Box<dyn Place> {
        self.opener.as_ref().map_or_else(|| Box::new(Folder::new(path)) as _, |open| open(path))
    }

    /// The number of the place at `path`.
    pub fn add(&mut self, path: &Path) -> usize {
        let address = Address::parse(path);
        let identity = address.as_ref().map_or_else(|| self.folder(path).identity(), Address::path);
        let number = *self.numbers.entry(identity).or_insert(self.places.len());
        if number == self.places.len() {
            self.places.push(match address {
                Some(address) => Box::new(Remote::new(address)),
                None => self.folder(path),
            });
        }
        number
    }

    /// Makes a folder that is to be written to, and says whether it was not there. A folder has its true identity
    /// only after that. A remote is made with its first file, so that all of them can be listed side by side.
    pub fn make_folder(&self, path: &Path) -> Result<bool, Error> {
        let check = |address: Address| address.check().map(|()| false);
        let made = Address::parse(path).map_or_else(|| self.folder(path).create(), check);
        made.map_err(|cause| Error::io("create the folder", path, cause))
    }

    /// The file at `path`, whose place is the folder that holds it.
    pub fn add_file(&mut self, path: &Path) -> Location {
        Location { place: self.add(folder_of(path)), name: path.file_name().unwrap_or_default().into() }
    }

    /// The place that a path from the user stands for, and the file in it if the path names just that.
    pub fn add_named(&mut self, path: &Path) -> (usize, Option<OsString>) {
        if let Some(address) = Address::parse(path) {
            match address.as_file() {
                Some((place, name)) => (self.add(&place.path()), Some(name)),
                None => (self.add(path), None),
            }
        } else if folder::names_a_file(path) {
            let Location { place, name } = self.add_file(path);
            (place, Some(name))
        } else {
            (self.add(path), None)
        }
    }

    pub fn path_of(&self, file: &Location) -> PathBuf {
        self[file.place].path_of(&file.name)
    }

    pub fn entry(&self, file: &Location) -> Result<Option<Entry>, Error> {
        self[file.place].entry(&file.name).map_err(|cause| Error::io("look for", &self.path_of(file), cause))
    }

    pub fn remove(&self, file: &Location) -> Result<(), Error> {
        match self[file.place].remove(&file.name) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(Error::io("remove", &self.path_of(file), cause))
            }
            _ => Ok(()),
        }
    }

    pub fn rename(&self, file: &Location, to: &OsStr, replace: bool) -> Result<(), Error> {
        let renamed = self[file.place].rename(&file.name, to, replace);
        renamed.map_err(|cause| Error::io("rename", &self.path_of(file), cause))
    }

    pub fn sync(&self, place: usize) -> Result<(), Error> {
        self[place].sync().map_err(|cause| Error::io("sync", self[place].path(), cause))
    }
}

impl std::ops::Index<usize> for Places {
    type Output = dyn Place;

    fn index(&self, place: usize) -> &Self::Output {
        &*self.places[place]
    }
}

/// For a remote place: a name that is the same for all the places on its remote, and starts no other path.
pub fn remote_of(path: &Path) -> Option<PathBuf> {
    Address::parse(path).map(|address| format!("rclone:{}", address.remote()).into())
}

/// Refuses a remote where only a local file will do.
pub fn require_local(path: &Path, advice: &str) -> Result<(), Error> {
    match Address::parse(path) {
        None => Ok(()),
        Some(_) => Err(Error::new(
            ErrorKind::Usage,
            format_args!(
                "{} is on a remote, where srfc keeps only shards; {advice}",
                super::text::name(path)
            ),
        )),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
