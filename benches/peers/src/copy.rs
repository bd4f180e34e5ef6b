//! The copy loop: srfc's reads, writes and keystream, with no field arithmetic.
//!
//! Where there are more shards to read than to write, they are XORed, which is the cheapest way to read them.

use std::arch::x86_64::*;

use crate::isal::TILES;
use crate::keystream::Keystream;
use crate::race::{Contestant, Op};
use crate::stripe::{Buffer, Stripe};

pub struct CopyLoop {
    tile: usize,
    stream: bool,
    pad: Buffer,
}

impl CopyLoop {
    pub fn new() -> Self {
        Self { tile: TILES[0], stream: false, pad: Buffer::new(TILES[TILES.len() - 1], 0) }
    }

    fn write<const N: usize>(&self, out: &mut [u8], sources: [&[u8]; N]) {
        assert!(out.len().is_multiple_of(64) && out.as_ptr().addr().is_multiple_of(64));
        let sources = sources.map(|source| source[..out.len()].as_ptr());
        // SAFETY: the lengths and the alignment are checked above, and `main` has checked for AVX2.
        unsafe {
            if N == 1 && !self.stream {
                out.as_mut_ptr().copy_from_nonoverlapping(sources[0], out.len());
            } else if is_x86_feature_detected!("avx512f") {
                xor_512(out, sources, self.stream);
            } else {
                xor_256(out, sources, self.stream);
            }
        }
    }
}

macro_rules! xor_loop {
    ($name:ident, $feature:literal, $bytes:literal, $load:ident, $xor:ident, $store:ident, $stream:ident) => {
        #[target_feature(enable = $feature)]
        unsafe fn $name<const N: usize>(out: &mut [u8], sources: [*const u8; N], stream: bool) {
            for at in (0..out.len()).step_by($bytes) {
                // SAFETY: the caller checked the lengths and the alignment.
                unsafe {
                    let mut sum = $load(sources[0].add(at).cast());
                    for source in &sources[1..] {
                        sum = $xor(sum, $load(source.add(at).cast()));
                    }
                    let to = out.as_mut_ptr().add(at).cast();
                    if stream { $stream(to, sum) } else { $store(to, sum) }
                }
            }
        }
    };
}

xor_loop!(
    xor_512,
    "avx512f",
    64,
    _mm512_loadu_si512,
    _mm512_xor_si512,
    _mm512_store_si512,
    _mm512_stream_si512
);
xor_loop!(xor_256, "avx2", 32, _mm256_loadu_si256, _mm256_xor_si256, _mm256_store_si256, _mm256_stream_si256);

impl Contestant for CopyLoop {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let Stripe { k, u, n, shard_len, pitch, message_pitch, .. } = *stripe;
        let Stripe { message, shards, out, params, .. } = stripe;
        let mut keystream = (op == Op::Encode).then(Keystream::new);
        for start in (0..shard_len).step_by(self.tile) {
            let len = self.tile.min(shard_len - start);
            if let Some(keystream) = &mut keystream {
                for (index, shard) in
                    shards.chunks_mut(pitch).take(n).map(|shard| &mut shard[start..]).enumerate()
                {
                    if index >= u {
                        self.write(&mut shard[..len], [&message[(index - u) % k * message_pitch + start..]]);
                    } else if self.stream {
                        keystream.fill(&mut self.pad, len);
                        self.write(&mut shard[..len], [&self.pad]);
                    } else {
                        keystream.fill(shard, len);
                    }
                }
                continue;
            }
            let shard = |index: usize| &shards[index * pitch + start..];
            for (index, out) in
                out.chunks_mut(message_pitch).take(if op == Op::Decode { k } else { 1 }).enumerate()
            {
                let out = &mut out[start..][..len];
                match (op, params.locality) {
                    (Op::Decode, _) if index < u => self.write(out, [shard(u + index), shard(index)]),
                    (Op::Decode, _) => self.write(out, [shard(u + index)]),
                    (_, 3) => self.write::<3>(out, std::array::from_fn(shard)),
                    (_, 5) => self.write::<5>(out, std::array::from_fn(shard)),
                    _ => unreachable!("the profiles have localities 3 and 5"),
                }
            }
        }
        if self.stream {
            // SAFETY: SSE is part of x86-64.
            unsafe { _mm_sfence() };
        }
    }

    fn is_right(&self, op: Op, stripe: &Stripe) -> bool {
        let xor_of = |shards: &[usize]| {
            (0..stripe.shard_len)
                .all(|at| shards.iter().fold(stripe.out[at], |sum, &i| sum ^ stripe.shard(i)[at]) == 0)
        };
        match op {
            Op::Repair => xor_of(&(0..stripe.params.locality).collect::<Vec<_>>()),
            _ => {
                xor_of(&[0, stripe.u])
                    && stripe.out[(stripe.k - 1) * stripe.message_pitch..]
                        .starts_with(stripe.message_shard(stripe.k - 1))
            }
        }
    }

    fn tune(&mut self, choice: usize) -> bool {
        self.stream = choice % 2 == 1;
        TILES.get(choice / 2).map(|&tile| self.tile = tile).is_some()
    }
}
