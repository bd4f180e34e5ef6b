//! Holds a shard on the local disk until its length is known.
//!
//! The file has no name, and is encrypted under a key that is only in memory. So the disk learns nothing, however
//! many shards of a set it holds.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use chacha20::ChaCha20Legacy;
use chacha20::cipher::{KeyIvInit, StreamCipher};
use zeroize::Zeroizing;

use crate::store::error::reason;
use crate::store::place::new_file::under_partial_name;
use crate::store::system::{TEMPORARY_FOLDER, create_temporary};
use crate::store::text::name;

pub struct Spool {
    file: File,
    key: Zeroizing<[u8; 32]>,
    cipher: ChaCha20Legacy,
}

fn cipher(key: &[u8; 32]) -> ChaCha20Legacy {
    ChaCha20Legacy::new(key.into(), &[0; 8].into())
}

fn explain(cause: io::Error) -> io::Error {
    let folder = name(&std::env::temp_dir());
    io::Error::other(format!("cannot hold it in {folder}, which {TEMPORARY_FOLDER} sets: {}", reason(&cause)))
}

impl Spool {
    pub fn new() -> io::Result<Self> {
        let mut key = Zeroizing::new([0; 32]);
        crate::system::fill_random(&mut *key).map_err(io::Error::other)?;
        let (file, _) = under_partial_name(&std::env::temp_dir(), create_temporary).map_err(explain)?;
        Ok(Self { file, cipher: cipher(&key), key })
    }

    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut bytes = bytes.to_vec();
        self.cipher.apply_keystream(&mut bytes);
        self.file.write_all(&bytes).map_err(explain)
    }

    /// Gives all that was pushed to `take`.
    pub fn replay(mut self, mut take: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut cipher = cipher(&self.key);
        let mut buffer = vec![0; 64 << 10];
        self.file.rewind().map_err(explain)?;
        while let read @ 1.. = self.file.read(&mut buffer).map_err(explain)? {
            cipher.apply_keystream(&mut buffer[..read]);
            take(&buffer[..read])?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_disk_sees_other_bytes_each_time() {
        let stored = || {
            let mut spool = Spool::new().unwrap();
            (0..3).for_each(|_| spool.push(&[7; 33_333]).unwrap());
            let (mut on_disk, mut replayed) = (Vec::new(), Vec::new());
            spool.file.rewind().unwrap();
            spool.file.read_to_end(&mut on_disk).unwrap();
            spool.replay(|bytes| replayed.write_all(bytes)).unwrap();
            assert!(replayed == [7; 99_999] && on_disk.iter().filter(|&&byte| byte == 7).count() < 1000);
            on_disk
        };
        assert!(stored() != stored());
    }
}
