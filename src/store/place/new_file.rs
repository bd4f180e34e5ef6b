//! A file in a folder that appears whole or not at all.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::io::Errno;
use rustix::process::geteuid;

use super::{Access, Staged, partial};
use crate::store::text::name;

/// Pipes, terminals, and the folders of some FUSE file systems cannot be synced, and have nothing to lose.
pub(super) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(cause) if matches!(cause.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Syncs and closes. NFS and `rclone mount` may report a failed write only on closing.
pub fn close(file: File) -> io::Result<()> {
    sync(&file)?;
    Ok(nix::unistd::close(file)?)
}

pub(super) fn rename(from: &Path, to: &Path, replace: bool) -> io::Result<()> {
    if replace {
        return fs::rename(from, to);
    }
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
            // FUSE file systems and NFS have no such flag. There, looking first has to do.
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP | Errno::PERM) => {}
            outcome => return Ok(outcome?),
        }
    }
    match to.symlink_metadata() {
        Ok(_) => Err(Errno::EXIST.into()),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => fs::rename(from, to),
        Err(cause) => Err(cause),
    }
}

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

pub(super) struct NewFile {
    folder: PathBuf,
    /// A file with a partial name is closed when it is finished.
    file: Option<File>,
    /// Where the file system allows it, the file has no name until it is whole, so that not even a kill
    /// leaves plaintext behind.
    partial: Option<PathBuf>,
    written: u64,
    caution: Option<String>,
}

impl NewFile {
    pub(super) fn create(folder: &Path, access: &Access) -> io::Result<Self> {
        let mut new = match nameless::create(folder) {
            Some(file) => {
                Self { folder: folder.into(), file: Some(file), partial: None, written: 0, caution: None }
            }
            None => Self::with_partial_name(folder)?,
        };
        let mode = new.file()?.metadata()?.mode();
        if mode & 0o077 != 0 {
            let (folder, mode) = (name(folder), mode & 0o777);
            new.caution =
                Some(format!("{folder} cannot keep a file private: new files there have mode {mode:o}"));
        }
        if let Err(cause) = new.grant(access) {
            let folder = name(folder);
            new.caution = Some(format!("cannot keep the owner and mode of a shard in {folder}: {cause}"));
        }
        Ok(new)
    }

    fn with_partial_name(folder: &Path) -> io::Result<Self> {
        let create = |path: &Path| File::options().write(true).create_new(true).mode(0o600).open(path);
        let (file, partial) = under_partial_name(folder, create)?;
        Ok(Self {
            folder: folder.into(),
            file: Some(file),
            partial: Some(partial),
            written: 0,
            caution: None,
        })
    }

    fn file(&self) -> io::Result<&File> {
        self.file.as_ref().ok_or_else(|| io::Error::other("the file is closed"))
    }

    fn grant(&self, access: &Access) -> io::Result<()> {
        let (model, with_mode) = match access {
            Access::Like(name) => (self.folder.join(name).metadata()?, true),
            Access::Owner if geteuid().is_root() => (self.folder.metadata()?, false),
            Access::Owner | Access::Private => return Ok(()),
        };
        let file = self.file()?;
        let own = file.metadata()?;
        // If the group cannot be kept, the mode must not be: it would let another group in.
        if (own.uid(), own.gid()) != (model.uid(), model.gid()) {
            fchown(file, Some(model.uid()), Some(model.gid()))?;
        }
        if with_mode && own.mode() & 0o777 != model.mode() & 0o777 {
            file.set_permissions(Permissions::from_mode(model.mode() & 0o777))?;
        }
        Ok(())
    }

    /// For a file system that makes nameless files but cannot link them.
    fn copy_to_partial_name(&self) -> io::Result<Self> {
        let mut copy = Self::with_partial_name(&self.folder)?;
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
        file.set_len(end)?;
        self.written = file.seek(SeekFrom::Start(end))?;
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        let Some(partial) = &self.partial else { return close(self.file()?.try_clone()?) };
        self.file.take().map_or(Ok(()), close)?;
        match partial.metadata()?.len() {
            len if len == self.written => Ok(()),
            len => Err(io::Error::other(format!("only {len} of its {} bytes were stored", self.written))),
        }
    }

    fn commit(mut self: Box<Self>, name: &OsStr, replace: bool) -> io::Result<()> {
        let path = self.folder.join(name);
        if self.partial.is_none() {
            let link = |path: &Path| nameless::link(self.file()?, path);
            let linked = match replace {
                true => under_partial_name(&self.folder, link).map(|((), partial)| Some(partial)),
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
                Err(cause)
                    if matches!(
                        Errno::from_io_error(&cause),
                        Some(Errno::PERM | Errno::NOTSUP | Errno::NOSYS)
                    ) =>
                {
                    *self = self.copy_to_partial_name()?;
                }
                Err(cause) => return Err(cause),
            }
        }
        if let Some(partial) = &self.partial {
            rename(partial, &path, replace)?;
            self.partial = None;
        }
        Ok(())
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file()?.write(bytes).inspect(|&written| self.written += written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        // FUSE would keep a file that is removed while it is open, under another name.
        self.file = None;
        if let Some(partial) = &self.partial {
            let _ = fs::remove_file(partial);
        }
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::RUSR | Mode::WUSR).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    pub fn create(_: &std::path::Path) -> Option<std::fs::File> {
        None
    }

    pub fn link(_: &std::fs::File, _: &std::path::Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}
