//! `ssse3`: a line in four registers, and byte shuffles. It multiplies words as `portable` does.
#![allow(unsafe_op_in_unsafe_fn, reason = "each body is bare intrinsics under the contract in `vector`")]

use std::arch::x86_64::*;

use crate::kernel::call::{Call, Loop};
use crate::kernel::nibbles::{self, quarters};
use crate::kernel::schedule::Element;
use crate::kernel::scheduled_mix::Lane;
use crate::kernel::vector::{ByteIsa, Isa, Multiplier, Vector};

pub(in crate::kernel) struct Ssse3;

impl Ssse3 {
    pub(in crate::kernel) fn detected() -> bool {
        is_x86_feature_detected!("ssse3")
    }
}

impl Isa for Ssse3 {
    const PREFETCHES: bool = true;
    const STREAMS: bool = true;

    #[target_feature(enable = "ssse3")]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        L::run(call, factors)
    }
}

impl ByteIsa for Ssse3 {
    type Bytes = Shuffle;

    const COUNTS_INPUTS: bool = false;
}

type Line = [__m128i; 4];

impl Vector for Line {
    #[inline(always)]
    unsafe fn zero() -> Self {
        [_mm_setzero_si128(); 4]
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        quarters!(|i| _mm_xor_si128(self[i], other[i]))
    }

    #[inline(always)]
    unsafe fn load_part(from: *const u8, start: usize, end: usize) -> Self {
        load_part(from, start, end)
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        quarters!(|i| _mm_stream_si128(to.cast::<__m128i>().add(i), self[i]));
    }
}

/// A copy of this in every loop would add seconds to a build. It has no target feature, since the compiler ignores
/// `inline(never)` on a function that has one.
#[inline(never)]
pub(super) unsafe fn load_part(from: *const u8, start: usize, end: usize) -> Line {
    load_quarters(from, start, end)
}

/// [`Vector::load_part`] without a trip through memory. Each quarter is loaded from the nearest 16 bytes that may be
/// read, and shuffled into place.
#[target_feature(enable = "ssse3")]
unsafe fn load_quarters(from: *const u8, start: usize, end: usize) -> Line {
    /// From `64 + n` on, the shuffle that moves each byte n places down, and leaves zeros.
    static MOVES: [u8; 128] = {
        let mut moves = [0x80; _];
        let mut i = 0;
        while i < 16 {
            moves[64 + i] = i as u8;
            i += 1;
        }
        moves
    };
    debug_assert!(start <= end && end <= 64);
    let moves = MOVES.as_ptr().add(64);
    if end - start < 16 {
        let bytes = std::mem::transmute::<u128, __m128i>(load_short(from.wrapping_add(start), end - start));
        return quarters!(|i| _mm_shuffle_epi8(bytes, _mm_loadu_si128(moves.add(16 * i).sub(start).cast())));
    }
    quarters!(|i| {
        let nearest = start.max(16 * i).min(end - 16);
        let bytes = _mm_loadu_si128(from.wrapping_add(nearest).cast());
        _mm_shuffle_epi8(bytes, _mm_loadu_si128(moves.add(16 * i).sub(nearest).cast()))
    })
}

/// Fewer than 16 bytes, in pieces that may overlap.
#[inline(always)]
unsafe fn load_short(from: *const u8, len: usize) -> u128 {
    #[inline(always)]
    unsafe fn piece<T: Into<u128>>(from: *const u8, at: usize) -> u128 {
        from.add(at).cast::<T>().read_unaligned().into() << (8 * at)
    }
    match len {
        0 => 0,
        1..4 => piece::<u8>(from, 0) | piece::<u8>(from, len / 2) | piece::<u8>(from, len - 1),
        4..8 => piece::<u32>(from, 0) | piece::<u32>(from, len - 4),
        _ => piece::<u64>(from, 0) | piece::<u64>(from, len - 8),
    }
}

#[inline(always)]
unsafe fn split(bytes: __m128i) -> [__m128i; 2] {
    let mask = _mm_set1_epi8(0x0f);
    [_mm_and_si128(bytes, mask), _mm_and_si128(_mm_srli_epi64::<4>(bytes), mask)]
}

#[inline(always)]
unsafe fn product([low, high]: [__m128i; 2], tables: [__m128i; 2]) -> __m128i {
    _mm_xor_si128(_mm_shuffle_epi8(tables[0], low), _mm_shuffle_epi8(tables[1], high))
}

impl Element for __m128i {
    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        _mm_xor_si128(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, factor: u8) -> Self {
        product(split(self), Shuffle::factor(factor.into()))
    }
}

impl Lane for __m128i {
    #[inline(always)]
    unsafe fn doubled(self) -> Self {
        let overflows = _mm_cmpgt_epi8(_mm_setzero_si128(), self);
        _mm_add_epi8(self, self).plus(_mm_and_si128(overflows, _mm_set1_epi8(nibbles::OVERFLOW as i8)))
    }
}

pub(in crate::kernel) struct Shuffle;

impl Multiplier for Shuffle {
    type Vector = Line;
    /// The low nibbles and the high ones of each quarter.
    type Operand = [[__m128i; 2]; 4];
    type Factor = [__m128i; 2];
    type Sum = Line;

    #[inline(always)]
    unsafe fn factor(factor: u64) -> Self::Factor {
        let [low, high] = nibbles::tables(factor);
        [_mm_loadu_si128(low.as_ptr().cast()), _mm_loadu_si128(high.as_ptr().cast())]
    }

    #[inline(always)]
    unsafe fn operand(line: Line) -> Self::Operand {
        quarters!(|i| split(line[i]))
    }

    #[inline(always)]
    unsafe fn start() -> Line {
        Line::zero()
    }

    #[inline(always)]
    unsafe fn mul_add(sum: Line, operand: &Self::Operand, tables: &Self::Factor) -> Line {
        sum.xor(quarters!(|i| product(operand[i], *tables)))
    }

    #[inline(always)]
    unsafe fn finish(sum: Line) -> Line {
        sum
    }
}
