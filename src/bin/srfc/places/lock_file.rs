//! The operating system's lock on a file. NFS and SMB pass it on, and it ends with the process that holds it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;

/// A lock whose file is there only while it is held, or after its holder was killed.
pub struct LockFile {
    path: PathBuf,
    _file: File,
}

/// The file may be anything that the place's owner likes, so no link is followed and no pipe is waited for.
fn open(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.custom_flags((OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32).mode(0o644);
    // Another user's file can still be locked, though not on NFS.
    options
        .clone()
        .write(true)
        .create(true)
        .open(path)
        .or_else(|cause| options.read(true).open(path).or(Err(cause)))
}

impl LockFile {
    /// It fails with `WouldBlock` if another writer has the lock.
    pub fn take(path: &Path) -> io::Result<Self> {
        let file = open(path)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::ErrorKind::WouldBlock.into(),
            TryLockError::Error(cause) => cause,
        })?;
        // The last holder may have removed the file since it was opened here. A lock on that keeps nobody out.
        match path.symlink_metadata() {
            Ok(named) if named.ino() == file.metadata()?.ino() => Ok(Self { path: path.into(), _file: file }),
            _ => Err(io::ErrorKind::WouldBlock.into()),
        }
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        // If it stays, the next writer takes it over.
        let _ = fs::remove_file(&self.path);
    }
}
