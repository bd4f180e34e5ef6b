//! One `rclone serve restic --stdio`: a process that reads, writes and removes many files at once, as asked over
//! its standard input and output. It opens no port, and ends when srfc does.

use std::ffi::{OsStr, OsString};
use std::io::{self, BufReader, Write};
use std::net::Shutdown;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::address::Address;
use super::patience::{ANSWER_CREDIT, Patience, TICK};
use super::process::{self, ONLY_A_FOLDER, Process};
use super::streams::{Stream, Streams};
use super::wire::{self, Answer, Frame};
use crate::store::place::{PASSING, lock};
use crate::store::system::{self, Socket};

/// How far rclone may read past what was asked for. Its SFTP client is fast only if it may fetch megabytes ahead.
#[derive(Clone, Copy)]
pub enum Pace {
    Exact,
    ReadAhead,
}

/// rclone limits its connections by `--checkers`. The shards of a set move in step, so each needs its own.
const SERVE: [&str; 6] =
    ["serve", "restic", "--stdio", "--cache-objects=false", "--checkers=256", "--buffer-size=0"];
/// Some back ends, such as B2, take only `--transfers` uploads at once, and buffer a large chunk for each. So that is set
/// to what is needed, and at least to this.
const FEWEST_TRANSFERS: usize = 8;
/// rclone allows 250, and may still count a few that are over.
const MOST_REQUESTS: usize = 200;

struct Connection {
    socket: Mutex<Socket>,
    streams: Mutex<Streams>,
    changed: Condvar,
}

impl Connection {
    /// Nothing else comes between the parts.
    fn send(&self, parts: &[&[u8]]) {
        let mut socket = lock(&self.socket);
        if parts.iter().try_for_each(|part| socket.write_all(part)).is_err() {
            // The thread that receives then tells everyone.
            let _ = socket.shutdown(Shutdown::Both);
        }
    }

    fn accept(&self, frame: Frame) -> io::Result<()> {
        let (kind, number) = (frame.kind, frame.stream);
        let mut streams = lock(&self.streams);
        let reply = streams.accept(frame)?;
        let is_news = streams.is_news(kind, number);
        drop(streams);
        if is_news {
            self.changed.notify_all();
        }
        reply.into_iter().for_each(|reply| self.send(&[&reply]));
        Ok(())
    }

    fn receive(&self, socket: Socket) {
        let mut socket = BufReader::with_capacity(128 << 10, socket);
        while Frame::read(&mut socket).and_then(|frame| self.accept(frame)).is_ok() {}
        lock(&self.streams).closed = true;
        self.changed.notify_all();
    }
}

pub struct Session {
    connection: Arc<Connection>,
    process: Process,
    patience: Arc<Patience>,
    next_stream: Mutex<u32>,
    transfers: usize,
}

impl Session {
    /// It will take this many uploads at once. It does not wait for rclone to be ready.
    pub fn start(
        address: &Address,
        pace: Pace,
        uploads: usize,
        patience: &Arc<Patience>,
    ) -> io::Result<Self> {
        let (socket, input, output) = system::socket_pair()?;
        socket.set_write_timeout(patience.limit())?;
        (&socket).write_all(&wire::greeting())?;
        let transfers = uploads.clamp(FEWEST_TRANSFERS, MOST_REQUESTS);
        let limit = format!("--transfers={transfers}");
        let mut command =
            process::command(&[&SERVE[..], &[&limit, ONLY_A_FOLDER]].concat(), &[&address.as_folder()])?;
        command.stdin(input).stdout(output);
        if matches!(pace, Pace::Exact) {
            command.env("RCLONE_SFTP_DISABLE_CONCURRENT_READS", "true");
        }
        let process = Process::start(command, address, patience)?;
        let connection = Arc::new(Connection {
            socket: Mutex::new(socket.try_clone()?),
            streams: Mutex::new(Streams::new()),
            changed: Condvar::new(),
        });
        let receiver = connection.clone();
        thread::Builder::new().spawn(move || receiver.receive(socket))?;
        let patience = patience.clone();
        Ok(Self { connection, process, patience, next_stream: Mutex::new(1), transfers })
    }

    pub fn takes_uploads(&self, count: usize) -> bool {
        count.min(MOST_REQUESTS) <= self.transfers
    }

    /// Whether it can take another request. It waits until rclone is ready.
    pub fn has_room(&self) -> io::Result<bool> {
        let has_room = |streams: &mut Streams| {
            let most = streams.most.filter(|_| !streams.closed)?;
            Some(streams.open.len() < (most / 5 * 4).clamp(1, MOST_REQUESTS))
        };
        Ok(self.wait(Duration::ZERO, false, has_room)? && *lock(&self.next_stream) < 1 << 31)
    }

    /// Only a `POST` has a body.
    pub fn request(self: &Arc<Self>, method: &str, name: &OsStr, header: Option<(&str, &str)>) -> Request {
        let is_upload = method == "POST";
        let flags = wire::END_HEADERS | if is_upload { 0 } else { wire::END_STREAM };
        let headers = wire::request(method, name.as_encoded_bytes(), header);
        let since = self.process.log().count;
        let mut next_stream = lock(&self.next_stream);
        let number = *next_stream;
        *next_stream += 2;
        lock(&self.connection.streams).add(number);
        self.connection.send(&[&wire::frame(wire::HEADERS, flags, number, &headers)]);
        Request { session: self.clone(), name: name.into(), since, number, is_upload, is_sending: is_upload }
    }

