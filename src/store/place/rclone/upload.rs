//! A remote file that appears whole or not at all: it is sent under a partial name, measured, and then renamed.

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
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
    partial: OsString,
    /// Whether the remote may have a file with the partial name.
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
    pub fn new(link: Arc<Link>, expected: Option<u64>) -> io::Result<Self> {
        link.patience.check()?;
        let mut caution = None;
        if expected.is_none() && !link.takes_any_length()? {
            let (place, folder) = (name(&link.address.path()), name(&std::env::temp_dir()));
            caution = Some(format!(
                "{place} must be told each file's length, so its shards wait in {folder}, encrypted, until they \
                 are whole"
            ));
        }
        let stage = Stage::Gathering(Vec::new());
        Ok(Self {
            link,
            partial: partial::new_name(),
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
        self.may_exist = true;
        self.link.request(
            Pace::Exact,
            "POST",
            &self.partial,
            len.as_deref().map(|len| ("content-length", len)),
        )
    }

    /// The stage for a file that has outgrown the memory.
    fn start(&mut self) -> io::Result<Stage> {
        // The files of /proc say that they are empty.
        self.expected = self.expected.filter(|&len| len > SMALL as u64);
        if self.expected.is_some() || self.link.takes_any_length()? {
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

    fn push_batch(&mut self) -> io::Result<()> {
        let batch = std::mem::take(&mut self.batch);
        self.push(&batch)
    }

    /// Sends what has not been sent.
    fn send_rest(&mut self) -> io::Result<Request> {
        self.push_batch()?;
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
        let mut request = self.send_rest()?;
        if !request.answer(grace_for(self.written))?.is_success() {
            return Err(request.failure("the remote refused it"));
        }
        drop(request);
        self.link.check_len(&self.partial, self.written)?;
        self.stage = Stage::Stored;
        Ok(())
    }

    fn commit(mut self: Box<Self>, name: &OsStr, replace: bool) -> io::Result<()> {
        if !matches!(self.stage, Stage::Stored) {
            return Err(io::Error::other("it is not stored"));
        }
        // rclone removes the old file before it renames the new one, which must be there for readers by then.
        let first_name = match self.link.is_taken(name)? {
            true if replace => self.spare_name(name)?,
            true => return Err(io::ErrorKind::AlreadyExists.into()),
            false => name.into(),
        };
        self.link.rename(&self.partial, &first_name, self.written)?;
        self.may_exist = false;
        if first_name != name {
            self.link.rename(&first_name, name, self.written)?;
        }
        Ok(())
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len() as u64;
        if self.batch.is_empty() && self.counted.are_few() {
            self.batch.reserve(BATCH + bytes.len());
        }
        self.batch.extend(bytes);
        if self.batch.len() >= BATCH || !self.counted.are_few() {
            self.push_batch()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        // Until rclone has answered, it may yet make the file.
        if let Stage::Sending(request) = &mut self.stage {
            let _ = request.answer(Duration::ZERO);
        }
        if self.may_exist {
            let _ = self.link.try_remove(&self.partial);
        }
    }
}
