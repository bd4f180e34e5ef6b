//! The data to split: a file, a device or a pipe.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::Error;
use super::place::require_local;

pub struct Input {
    file: File,
    path: PathBuf,
    at_first: Metadata,
    /// How much there was to read at first, if that is known.
    pub len: Option<u64>,
}

impl Input {
    /// `-` is standard input, read as a plain file: its own buffer would keep a copy of the plaintext.
    pub fn open(path: &Path) -> Result<Self, Error> {
        require_local(path, "pipe `rclone cat` to `srfc split -`")?;
        let unreadable = |cause| Error::io("read", path, cause);
        let file = match path.as_os_str() == "-" {
            true => io::stdin().as_fd().try_clone_to_owned().map(File::from),
            false => File::open(path),
        };
        let mut file = file.map_err(unreadable)?;
        let at_first = file.metadata().map_err(unreadable)?;
        if at_first.is_dir() {
            return Err(unreadable(io::Error::other(
                "it is a folder; pipe an archive of it to `srfc split -`",
            )));
        }
        let start = file.stream_position().ok().filter(|_| at_first.is_file());
        let len = start.map(|start| at_first.len().saturating_sub(start));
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
        let path = if path.as_os_str() == "-" { Path::new("/dev/stdin") } else { path };
        // Files on several disks behind one FUSE mount can have the same numbers.
        let mark = |file: &Metadata| {
            (file.dev(), file.ino(), file.is_file().then(|| (file.len(), file.mtime_nsec())))
        };
        path.metadata().is_ok_and(|other| mark(&other) == mark(&self.at_first))
    }

    pub fn is_a_character_device(&self) -> bool {
        self.at_first.file_type().is_char_device()
    }

    pub fn is_the_kernels_generator(&self) -> bool {
        let is_this =
            |path: &&str| Path::new(path).metadata().is_ok_and(|it| it.rdev() == self.at_first.rdev());
        self.is_a_character_device() && ["/dev/random", "/dev/urandom"].iter().any(is_this)
    }

    pub fn unreadable(&self, cause: io::Error) -> Error {
        Error::io("read", &self.path, cause)
    }

    /// Whether the file changed while `read` bytes were taken from it. If it shrank, that is an error.
    pub fn changed(&self, read: u64) -> Result<bool, Error> {
        let Some(expected) = self.len else { return Ok(false) };
        let now = self.file.metadata().map_err(|cause| self.unreadable(cause))?;
        let stamp =
            |file: &Metadata| (file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec());
        let changed = stamp(&now) != stamp(&self.at_first);
        // The files of /sys are shorter than they say, and do not change by it.
        if now.len() < self.at_first.len() || changed && read < expected {
            let sizes = format!("it shrank while it was read, from {} bytes", self.at_first.len());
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