    /// Waits until `ready` gives something. The first `grace` of that is free.
    fn wait<T>(
        &self,
        grace: Duration,
        is_upload: bool,
        mut ready: impl FnMut(&mut Streams) -> Option<T>,
    ) -> io::Result<T> {
        let mut looked = Instant::now();
        let start = looked + grace;
        let mut streams = lock(&self.connection.streams);
        loop {
            if let Some(outcome) = ready(&mut streams) {
                return Ok(outcome);
            } else if streams.closed {
                drop(streams);
                self.process.hear_out();
                return Err(io::Error::other(
                    self.process.complaint().unwrap_or("rclone stopped answering".into()),
                ));
            }
            self.patience.check().map_err(|cause| stalled(cause, streams.open.len()))?;
            streams =
                self.connection.changed.wait_timeout(streams, TICK).unwrap_or_else(PoisonError::into_inner).0;
            if is_upload && looked.elapsed() >= TICK {
                looked = Instant::now();
                // rclone takes in many megabytes at once, and then nothing while it sends them on.
                self.patience.credit(self.process.progress());
            }
            self.patience.charge(start).map_err(|cause| stalled(cause, streams.open.len()))?;
        }
    }
}

/// A limit on connections looks just like silence: the shards that have none hold up those that have.
fn stalled(cause: io::Error, requests: usize) -> io::Error {
    let limit = format!(
        "{cause}. Or it allows too few connections: {requests} shards were in transit, and each needs its own, with \
         one to spare; see rclone's `connections`, `concurrency` and RCLONE_MAX_CONNECTIONS"
    );
    if requests > 1 { io::Error::new(cause.kind(), limit) } else { cause }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = lock(&self.connection.socket).shutdown(Shutdown::Both);
    }
}

/// One request. Dropping it calls it off.
pub struct Request {
    session: Arc<Session>,
    name: OsString,
    /// The moment in the log at which it was made.
    since: u64,
    number: u32,
    is_upload: bool,
    is_sending: bool,
}

impl Request {
    fn wait<T>(&self, grace: Duration, mut ready: impl FnMut(&mut Stream) -> Option<T>) -> io::Result<T> {
        self.session.wait(grace, self.is_upload, |streams| ready(streams.open.get_mut(&self.number)?))
    }

    fn send_frame(&self, kind: u8, flags: u8, payload: &[u8]) {
        self.session.connection.send(&[&wire::head(kind, flags, self.number, payload.len()), payload]);
    }

    /// Why it failed: rclone's own words, if it had any.
    pub fn complaint(&self, otherwise: &str) -> String {
        self.session.process.complaint_about(&self.name, self.since).unwrap_or(otherwise.into())
    }

    /// The error for an upload that failed.
    pub fn refusal(&self) -> io::Error {
        let complaint = self.complaint("the remote did not take it");
        // rclone has tried for some seconds already to reach a server that is down.
        let is_down = ["connection refused", "no such host"].iter().any(|words| complaint.contains(words));
        let may_pass = !is_down && self.session.process.log().may_pass(self.since);
        io::Error::new(if may_pass { PASSING } else { io::ErrorKind::Other }, complaint)
    }

    pub fn send(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let take_room = |streams: &mut Streams| {
                let stream = streams.open.get_mut(&self.number)?;
                if stream.ended || stream.answer.is_some() {
                    return Some(None);
                }
                let wanted = bytes.len().min(streams.frame_size as usize) as i64;
                let room =
                    Some(wanted.min(stream.may_send).min(streams.may_send)).filter(|&room| room > 0)?;
                stream.may_send -= room;
                streams.may_send -= room;
                Some(Some(room as usize))
            };
            let room = self.session.wait(Duration::ZERO, true, take_room)?;
            let room = room.ok_or_else(|| self.refusal())?;
            let (now, later) = bytes.split_at(room);
            self.send_frame(wire::DATA, 0, now);
            self.session.patience.credit(room as u64);
            bytes = later;
        }
        Ok(())
    }

    /// Ends the body, if there is one, and waits for the answer. The first `grace` of that is free.
    pub fn answer(&mut self, grace: Duration) -> io::Result<Answer> {
        if std::mem::take(&mut self.is_sending) {
            self.send_frame(wire::DATA, wire::END_STREAM, &[]);
        }
        let answer =
            self.wait(grace, |stream| (stream.answer.is_some() || stream.ended).then_some(stream.answer))?;
        let answer = answer.ok_or_else(|| io::Error::other(self.complaint("rclone gave no answer")))?;
        if answer.is_success() {
            self.session.patience.credit(ANSWER_CREDIT);
        }
        Ok(answer)
    }

    /// The next bytes of the answer, or `None` at its end. rclone may then be up to `window` bytes ahead.
    pub fn receive(&mut self, window: u32) -> io::Result<Option<Vec<u8>>> {
        let take = |stream: &mut Stream| {
            let chunk = stream.chunks.pop_front();
            if stream.ended {
                return Some((chunk, 0));
            }
            let chunk = chunk?;
            let ahead = stream.may_receive + stream.queued() as u32;
            let more = if ahead <= window / 2 { window - ahead } else { 0 };
            stream.may_receive += more;
            Some((Some(chunk), more))
        };
        let (chunk, more) = self.wait(Duration::ZERO, take)?;
        if more > 0 {
            self.send_frame(wire::WINDOW_UPDATE, 0, &more.to_be_bytes());
        }
        self.session.patience.credit(chunk.as_ref().map_or(0, |chunk| chunk.len() as u64));
        Ok(chunk)
    }
}

impl Drop for Request {
    fn drop(&mut self) {
        let stream = lock(&self.session.connection.streams).open.remove(&self.number);
        if self.is_sending || stream.is_some_and(|stream| !stream.ended) {
            self.send_frame(wire::RESET, 0, &wire::CANCEL.to_be_bytes());
        }
    }
}
