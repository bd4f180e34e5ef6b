//! The rclone processes of one remote place, and the requests that they serve.

use std::ffi::OsStr;
use std::io;
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::{Duration, SystemTime};

use super::address::Address;
use super::json::Object;
use super::listing::{self, Item, Listing};
use super::patience::{Patience, grace_for};
use super::process::Job;
use super::session::{Pace, Request, Session};
use crate::store::place::lock;

/// How many renames may run at once, in all places together. Each is a process.
const MOST_RENAMES: usize = 12;
static RENAMES: Mutex<usize> = Mutex::new(0);
static RENAME_DONE: Condvar = Condvar::new();

pub struct Link {
    pub address: Address,
    pub patience: Arc<Patience>,
    /// One list for each [`Pace`].
    sessions: [Mutex<Vec<Arc<Session>>>; 2],
    /// The place is listed once, and the list then follows what srfc does there.
    listing: Mutex<Known>,
    listed_at: Mutex<SystemTime>,
    takes_any_length: OnceLock<bool>,
}

enum Known {
    Coming(Job),
    Listed(Listing),
    Failed(io::ErrorKind, String),
}

impl Known {
    fn asked(address: &Address, patience: &Patience) -> Self {
        patience.check().and_then(|()| listing::start(address)).map_or_else(Self::failed, Self::Coming)
    }

    fn failed(cause: io::Error) -> Self {
        Self::Failed(cause.kind(), crate::store::error::reason(&cause))
    }
}

impl Link {
    /// Starts the listing, and waits for nothing. So all the places of a command get ready side by side.
    pub fn new(address: Address) -> Self {
        let patience = Patience::from_environment();
        let link = Self {
            listed_at: Mutex::new(SystemTime::now()),
            listing: Mutex::new(Known::asked(&address, &patience)),
            address,
            patience: Arc::new(patience),
            sessions: Default::default(),
            takes_any_length: OnceLock::new(),
        };
        link.prepare(Pace::Exact);
        link
    }

    /// Starts a new listing, which takes the place of the last.
    pub fn list_again(&self) {
        *lock(&self.listed_at) = SystemTime::now();
        *lock(&self.listing) = Known::asked(&self.address, &self.patience);
    }

    pub fn listed_at(&self) -> SystemTime {
        *lock(&self.listed_at)
    }

    /// Starts a process that will be needed soon. If that fails, so will the first request.
    pub fn prepare(&self, pace: Pace) {
        let mut sessions = lock(&self.sessions[pace as usize]);
        if sessions.is_empty() && self.patience.check().is_ok() {
            sessions.extend(Session::start(&self.address, pace, &self.patience).map(Arc::new));
        }
    }

    pub fn request(
        &self,
        pace: Pace,
        method: &str,
        name: &OsStr,
        header: Option<(&str, &str)>,
    ) -> io::Result<Request> {
        self.patience.check()?;
        let mut sessions = lock(&self.sessions[pace as usize]);
        let mut at = 0;
        loop {
            if at == sessions.len() {
                sessions.push(Arc::new(Session::start(&self.address, pace, &self.patience)?));
            }
            if sessions[at].has_room()? {
                return Ok(sessions[at].request(method, name, header));
            }
            at += 1;
        }
    }

    /// Looks at the listing, or changes it. It fails with `NotFound` only if the place is not there.
    pub fn with_listing<T>(&self, look: impl FnOnce(&mut Listing) -> T) -> io::Result<T> {
        let mut known = lock(&self.listing);
        *known = match std::mem::replace(&mut *known, Known::Listed(Listing::new())) {
            Known::Coming(job) => self.collect(job).map_or_else(Known::failed, Known::Listed),
            settled => settled,
        };
        match &mut *known {
            Known::Listed(listing) => Ok(look(listing)),
            Known::Failed(kind, reason) => Err(io::Error::new(*kind, reason.clone())),
            Known::Coming(_) => Err(io::Error::other("it has not been listed")),
        }
    }

    fn collect(&self, job: Job) -> io::Result<Listing> {
        listing::parse(&job.finish(&self.patience, Duration::ZERO)?)
    }

