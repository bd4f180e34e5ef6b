//! Fresh pads: a stream cipher under a key that the operating system gives for each call.
//!
//! No state outlives the call, so a `fork` between calls cannot repeat a pad.

use aes::Aes256Enc;
use aes::cipher::{Array, KeyIvInit, StreamCipherCore};
use chacha20::ChaCha20LegacyCore;
use ctr::CtrCore;
use ctr::flavors::Ctr64LE;
use zeroize::Zeroizing;

use crate::Error;
use crate::system::fill_random;

/// Calls `work` with a function that fills multiples of 64 bytes with keystream.
///
/// Both ciphers have 64-bit counters, and wipe their keys when they are dropped.
pub(super) fn with_keystream<T>(
    work: impl FnOnce(&mut dyn FnMut(&mut [u8])) -> Result<T, Error>,
) -> Result<T, Error> {
    if aes::hardware_accelerated() {
        with_cipher::<CtrCore<Aes256Enc, Ctr64LE>, T>(work)
    } else {
        with_cipher::<ChaCha20LegacyCore, T>(work)
    }
}

fn with_cipher<C: KeyIvInit + StreamCipherCore, T>(
    work: impl FnOnce(&mut dyn FnMut(&mut [u8])) -> Result<T, Error>,
) -> Result<T, Error> {
    let mut key = Zeroizing::new([0; 32]);
    fill_random(&mut *key)?;
    let mut cipher = C::new(key[..].try_into().expect("both ciphers take 32 bytes"), &Array::default());
    work(&mut |bytes| {
        let (blocks, rest) = Array::slice_as_chunks_mut(bytes);
        assert!(rest.is_empty(), "a byte would be left without a pad");
        cipher.write_keystream_blocks(blocks);
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn neither_cipher_repeats_within_or_between_calls() {
        let mut seen = HashSet::new();
        let mut draw = |fill: &mut dyn FnMut(&mut [u8])| {
            for _ in 0..3 {
                let mut bytes = [0; 2048];
                fill(&mut bytes);
                assert!(bytes.chunks(16).all(|block| seen.insert(block.to_vec())));
            }
            Ok(())
        };
        for _ in 0..2 {
            with_cipher::<CtrCore<Aes256Enc, Ctr64LE>, ()>(&mut draw).unwrap();
            with_cipher::<ChaCha20LegacyCore, ()>(&mut draw).unwrap();
        }
    }
}
