//! The data to split: a file, a device or a pipe.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::Error;
use super::place::require_local;
use super::system::{self, FileKind, Status};

pub struct Input {
    file: File,
    path: PathBuf,
    at_first: Status,
    /// How much there was to read at first, if that is known.
    pub len: Option<u64>,
}

impl Input {
    /// `-` is standard input, read as a plain file: its own buffer would keep a copy of the plaintext.
    pub fn open(path: &Path) -> Result<Self, Error> {
        require_local(path, "pipe `rclone cat` to `srfc split -`")?;
        let unreadable = |cause| Error::io("read", path, cause);
        let file = match path.as_os_str() == "-" {
            true => system::standard_input(),
            false => File::open(path),
        };
        let at_first = file.as_ref().map_or_else(|_| system::status_at(path), system::status_of);
        // Windows does not open a folder, and says only that access is denied.
        if at_first.as_ref().is_ok_and(|status| status.kind == FileKind::Folder) {
            return Err(unreadable(io::Error::other(
                "it is a folder; pipe an archive of it to `srfc split -`",
            )));
        }
        let (mut file, at_first) = (file.map_err(unreadable)?, at_first.map_err(unreadable)?);
        let start = file.stream_position().ok().filter(|_| at_first.is_file());
        let len = start.map(|start| at_first.len.saturating_sub(start));
        Ok(Self { file, path: path.into(), at_first, len })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether it comes from another program, which may have failed without a word.
    pub fn is_piped(&self) -> bool {
        self.path.as_os_str() == "-" || !self.at_first.is_file()
    }

    /// Whether `path`, or `-`, leads to this very file or pipe. It is not opened, since a pipe might not answer.
    pub fn is_at(&self, path: &Path) -> bool {
        let other = match path.as_os_str() == "-" {
            true => system::standard_input().and_then(|file| system::status_of(&file)),
            false => system::status_at(path),
        };
        // Files on several disks behind one FUSE mount can have the same numbers.
        let mark = |file: &Status| (file.id, file.is_file().then_some((file.len, file.modified)));
        self.path == path
            || other.is_ok_and(|other| other.id.is_some() && mark(&other) == mark(&self.at_first))
    }

    pub fn is_a_character_device(&self) -> bool {
        self.at_first.kind == FileKind::CharacterDevice
    }

    pub fn is_the_kernels_generator(&self) -> bool {
        self.is_a_character_device() && system::is_the_kernels_generator(&self.file)
    }

    pub fn unreadable(&self, cause: io::Error) -> Error {
        Error::io("read", &self.path, cause)
    }

    /// Whether the file changed while `read` bytes were taken from it. If it shrank, that is an error.
    pub fn changed(&self, read: u64) -> Result<bool, Error> {
        let Some(expected) = self.len else { return Ok(false) };
        let now = system::status_of(&self.file).map_err(|cause| self.unreadable(cause))?;
        let stamp = |file: &Status| (file.len, file.modified, file.changed);
        let changed = stamp(&now) != stamp(&self.at_first);
        // The files of /sys are shorter than they say, and do not change by it.
        if now.len < self.at_first.len || changed && read < expected {
            let sizes = format!("it shrank while it was read, from {} bytes", self.at_first.len);
            return Err(self.unreadable(io::Error::other(sizes)));
        }
        Ok(changed)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer)
    }
}

impl Read for &Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&self.file).read(buffer)
    }
}
