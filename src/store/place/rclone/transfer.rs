//! Fetches one range of a remote file.
//!
//! Some servers answer a request for a range with the whole file, and rclone passes that on as if it were the range.
//! So a transfer asks for the file from its first byte, and drops what is not wanted, unless the server has shown that
//! it does better.

use std::ffi::OsString;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use super::counted::Counted;
use super::link::Link;
use super::process::error_for;
use super::session::{Pace, Request};
use super::wire::OUR_WINDOW;
use crate::store::place::ROTTEN;

/// For more than this, speed matters more than a few bytes too many.
pub const LONG: u64 = 1 << 20;
/// Fetching this much in vain costs less than asking whether it is needed. It covers a shard's header.
pub const SHORT: u64 = 256;
const WIDE_WINDOW: u32 = 512 << 10;
/// How many requests in a row may bring nothing.
const TRIES: usize = 3;
/// How many of a file's first bytes are remembered, to know them if they come again.
const OPENING: usize = 32;

/// What rclone says when a server has sent more than the range.
const OVERRUN: &str = "wrote more than declared";

static STREAMS: AtomicUsize = AtomicUsize::new(0);

pub struct RemoteFile {
    pub link: Arc<Link>,
    pub name: OsString,
    pub len: u64,
    /// Its first bytes, once they have been read.
    opening: Vec<u8>,
    /// Ranges have failed for this file, whatever they do for others.
    is_read_whole: bool,
}

impl RemoteFile {
    pub fn new(link: Arc<Link>, name: OsString, len: u64) -> Self {
        Self { link, name, len, opening: Vec::new(), is_read_whole: false }
    }

    /// Whether a transfer can start at this offset, and need not fetch all that comes before it. The first time, the
    /// server is asked for bytes that are known already.
    pub fn check_can_start_at(&mut self, offset: u64) -> bool {
        if offset <= SHORT || self.is_read_whole || self.opening.len() < OPENING {
            return false;
        } else if let Some(&known) = self.link.honours_ranges.get() {
            return known;
        }
        let range = 1..OPENING as u64;
        match (Transfer { next: range.start, ..Transfer::new(range) }).collect(self, Transfer::fetch) {
            Ok(bytes) => *self.link.honours_ranges.get_or_init(|| bytes == self.opening[1..]),
            // `crypt` fails if it gets another range than it asked for.
            Err(cause) if cause.kind() == ROTTEN || self.is_read_whole => {
                *self.link.honours_ranges.get_or_init(|| false)
            }
            Err(_) => false,
        }
    }

    pub fn read(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        Transfer::new(range).collect(self, Transfer::next)
    }
}

/// A range on its way. A request that breaks is made again for the rest.
pub struct Transfer {
    pub rest: Range<u64>,
    request: Option<Request>,
    /// The offset of the request's next byte.
    next: u64,
    counted: Counted,
}

impl Transfer {
    pub fn new(range: Range<u64>) -> Self {
        Self { rest: range, request: None, next: 0, counted: Counted::new(&STREAMS) }
    }

    fn collect(
        mut self,
        file: &mut RemoteFile,
        next: impl Fn(&mut Self, &mut RemoteFile) -> io::Result<Vec<u8>>,
    ) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while !self.rest.is_empty() {
            bytes.extend(next(&mut self, file)?);
        }
        Ok(bytes)
    }

    /// The next bytes of the range.
    pub fn next(&mut self, file: &mut RemoteFile) -> io::Result<Vec<u8>> {
        let mut tries = 1;
        loop {
            let is_new = self.request.is_none();
            if is_new {
                self.next = if file.check_can_start_at(self.rest.start) { self.rest.start } else { 0 };
            }
            let (start, before) = (self.next, self.rest.clone());
            match self.fetch(file) {
                // A cache may honour ranges for some files and not for others.
                Ok(chunk) if is_new && start > 0 && looks_like(&file.opening, &chunk) => {
                    (file.is_read_whole, self.request, self.rest) = (true, None, before);
                }
                // What is dropped is no progress, so it earns no further tries.
                Ok(chunk) if chunk.is_empty() => {}
                Err(cause) if cause.kind() != ROTTEN && tries < TRIES => tries += 1,
                outcome => return outcome,
            }
        }
    }

    /// Takes one chunk from the request, which starts at `next` if it is new.
    fn fetch(&mut self, file: &mut RemoteFile) -> io::Result<Vec<u8>> {
        let mut request = self.request.take().map_or_else(|| self.ask(file), Ok)?;
        let window = if self.counted.are_few() { WIDE_WINDOW } else { OUR_WINDOW };
        let Some(mut chunk) = request.receive(window)? else {
            let cause = failure(&request, "the download broke off");
            file.is_read_whole |= cause.to_string().contains(OVERRUN);
            return Err(cause);
        };
        chunk.truncate((self.rest.end - self.next).min(chunk.len() as u64) as usize);
        if self.next == file.opening.len() as u64 {
            file.opening.extend(chunk.iter().take(OPENING - file.opening.len()));
        }
        let unwanted = self.rest.start.saturating_sub(self.next).min(chunk.len() as u64);
        self.next += chunk.len() as u64;
        chunk.drain(..unwanted as usize);
        self.rest.start += chunk.len() as u64;
        if self.rest.is_empty() {
            // Calling it off before its end would cost rclone its connection to the server.
            let _ = request.receive(0);
        } else {
            self.request = Some(request);
        }
        Ok(chunk)
    }

    fn ask(&self, file: &RemoteFile) -> io::Result<Request> {
        let is_whole = file.is_read_whole || file.link.honours_ranges.get() == Some(&false);
        let (start, end) = (self.next, if is_whole { file.len } else { self.rest.end });
        let pace = if end - start > LONG { Pace::ReadAhead } else { Pace::Exact };
        let range = format!("bytes={start}-{}", end - 1);
        let mut request = file.link.request(pace, "GET", &file.name, Some(("range", &range)))?;
        let answer = request.answer(Duration::ZERO)?;
        if !answer.is_success() {
            Err(failure(&request, "the remote listed it, and then did not give it"))
        } else if answer.len != Some(end - start) {
            Err(io::Error::other("it is not as long as the remote listed it"))
        } else {
            Ok(request)
        }
    }
}

fn looks_like(opening: &[u8], chunk: &[u8]) -> bool {
    chunk.len() >= 4 && opening.iter().zip(chunk).all(|(a, b)| a == b)
}

fn failure(request: &Request, otherwise: &str) -> io::Error {
    error_for(request.complaint(otherwise))
}
