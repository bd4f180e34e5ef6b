//! A place that is a folder, on any file system.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use super::new_file::NewFile;
use super::{Access, Contents, Entry, Filter, Kind, Lock, Place, Staged, lock_file, partial};
use crate::store::error::{is_full, reason};
use crate::store::system::{self, open_to_read, read_at};

pub(super) struct Folder {
    path: PathBuf,
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` is no folder. One that cannot be looked at is judged by its ending.
pub(super) fn names_a_file(path: &Path) -> bool {
    fs::metadata(path)
        .map_or_else(|_| path.extension().is_some_and(|ending| ending == "srfc"), |it| !it.is_dir())
}

impl Folder {
    pub(super) fn new(path: &Path) -> Self {
        Self { path: path.into() }
    }

    fn describe(&self, name: OsString, own: io::Result<fs::Metadata>) -> Entry {
        let path = self.path.join(&name);
        let is_link = own.as_ref().is_ok_and(fs::Metadata::is_symlink);
        let real = if is_link { fs::metadata(&path) } else { own };
        let modified = real.as_ref().ok().and_then(|file| file.modified().ok());
        let kind = match real {
            _ if partial::is_partial(&name) => Kind::Partial,
            Ok(file) if file.is_file() => Kind::File { len: file.len() },
            Ok(file) if file.is_dir() => Kind::Folder,
            Ok(file) if system::is_pipe(&file) => Kind::Pipe,
            Ok(_) => Kind::Other("not a file".into()),
            Err(cause) if system::leads_nowhere(&cause) => Kind::Other(cause.to_string()),
            Err(cause) => Kind::Unknown(reason(&cause)),
        };
        let target = is_link.then(|| path.canonicalize().ok()).flatten();
        Entry { name, kind, target, modified }
    }
}

impl Place for Folder {
    fn path(&self) -> &Path {
        &self.path
    }

    fn path_of(&self, name: &OsStr) -> PathBuf {
        self.path.join(name)
    }

    /// Not the inode: several disks behind one FUSE mount can share those numbers.
    fn identity(&self) -> PathBuf {
        self.path.canonicalize().or_else(|_| std::path::absolute(&self.path)).unwrap_or(self.path.clone())
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn file_system(&self) -> Option<u64> {
        system::status_at(&self.path).ok()?.id.map(|(file_system, _)| file_system)
    }

    fn lock(&self, name: &OsStr) -> io::Result<Lock> {
        match lock_file::in_folder(&self.path.join(name)) {
            // A full disk must still let a set be removed, and some network file systems have no locks.
            Err(cause) if is_full(&cause) || cause.kind() == io::ErrorKind::Unsupported => {
                lock_file::on_this_machine(&self.identity(), name, SystemTime::now())
            }
            lock => lock,
        }
    }

    fn list(&self, wanted: Filter<'_>) -> io::Result<Vec<Entry>> {
        let mut names =
            fs::read_dir(&self.path)?.map(|it| Ok(it?.file_name())).collect::<io::Result<Vec<_>>>()?;
        names.retain(|name| wanted(name));
        names.sort();
        let describe = |name: OsString| self.describe(name.clone(), self.path.join(name).symlink_metadata());
        Ok(names.into_iter().map(describe).collect())
    }

    fn entry(&self, name: &OsStr) -> io::Result<Option<Entry>> {
        match self.path.join(name).symlink_metadata() {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            own => Ok(Some(self.describe(name.into(), Ok(own?)))),
        }
    }

    fn open(&self, entry: &Entry) -> io::Result<Box<dyn Contents>> {
        let path = entry.target.clone().unwrap_or_else(|| self.path.join(&entry.name));
        match entry.kind {
            Kind::File { len } => Ok(Box::new(StoredFile { path, len, position: 0, kept: None })),
            _ => Ok(Box::new(File::open(path)?)),
        }
    }

    fn create(&self) -> io::Result<bool> {
        let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let missing: Vec<&Path> = self.path.ancestors().take_while(is_missing).collect();
        system::create_private_folder(&self.path)?;
        missing.iter().try_for_each(|folder| Self::new(folder_of(folder)).sync())?;
        Ok(!missing.is_empty())
    }

    fn check_writable(&self) -> io::Result<()> {
        system::check_writable(&self.path)
    }

    fn stage(&self, access: &Access, _: Option<u64>) -> io::Result<Box<dyn Staged>> {
        Ok(Box::new(NewFile::create(&self.path, access)?))
    }

    fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        system::rename(&self.path.join(from), &self.path.join(to), replace)
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        system::remove(&self.path.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        system::sync_folder(&self.path)
    }

    fn sync_file(&self, name: &OsStr) -> io::Result<()> {
        system::sync_file(&self.path.join(name))
    }

    fn sweep(&self) {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let partials = entries.filter(|entry| partial::is_partial(&entry.file_name()));
        let modified = |entry: &fs::DirEntry| entry.metadata().and_then(|file| file.modified()).ok();
        for entry in partials.filter(|entry| partial::is_abandoned(&entry.file_name(), modified(entry))) {
            // It is only clutter, and every reader passes over it.
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// How many more files may stay open between reads: at first, half of those that the process may have.
static MAY_KEEP: LazyLock<AtomicU64> = LazyLock::new(|| {
    let limit = system::most_open_files().unwrap_or(u64::MAX);
    AtomicU64::new(limit.saturating_sub(32) / 2)
});

/// A file that is opened anew for each read if descriptors are scarce.
struct StoredFile {
    path: PathBuf,
    len: u64,
    position: u64,
    kept: Option<File>,
}

impl Read for StoredFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = if let Some(file) = &self.kept {
            read_at(file, buffer, self.position)?
        } else {
            let file = open_to_read(&self.path)?;
            let read = read_at(&file, buffer, self.position)?;
            let take_one = |left: u64| left.checked_sub(1);
            self.kept =
                MAY_KEEP.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_one).ok().and(Some(file));
            read
        };
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for StoredFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::End(offset) => self.len.saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

impl Contents for StoredFile {}

impl Contents for File {}

impl Drop for StoredFile {
    fn drop(&mut self) {
        if self.kept.is_some() {
            MAY_KEEP.fetch_add(1, Ordering::Relaxed);
        }
    }
}
