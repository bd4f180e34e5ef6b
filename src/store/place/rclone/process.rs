//! Runs the user's `rclone`, and keeps what it complains of.

use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::address::Address;
use super::patience::{FULL_CREDIT, Patience, TICK};
use crate::store::error::reason;
use crate::store::place::lock;
use crate::store::system;

/// rclone reads its flags from `RCLONE_*` too. Those that start so would hide files, skip work or mix text
/// into the data.
const UNWANTED_SETTINGS: &[&str] = &[
    "APPEND_ONLY",
    "BACKUP_DIR",
    "BASEURL",
    "COMPARE_DEST",
    "COPY_DEST",
    "DIRS_ONLY",
    "DRY_RUN",
    "EXCLUDE",
    "FILES_",
    "FILTER",
    "IGNORE_EXISTING",
    "IMMUTABLE",
    "INCLUDE",
    "INTERACTIVE",
    "LOG_",
    "MAX_AGE",
    "MAX_DEPTH",
    "MAX_SIZE",
    "MIN_AGE",
    "MIN_SIZE",
    "PRIVATE_REPOS",
    "PROGRESS",
    "RC",
    "RECURSIVE",
    "SUFFIX",
    "UPDATE",
    "USE_JSON_LOG",
    "VERBOSE",
];
const LONGEST_COMPLAINT: usize = 500;
const LONGEST_OUTPUT: u64 = 32 << 20;
/// rclone's exit status for a folder that is not there.
const NO_SUCH_FOLDER: i32 = 3;

/// `rclone WORDS -- ADDRESSES`.
pub fn command(words: &[&str], addresses: &[&Address]) -> io::Result<Command> {
    addresses.iter().try_for_each(|address| address.check())?;
    let mut command = Command::new("rclone");
    command.args(words).args(["--ask-password=false", "--stats=0", "--"]);
    command.args(addresses.iter().map(|address| address.argument()));
    for (name, _) in std::env::vars_os().filter(|(name, _)| is_unwanted(name)) {
        command.env_remove(name);
    }
    Ok(command)
}

fn is_unwanted(variable: &OsStr) -> bool {
    let setting = variable.to_str().and_then(|name| name.strip_prefix("RCLONE_"));
    setting.is_some_and(|setting| UNWANTED_SETTINGS.iter().any(|start| setting.starts_with(start)))
}

/// A running rclone. Dropping it ends it.
pub struct Process {
    child: Mutex<Child>,
    complaint: Arc<Mutex<String>>,
    listener: thread::JoinHandle<()>,
}

impl Process {
    pub fn start(mut command: Command) -> io::Result<Self> {
        let (log, log_end) = io::pipe()?;
        let complaint = Arc::<Mutex<String>>::default();
        let latest = complaint.clone();
        let listener = thread::Builder::new().spawn(move || listen(log, &latest))?;
        // The kind must not be `NotFound`, which would say that the place is not there.
        let child = command.stderr(log_end).spawn().map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => {
                io::Error::other("a remote place needs rclone, which is not on the PATH; install it")
            }
            _ => io::Error::other(format!("cannot run rclone: {}", reason(&cause))),
        })?;
        Ok(Self { child: Mutex::new(child), complaint, listener })
    }

    /// rclone's latest message, or else `otherwise`.
    pub fn complaint(&self, otherwise: &str) -> String {
        // The message comes by another pipe than the failure does.
        poll(Duration::from_millis(50), || self.listener.is_finished().then_some(()));
        match lock(&self.complaint).as_str() {
            "" => otherwise.into(),
            complaint => format!("rclone: {}", crate::store::text::name(complaint.as_ref())),
        }
    }

    /// The bytes that it has written to files and sockets, where the system tells.
    pub fn bytes_written(&self) -> Option<u64> {
        system::bytes_written_by(&lock(&self.child))
    }

    fn exit_within(&self, time: Duration) -> Option<io::Result<ExitStatus>> {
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

/// Keeps the latest message of a log. It may quote a server, so it is cut short.
fn listen(log: impl Read, latest: &Mutex<String>) {
    let mut log = BufReader::new(log);
    let mut line = Vec::new();
    while log.by_ref().take(1 << 16).read_until(b'\n', &mut line).is_ok_and(|read| read > 0) {
        let text = String::from_utf8_lossy(&line);
        let mut latest = lock(latest);
        let message = after_time(&text).inspect(|_| latest.clear()).unwrap_or(&text);
        for word in message.split_whitespace() {
            let space = if latest.is_empty() { "" } else { " " };
            let room = LONGEST_COMPLAINT.saturating_sub(latest.len());
            latest.extend(space.chars().chain(word.chars()).take(room));
        }
        line.clear();
    }
}

/// Each message starts with a date and a time, and may go on in further lines.
fn after_time(line: &str) -> Option<&str> {
    let (time, rest) = line.split_at_checked("2000/01/01 00:00:00 ".len())?;
    time.bytes().all(|byte| byte.is_ascii_digit() || b"/: ".contains(&byte)).then_some(rest)
}

/// An rclone that does one thing and exits.
pub struct Job {
    process: Process,
    output: Receiver<io::Result<Vec<u8>>>,
}

impl Job {
    pub fn start(words: &[&str], addresses: &[&Address]) -> io::Result<Self> {
        let mut command = command(words, addresses)?;
        let (pipe, pipe_end) = io::pipe()?;
        command.stdin(Stdio::null()).stdout(pipe_end);
        let process = Process::start(command)?;
        let (sender, output) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            let mut bytes = Vec::new();
            let outcome = match pipe.take(LONGEST_OUTPUT).read_to_end(&mut bytes) {
                Ok(len) if len as u64 == LONGEST_OUTPUT => Err(io::Error::other("it lists too many files")),
                outcome => outcome.map(|_| bytes),
            };
            let _ = sender.send(outcome);
        })?;
        Ok(Self { process, output })
    }

    /// What it printed. The first `grace` of the wait is free. It fails with `NotFound` for a missing folder.
    pub fn finish(self, patience: &Patience, grace: Duration) -> io::Result<Vec<u8>> {
        let start = Instant::now() + grace;
        let charge = || {
            let explain = |cause: io::Error| match self.process.complaint("") {
                complaint if complaint.is_empty() => cause,
                complaint => io::Error::new(cause.kind(), format!("{cause}; {complaint}")),
            };
            patience.charge(start).map_err(explain)
        };
        let output = loop {
            match self.output.recv_timeout(TICK) {
                Ok(output) => break output?,
                Err(RecvTimeoutError::Timeout) => charge()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(io::Error::other("rclone's output was lost"));
                }
            }
        };
        let status = loop {
            match self.process.exit_within(TICK) {
                Some(status) => break status?,
                None => charge()?,
            }
        };
        match status.code() {
            Some(0) => {
                patience.credit(FULL_CREDIT);
                Ok(output)
            }
            Some(NO_SUCH_FOLDER) => {
                Err(io::Error::new(io::ErrorKind::NotFound, "the remote has no such folder"))
            }
            _ => Err(io::Error::other(self.process.complaint(&format!("rclone ended with {status}")))),
        }
    }
}
