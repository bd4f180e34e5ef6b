//! The keystream that srfc uses, for the peers that need one.

#[path = "../../../src/codec/pads/counter.rs"]
mod counter;

use aes::Aes256Enc;
use aes::cipher::consts::U16;
use aes::cipher::{
    BlockCipherEncBackend, BlockCipherEncClosure, BlockCipherEncrypt, BlockSizeUser, KeyInit, ParBlocks,
};

pub struct Keystream {
    cipher: Aes256Enc,
    next: u64,
}

pub fn fresh_key() -> [u8; 32] {
    let mut key = [0; 32];
    getrandom::fill(&mut key).unwrap();
    key
}

impl Keystream {
    pub fn new(key: &[u8; 32]) -> Self {
        Self { cipher: Aes256Enc::new(key.into()), next: 0 }
    }

    /// Fills `len` bytes, and up to 1,023 more, since the cipher works in batches.
    ///
    /// # Safety
    /// All of those may be written.
    pub unsafe fn fill(&mut self, start: *mut u8, len: usize) {
        self.cipher.encrypt_with_backend(Filling { next: &mut self.next, start, len });
    }
}

struct Filling<'a> {
    next: &'a mut u64,
    start: *mut u8,
    len: usize,
}

impl BlockSizeUser for Filling<'_> {
    type BlockSize = U16;
}

impl BlockCipherEncClosure for Filling<'_> {
    #[inline(always)]
    fn call<B: BlockCipherEncBackend<BlockSize = U16>>(self, cipher: &B) {
        let len = self.len.next_multiple_of(size_of::<ParBlocks<B>>());
        // SAFETY: the caller of `fill` vouches for these bytes.
        counter::fill(cipher, self.next, unsafe { std::slice::from_raw_parts_mut(self.start, len) });
    }
}
