//! The operating system's lock on a file. NFS and SMB pass it on, and it ends with the process that holds it.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustix::fs::OFlags;

use super::Lock;

/// While a lock on this machine is held, the time of its file lies this far ahead.
const STILL_HELD: Duration = Duration::from_secs(365 * 86_400);

/// The file may be anything that the place's owner likes, so no link is followed and no pipe is waited for.
fn open_locked(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.custom_flags((OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32).mode(0o644);
    // It is closed again at once: `rclone mount` would bring back a file that is removed while open for writing.
    let made = options.clone().write(true).create_new(true).open(path).map(drop);
    let file = options.clone().read(true).open(path).map_err(|cause| match made {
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
    let file = open_locked(path).inspect_err(|cause| {
        if cause.kind() == io::ErrorKind::Unsupported {
            let _ = fs::remove_file(path);
        }
    })?;
    // The last holder may have removed the file since it was opened here. A lock on that keeps nobody out.
    match path.symlink_metadata() {
        Ok(named) if named.ino() == file.metadata()?.ino() => {
            Ok(Lock { _guard: Box::new(InFolder { path: path.into(), _file: file }), follows_a_writer })
        }
        _ => Err(io::ErrorKind::WouldBlock.into()),
    }
}

struct OnThisMachine(File);

impl Drop for OnThisMachine {
    fn drop(&mut self) {
        let _ = self.0.set_modified(SystemTime::now());
    }
}

/// A lock for a place that cannot hold one. Its file stays, and the file's time says when the last writer ended.
/// That matters to a caller who has looked at the place `since` some time.
///
/// The folder depends on no variable but `HOME`, so that cron and a shell agree on it.
pub fn on_this_machine(place: &Path, name: &OsStr, since: SystemTime) -> io::Result<Lock> {
    let key = [place.as_os_str(), name].map(OsStr::as_encoded_bytes).join(&0);
    let take = |folder: PathBuf| {
        DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        let path = folder.join(&blake3::hash(&key).to_hex()[..32]);
        let is_new = path.symlink_metadata().is_err();
        let file = open_locked(&path)?;
        let follows_a_writer = !is_new && file.metadata()?.modified()? >= since;
        file.set_modified(SystemTime::now() + STILL_HELD)?;
        Ok(Lock { _guard: Box::new(OnThisMachine(file)), follows_a_writer })
    };
    let at_home: Option<io::Result<Lock>> =
        std::env::home_dir().map(|home| take(home.join(".cache/srfc/locks")));
    match at_home {
        Some(Ok(lock)) => Ok(lock),
        Some(Err(cause)) if cause.kind() == io::ErrorKind::WouldBlock => Err(cause),
        _ => take(format!("/tmp/srfc-locks-{}", rustix::process::geteuid().as_raw()).into()),
    }
}
