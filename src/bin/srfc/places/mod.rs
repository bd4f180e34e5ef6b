//! All handling of files. A *place* holds shards, and is lost, read or taken over as a whole.

mod folder;
mod input;
mod lock_file;
mod new_file;
mod output;
mod rclone;
mod together;

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

pub use folder::is_bad_medium;
use folder::{Folder, folder_of};
pub use input::Input;
pub use output::Output;
use rclone::{Address, Remote};

use crate::failure::{Failure, Status};

/// One name in a place.
pub struct Entry {
    pub name: OsString,
    pub kind: Kind,
    /// Where the file really is, if this name is a link to it.
    pub target: Option<PathBuf>,
    /// When it was last written, as the place tells it.
    pub modified: Option<SystemTime>,
}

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
    Unknown(io::Error),
}

pub trait Contents: Read + Seek + Send {
    /// Says that nothing from this offset on is likely to be read, so that it is not fetched ahead.
    fn expect_reads_until(&self, _offset: u64) {}
}

/// Who may read a new file.
#[derive(Clone, Copy)]
pub enum Access<'a> {
    /// Only the user.
    Private,
    /// Only the owner of the place, so that a repair by root does not lock them out.
    Owner,
    /// Whoever may read the file with this name.
    Like(&'a OsStr),
}

pub trait Place: Send + Sync {
    /// What the user calls it.
    fn path(&self) -> &Path;

    /// What the user would call a file in it.
    fn path_of(&self, name: &OsStr) -> PathBuf;

    /// The same for all the ways of naming this place.
    fn identity(&self) -> PathBuf;

    /// Whether each request takes long enough to be worth making several at once.
    fn is_remote(&self) -> bool;

    /// Everything in it, in the order of the names. It fails with `NotFound` only if the place is not there.
    fn list(&self) -> io::Result<Vec<Entry>>;

    fn entry(&self, name: &OsStr) -> io::Result<Option<Entry>>;

    fn open(&self, entry: &Entry) -> io::Result<Box<dyn Contents>>;

    /// Makes the place, if it is not there.
    fn create(&self) -> io::Result<()>;

    /// Fails if it is known that nothing can be written here.
    fn check_writable(&self) -> io::Result<()>;

    /// `len` is the length that the file will have, if that is known.
    fn stage(&self, access: Access<'_>, len: Option<u64>) -> io::Result<Box<dyn Staged>>;

    /// Without `replace`, it fails with `AlreadyExists` if `to` is taken.
    fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()>;

    fn remove(&self, name: &OsStr) -> io::Result<()>;

    /// Makes the changes of names so far durable.
    fn sync(&self) -> io::Result<()>;

    /// Removes what killed runs have left.
    fn sweep(&self);
}

/// A file being written, which no reader sees. Dropping it leaves nothing behind.
pub trait Staged: Write + Send {
    /// What the user should know about its access.
    fn caution(&self) -> Option<&str>;

    /// Succeeds only if all that was written is stored.
    fn finish(&mut self) -> io::Result<()>;

    /// Gives a finished file its name. Without `replace`, it fails with `AlreadyExists` if that is taken.
    fn commit(self: Box<Self>, name: &OsStr, replace: bool) -> io::Result<()>;
}

/// A file, by the number of its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub place: usize,
    pub name: OsString,
}

/// The places that a command has come across, numbered in that order.
#[derive(Default)]
pub struct Places {
    places: Vec<Box<dyn Place>>,
    numbers: HashMap<PathBuf, usize>,
}

impl Places {
    pub fn count(&self) -> usize {
        self.places.len()
    }

    /// The number of the place at `path`.
    pub fn add(&mut self, path: &Path) -> usize {
        let address = Address::parse(path);
        let identity = address.as_ref().map_or_else(|| Folder::new(path).identity(), Address::path);
        let number = *self.numbers.entry(identity).or_insert(self.places.len());
        if number == self.places.len() {
            self.places.push(match address {
                Some(address) => Box::new(Remote::new(address)),
                None => Box::new(Folder::new(path)),
            });
        }
        number
    }

