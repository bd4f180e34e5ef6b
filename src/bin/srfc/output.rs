//! Files that appear whole or not at all, readable by their owner only.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::failure::{Failure, Status};
use crate::report::name;

/// The start of the name of a file that is still being written.
pub const TEMP_PREFIX: &str = ".srfc-partial-";

/// A file being written. Dropping it leaves nothing behind.
pub struct Output {
    file: File,
    /// Where the file system allows it, the file has no name until it is whole, so that not even a kill
    /// leaves plaintext behind.
    temp: Option<TempPath>,
    path: PathBuf,
    replace: bool,
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn make_folder(path: &Path) -> Result<(), Failure> {
    let missing: Vec<&Path> =
        path.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists()).collect();
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(path)
        .map_err(|cause| Failure::io("create the folder", path, cause))?;
    missing.into_iter().try_for_each(|folder| sync_folder(folder_of(folder)))
}

fn sync_folder(folder: &Path) -> Result<(), Failure> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some file systems cannot sync a folder, and a drop box cannot be opened.
        Err(cause) if !matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Err(Failure::io("sync", folder, cause))
        }
        _ => Ok(()),
    }
}

fn in_the_way(path: &Path) -> Failure {
    Failure::new(
        Status::Refused,
        format_args!("{} exists; move it away, or replace it with --force", name(path)),
    )
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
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

impl Output {
    pub fn create(path: &Path, replace: bool) -> Result<Self, Failure> {
        match fs::symlink_metadata(path) {
            Ok(_) if path.is_dir() => return Err(Failure::io("write", path, "it is a folder")),
            Ok(_) if !replace => return Err(in_the_way(path)),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                return Err(Failure::io("write", path, cause));
            }
            _ => {}
        }
        let folder = folder_of(path);
        let (file, temp) = match nameless::create(folder) {
            Some(file) => (file, None),
            None => {
                let named = tempfile::Builder::new().prefix(TEMP_PREFIX).tempfile_in(folder);
                // The cause alone: the error's own text has a raw path in it.
                let (file, temp) =
                    named.map_err(|cause| Failure::io("write in", folder, cause.kind()))?.into_parts();
                (file, Some(temp))
            }
        };
        Ok(Self { file, temp, path: path.into(), replace })
    }

    /// Syncs all the files, and only then gives them their names. If one cannot have its name, those that
    /// replaced nothing are taken back.
    pub fn commit(outputs: Vec<Self>) -> Result<(), Failure> {
        outputs.iter().try_for_each(|output| {
            output.file.sync_all().map_err(|cause| Failure::io("write", &output.path, cause))
        })?;
        let mut folders: Vec<PathBuf> = outputs.iter().map(|output| folder_of(&output.path).into()).collect();
        let mut fresh = Vec::new();
        for output in outputs {
            let (path, replaces) = (output.path.clone(), output.path.symlink_metadata().is_ok());
            if let Err(cause) = output.rename() {
                fresh.iter().for_each(|path| drop(fs::remove_file(path)));
                let taken = cause.kind() == io::ErrorKind::AlreadyExists;
                return Err(if taken {
                    in_the_way(&path)
                } else {
                    Failure::io("write", &path, cause.kind())
                });
            }
            fresh.extend((!replaces).then_some(path));
        }
        folders.sort();
        folders.dedup();
        folders.iter().try_for_each(|folder| sync_folder(folder))
    }

    fn rename(self) -> io::Result<()> {
        let temp = match self.temp {
            Some(temp) => temp,
            None if !self.replace => return nameless::link(&self.file, &self.path),
            None => {
                let link = |path: &Path| nameless::link(&self.file, path);
                tempfile::Builder::new()
                    .prefix(TEMP_PREFIX)
                    .make_in(folder_of(&self.path), link)?
                    .into_temp_path()
            }
        };
        Ok(if self.replace { temp.persist(&self.path) } else { temp.persist_noclobber(&self.path) }?)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write(bytes)
            .map_err(|cause| io::Error::new(cause.kind(), format!("{}: {cause}", name(&self.path))))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
