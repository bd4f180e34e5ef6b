//! A file that is being written, and whose errors name it.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::path::PathBuf;

use super::{Access, Location, Places, Staged};
use crate::store::Error;
use crate::store::error::naming;

pub struct Draft {
    staged: Box<dyn Staged>,
    path: PathBuf,
    /// It goes straight to its name, so it needs no finishing: the commit stores it.
    pub is_direct: bool,
}

impl Places {
    /// Starts the file that is to be `file`, and to have `len` bytes if that is known.
    pub fn draft(&self, file: &Location, access: &Access, len: Option<u64>) -> Result<Draft, Error> {
        let place = &self[file.place];
        let staged = place.stage(access, len).map_err(|cause| Error::io("write in", place.path(), cause))?;
        Ok(Draft { staged, path: self.path_of(file), is_direct: false })
    }

    /// The same in a place that [uploads whole](super::Place::uploads_whole).
    pub fn direct_draft(&self, file: &Location, len: Option<u64>) -> Result<Draft, Error> {
        let place = &self[file.place];
        let staged =
            place.stage_as(&file.name, len).map_err(|cause| Error::io("write in", place.path(), cause))?;
        Ok(Draft { staged, path: self.path_of(file), is_direct: true })
    }
}

impl Draft {
    pub fn caution(&self) -> Option<&str> {
        self.staged.caution()
    }

    pub fn write_zeros(&mut self, len: u64) -> io::Result<()> {
        self.staged.write_zeros(len).map_err(|cause| naming(&self.path, &cause))
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        self.staged.finish().map_err(|cause| Error::io("write", &self.path, cause))
    }

    pub fn commit(self, name: &OsStr, replace: bool) -> Result<(), Error> {
        self.staged.commit(name, replace).map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => Error::in_the_way(&self.path),
            _ => Error::io("write", &self.path, cause),
        })
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.staged.write(bytes).map_err(|cause| naming(&self.path, &cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
