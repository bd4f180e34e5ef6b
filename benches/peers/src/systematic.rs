//! A systematic Reed–Solomon code on ISA-L, with or without encryption first.

use crate::isal::{LONGEST_TILE, Level, Product, TILES, interpolation};
use crate::keystream::{Keystream, fresh_key};
use crate::race::{Contestant, Op};
use crate::stripe::{Buffer, Pieces, Stripe};
use crate::xor::{AHEAD, Xor};

pub struct ReedSolomon {
    data_shards: usize,
    /// The key of the last encode, if it encrypts. Keeping the key is left to its user, for free.
    key: Option<[u8; 32]>,
    parities: Product,
    /// Shard 0, from the next ones.
    repair: Product,
    tile: usize,
    xor: Xor,
    scratch: Buffer,
}

impl ReedSolomon {
    /// Encrypts under a fresh key, into the K data shards of a (K, n) code.
    pub fn encrypting(stripe: &Stripe) -> Self {
        Self::new(stripe, stripe.rank, Some([0; 32]))
    }

    /// A (k, n) code that keeps no secret. Its data shards are the message itself.
    pub fn plain(stripe: &Stripe) -> Self {
        Self::new(stripe, stripe.k, None)
    }

    fn new(stripe: &Stripe, data_shards: usize, key: Option<[u8; 32]>) -> Self {
        let level = Level::best();
        Self {
            data_shards,
            key,
            parities: Product::new(level, &interpolation(0..data_shards, data_shards..stripe.n)),
            repair: Product::new(level, &interpolation(1..data_shards + 1, 0..1)),
            tile: TILES[0],
            xor: Xor { width: level.width, streams: false, ahead: 0 },
            scratch: Buffer::new(stripe.n * LONGEST_TILE, stripe.skew),
        }
    }
}

/// The buffers of one codeword, in pieces of `shard_len` bytes.
#[derive(Clone, Copy)]
pub struct Word {
    pub message: Pieces,
    pub out: Pieces,
    pub shards: Pieces,
    pub shard_len: usize,
}

impl ReedSolomon {
    /// The keystream for an operation, if it needs one. An encode draws a new key.
    pub fn keystream(&mut self, op: Op) -> Option<Keystream> {
        if op == Op::Encode {
            self.key = self.key.map(|_| fresh_key());
        }
        self.key.as_ref().filter(|_| op != Op::Repair).map(Keystream::new)
    }

    pub fn key(&self) -> [u8; 32] {
        self.key.expect("it encrypts")
    }

    /// # Safety
    /// The buffers have the word's length.
    #[inline]
    pub unsafe fn apply(&mut self, op: Op, word: Word, n: usize, mut keystream: Option<&mut Keystream>) {
        let Word { message, out, shards, shard_len } = word;
        let k = self.data_shards;
        let data = if self.key.is_some() { shards } else { message };
        for start in (0..shard_len).step_by(self.tile) {
            let len = self.tile.min(shard_len - start);
            let [message, out, shards, data] = [message, out, shards, data].map(|pieces| pieces.from(start));
            let scratch = Pieces::new(&mut self.scratch, len);
            // SAFETY: each buffer has `shard_len` bytes, and the scratch memory has a tile for each shard.
            unsafe {
                if let Some(keystream) = &mut keystream {
                    let (from, to) = if op == Op::Encode { (message, data) } else { (data, out) };
                    // An encode reads the ciphertext again, so it stays in cache.
                    let xor = Xor { streams: self.xor.streams && op == Op::Decode, ..self.xor };
                    let pieces_at_once = if len < TILES[0] { k } else { 1 };
                    for at in 0..k {
                        if at % pieces_at_once == 0 {
                            keystream.fill(scratch.at(0), pieces_at_once * len);
                        }
                        xor.sum(to.at(at), [from.at(at), scratch.at(at % pieces_at_once)], len);
                    }
                }
                match op {
                    Op::Encode if self.xor.streams => {
                        self.xor.translate_next_pages(shards.range(k..n), len);
                        self.parities.apply(len, data.range(0..k), scratch.range(0..n - k));
                        let xor = Xor { ahead: 0, ..self.xor };
                        (k..n).for_each(|at| xor.sum(shards.at(at), [scratch.at(at - k)], len));
                    }
                    Op::Encode => self.parities.apply(len, data.range(0..k), shards.range(k..n)),
                    Op::Decode => self.xor.translate_next_pages(out.range(0..k), len),
                    Op::Repair => {
                        self.repair.apply(len, data.range(1..k).chain([shards.at(k)]), out.range(0..1))
                    }
                }
            }
        }
        self.xor.finish();
    }
}

impl Contestant for ReedSolomon {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let shard_len = stripe.piece_len(self.data_shards);
        let word = Word {
            message: Pieces::new(&mut stripe.message, shard_len),
            out: Pieces::new(&mut stripe.out, shard_len),
            shards: Pieces::new(&mut stripe.shards, stripe.pitch),
            shard_len,
        };
        let mut keystream = self.keystream(op);
        // SAFETY: the stripe has room for pieces of that length.
        unsafe { self.apply(op, word, stripe.n, keystream.as_mut()) }
    }

    fn is_right(&self, op: Op, stripe: &Stripe) -> bool {
        let first = if self.key.is_some() { stripe.shard(0) } else { &stripe.message[..] };
        match op {
            Op::Repair => stripe.out.starts_with(&first[..stripe.piece_len(self.data_shards)]),
            _ => stripe.holds_message(),
        }
    }

    fn tune(&mut self, choice: usize) -> bool {
        self.tile = TILES[choice % TILES.len()];
        self.xor.streams = choice >= TILES.len();
        self.xor.ahead = if choice >= 2 * TILES.len() { self.tile.max(AHEAD) } else { 0 };
        choice < 3 * TILES.len()
    }

    fn decodes(&self) -> bool {
        self.key.is_some()
    }
}
