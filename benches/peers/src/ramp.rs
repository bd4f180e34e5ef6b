//! A ramp scheme on ISA-L, with srfc's k, u and n.
//!
//! The first u shards are pads. The next k are the message plus the values of the polynomial through the
//! pads, and the rest are the values of the polynomial through all K of those.

use crate::isal::{LONGEST_TILE, Level, Matrix, Product, TILES, interpolation, mul};
use crate::keystream::{Keystream, fresh_key};
use crate::race::{Contestant, Op};
use crate::stripe::{Buffer, PACKED_BELOW, Pieces, Stripe};
use crate::xor::{AHEAD, Xor};

/// The ways to compute the same bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// One matrix: K·(n − u) multiplications to encode, and K·k to decode from any K shards.
    Dense,
    /// u·k multiplications and an XOR to add or remove the pads, and K·(n − K) for the parities.
    Coset,
    /// The same into scratch memory, from which the results are streamed past the cache, as srfc's are.
    /// ISA-L itself has no such stores.
    Streamed,
    /// That, and it prefetches, as srfc does.
    Prefetched,
    /// That, and an encode makes every shard in scratch memory and streams it.
    Staged,
}

impl Form {
    /// What ISA-L gives by itself.
    pub const PLAIN: &[Self] = &[Self::Dense, Self::Coset];
    /// With srfc's ways of reaching memory.
    pub const TUNED: &[Self] = &[Self::Streamed, Self::Prefetched, Self::Staged];
    pub const ALL: &[Self] = &[Self::Dense, Self::Coset, Self::Streamed, Self::Prefetched, Self::Staged];
}

pub struct Ramp {
    forms: &'static [Form],
    form: Form,
    tile: usize,
    level: Level,
    dense_encode: Product,
    dense_decode: Product,
    pads: Product,
    parities: Product,
    /// Shard u, from the K others before shard K + 1.
    repair: Product,
    scratch: Buffer,
}

/// The buffers of one tile.
#[derive(Clone, Copy)]
struct Tile {
    len: usize,
    /// The message to encode, or the room to decode or repair into.
    plain: Pieces,
    shards: Pieces,
    scratch: Pieces,
}

impl Ramp {
    /// It gets the fastest of `forms`.
    pub fn new(stripe: &Stripe, level: Level, forms: &'static [Form]) -> Self {
        let Stripe { k, u, n, .. } = *stripe;
        let rank = k + u;
        let pads = interpolation(0..u, u..rank);
        let parities = interpolation(0..rank, rank..n);
        // Adding the pads and taking them off are the same matrix.
        let unit = |row: usize| (0..k).map(move |column| u8::from(row == column));
        let masks: Matrix =
            pads.iter().enumerate().map(|(at, row)| row.iter().copied().chain(unit(at)).collect()).collect();
        let of_inputs = |parity: &Vec<u8>| {
            let through_masks =
                |column| (0..k).fold(0, |sum, at| sum ^ mul(parity[u + at], masks[at][column]));
            (0..rank)
                .map(|column| through_masks(column) ^ if column < u { parity[column] } else { 0 })
                .collect()
        };
        let dense: Matrix = masks.iter().cloned().chain(parities.iter().map(of_inputs)).collect();
        Self {
            forms,
            form: forms[0],
            tile: TILES[0],
            level,
            dense_encode: Product::new(level, &dense),
            dense_decode: Product::new(level, &masks),
            pads: Product::new(level, &pads),
            parities: Product::new(level, &parities),
            repair: Product::new(level, &interpolation((0..u).chain(u + 1..rank + 1), u..u + 1)),
            scratch: Buffer::new(n * (LONGEST_TILE + 64), stripe.skew),
        }
    }

    fn xor(&self) -> Xor {
        let streams = !matches!(self.form, Form::Dense | Form::Coset);
        let prefetches = matches!(self.form, Form::Prefetched | Form::Staged);
        Xor { width: self.level.width, streams, ahead: if prefetches { self.tile.max(AHEAD) } else { 0 } }
    }