    /// Makes the folder or bucket. Uploads would too, but two places would race for the folders above them.
    pub fn create(&self) -> io::Result<bool> {
        match self.with_listing(|_| ()) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                Job::start(&["mkdir"], &[&self.address])?.finish(&self.patience, Duration::ZERO)?;
                *lock(&self.listing) = Known::Listed(Listing::new());
                Ok(true)
            }
            outcome => outcome.map(|()| false),
        }
    }

    /// Records that `name` now has a file of this length, or none.
    fn note(&self, name: &OsStr, len: Option<u64>) {
        if let Known::Listed(listing) = &mut *lock(&self.listing) {
            match len {
                Some(len) => {
                    listing.insert(name.into(), Item::File { len, modified: Some(SystemTime::now()) })
                }
                None => listing.remove(name),
            };
        }
    }

    /// The length that the remote now gives for a file. `None` may also mean that it could not be asked.
    fn len_now(&self, name: &OsStr) -> io::Result<Option<u64>> {
        let answer = self.request(Pace::Exact, "HEAD", name, None)?.answer(Duration::ZERO)?;
        Ok(answer.len.filter(|_| answer.is_success()))
    }

    /// The listing may be hours old by now, so the remote is asked too.
    pub fn is_taken(&self, name: &OsStr) -> io::Result<bool> {
        let is_listed = self.with_listing(|listing| listing.contains_key(name));
        Ok(is_listed.unwrap_or(false) || self.len_now(name)?.is_some())
    }

    pub fn check_len(&self, name: &OsStr, len: u64) -> io::Result<()> {
        match self.len_now(name)? {
            Some(stored) if stored == len => Ok(()),
            Some(stored) => {
                Err(io::Error::other(format!("the remote has {stored} bytes of it, and not {len}")))
            }
            None => Err(io::Error::other("the remote took it, and then did not show it")),
        }
    }

    /// Renames a file of this length, over whatever has the name.
    pub fn rename(&self, from: &OsStr, to: &OsStr, len: u64) -> io::Result<()> {
        self.patience.check()?;
        // Without the flag, a file of the same size and time would be kept in place of the new one.
        let words = ["moveto", "--ignore-times", "--retries=1"];
        let is_full = |running: &mut usize| *running >= MOST_RENAMES;
        *RENAME_DONE.wait_while(lock(&RENAMES), is_full).unwrap_or_else(PoisonError::into_inner) += 1;
        let moved = Job::start(&words, &[&self.address.join(from), &self.address.join(to)])
            .and_then(|job| job.finish(&self.patience, grace_for(len)));
        *lock(&RENAMES) -= 1;
        RENAME_DONE.notify_one();
        moved?;
        // On S3, moving a file that is not there succeeds.
        self.check_len(to, len)?;
        self.note(from, None);
        self.note(to, Some(len));
        Ok(())
    }

    /// Asks for a file to be removed. Returns false if rclone did not find it, or could not look.
    pub fn try_remove(&self, name: &OsStr) -> io::Result<bool> {
        let mut request = self.request(Pace::Exact, "DELETE", name, None)?;
        match request.answer(Duration::ZERO)?.status {
            200 => self.note(name, None),
            404 => return Ok(false),
            _ => return Err(request.failure("the remote refused")),
        }
        Ok(true)
    }

    pub fn remove(&self, name: &OsStr) -> io::Result<()> {
        if !self.try_remove(name)? && self.collect(listing::start(&self.address)?)?.contains_key(name) {
            return Err(io::Error::other("the remote still lists it"));
        }
        self.note(name, None);
        Ok(())
    }

    /// Whether an upload can start before its length is known. If not, rclone would keep it on the local disk.
    pub fn takes_any_length(&self) -> io::Result<bool> {
        if let Some(&known) = self.takes_any_length.get() {
            return Ok(known);
        }
        let output =
            Job::start(&["backend", "features"], &[&self.address])?.finish(&self.patience, Duration::ZERO)?;
        let features = Object::parse(&output).and_then(|report| report.into_field("Features"));
        Ok(*self.takes_any_length.get_or_init(|| features.is_some_and(|it| it.is_true("PutStream"))))
    }
}
