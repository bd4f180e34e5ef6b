//! The stream ciphers: fresh pads, and the keystream of a compact code.
//!
//! The operating system gives a key for each call. No state outlives the call, so a `fork` between calls cannot
//! repeat a pad.

use std::marker::PhantomData;

use aes::Aes256Enc;
use aes::cipher::array::ArraySize;
use aes::cipher::{
    Array, BlockSizeUser, KeyIvInit, ParBlocks, StreamCipherBackend, StreamCipherClosure, StreamCipherCore,
    StreamCipherSeekCore,
};
use chacha20::ChaCha20LegacyCore;
use ctr::CtrCore;
use ctr::flavors::{Ctr64BE, Ctr64LE};
use zeroize::Zeroizing;

use crate::Error;
use crate::code::KEY_LEN;
use crate::kernel::Demand;
use crate::system::fill_random;

/// Fills every buffer of `demand`, each a multiple of 64 bytes, with keystream.
///
/// Both ciphers have 64-bit counters, and wipe their keys when they are dropped.
pub(super) fn fresh_pads(demand: &mut dyn Demand) -> Result<(), Error> {
    if aes::hardware_accelerated() {
        pads_from::<CtrCore<Aes256Enc, Ctr64LE>>(demand)
    } else {
        pads_from::<ChaCha20LegacyCore>(demand)
    }
}

fn pads_from<C: KeyIvInit + StreamCipherCore>(demand: &mut dyn Demand) -> Result<(), Error> {
    let mut key = Zeroizing::new([0; 32]);
    fill_random(&mut *key)?;
    let mut cipher = C::new(key[..].try_into().expect("both ciphers take 32 bytes"), &Array::default());
    aes::Block::serve(&mut cipher, demand, u64::MAX);
    Ok(())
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
        // No message has 2^64 blocks, so this faster counter gives the bytes of the 128-bit one.
        let mut cipher = CtrCore::<Aes256Enc, Ctr64BE>::new(self.key.into(), &Array::default());
        cipher.set_block_pos((self.offset / block_len) as u64);
        aes::Block::serve(&mut cipher, demand, (self.message_len - self.offset) as u64);
    }
}

/// Puts the cipher's loop in the codegen unit of [`Array`].
///
/// `aes` loads its vectors through `Array::from_fn`, which is not marked `#[inline]`. From another unit,
/// every load is a call, and the keystream has a third of its speed. rustc files a method under its `Self`
/// type, so this one is compiled beside `from_fn` whatever the profile's `codegen-units` is.
trait BesideArray {
    /// Gives `len` bytes of keystream, and then zeros.
    fn serve(cipher: &mut impl StreamCipherCore, demand: &mut dyn Demand, len: u64);
}

impl BesideArray for aes::Block {
    #[inline(never)]
    fn serve(cipher: &mut impl StreamCipherCore, demand: &mut dyn Demand, len: u64) {
        cipher.process_with_backend(Serving { demand, len, block_size: PhantomData });
    }
}

/// Meets a whole demand in one visit to the cipher, which spreads its round keys anew for each visit.
struct Serving<'a, N> {
    demand: &'a mut dyn Demand,
    len: u64,
    block_size: PhantomData<N>,
}

impl<N: ArraySize> BlockSizeUser for Serving<'_, N> {
    type BlockSize = N;
}

impl<N: ArraySize> StreamCipherClosure for Serving<'_, N> {
    #[inline(always)]
    fn call<B: StreamCipherBackend<BlockSize = N>>(self, backend: &mut B) {
        let mut left = self.len;
        while let Some(buffer) = self.demand.next_buffer() {
            let (blocks, rest) = Array::slice_as_chunks_mut(buffer);
            assert!(rest.is_empty(), "a byte would be left without a pad");
            let (batches, tail) = ParBlocks::<B>::slice_as_chunks_mut(blocks);
            for batch in batches {
                backend.gen_par_ks_blocks(batch);
            }
            for block in tail {
                backend.gen_ks_block(block);
            }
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
        fn next_buffer(&mut self) -> Option<&mut [u8]> {
            self.next().map(Vec::as_mut_slice)
        }
    }

    #[test]
    fn neither_cipher_repeats_within_or_between_calls() {
        let mut seen = HashSet::from([vec![0; 16]]);
        for feed in [pads_from::<CtrCore<Aes256Enc, Ctr64LE>>, pads_from::<ChaCha20LegacyCore>].repeat(2) {
            let mut buffers = [2048, 64, 1024 + 192, 1024].map(|len| vec![0; len]);
            feed(&mut buffers.iter_mut()).unwrap();
            assert!(buffers.concat().chunks(16).all(|block| seen.insert(block.to_vec())));
        }
    }
}
