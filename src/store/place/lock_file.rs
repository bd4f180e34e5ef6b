//! The operating system's lock on a file. NFS and SMB pass it on, and it ends with the process that holds it.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::Lock;
use crate::store::system;

/// While a lock on this machine is held, the time of its file lies this far ahead.
const STILL_HELD: Duration = Duration::from_secs(365 * 86_400);

/// Windows sets a file's time only if it `is_for_writing`.
fn open_locked(path: &Path, is_for_writing: bool) -> io::Result<File> {
    let mut options = system::lock_options();
    // It is closed again at once: `rclone mount` would bring back a file that is removed while open for writing.
    let made = options.clone().write(true).create_new(true).open(path).map(drop);
    let file = options.clone().read(true).write(is_for_writing).open(path).map_err(|cause| match made {
        _ if cause.kind() != io::ErrorKind::NotFound => cause,
        Err(unmade) if unmade.kind() != io::ErrorKind::AlreadyExists => unmade,
        // Its holder has just removed it.
        _ => io::ErrorKind::WouldBlock.into(),
    })?;
    let try_lock = |file: File| match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
        Err(TryLockError::Error(cause)) => Err(io::Error::new(io::ErrorKind::Unsupported, cause)),
    };
    match try_lock(file) {
        // NFS locks only a file that is open for writing.
        Err(cause) if cause.kind() == io::ErrorKind::Unsupported => {
            try_lock(options.write(true).create(true).open(path)?)
        }
        outcome => outcome,
    }
}

struct InFolder {
    path: PathBuf,
    _file: File,
}

impl Drop for InFolder {
    fn drop(&mut self) {
        // If it stays, the next writer takes it over.
        let _ = fs::remove_file(&self.path);
    }
}

/// A lock whose file is there only while it is held, or after its holder was killed.
pub fn in_folder(path: &Path) -> io::Result<Lock> {
    let follows_a_writer = path.symlink_metadata().is_ok();
    let file = system::when_free(|| open_locked(path, false)).inspect_err(|cause| {
        if cause.kind() == io::ErrorKind::Unsupported {
            let _ = fs::remove_file(path);
        }
    })?;
    // The last holder may have removed the file since it was opened here. A lock on that keeps nobody out.
    if !system::is_named(&file, path)? {
        return Err(io::ErrorKind::WouldBlock.into());
    }
    Ok(Lock { _guard: Box::new(InFolder { path: path.into(), _file: file }), follows_a_writer })
}

struct OnThisMachine(File);

impl Drop for OnThisMachine {
    fn drop(&mut self) {
        let _ = self.0.set_modified(SystemTime::now());
    }
}

/// A lock for a place that cannot hold one. Its file stays, and the file's time says when the last writer ended.
/// That matters to a caller who has looked at the place `since` some time.
pub fn on_this_machine(place: &Path, name: &OsStr, since: SystemTime) -> io::Result<Lock> {
    let key = [place.as_os_str(), name].map(OsStr::as_encoded_bytes).join(&0);
    let take = |folder: PathBuf| -> io::Result<Lock> {
        system::create_private_folder(&folder)?;
        let path = folder.join(&blake3::hash(&key).to_hex()[..32]);
        let is_new = path.symlink_metadata().is_err();
        let file = open_locked(&path, true)?;
        let follows_a_writer = !is_new && file.metadata()?.modified()? >= since;
        file.set_modified(SystemTime::now() + STILL_HELD)?;
        Ok(Lock { _guard: Box::new(OnThisMachine(file)), follows_a_writer })
    };
    let (at_home, otherwise) = system::lock_folders();
    match at_home.map(take) {
        Some(Ok(lock)) => Ok(lock),
        Some(Err(cause)) if cause.kind() == io::ErrorKind::WouldBlock => Err(cause),
        _ => take(otherwise),
    }
}
