//! Counter mode for AES, in a form that the compiler turns into vector instructions.
//!
//! The `ctr` crate gives the same bytes. It builds each counter block in general registers, which costs a tenth of the
//! speed with VAES. `benches/peers` includes this file, so that srfc's rivals have the same keystream.

use aes::cipher::consts::U16;
use aes::cipher::{Array, BlockCipherEncBackend, ParBlocks};

/// Fills `buffer`, which is whole batches of the cipher's, with the keystream from block `next` on.
///
/// A counter block is a big-endian number of 128 bits. No message has 2^64 blocks, so its first half is zeros.
#[inline(always)]
pub(super) fn fill<B: BlockCipherEncBackend<BlockSize = U16>>(cipher: &B, next: &mut u64, buffer: &mut [u8]) {
    let (blocks, rest) = Array::slice_as_chunks_mut(buffer);
    let (batches, tail) = ParBlocks::<B>::slice_as_chunks_mut(blocks);
    assert!(rest.is_empty() && tail.is_empty(), "a byte would be left without a pad");
    for batch in batches {
        let mut counters = ParBlocks::<B>::default();
        // Both halves take the same steps, so that one instruction can do several.
        for (at, half) in counters.as_flattened_mut().as_chunks_mut().0.iter_mut().enumerate() {
            let mask = if at % 2 == 0 { 0 } else { u64::MAX };
            *half = ((*next + at as u64 / 2) & mask).to_be_bytes();
        }
        *next += counters.len() as u64;
        cipher.encrypt_par_blocks((&counters, batch).into());
    }
}
