//! A remote file that appears whole or not at all.
//!
//! An object store sees to that itself, so there the file goes straight to its name, and its last byte is held back
//! until the commit. Elsewhere it is sent under a partial name, measured, and then renamed.

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::counted::Counted;
use super::link::Link;
use super::patience::grace_for;
use super::session::{Pace, Request};
use super::spool::Spool;
use crate::store::place::{Staged, partial};
use crate::store::text::name;

/// A file of up to this length waits in memory, so its length need not be known, or be right.
const SMALL: usize = 16 << 10;

/// rclone does less work if it is given this much at a time.
const BATCH: usize = 192 << 10;

static UPLOADS: AtomicUsize = AtomicUsize::new(0);

enum Stage {
    Gathering(Vec<u8>),
    Spooling(Box<Spool>),
    Sending(Request),
    Stored,
    Failed,
}

pub struct Upload {
    link: Arc<Link>,
    /// The name that it is sent under.
    name: OsString,
    /// Whether that is its final name.
    is_direct: bool,
    /// Whether the remote may have a file of that name that is ours, and is not wanted.
    may_exist: bool,
    expected: Option<u64>,
    written: u64,
    stage: Stage,
    batch: Vec<u8>,
    counted: Counted,
    caution: Option<String>,
}

fn wrong_length() -> io::Error {
    io::Error::other("its length is not as the remote was told, since the input changed while it was read")
}

impl Upload {
    /// Without a `final_name`, it gets a partial one.
    pub fn new(link: Arc<Link>, final_name: Option<&OsStr>, expected: Option<u64>) -> io::Result<Self> {
        link.patience.check()?;
        let mut caution = None;
        if expected.is_none() && !link.features()?.takes_any_length {
            let (place, folder) = (name(&link.address.path()), name(&std::env::temp_dir()));
            caution = Some(format!(
                "{place} must be told each file's length, so its shards wait in {folder}, encrypted, until they \
                 are whole"
            ));
        }
        let stage = Stage::Gathering(Vec::new());
        link.uploads.fetch_add(1, Ordering::Relaxed);
        Ok(Self {
            link,
            name: final_name.map_or_else(partial::new_visible_name, Into::into),
            is_direct: final_name.is_some(),
            may_exist: false,
            expected,
            written: 0,
            stage,
            batch: Vec::new(),
            counted: Counted::new(&UPLOADS),
            caution,
        })
    }

    fn post(&mut self, len: Option<u64>) -> io::Result<Request> {
        let len = len.map(|len| len.to_string());
        self.may_exist |= !self.is_direct;
        self.link.request(Pace::Exact, "POST", &self.name, len.as_deref().map(|len| ("content-length", len)))
    }

    /// The stage for a file that has outgrown the memory.
    fn start(&mut self) -> io::Result<Stage> {
        // The files of /proc say that they are empty.
        self.expected = self.expected.filter(|&len| len > SMALL as u64);
        if self.expected.is_some() || self.link.features()?.takes_any_length {
            Ok(Stage::Sending(self.post(self.expected)?))
        } else {
            Ok(Stage::Spooling(Box::new(Spool::new()?)))
        }
    }

    fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.stage {
            Stage::Gathering(start) if start.len() + bytes.len() <= SMALL => start.write_all(bytes),
            Stage::Gathering(start) => {
                let start = std::mem::take(start);
                self.stage = self.start()?;
                self.push(&start).and_then(|()| self.push(bytes))
            }
            Stage::Spooling(spool) => spool.push(bytes),
            Stage::Sending(_) if self.expected.is_some_and(|len| self.written > len) => Err(wrong_length()),
            Stage::Sending(request) => request.send(bytes),
            Stage::Stored | Stage::Failed => Err(io::Error::other("the file is closed")),
        }
    }

    /// Sends the batch, but for its last `kept` bytes.
    fn push_batch(&mut self, kept: usize) -> io::Result<()> {
        let mut batch = std::mem::take(&mut self.batch);
        let len = batch.len().saturating_sub(kept);
        self.push(&batch[..len])?;
        batch.drain(..len);
        self.batch = if self.counted.are_few() { batch } else { batch.clone() };
        Ok(())
    }

    /// Sends what has not been sent.
    fn send_rest(&mut self) -> io::Result<Request> {
        self.push_batch(0)?;
        if matches!(self.stage, Stage::Sending(_)) && self.expected.is_some_and(|len| len != self.written) {
            return Err(wrong_length());
        }
        match std::mem::replace(&mut self.stage, Stage::Failed) {
            Stage::Sending(request) => Ok(request),
            Stage::Gathering(all) => {
                let mut request = self.post(Some(self.written))?;
                request.send(&all).map(|()| request)
            }
            Stage::Spooling(spool) => {
                let mut request = self.post(Some(self.written))?;
                spool.replay(|bytes| request.send(bytes)).map(|()| request)
            }
            Stage::Stored | Stage::Failed => Err(io::Error::other("the file is closed")),
        }
    }

    fn store(&mut self) -> io::Result<()> {
        let mut request = self.send_rest()?;
        if !request.answer(grace_for(self.written))?.is_success() {
            return Err(request.refusal());
        }
        drop(request);
        self.link.check_len(&self.name, self.written)?;
        self.stage = Stage::Stored;
        Ok(())
    }

    fn commit_direct(&mut self, replace: bool) -> io::Result<()> {
        if !replace && self.link.is_taken(&self.name)? {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        // If a replacement fails, the name may still be the old file's.
        self.may_exist = !replace;
        self.store()?;
        self.may_exist = false;
        self.link.note(&self.name, Some(self.written));
        Ok(())
    }

    /// A shard's name that is like `name`, and free.
    fn spare_name(&self, name: &OsStr) -> io::Result<OsString> {
        for spare in crate::store::names::numbered(name.into()).skip(1).take(100) {
            if !self.link.is_taken(&spare)? {
                return Ok(spare);
            }
        }
        Err(io::Error::other("the remote says that every name is taken"))
    }
}

impl Staged for Upload {
    fn caution(&self) -> Option<&str> {
        self.caution.as_deref()
    }

    fn finish(&mut self) -> io::Result<()> {
        if self.is_direct { Ok(()) } else { self.store() }
    }

    fn commit(mut self: Box<Self>, name: &OsStr, replace: bool) -> io::Result<()> {
        if self.is_direct {
            return self.commit_direct(replace);
        } else if !matches!(self.stage, Stage::Stored) {
            return Err(io::Error::other("it is not stored"));
        }
        let announced = self.link.renames.announce();
        // The old file goes before the new one gets its name, so that must be there for readers by then.
        let first_name = match self.link.is_taken(name)? {
            true if replace => self.spare_name(name)?,
            true => return Err(io::ErrorKind::AlreadyExists.into()),
            false => name.into(),
        };
        self.link.rename(&self.name, &first_name, self.written, announced)?;
        self.may_exist = false;
        if first_name != name {
            let announced = self.link.renames.announce();
            self.link.remove(name)?;
            self.link.rename(&first_name, name, self.written, announced)?;
        }
        Ok(())
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len() as u64;
        if self.batch.capacity() == 0 && self.counted.are_few() {
            self.batch.reserve(BATCH + bytes.len());
        }
        self.batch.extend(bytes);
        if self.batch.len() >= BATCH || !self.counted.are_few() {
            self.push_batch(1)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.link.uploads.fetch_sub(1, Ordering::Relaxed);
        // Until rclone has answered, it may yet make the file. But ending a body of unknown length would store it, so
        // under its final name that is called off instead.
        if let Stage::Sending(mut request) = std::mem::replace(&mut self.stage, Stage::Failed)
            && (!self.is_direct || self.expected.is_some())
        {
            let _ = request.answer(Duration::ZERO);
        }
        if self.may_exist {
            let _ = self.link.try_remove(&self.name);
        }
    }
}
