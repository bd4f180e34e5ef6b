//! An rclone that does one thing and exits.

use std::io::{self, Read};
use std::process::Stdio;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Instant;

use super::address::Address;
use super::login;
use super::patience::{FULL_CREDIT, Patience, TICK, grace_for};
use super::process::{self, Process};

const LONGEST_OUTPUT: u64 = 32 << 20;
/// rclone's exit status for a folder that is not there.
const NO_SUCH_FOLDER: i32 = 3;

pub struct Job<'a> {
    pub place: &'a Address,
    pub patience: &'a Arc<Patience>,
    pub words: &'a [&'a str],
    pub addresses: &'a [&'a Address],
    /// How many bytes it may have to copy. That earns it time.
    pub copies: u64,
}

pub struct Output {
    /// What it printed. It is `None` if the folder is not there.
    pub printed: Option<Vec<u8>>,
    pub has_sftp: bool,
}

impl Job<'_> {
    /// What it printed. It fails with `NotFound` for a missing folder.
    pub fn printed(&self) -> io::Result<Vec<u8>> {
        self.run()?.printed.ok_or_else(no_such_folder)
    }

    pub fn run(&self) -> io::Result<Output> {
        self.patience.check()?;
        let mut command = process::command(self.words, self.addresses)?;
        let turn = login::wait_for_turn(self.place.remote(), self.patience.limit().unwrap_or_default());
        let (pipe, pipe_end) = io::pipe()?;
        command.stdin(Stdio::null()).stdout(pipe_end);
        let process = Process::start(command, self.place, self.patience)?;
        let output = self.finish(&process, pipe)?;
        // `backend features` need not ask the server at all.
        if self.words[0] != "backend" {
            turn.has_logged_in();
        }
        Ok(output)
    }

    fn finish(&self, process: &Process, pipe: io::PipeReader) -> io::Result<Output> {
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            let mut bytes = Vec::new();
            let _ = sender.send(match pipe.take(LONGEST_OUTPUT).read_to_end(&mut bytes) {
                Ok(len) if len as u64 == LONGEST_OUTPUT => Err(io::Error::other("it lists too many files")),
                outcome => outcome.map(|_| bytes),
            });
        })?;
        let start = Instant::now() + grace_for(self.copies);
        let charge = || {
            // A remote that cannot rename has its files fetched and sent again.
            self.patience.credit(if self.copies > 0 { process.progress() } else { 0 });
            self.patience.charge(start).map_err(|cause| match process.complaint() {
                Some(complaint) => io::Error::new(cause.kind(), format!("{cause}; {complaint}")),
                None => cause,
            })
        };
        let printed = loop {
            match receiver.recv_timeout(TICK) {
                Ok(printed) => break printed?,
                Err(RecvTimeoutError::Timeout) => charge()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(io::Error::other("rclone's output was lost"));
                }
            }
        };
        let status = loop {
            match process.exit_within(TICK) {
                Some(status) => break status?,
                None => charge()?,
            }
        };
        process.hear_out();
        let printed = match status.code() {
            Some(0) => Some(printed),
            Some(NO_SUCH_FOLDER) => None,
            _ => {
                return Err(process::error_for(
                    process.complaint().unwrap_or(format!("rclone ended with {status}")),
                ));
            }
        };
        self.patience.credit(if printed.is_some() { FULL_CREDIT } else { 0 });
        Ok(Output { printed, has_sftp: process.log().has_sftp })
    }
}

pub fn no_such_folder() -> io::Error {
    io::Error::new(io::ErrorKind::NotFound, "the remote has no such folder")
}
