//! A file in a folder that appears whole or not at all.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::folder::Folder;
use super::{Access, Place, Staged, partial};
use crate::store::system::{self, close, nameless, sync};
use crate::store::text::name;

/// Calls `make` with one partial name after another, until one is free.
pub(super) fn under_partial_name<T>(
    folder: &Path,
    make: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(T, PathBuf)> {
    let mut tries_left = 10_000;
    loop {
        let path = folder.join(partial::new_name());
        match make(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists && tries_left > 0 => tries_left -= 1,
            outcome => return Ok((outcome?, path)),
        }
    }
}

/// The disk is set to work on each stretch of this length, so that little is left for the sync at the end.
const STRETCH: u64 = 16 << 20;

pub(super) struct NewFile {
    folder: Folder,
    /// A file with a partial name is closed when it is finished.
    file: Option<File>,
    /// Where the file system allows it, the file has no name until it is whole, so that not even a kill
    /// leaves plaintext behind.
    partial: Option<PathBuf>,
    /// The same for a file that has a name, where the system will remove it if this process ends.
    is_fleeting: bool,
    written: u64,
    caution: Option<String>,
}

impl NewFile {
    pub(super) fn create(folder: Folder, access: &Access) -> io::Result<Self> {
        let shown = name(folder.path());
        let mut new = match nameless::create(folder.exact_path()) {
            Some(file) => Self::new(folder, file, None),
            None => Self::with_partial_name(folder)?,
        };
        if let Some(why) = system::why_not_private(new.file()?)? {
            new.caution = Some(format!("{shown} cannot keep a file private: {why}"));
        }
        if let Err(cause) = new.grant(access) {
            new.caution = Some(format!("cannot keep the owner and mode of a shard in {shown}: {cause}"));
        }
        new.is_fleeting = system::remove_when_closed(new.file()?, true).is_ok();
        Ok(new)
    }

    fn new(folder: Folder, file: File, partial: Option<PathBuf>) -> Self {
        Self { folder, file: Some(file), partial, is_fleeting: false, written: 0, caution: None }
    }

    fn with_partial_name(folder: Folder) -> io::Result<Self> {
        let (file, partial) = under_partial_name(folder.exact_path(), system::create_private)?;
        Ok(Self::new(folder, file, Some(partial)))
    }

    fn file(&self) -> io::Result<&File> {
        self.file.as_ref().ok_or_else(|| io::Error::other("the file is closed"))
    }

    fn grant(&self, access: &Access) -> io::Result<()> {
        match access {
            Access::Like(name) => system::copy_access(&self.folder.exact_path().join(name), self.file()?),
            Access::Owner => system::give_to_owner_of(self.folder.exact_path(), self.file()?),
            Access::Private => Ok(()),
        }
    }

    /// For a file system that makes nameless files but cannot link them.
    fn copy_to_partial_name(&self) -> io::Result<Self> {
        let mut copy = Self::with_partial_name(self.folder.clone())?;
        let mut file = self.file()?;
        file.rewind()?;
        copy.written = io::copy(&mut file, &mut copy.file()?)?;
        copy.finish().map(|()| copy)
    }
}

impl Staged for NewFile {
    fn caution(&self) -> Option<&str> {
        self.caution.as_deref()
    }

    fn write_zeros(&mut self, len: u64) -> io::Result<()> {
        let (mut file, end) = (self.file()?, self.written + len);
        system::allow_holes(file);
        file.set_len(end)?;
        self.written = file.seek(SeekFrom::Start(end))?;
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        let Some(partial) = &self.partial else { return close(self.file()?.try_clone()?) };
        if std::mem::take(&mut self.is_fleeting) {
            // The sync may take minutes, and a kill meanwhile must still leave nothing.
            sync(self.file()?)?;
            system::remove_when_closed(self.file()?, false)?;
        }
        self.file.take().map_or(Ok(()), close)?;
        match partial.metadata()?.len() {
            len if len == self.written => Ok(()),
            len => Err(io::Error::other(format!("only {len} of its {} bytes were stored", self.written))),
        }
    }

    fn commit(mut self: Box<Self>, name: &OsStr, replace: bool) -> io::Result<()> {
        let path = self.folder.exact_path().join(name);
        if self.partial.is_none() {
            let link = |path: &Path| nameless::link(self.file()?, path);
            let linked = match replace {
                true => under_partial_name(self.folder.exact_path(), link).map(|((), partial)| Some(partial)),
                false => link(&path).map(|()| None),
            };
            match linked {
                Ok(partial) => {
                    self.partial = partial;
                    // btrfs skips the sync of a file that has no name, and would leave it empty after a power cut.
                    if let Err(cause) = sync(self.file()?) {
                        self.partial.get_or_insert(path);
                        return Err(cause);
                    }
                }
                Err(cause) if cause.kind() == io::ErrorKind::Unsupported => {
                    *self = self.copy_to_partial_name()?;
                }
                Err(cause) => return Err(cause),
            }
        }
        if let Some(partial) = &self.partial {
            self.folder.rename(partial.file_name().unwrap_or_default(), name, replace)?;
            self.partial = None;
        }
        Ok(())
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (before, len) = (self.written, self.file()?.write(bytes).map_err(system::explain_write)?);
        self.written += len as u64;
        if self.written / STRETCH > before / STRETCH {
            let start = before - before % STRETCH;
            let end = self.written - self.written % STRETCH;
            system::start_writing(self.file()?, start..end);
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        let Some(partial) = &self.partial else { return };
        // FUSE would keep a file that is removed while it is open, under another name.
        match self.file.take() {
            // Dropping an empty file is not sure to close it in time. Any other is not worth the sync.
            Some(file) if self.written == 0 => drop(close(file)),
            file => drop(file),
        }
        let _ = system::when_free(|| system::remove_file(partial));
    }
}