    /// [`add`](Self::add) for a place to write to, which is made if it is not there.
    pub fn create(&mut self, path: &Path) -> Result<usize, Failure> {
        // A folder has its true identity only once it is there. A remote is made with its first file, so that
        // all of them can be listed side by side before that.
        let made = Address::parse(path).map_or_else(|| Folder::new(path).create(), |address| address.check());
        made.map_err(|cause| Failure::io("create the folder", path, cause))?;
        Ok(self.add(path))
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

    pub fn entry(&self, file: &Location) -> Result<Option<Entry>, Failure> {
        self[file.place]
            .entry(&file.name)
            .map_err(|cause| Failure::io("look for", &self.path_of(file), cause))
    }

    pub fn remove(&self, file: &Location) -> Result<(), Failure> {
        match self[file.place].remove(&file.name) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(Failure::io("remove", &self.path_of(file), cause))
            }
            _ => Ok(()),
        }
    }

    pub fn rename(&self, file: &Location, to: &OsStr, replace: bool) -> Result<(), Failure> {
        let renamed = self[file.place].rename(&file.name, to, replace);
        renamed.map_err(|cause| Failure::io("rename", &self.path_of(file), cause))
    }

    /// Syncs the places of these files.
    pub fn sync<'a>(&self, files: impl IntoIterator<Item = &'a Location>) -> Result<(), Failure> {
        let places: std::collections::BTreeSet<usize> = files.into_iter().map(|file| file.place).collect();
        let sync = |place: &dyn Place| place.sync().map_err(|cause| Failure::io("sync", place.path(), cause));
        places.into_iter().try_for_each(|place| sync(&self[place]))
    }

    /// Starts the file that is to be `file`, and to have `len` bytes if that is known.
    pub fn draft(&self, file: &Location, access: Access<'_>, len: Option<u64>) -> Result<Draft, Failure> {
        let place = &self[file.place];
        let staged =
            place.stage(access, len).map_err(|cause| Failure::io("write in", place.path(), cause))?;
        Ok(Draft { staged, place: file.place, path: self.path_of(file) })
    }
}

impl std::ops::Index<usize> for Places {
    type Output = dyn Place;

    fn index(&self, place: usize) -> &Self::Output {
        &*self.places[place]
    }
}

/// A staged file whose errors name it.
pub struct Draft {
    staged: Box<dyn Staged>,
    place: usize,
    path: PathBuf,
}

impl Draft {
    pub fn caution(&self) -> Option<&str> {
        self.staged.caution()
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        self.staged.finish().map_err(|cause| Failure::io("write", &self.path, cause))
    }

    pub fn commit(self, name: &OsStr, replace: bool) -> Result<(), Failure> {
        self.staged.commit(name, replace).map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => Failure::in_the_way(&self.path),
            _ => Failure::io("write", &self.path, cause),
        })
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.staged.write(bytes).map_err(|cause| named(&self.path, &cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Keeps other writers out of the folders among these paths, or refuses if one is at work there.
pub fn lock_folders(paths: &[PathBuf]) -> Result<Vec<lock_file::LockFile>, Failure> {
    let folders: std::collections::BTreeSet<PathBuf> =
        paths.iter().filter_map(|path| path.canonicalize().ok()).collect();
    let take = |folder: &PathBuf| match lock_file::LockFile::take(&folder.join(LOCK)) {
        Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => Some(Err(Failure::new(
            Status::Refused,
            format_args!("another srfc is writing in {}; try again later", crate::text::name(folder)),
        ))),
        lock => lock.ok().map(Ok),
    };
    folders.iter().filter_map(take).collect()
}

const LOCK: &str = ".srfc-lock";

/// Refuses a remote where only a local file will do.
fn require_local(path: &Path, advice: &str) -> Result<(), Failure> {
    match Address::parse(path) {
        None => Ok(()),
        Some(_) => Err(Failure::new(
            Status::Usage,
            format_args!(
                "{} is on a remote, where srfc keeps only shards; {advice}",
                crate::text::name(path)
            ),
        )),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn named(path: &Path, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", crate::text::name(path)))
}
