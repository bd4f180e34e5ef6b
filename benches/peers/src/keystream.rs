//! The keystream that srfc uses, for the peers that need pads.

use aes::Aes256Enc;
use aes::cipher::{Array, KeyIvInit, StreamCipherCore};
use ctr::CtrCore;
use ctr::flavors::Ctr64LE;

pub struct Keystream(CtrCore<Aes256Enc, Ctr64LE>);

impl Keystream {
    /// Takes a fresh key from the operating system.
    pub fn new() -> Self {
        let mut key = [0; 32];
        getrandom::fill(&mut key).unwrap();
        Self(CtrCore::new(&key.into(), &Array::default()))
    }

    /// Fills the first `len` bytes of `room`, and up to 1,023 more, since whole KiB are fastest.
    pub fn fill(&mut self, room: &mut [u8], len: usize) {
        self.0.write_keystream_blocks(Array::slice_as_chunks_mut(&mut room[..len.next_multiple_of(1024)]).0);
    }
}
