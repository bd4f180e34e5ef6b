//! Runs the user's `rclone`, and listens to its log.

use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader, Read};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use super::address::Address;
use super::environment;
use super::log::Log;
use super::patience::{Patience, TICK};
use crate::store::error::reason;
use crate::store::place::{ROTTEN, lock};
use crate::store::system;
use crate::store::text::escaped;

/// The log comes by another pipe than a failure does, so it may be this much later.
const LOG_DELAY: Duration = Duration::from_secs(1);
const LONGEST_LINE: u64 = 1 << 16;

/// Given a file in place of a folder, rclone would work in the folder above. With any filter it refuses, and this one
/// hides no file.
pub const ONLY_A_FOLDER: &str = "--max-size=1000P";
const NO_FOLDER: &str = "can't limit to single files";

/// What rclone's `crypt` and `chunker` say of stored bytes that are not as they wrote them.
const ROT: [&str; 6] = [
    "failed to authenticate decrypted block",
    "file has truncated block header",
    "file is too short to be encrypted",
    "not an encrypted file - bad magic string",
    "metadata doesn't match file size",
    "invalid metadata",
];

/// `rclone WORDS -- ADDRESSES`.
pub fn command(words: &[&str], addresses: &[&Address]) -> io::Result<Command> {
    addresses.iter().try_for_each(|address| address.check())?;
    let mut command = environment::rclone()?;
    command.args(words).args(["--ask-password=false", "--stats=0", "-vv", "--"]);
    command.args(addresses.iter().map(|address| address.argument()));
    Ok(command)
}

/// The kind must not be `NotFound`, which would say that the place is not there.
pub fn cannot_run(cause: io::Error) -> io::Error {
    io::Error::other(match cause.kind() {
        io::ErrorKind::NotFound => "a remote place needs rclone, which is not on the PATH; install it".into(),
        _ => format!("cannot run rclone: {}", reason(&cause)),
    })
}

/// One of rclone's messages, as srfc passes it on.
pub fn quote(message: &str) -> String {
    if message.contains(NO_FOLDER) {
        return "rclone takes this path for a file; if it is a folder under `crypt` or the like, put it in that remote's \
                own `remote` setting, with a slash at the end"
            .into();
    }
    format!("rclone: {}", escaped(message.as_bytes()))
}

/// The error for what rclone has said.
pub fn error_for(complaint: String) -> io::Error {
    let is_rot = ROT.iter().any(|words| complaint.contains(words));
    io::Error::new(if is_rot { ROTTEN } else { io::ErrorKind::Other }, complaint)
}

#[derive(Default)]
struct Heard {
    log: Mutex<Log>,
    bytes: AtomicU64,
}

/// A running rclone. Dropping it ends it.
pub struct Process {
    child: Mutex<Child>,
    heard: Arc<Heard>,
    listener: thread::JoinHandle<()>,
    /// How much of what it has written has been counted as progress.
    credited: AtomicU64,
}

impl Process {
    pub fn start(mut command: Command, place: &Address, patience: &Arc<Patience>) -> io::Result<Self> {
        let (log, log_end) = io::pipe()?;
        let heard = Arc::<Heard>::default();
        let (ours, secrets, patience) = (heard.clone(), place.secrets(), patience.clone());
        let listener = thread::Builder::new().spawn(move || {
            let (mut log, mut line) = (BufReader::new(log), Vec::new());
            while let Ok(read @ 1..) = log.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line) {
                ours.bytes.fetch_add(read as u64, Ordering::Relaxed);
                let pause = lock(&ours.log).take(&String::from_utf8_lossy(&line), |it| secrets.hide_in(it));
                pause.into_iter().for_each(|pause| patience.excuse(pause));
                line.clear();
            }
        })?;
        let child = Mutex::new(command.stderr(log_end).spawn().map_err(cannot_run)?);
        Ok(Self { child, heard, listener, credited: AtomicU64::new(0) })
    }

    pub fn log(&self) -> MutexGuard<'_, Log> {
        lock(&self.heard.log)
    }

    /// Waits for the log to end, which it does with the process.
    pub fn hear_out(&self) {
        poll(LOG_DELAY, || self.listener.is_finished().then_some(()));
    }

    /// Its latest warning or error.
    pub fn complaint(&self) -> Option<String> {
        self.log().latest(0).map(quote)
    }

    /// Why a request for a file has failed, which was made at the log's moment `since`.
    pub fn complaint_about(&self, name: &OsStr, since: u64) -> Option<String> {
        let name = name.to_string_lossy();
        let about = || self.log().about(&name, since).map(quote);
        poll(LOG_DELAY, || (about().is_some() || self.listener.is_finished()).then_some(()));
        about().or_else(|| self.log().latest(since).map(quote))
    }

    /// What it has sent on since this was last asked, where the system tells. srfc sees nothing else of that work.
    pub fn progress(&self) -> u64 {
        let written = system::bytes_written_by(&lock(&self.child)).unwrap_or(0);
        let sent = written.saturating_sub(self.heard.bytes.load(Ordering::Relaxed));
        sent.saturating_sub(self.credited.fetch_max(sent, Ordering::Relaxed))
    }

    pub fn exit_within(&self, time: Duration) -> Option<io::Result<ExitStatus>> {
        poll(time, || lock(&self.child).try_wait().transpose())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.exit_within(Duration::ZERO).is_some() {
            return;
        }
        system::ask_to_stop(&mut lock(&self.child));
        if self.exit_within(TICK).is_none() {
            let mut child = lock(&self.child);
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

fn poll<T>(time: Duration, ready: impl Fn() -> Option<T>) -> Option<T> {
    let end = Instant::now() + time;
    loop {
        match ready() {
            None if Instant::now() < end => thread::sleep(Duration::from_millis(1)),
            outcome => return outcome,
        }
    }
}
