//! A place that is a folder, on any file system.

mod stored_file;
#[cfg(test)]
mod tests;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use stored_file::{OpenFiles, StoredFile};

use super::new_file::{NewFile, under_partial_name};
use super::{Access, Contents, Entry, Filter, Kind, Lock, Place, Staged, lock_file, partial};
use crate::store::error::{is_full, reason};
use crate::store::system::{self, FileKind};

#[derive(Clone)]
pub(super) struct Folder {
    /// As the user wrote it.
    path: PathBuf,
    /// As the system is to get it.
    exact: PathBuf,
    open_files: OpenFiles,
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` is no folder. One that cannot be looked at is judged by its ending.
pub(super) fn names_a_file(path: &Path) -> bool {
    system::status_at(path).map_or_else(
        |_| path.extension().is_some_and(|ending| ending == "srfc"),
        |it| it.kind != FileKind::Folder,
    )
}

impl Folder {
    pub(super) fn new(path: &Path) -> Self {
        Self { path: path.into(), exact: system::exact_path(path), open_files: OpenFiles::default() }
    }

    pub(super) fn exact_path(&self) -> &Path {
        &self.exact
    }

    /// Removes a file. On Windows with FAT, it would keep its name until its last reader ends, so one that is in use gets
    /// a partial name first.
    fn free_name(&self, path: &Path) -> io::Result<()> {
        if !system::is_in_use(path) {
            return system::remove_file(path);
        }
        let ((), aside) = under_partial_name(&self.exact, |aside| system::rename(path, aside, false))?;
        system::remove_file(&aside).inspect_err(|_| drop(system::rename(&aside, path, false)))
    }

    /// For a file system that can rename a file that is in use, but cannot replace it. Between the steps the old file
    /// has a name that no sweep takes, so a power cut cannot lose both.
    fn replace_in_two_steps(&self, from: &Path, to: &Path) -> io::Result<()> {
        let old = to.with_added_extension("replaced");
        system::rename(to, &old, false)?;
        system::rename(from, to, false).inspect_err(|_| drop(system::rename(&old, to, false)))?;
        self.free_name(&old)
    }

    fn describe(&self, name: OsString, own: io::Result<fs::Metadata>) -> Entry {
        let path = self.exact.join(&name);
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
        let target = is_link.then(|| system::real_path(&path)).flatten();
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
        system::real_path(&self.exact)
            .or_else(|| std::path::absolute(&self.exact).ok())
            .unwrap_or(self.exact.clone())
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn file_system(&self) -> Option<u64> {
        system::status_at(&self.exact).ok()?.id.map(|(file_system, _)| file_system)
    }

    fn lock(&self, name: &OsStr) -> io::Result<Lock> {
        match lock_file::in_folder(&self.exact.join(name)) {
            // A full disk must still let a set be removed, and some network file systems have no locks.
            Err(cause) if is_full(&cause) || cause.kind() == io::ErrorKind::Unsupported => {
                lock_file::on_this_machine(&self.identity(), name, SystemTime::now())
            }
            lock => lock,
        }
    }

    fn list(&self, wanted: Filter<'_>) -> io::Result<Vec<Entry>> {
        let mut names =
            fs::read_dir(&self.exact)?.map(|it| Ok(it?.file_name())).collect::<io::Result<Vec<_>>>()?;
        names.retain(|name| wanted(name));
        names.sort();
        let describe = |name: OsString| self.describe(name.clone(), self.exact.join(name).symlink_metadata());
        Ok(names.into_iter().map(describe).collect())
    }

    fn entry(&self, name: &OsStr) -> io::Result<Option<Entry>> {
        match self.exact.join(name).symlink_metadata() {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            own => Ok(Some(self.describe(name.into(), Ok(own?)))),
        }
    }

    fn open(&self, entry: &Entry) -> io::Result<Box<dyn Contents>> {
        let path = entry.target.clone().unwrap_or_else(|| self.exact.join(&entry.name));
        // Behind a link it lies in another folder, which could not make way for its replacement.
        let keeper = (system::REPLACES_OPEN_FILES || entry.target.is_none()).then(|| self.open_files.clone());
        match entry.kind {
            Kind::File { len } => Ok(Box::new(StoredFile::new(path, len, keeper))),
            _ => Ok(Box::new(File::open(path)?)),
        }
    }

    fn create(&self) -> io::Result<bool> {
        let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let missing: Vec<&Path> = self.exact.ancestors().take_while(is_missing).collect();
        system::create_private_folder(&self.exact)?;
        missing.iter().try_for_each(|folder| Self::new(folder_of(folder)).sync())?;
        Ok(!missing.is_empty())
    }

    fn check_writable(&self) -> io::Result<()> {
        system::check_writable(&self.exact)
    }

    fn stage(&self, access: &Access, _: Option<u64>) -> io::Result<Box<dyn Staged>> {
        Ok(Box::new(NewFile::create(self.clone(), access)?))
    }

    fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        [from, to].into_iter().for_each(|name| self.open_files.make_way(name));
        let (from, to) = (self.exact.join(from), self.exact.join(to));
        system::when_free(|| match system::rename(&from, &to, replace) {
            Err(cause)
                if replace && cause.kind() == io::ErrorKind::PermissionDenied && system::is_in_use(&to) =>
            {
                self.replace_in_two_steps(&from, &to)
            }
            outcome => outcome,
        })
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        self.open_files.make_way(name);
        system::when_free(|| self.free_name(&self.exact.join(name)))
    }

    fn sync(&self) -> io::Result<()> {
        system::sync_folder(&self.exact)
    }

    fn sync_file(&self, name: &OsStr) -> io::Result<()> {
        system::sync_file(&self.exact.join(name))
    }

    fn sweep(&self) {
        let entries = fs::read_dir(&self.exact).into_iter().flatten().flatten();
        let partials = entries.filter(|entry| partial::is_partial(&entry.file_name()));
        let modified = |entry: &fs::DirEntry| entry.metadata().and_then(|file| file.modified()).ok();
        for entry in partials.filter(|entry| partial::is_abandoned(&entry.file_name(), modified(entry))) {
            // It is only clutter, and every reader passes over it.
            let _ = system::remove_file(&entry.path());
        }
    }
}

impl Contents for File {}
