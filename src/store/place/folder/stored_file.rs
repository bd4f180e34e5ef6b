//! Reads the files of a folder, however few of them may be open at once.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, Mutex, Weak};

use crate::store::place::{Contents, lock, sought};
use crate::store::system;

/// How many more files may stay open between reads: at first, half of those that the process may have.
static MAY_KEEP: LazyLock<AtomicU64> = LazyLock::new(|| {
    let limit = system::most_open_files().unwrap_or(u64::MAX);
    AtomicU64::new(limit.saturating_sub(32) / 2)
});

/// A file that stays open between reads.
struct Kept {
    file: File,
    path: PathBuf,
}

impl Drop for Kept {
    fn drop(&mut self) {
        MAY_KEEP.fetch_add(1, Ordering::Relaxed);
    }
}

/// The files of one folder that stay open.
#[derive(Clone, Default)]
pub struct OpenFiles(Arc<Mutex<Vec<Arc<Kept>>>>);

impl OpenFiles {
    fn keep(&self, file: File, path: PathBuf) -> Weak<Kept> {
        if MAY_KEEP.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_err() {
            return Weak::new();
        }
        let kept = Arc::new(Kept { file, path });
        lock(&self.0).push(kept.clone());
        Arc::downgrade(&kept)
    }

    /// Closes a file that is about to be replaced or removed, on a system where it would be in the way.
    pub fn make_way(&self, name: &OsStr) {
        if !system::REPLACES_OPEN_FILES {
            lock(&self.0)
                .retain(|kept| !kept.path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name)));
        }
    }
}

/// A file that is opened anew for each read, unless it can be kept open.
pub struct StoredFile {
    path: PathBuf,
    len: u64,
    position: u64,
    keeper: Option<OpenFiles>,
    kept: Weak<Kept>,
}

impl StoredFile {
    pub fn new(path: PathBuf, len: u64, keeper: Option<OpenFiles>) -> Self {
        Self { path, len, position: 0, keeper, kept: Weak::new() }
    }
}

impl Read for StoredFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = if let Some(kept) = self.kept.upgrade() {
            system::read_at(&kept.file, buffer, self.position)?
        } else {
            let file = system::open_to_read(&self.path)?;
            let read = system::read_at(&file, buffer, self.position)?;
            if let Some(keeper) = &self.keeper {
                self.kept = keeper.keep(file, self.path.clone());
            }
            read
        };
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for StoredFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = sought(to, self.position, self.len);
        Ok(self.position)
    }
}

impl Contents for StoredFile {}

impl Drop for StoredFile {
    fn drop(&mut self) {
        if let (Some(keeper), Some(own)) = (&self.keeper, self.kept.upgrade()) {
            lock(&keeper.0).retain(|kept| !Arc::ptr_eq(kept, &own));
        }
    }
}
