//! The stream ciphers: fresh pads, and the keystream of a compact code.
//!
//! The operating system gives a key for each call. No state outlives the call, so a `fork` between calls cannot
//! repeat a pad.

mod counter;

use aes::Aes256Enc;
use aes::cipher::consts::U16;
use aes::cipher::{
    Array, BlockCipherEncBackend, BlockCipherEncClosure, BlockCipherEncrypt, BlockSizeUser, KeyInit,
    KeyIvInit, ParBlocks, StreamCipherCore,
};
use chacha20::ChaCha20LegacyCore;
use zeroize::Zeroizing;

use crate::Error;
use crate::code::KEY_LEN;
use crate::kernel::{Demand, LONGEST_UNIT};
use crate::system::fill_random;

/// Fills every buffer of `demand` with keystream.
///
/// Both ciphers have 64-bit counters, and wipe their keys when they are dropped.
pub(super) fn fresh_pads(demand: &mut dyn Demand) -> Result<(), Error> {
    let mut key = Zeroizing::new([0; KEY_LEN]);
    fill_random(&mut *key)?;
    if aes::hardware_accelerated() {
        aes::Block::serve(&key, Serving { demand, first_block: 0, len: u64::MAX });
    } else {
        chacha_pads(&key, demand);
    }
    Ok(())
}

#[inline(never)]
fn chacha_pads(key: &[u8; KEY_LEN], demand: &mut dyn Demand) {
    let mut cipher = ChaCha20LegacyCore::new(key.into(), &Array::default());
    while let Some(buffer) = demand.next_buffer(LONGEST_UNIT) {
        let (blocks, rest) = Array::slice_as_chunks_mut(buffer);
        assert!(rest.is_empty(), "a byte would be left without a pad");
        cipher.write_keystream_blocks(blocks);
    }
}

/// AES-256-CTR from a zero counter block, for part of a message. Past the message it is zeros, so that the
/// padding stays as it is.
#[derive(Clone, Copy)]
pub(crate) struct Keystream<'a> {
    pub(super) key: &'a [u8; KEY_LEN],
    /// Where in the message the part starts: at a row.
    pub(super) offset: usize,
    pub(super) message_len: usize,
}

impl Keystream<'_> {
    pub(super) fn skipping(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }

    pub(super) fn feed(self, demand: &mut dyn Demand) {
        let block_len = size_of::<aes::Block>();
        assert!(self.offset.is_multiple_of(block_len), "a counter block would be used twice");
        let (first_block, len) = ((self.offset / block_len) as u64, (self.message_len - self.offset) as u64);
        aes::Block::serve(self.key, Serving { demand, first_block, len });
    }
}

/// Puts the cipher's loop in the codegen unit of [`Array`].
///
/// `aes` loads its vectors through `Array::from_fn`, which is not marked `#[inline]`. From another unit,
/// every load is a call, and the keystream has a third of its speed. rustc files a method under its `Self`
/// type, so this one is compiled beside `from_fn` whatever the profile's `codegen-units` is.
trait BesideArray {
    fn serve(key: &[u8; KEY_LEN], serving: Serving<'_>);
}

impl BesideArray for aes::Block {
    #[inline(never)]
    fn serve(key: &[u8; KEY_LEN], serving: Serving<'_>) {
        Aes256Enc::new(key.into()).encrypt_with_backend(serving);
    }
}

/// Meets a whole demand in one visit to the cipher, which spreads its round keys anew for each visit.
struct Serving<'a> {
    demand: &'a mut dyn Demand,
    first_block: u64,
    /// It gives this many bytes of keystream, and then zeros.
    len: u64,
}

impl BlockSizeUser for Serving<'_> {
    type BlockSize = U16;
}

impl BlockCipherEncClosure for Serving<'_> {
    #[inline(always)]
    fn call<B: BlockCipherEncBackend<BlockSize = U16>>(self, cipher: &B) {
        let (mut next, mut left) = (self.first_block, self.len);
        // With 256-bit VAES that makes 960 bytes, which is a block of 15 planes.
        let unit = LONGEST_UNIT - LONGEST_UNIT % size_of::<ParBlocks<B>>();
        while let Some(buffer) = self.demand.next_buffer(unit) {
            counter::fill(cipher, &mut next, buffer);
            if left < buffer.len() as u64 {
                buffer[left as usize..].fill(0);
            }
            left = left.saturating_sub(buffer.len() as u64);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    impl Demand for std::slice::IterMut<'_, Vec<u8>> {
        /// Each vector comes with a byte for each unit that it is to hold.
        fn next_buffer(&mut self, unit: usize) -> Option<&mut [u8]> {
            let buffer = self.next()?;
            buffer.resize(buffer.len() * unit, 0);
            Some(buffer)
        }
    }

    fn drawn(feed: impl FnOnce(&mut dyn Demand)) -> Vec<u8> {
        let mut buffers = [2, 1, 3, 1].map(|units| vec![0; units]);
        feed(&mut buffers.iter_mut());
        buffers.concat()
    }

    #[test]
    fn neither_cipher_repeats_within_or_between_calls() {
        let fresh = [(); 2].map(|()| drawn(|demand| fresh_pads(demand).unwrap()));
        let chacha = [1, 2].map(|key| drawn(|demand| chacha_pads(&[key; _], demand)));
        let mut seen = HashSet::from([&[0; 16][..]]);
        assert!(fresh.iter().chain(&chacha).flat_map(|pads| pads.chunks(16)).all(|block| seen.insert(block)));
    }

    #[test]
    fn the_counter_carries_as_that_of_the_ctr_crate_does() {
        use aes::cipher::{StreamCipher, StreamCipherSeek};
        let key = [7; KEY_LEN];
        for first_block in [0, 0xff - 3, 0xffff - 40, (1 << 32) - 100, (1 << 48) - 1] {
            let ours =
                drawn(|demand| aes::Block::serve(&key, Serving { demand, first_block, len: u64::MAX }));
            let mut cipher = ctr::Ctr128BE::<Aes256Enc>::new(&key.into(), &Array::default());
            cipher.seek(16 * first_block);
            let mut theirs = vec![0; ours.len()];
            cipher.apply_keystream(&mut theirs);
            assert!(ours == theirs, "from block {first_block}");
        }
    }
}