    /// # Safety
    /// The tile's buffers have its length.
    unsafe fn encode(&mut self, Tile { len, plain, shards, scratch }: Tile, stripe: &Stripe) {
        let Stripe { k, u, n, .. } = *stripe;
        let rank = k + u;
        let xor = self.xor();
        // SAFETY: passed on from the caller.
        unsafe {
            if self.form == Form::Dense {
                return self.dense_encode.apply(
                    len,
                    shards.range(0..u).chain(plain.range(0..k)),
                    shards.range(u..n),
                );
            }
            let outer = if self.form == Form::Staged { scratch } else { shards };
            self.pads.apply(len, outer.range(0..u), outer.range(u..rank));
            for at in 0..k {
                Xor { streams: false, ..xor }.sum(outer.at(u + at), [outer.at(u + at), plain.at(at)], len);
            }
            if self.form == Form::Coset {
                return self.parities.apply(len, shards.range(0..rank), shards.range(rank..n));
            }
            let stream = |at| Xor { ahead: 0, ..xor }.sum(shards.at(at), [scratch.at(at)], len);
            xor.translate_next_pages(shards.range(0..n), len);
            if self.form == Form::Staged {
                (0..rank).for_each(stream);
            } else {
                xor.prefetch(shards.range(0..u), len);
            }
            self.parities.apply(len, outer.range(0..rank), scratch.range(rank..n));
            (rank..n).for_each(stream);
        }
    }

    /// # Safety
    /// The tile's buffers have its length.
    unsafe fn decode(&mut self, Tile { len, plain, shards, scratch }: Tile, stripe: &Stripe) {
        let Stripe { k, u, .. } = *stripe;
        let xor = self.xor();
        let masks = if xor.streams { scratch } else { plain };
        // SAFETY: passed on from the caller.
        unsafe {
            if self.form == Form::Dense {
                return self.dense_decode.apply(len, shards.range(0..k + u), plain.range(0..k));
            }
            xor.prefetch(shards.range(0..u), len);
            xor.translate_next_pages(plain.range(0..k), len);
            self.pads.apply(len, shards.range(0..u), masks.range(0..k));
            (0..k).for_each(|at| xor.sum(plain.at(at), [masks.at(at), shards.at(u + at)], len));
        }
    }
}

impl Contestant for Ramp {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let Stripe { k, u, pitch, .. } = *stripe;
        let shard_len = stripe.piece_len(k);
        let plain =
            Pieces::new(if op == Op::Encode { &mut stripe.message } else { &mut stripe.out }, shard_len);
        let shards = Pieces::new(&mut stripe.shards, pitch);
        let scratch = Pieces::new(&mut self.scratch, self.tile + 64);
        let is_staged = self.form == Form::Staged;
        let mut keystream = (op == Op::Encode).then(|| Keystream::new(&fresh_key()));
        // SAFETY: each buffer has `shard_len` bytes. What the keystream overruns is slack, or is written
        // afterwards.
        unsafe {
            if let Some(mut keystream) = keystream.take_if(|_| stripe.shard_len < PACKED_BELOW && !is_staged)
            {
                keystream.fill(shards.at(0), (u - 1) * pitch + shard_len);
            }
            let mut start = 0;
            while start < shard_len {
                let len = self.tile.min(shard_len - start);
                let tile = Tile { len, plain: plain.from(start), shards: shards.from(start), scratch };
                if let Some(keystream) = &mut keystream {
                    let pads = if is_staged { scratch } else { tile.shards };
                    pads.range(0..u).for_each(|pad| keystream.fill(pad, len));
                }
                match op {
                    Op::Encode => self.encode(tile, stripe),
                    Op::Decode => self.decode(tile, stripe),
                    Op::Repair => {
                        let helpers = tile.shards.range(0..u).chain(tile.shards.range(u + 1..k + u + 1));
                        self.repair.apply(len, helpers, tile.plain.range(0..1));
                    }
                }
                start += len;
            }
        }
        self.xor().finish();
    }

    fn is_right(&self, op: Op, stripe: &Stripe) -> bool {
        match op {
            Op::Repair => stripe.out.starts_with(&stripe.shard(stripe.u)[..stripe.piece_len(stripe.k)]),
            _ => stripe.holds_message(),
        }
    }

    fn tune(&mut self, choice: usize) -> bool {
        self.tile = TILES[choice % TILES.len()];
        self.forms.get(choice / TILES.len()).map(|&form| self.form = form).is_some()
    }
}
