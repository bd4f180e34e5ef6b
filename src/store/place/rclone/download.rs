//! Reads a remote file. It holds nothing open until a frame is read, and then one stream.

use std::cell::Cell;
use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use super::counted::Counted;
use super::link::Link;
use super::session::Pace;
use super::transfer::{LONG, RemoteFile, SHORT, Transfer};
use crate::store::place::{Contents, ROTTEN, sought};

/// The search for a displaced frame goes to and fro by less than this.
const NEAR: u64 = 256 << 10;

static HISTORIES: AtomicUsize = AtomicUsize::new(0);

pub struct Download {
    file: RemoteFile,
    position: u64,
    /// Where the reader has said that it will stop.
    horizon: Cell<Option<u64>>,
    /// Where the header ends. A read that starts there goes through the whole file.
    body: Option<u64>,
    transfer: Option<Transfer>,
    /// The latest chunks, and the part of the file that they hold.
    chunks: VecDeque<Vec<u8>>,
    held: Range<u64>,
    /// Where the reader last jumped to.
    landed: u64,
    /// Set once the reader has stepped back. Chunks are then kept after they have been read.
    history: Option<Counted>,
    /// A file that has failed is not asked for again, frame after frame. Rot costs only the bytes that it has hit.
    failure: Option<String>,
}

impl Download {
    pub fn new(link: Arc<Link>, name: OsString, len: u64) -> Self {
        if len > LONG {
            link.prepare(Pace::ReadAhead);
        }
        Self {
            file: RemoteFile::new(link, name, len),
            position: 0,
            horizon: Cell::new(None),
            body: None,
            transfer: None,
            chunks: VecDeque::new(),
            held: 0..0,
            landed: 0,
            history: None,
            failure: None,
        }
    }

    fn is_near(&self) -> bool {
        let reach = if self.transfer.is_some() || self.history.is_some() { NEAR } else { 0 };
        self.held.end > 0 && (self.held.start..=self.held.end.saturating_add(reach)).contains(&self.position)
    }

    fn peek(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.position + buffer.len() as u64;
        buffer.copy_from_slice(&self.file.read(self.position..end)?);
        self.body = self.body.or((self.position == 0).then_some(end));
        Ok(buffer.len())
    }

    fn jump(&mut self) {
        let stepped_back = self.position < self.held.start && self.held.start - self.position <= NEAR;
        if stepped_back && self.history.is_none() {
            self.history = Some(Counted::new(&HISTORIES)).filter(Counted::are_few);
        }
        self.transfer = None;
        self.chunks = VecDeque::new();
        self.held = self.position..self.position;
        self.landed = self.position;
    }

    /// Where a new transfer ends, which must reach `needed`. After a jump they start small, and grow.
    fn end_of_transfer(&mut self, needed: u64) -> u64 {
        let start = self.held.end;
        let end = match self.horizon.get() {
            Some(horizon) if start < horizon => horizon,
            None if self.body == Some(start) => self.file.len,
            // Each further transfer would fetch all this again.
            _ if !self.file.check_can_start_at(start) && start > SHORT => self.file.len,
            _ => start.saturating_add((start - self.landed).saturating_mul(4)),
        };
        end.max(needed).min(self.file.len)
    }

    fn stream(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.held.end <= self.position {
            let needed = self.position + buffer.len() as u64;
            let mut transfer = self
                .transfer
                .take()
                .unwrap_or_else(|| Transfer::new(self.held.end..self.end_of_transfer(needed)));
            self.chunks.push_back(transfer.next(&mut self.file)?);
            self.held.end = transfer.rest.start;
            self.transfer = Some(transfer).filter(|transfer| !transfer.rest.is_empty());
        }
        let mut skip = (self.position - self.held.start) as usize;
        let mut read = 0;
        for chunk in &self.chunks {
            read += chunk.get(skip..).unwrap_or_default().read(&mut buffer[read..])?;
            skip = skip.saturating_sub(chunk.len());
        }
        let done = self.position + read as u64;
        self.forget_before(if self.history.is_some() { done.saturating_sub(NEAR) } else { done });
        Ok(read)
    }

    fn forget_before(&mut self, offset: u64) {
        while let Some(chunk) =
            self.chunks.pop_front_if(|chunk| self.held.start + chunk.len() as u64 <= offset)
        {
            self.held.start += chunk.len() as u64;
        }
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Such a read is for a header or a length word, and nothing more is fetched.
        let is_peek = buffer.len() as u64 <= SHORT;
        let wanted = self.file.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let buffer = &mut buffer[..wanted];
        let outcome = if buffer.is_empty() {
            Ok(0)
        } else if let Some(failure) = &self.failure {
            return Err(io::Error::other(failure.clone()));
        } else if self.is_near() {
            self.stream(buffer)
        } else if is_peek {
            self.peek(buffer)
        } else {
            self.jump();
            self.stream(buffer)
        };
        match &outcome {
            Ok(read) => self.position += *read as u64,
            Err(cause) => {
                self.jump();
                self.failure = (cause.kind() != ROTTEN).then(|| cause.to_string());
            }
        }
        outcome
    }
}

impl Seek for Download {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = sought(to, self.position, self.file.len);
        Ok(self.position)
    }
}

impl Contents for Download {
    fn expect_reads_until(&self, offset: u64) {
        self.horizon.set(Some(offset));
    }
}
