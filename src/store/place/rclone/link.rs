//! The rclone processes of one remote place, and the requests that they serve.

use std::ffi::OsStr;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, SystemTime};

use super::address::Address;
use super::features::Features;
use super::job::{Job, no_such_folder};
use super::listing::{self, Item, Listing};
use super::login;
use super::patience::Patience;
use super::rename::{Announced, Move, Renames};
use super::session::{Pace, Request, Session};
use crate::store::error::reason;
use crate::store::names;
use crate::store::place::lock;

/// An outcome that is kept, and given again.
type Kept<T> = Result<T, (io::ErrorKind, String)>;

fn keep<T>(outcome: io::Result<T>) -> Kept<T> {
    outcome.map_err(|cause| (cause.kind(), reason(&cause)))
}

fn again((kind, reason): &(io::ErrorKind, String)) -> io::Error {
    io::Error::new(*kind, reason.clone())
}

pub struct Link {
    pub address: Address,
    pub patience: Arc<Patience>,
    /// How many uploads are open or about to be.
    pub uploads: AtomicUsize,
    /// Whether the server gives the part of a file that it is asked for, once that is known.
    pub honours_ranges: OnceLock<bool>,
    /// One list for each [`Pace`].
    sessions: [Mutex<Vec<Arc<Session>>>; 2],
    /// Only SFTP has two paces.
    has_sftp: AtomicBool,
    /// The place is listed once, and the list then follows what srfc does there. It comes with its time.
    listing: Mutex<Option<(Kept<Listing>, SystemTime)>>,
    features: OnceLock<Kept<Features>>,
    pub renames: Renames,
}

impl Link {
    pub fn new(address: Address) -> Self {
        Self {
            address,
            patience: Arc::new(Patience::from_environment()),
            uploads: AtomicUsize::new(0),
            honours_ranges: OnceLock::new(),
            sessions: Default::default(),
            has_sftp: AtomicBool::new(false),
            listing: Mutex::new(None),
            features: OnceLock::new(),
            renames: Renames::default(),
        }
    }

    pub fn job<'a>(&'a self, words: &'a [&'a str], addresses: &'a [&'a Address], copies: u64) -> Job<'a> {
        Job { place: &self.address, patience: &self.patience, words, addresses, copies }
    }

    fn ask_about_folder(&self, words: &[&str]) -> io::Result<Vec<u8>> {
        self.job(words, &[&self.address.as_folder()], 0).printed()
    }

    pub fn forget_listing(&self) {
        *lock(&self.listing) = None;
    }

    pub fn listed_at(&self) -> SystemTime {
        lock(&self.listing).as_ref().map_or_else(SystemTime::now, |(_, time)| *time)
    }

    fn pace(&self, wanted: Pace) -> Pace {
        if self.has_sftp.load(Ordering::Relaxed) { wanted } else { Pace::Exact }
    }

    fn start_session(&self, pace: Pace) -> io::Result<Arc<Session>> {
        Session::start(&self.address, pace, self.uploads.load(Ordering::Relaxed), &self.patience)
            .map(Arc::new)
    }

    /// Starts a process that will be needed soon. If that fails, so will the first request.
    pub fn prepare(&self, pace: Pace) {
        let pace = self.pace(pace);
        let mut sessions = lock(&self.sessions[pace as usize]);
        if sessions.is_empty() && self.patience.check().is_ok() {
            sessions.extend(self.start_session(pace));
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
        let pace = self.pace(pace);
        let mut sessions = lock(&self.sessions[pace as usize]);
        if matches!(pace, Pace::Exact) {
            // One that is too small ends with its last request.
            sessions.retain(|session| session.takes_uploads(self.uploads.load(Ordering::Relaxed)));
        }
        let mut at = 0;
        loop {
            if at == sessions.len() {
                sessions.push(self.start_session(pace)?);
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
        let (listing, _) = known.get_or_insert_with(|| {
            let time = SystemTime::now();
            (keep(self.list()), time)
        });
        listing.as_mut().map(look).map_err(|failure| again(failure))
    }

    fn list(&self) -> io::Result<Listing> {
        let output = self.job(&listing::COMMAND, &[&self.address.as_folder()], 0).run()?;
        self.has_sftp.fetch_or(output.has_sftp, Ordering::Relaxed);
        let listing = listing::parse(&output.printed.ok_or_else(no_such_folder)?)?;
        if !listing.is_empty() {
            self.prepare(Pace::Exact);
        }
        Ok(listing)
    }

    /// Makes the folder or bucket. Uploads would too, but two places would race for the folders above them.
    pub fn create(&self) -> io::Result<bool> {
        match self.with_listing(|_| ()) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                self.ask_about_folder(&["mkdir"])?;
                lock(&self.listing).iter_mut().for_each(|(listing, _)| *listing = Ok(Listing::new()));
                Ok(true)
            }
            outcome => outcome.map(|()| false),
        }
    }

    pub fn features(&self) -> io::Result<Features> {
        let ask =
            || keep(self.ask_about_folder(&["backend", "features"]).map(|output| Features::parse(&output)));
        self.features.get_or_init(ask).as_ref().copied().map_err(again)
    }

    /// Records that `name` now has a file of this length, or none.
    pub fn note(&self, name: &OsStr, len: Option<u64>) {
        if let Some((Ok(listing), _)) = &mut *lock(&self.listing) {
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
        if answer.is_success() {
            login::note_answer(self.address.remote());
        }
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

    /// Gives a file of this length a name that is free.
    pub fn rename(&self, from: &OsStr, to: &OsStr, len: u64, announced: Announced<'_>) -> io::Result<()> {
        // Only a file that has a shard's name before and after is relied on.
        let is_needed = names::is_own(from) && names::is_own(to);
        let is_a_copy = is_needed && self.features()?.renames_in_pieces;
        self.renames.run(self, &Move { from: from.into(), to: to.into(), len, is_a_copy }, announced)?;
        // On S3, moving a file that is not there succeeds.
        self.check_len(to, len)?;
        self.note(to, Some(len));
        if is_a_copy {
            self.remove(from)?;
        }
        self.note(from, None);
        Ok(())
    }

    /// Of several files with one name, rclone would pick any.
    fn require_one(&self, name: &OsStr) -> io::Result<()> {
        match self.with_listing(|listing| listing.get(name).copied()) {
            Ok(Some(Item::Several)) => Err(io::Error::other(listing::SEVERAL)),
            _ => Ok(()),
        }
    }

    /// Asks for a file to be removed. Returns false if rclone did not find it, or could not look.
    pub fn try_remove(&self, name: &OsStr) -> io::Result<bool> {
        let mut request = self.request(Pace::Exact, "DELETE", name, None)?;
        match request.answer(Duration::ZERO)?.status {
            200 => self.note(name, None),
            404 => return Ok(false),
            _ => return Err(io::Error::other(request.complaint("the remote refused"))),
        }
        login::note_answer(self.address.remote());
        Ok(true)
    }

    pub fn remove(&self, name: &OsStr) -> io::Result<()> {
        self.require_one(name)?;
        if !self.try_remove(name)? && self.list()?.contains_key(name) {
            return Err(io::Error::other("the remote still lists it"));
        }
        self.note(name, None);
        Ok(())
    }
}
