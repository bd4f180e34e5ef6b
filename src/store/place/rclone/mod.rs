//! A place that the user's own `rclone` reaches.

mod address;
mod counted;
mod download;
mod environment;
mod features;
mod job;
mod json;
mod link;
mod listing;
mod log;
mod login;
mod patience;
mod process;
mod rename;
mod session;
mod spool;
mod streams;
mod transfer;
mod upload;
mod wire;

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use address::Address;
use download::Download;
use link::Link;
use listing::{Item, Listing};
use upload::Upload;

use super::{Access, Contents, Entry, Filter, Kind, Lock, Place, Staged, lock_file, partial};

pub(super) struct Remote {
    path: PathBuf,
    link: Arc<Link>,
}

impl Remote {
    pub(super) fn new(address: Address) -> Self {
        Self { path: address.path(), link: Arc::new(Link::new(address)) }
    }
}

impl Place for Remote {
    fn path(&self) -> &Path {
        &self.path
    }

    fn path_of(&self, name: &OsStr) -> PathBuf {
        self.link.address.join(name).path()
    }

    fn identity(&self) -> PathBuf {
        self.path.clone()
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn file_system(&self) -> Option<u64> {
        None
    }

    fn list(&self, wanted: Filter<'_>) -> io::Result<Vec<Entry>> {
        self.link.with_listing(|listing| {
            listing.iter().filter(|(name, _)| wanted(name)).map(|(name, item)| item.entry(name)).collect()
        })
    }

    fn forget(&self) {
        self.link.forget_listing();
    }

    /// A remote has no locks, so this keeps out only the writers on this machine.
    fn lock(&self, name: &OsStr) -> io::Result<Lock> {
        self.link.address.check()?;
        let lock = lock_file::on_this_machine(&self.path, name, self.link.listed_at())?;
        if lock.follows_a_writer {
            self.forget();
        }
        Ok(lock)
    }

    fn entry(&self, name: &OsStr) -> io::Result<Option<Entry>> {
        match self.link.with_listing(|listing| listing.get(name).map(|item| item.entry(name))) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            outcome => outcome,
        }
    }

    fn open(&self, entry: &Entry) -> io::Result<Box<dyn Contents>> {
        match entry.kind {
            Kind::File { len } => Ok(Box::new(Download::new(self.link.clone(), entry.name.clone(), len))),
            _ => Err(io::Error::other("not a file")),
        }
    }

    fn create(&self) -> io::Result<bool> {
        self.link.create()
    }

    fn check_writable(&self) -> io::Result<()> {
        self.link.patience.check()
    }

    /// Who may read the file is up to the remote's own settings.
    fn stage(&self, _: &Access, len: Option<u64>) -> io::Result<Box<dyn Staged>> {
        self.create()?;
        Ok(Box::new(Upload::new(self.link.clone(), None, len)?))
    }

    /// A wrapper such as `chunker` removes the old file's pieces before the new one is there.
    fn uploads_whole(&self, is_taken: bool) -> bool {
        self.link.features().is_ok_and(|it| it.uploads_whole && !(is_taken && it.is_a_wrapper))
    }

    fn stage_as(&self, name: &OsStr, len: Option<u64>) -> io::Result<Box<dyn Staged>> {
        self.create()?;
        Ok(Box::new(Upload::new(self.link.clone(), Some(name), len)?))
    }

    fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        let announced = self.link.renames.announce();
        let len = match self.entry(from)?.map(|entry| entry.kind) {
            Some(Kind::File { len }) => len,
            Some(Kind::Unknown(cause)) => return Err(io::Error::other(cause)),
            _ => return Err(io::Error::other("the remote lists no such file")),
        };
        match self.link.is_taken(to)? {
            true if replace => self.link.remove(to)?,
            true => return Err(io::ErrorKind::AlreadyExists.into()),
            false => {}
        }
        self.link.rename(from, to, len, announced)
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        self.link.remove(name)
    }

    /// Each change has been confirmed, and a remote offers nothing more.
    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn sync_file(&self, _: &OsStr) -> io::Result<()> {
        Ok(())
    }

    fn sweep(&self) {
        let is_abandoned = |(name, item): &(&OsString, &Item)| matches!(item, Item::File { modified, .. } if partial::is_abandoned(name, *modified));
        let abandoned = |listing: &mut Listing| -> Vec<OsString> {
            listing.iter().filter(is_abandoned).map(|(name, _)| name.clone()).collect()
        };
        for name in self.link.with_listing(abandoned).unwrap_or_default() {
            // It is only clutter, and every reader passes over it.
            let _ = self.link.try_remove(&name);
        }
    }
}
