//! The keystream that srfc uses, for the peers that need one.

use aes::Aes256Enc;
use aes::cipher::{Array, KeyIvInit, StreamCipherCore};
use ctr::CtrCore;
use ctr::flavors::Ctr64LE;

pub struct Keystream(CtrCore<Aes256Enc, Ctr64LE>);

pub fn fresh_key() -> [u8; 32] {
    let mut key = [0; 32];
    getrandom::fill(&mut key).unwrap();
    key
}

impl Keystream {
    pub fn new(key: &[u8; 32]) -> Self {
        Self(CtrCore::new(key.into(), &Array::default()))
    }

    /// Fills `len` bytes, and up to 1,023 more, since whole KiB are fastest.
    ///
    /// # Safety
    /// All of those may be written.
    pub unsafe fn fill(&mut self, start: *mut u8, len: usize) {
        // SAFETY: passed on from the caller.
        let bytes = unsafe { std::slice::from_raw_parts_mut(start, len.next_multiple_of(1024)) };
        self.0.write_keystream_blocks(Array::slice_as_chunks_mut(bytes).0);
    }
}
