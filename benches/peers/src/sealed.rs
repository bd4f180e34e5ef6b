//! A rival that promises what shard files do: secrecy, a tag on each frame, and a CRC32C on each share.
//!
//! It cuts the data into frames that stay in cache, and each frame into the K data shares of a (K, n) Reed–Solomon code.
//! An open reads those K, so it decodes nothing. It has no header, wipes nothing, and is not charged for keeping its key.

use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, Tag, UnboundKey};

use crate::race::{Contestant, Op};
use crate::stripe::{Pieces, Stripe};
use crate::systematic::{ReedSolomon, Word};

/// The data in a frame. It gets the faster. BLAKE3 is at its best on a power of two.
const FRAMES: [usize; 2] = [64 << 10, 256 << 10];
/// After each share: the CRC, and a tag. It keeps the next share on a cache line.
const TRAILER: usize = 64;
const CRC_LEN: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Seal {
    /// AES-256-CTR, and keyed BLAKE3 of each frame, as in srfc.
    CtrAndBlake3,
    /// AES-256-GCM of each data share, by `ring`.
    Gcm,
}

pub struct Sealed {
    seal: Seal,
    code: ReedSolomon,
    frame_len: usize,
}

impl Sealed {
    pub fn new(stripe: &Stripe, seal: Seal) -> Self {
        Self { seal, code: ReedSolomon::encrypting(stripe), frame_len: FRAMES[0] }
    }
}

/// Share `index` of a word, and its trailer.
///
/// # Safety
/// The word's buffers have its length, and nothing else refers to this share.
unsafe fn share<'a>(word: Word, index: usize) -> (&'a mut [u8], &'a mut [u8]) {
    // SAFETY: passed on from the caller.
    unsafe { std::slice::from_raw_parts_mut(word.shards.at(index), word.shard_len + TRAILER) }
        .split_at_mut(word.shard_len)
}

/// Seals or opens each data share on its own. `ring` works in place, so that takes one copy.
///
/// # Safety
/// As for [`share`].
unsafe fn gcm(key: &LessSafeKey, op: Op, word: Word, shares: usize, frame: usize) {
    for index in 0..shares {
        let mut nonce = [0; 12];
        nonce[..8].copy_from_slice(&((frame * shares + index) as u64).to_le_bytes());
        let nonce = Nonce::assume_unique_for_key(nonce);
        let plain = if op == Op::Encode { word.message } else { word.out };
        // SAFETY: passed on from the caller.
        let (plain, (share, trailer)) =
            unsafe { (std::slice::from_raw_parts_mut(plain.at(index), word.shard_len), share(word, index)) };
        let tag = &mut trailer[CRC_LEN..][..16];
        if op == Op::Encode {
            share.copy_from_slice(plain);
            tag.copy_from_slice(key.seal_in_place_separate_tag(nonce, Aad::empty(), share).unwrap().as_ref());
        } else {
            plain.copy_from_slice(share);
            key.open_in_place_separate_tag(nonce, Aad::empty(), Tag::try_from(&*tag).unwrap(), plain, 0..)
                .unwrap();
        }
    }
}

fn frame_tag(mut key: [u8; 32], frame: usize, data: &[u8]) -> blake3::Hash {
    // Each frame's key differs from the others', and from the cipher's.
    key.iter_mut().zip((frame as u64 + 1).to_le_bytes()).for_each(|(key, number)| *key ^= number);
    blake3::keyed_hash(&key, data)
}

impl Contestant for Sealed {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let Stripe { rank, n, message_len, pitch, .. } = *stripe;
        let mut keystream = self.code.keystream(op).filter(|_| self.seal == Seal::CtrAndBlake3);
        let key = self.code.key();
        let gcm_key =
            (self.seal == Seal::Gcm).then(|| LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &key).unwrap()));
        let mut stored = 0;
        for (frame, start) in (0..message_len).step_by(self.frame_len).enumerate() {
            let data = start..message_len.min(start + self.frame_len);
            let shard_len = data.len().div_ceil(rank).next_multiple_of(64);
            let word = Word {
                message: Pieces::new(&mut stripe.message[start..], shard_len),
                out: Pieces::new(&mut stripe.out[start..], shard_len),
                shards: Pieces::new(&mut stripe.shards, pitch).from(stored),
                shard_len,
            };
            stored += shard_len + TRAILER;
            assert!(stored <= pitch);
            // SAFETY: the shards have room for this frame, and the message for its rounded pieces.
            unsafe {
                if op == Op::Encode {
                    match &gcm_key {
                        Some(key) => gcm(key, op, word, rank, frame),
                        None => {
                            let tag = frame_tag(key, frame, &stripe.message[data]);
                            (0..n).for_each(|index| {
                                share(word, index).1[CRC_LEN..][..32].copy_from_slice(tag.as_bytes())
                            });
                        }
                    }
                    self.code.apply(op, word, n, keystream.as_mut());
                    for (share, trailer) in (0..n).map(|index| share(word, index)) {
                        trailer[..CRC_LEN].copy_from_slice(&crc_fast::crc32_iscsi(share).to_le_bytes());
                    }
                    continue;
                }
                for (share, trailer) in (0..rank).map(|index| share(word, index)) {
                    assert!(trailer[..CRC_LEN] == crc_fast::crc32_iscsi(share).to_le_bytes());
                }
                match &gcm_key {
                    Some(key) => gcm(key, op, word, rank, frame),
                    None => {
                        self.code.apply(op, word, n, keystream.as_mut());
                        assert!(
                            frame_tag(key, frame, &stripe.out[data]) == share(word, 0).1[CRC_LEN..][..32]
                        );
                    }
                }
            }
        }
    }

    fn is_right(&self, _: Op, stripe: &Stripe) -> bool {
        stripe.holds_message()
    }

    fn tune(&mut self, choice: usize) -> bool {
        self.frame_len = FRAMES[choice % FRAMES.len()];
        self.code.tune(choice / FRAMES.len())
    }

    fn repairs(&self) -> bool {
        false
    }

    fn checks(&self) -> bool {
        true
    }
}
