//! What the store needs that differs between operating systems. Each has one file, with the same names in it.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
#[allow(unsafe_code)]
mod windows;

use std::io;
use std::time::Duration;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileKind {
    File,
    Folder,
    Pipe,
    /// Such as a terminal, or a generator of random bytes.
    CharacterDevice,
    Disk,
    #[cfg(unix)]
    Other,
}

/// What the system says of a file. `std::fs::Metadata` has no identity, and on Windows it takes a pipe for a file.
#[derive(Clone, Copy)]
pub struct Status {
    pub kind: FileKind,
    pub len: u64,
    /// The file system, and the file's number in it.
    pub id: Option<(u64, u64)>,
    /// When its bytes were last written, in the system's own unit.
    pub modified: i128,
    /// The same for any change. A program that copies files does not set this one back.
    pub changed: i128,
}

impl Status {
    pub fn is_file(&self) -> bool {
        self.kind == FileKind::File
    }
}

/// What tells the processes that write to a place apart. `None` is what the system does not tell.
pub struct Whereabouts {
    pub machine: Option<Vec<u8>>,
    /// It changes each time that the machine starts.
    pub boot: Option<Vec<u8>>,
    /// The same for processes that can see each other's ids.
    pub namespace: Option<Vec<u8>>,
}

#[cfg(any(windows, target_os = "macos"))]
impl Whereabouts {
    /// For a system that tells only the machine. A writer is then gone when no process there has its id.
    fn of_machine(machine: Option<Vec<u8>>) -> Self {
        Self { boot: machine.clone(), namespace: machine.clone(), machine }
    }
}

/// Tries again, for up to `patience`, while the error is one that `passes`.
fn retry<T>(
    patience: Duration,
    passes: impl Fn(&io::Error) -> bool,
    attempt: impl Fn() -> io::Result<T>,
) -> io::Result<T> {
    let (mut pause, mut waited) = (Duration::from_millis(1), Duration::ZERO);
    loop {
        match attempt() {
            Err(cause) if passes(&cause) && waited < patience => {}
            outcome => return outcome,
        }
        std::thread::sleep(pause);
        waited += pause;
        pause = (2 * pause).min(Duration::from_millis(250));
    }
}

/// Only Linux has files without a name.
#[cfg(not(target_os = "linux"))]
pub mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Only Linux is told.
#[cfg(not(target_os = "linux"))]
pub fn start_writing(_file: &std::fs::File, _range: std::ops::Range<u64>) {}
