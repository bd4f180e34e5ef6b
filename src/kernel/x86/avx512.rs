//! `avx512`: a line in one register, GFNI for bytes and VPCLMULQDQ for words.
#![allow(unsafe_op_in_unsafe_fn, reason = "each body is bare intrinsics under the contract in `vector`")]

use std::arch::x86_64::*;

use crate::kernel::call::{Call, Loop};
use crate::kernel::memory::LINE;
use crate::kernel::vector::{ByteIsa, Isa, Multiplier, Vector, WordIsa};

pub(in crate::kernel) struct Avx512;

impl Avx512 {
    pub(in crate::kernel) fn detected() -> bool {
        is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("gfni")
            && is_x86_feature_detected!("vpclmulqdq")
    }
}

impl ByteIsa for Avx512 {
    type Bytes = Affine;

    const SPECIALISES: bool = true;
    const UNROLLS: bool = true;

    fn byte_factor(factor: u8) -> u64 {
        super::affine_matrix(factor)
    }
}

impl WordIsa for Avx512 {
    type Words = Carryless;
}

impl Isa for Avx512 {
    const PREFETCHES: bool = true;
    const STREAMS: bool = true;

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,gfni,vpclmulqdq,bmi2")]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        L::run(call, factors)
    }
}

/// Selects bytes `start..end`, where `start < 64` and `end > 0`.
#[inline(always)]
fn mask(start: usize, end: usize) -> __mmask64 {
    (u64::MAX << start) & (u64::MAX >> (LINE - end))
}

/// Each byte is its own position.
static POSITIONS: [u8; 2 * LINE] = {
    let mut positions = [0; _];
    let mut i = 0;
    while i < positions.len() {
        positions[i] = i as u8;
        i += 1;
    }
    positions
};

impl Vector for __m512i {
    const MASKS: bool = true;

    #[inline(always)]
    unsafe fn zero() -> Self {
        _mm512_setzero_si512()
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        _mm512_xor_si512(self, other)
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        _mm512_stream_si512(to.cast(), self)
    }

    #[inline(always)]
    unsafe fn load_part(from: *const u8, start: usize, end: usize) -> Self {
        _mm512_maskz_loadu_epi8(mask(start, end), from.cast())
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, start: usize, end: usize) {
        _mm512_mask_storeu_epi8(to.cast(), mask(start, end), self)
    }

    /// Even the bytes that are masked off must stay out of other lines, so the vector is rotated into place.
    #[inline(always)]
    unsafe fn store_in_line(self, to: *mut u8, start: usize, end: usize) {
        let rotation = Self::load(POSITIONS.as_ptr().add(LINE - to.addr() % LINE));
        let first = to.wrapping_add(start);
        let skew = first.addr() % LINE;
        _mm512_permutexvar_epi8(rotation, self).store_part(first.wrapping_sub(skew), skew, skew + end - start)
    }
}

pub(in crate::kernel) struct Affine;

impl Multiplier for Affine {
    type Vector = __m512i;
    type Operand = __m512i;
    type Factor = __m512i;
    type Sum = __m512i;

    #[inline(always)]
    unsafe fn factor(matrix: u64) -> __m512i {
        _mm512_set1_epi64(matrix as i64)
    }

    #[inline(always)]
    unsafe fn operand(vector: __m512i) -> __m512i {
        vector
    }

    #[inline(always)]
    unsafe fn start() -> __m512i {
        Vector::zero()
    }

    #[inline(always)]
    unsafe fn mul_add(sum: __m512i, operand: &__m512i, matrix: &__m512i) -> __m512i {
        sum.xor(_mm512_gf2p8affine_epi64_epi8::<0>(*operand, *matrix))
    }

    #[inline(always)]
    unsafe fn finish(sum: __m512i) -> __m512i {
        sum
    }
}

pub(in crate::kernel) struct Carryless;

impl Multiplier for Carryless {
    type Vector = __m512i;
    type Operand = __m512i;
    type Factor = __m512i;
    /// The unreduced 128-bit products of the even words, and of the odd ones.
    type Sum = [__m512i; 2];

    const ELEMENT: usize = 8;

    #[inline(always)]
    unsafe fn factor(element: u64) -> __m512i {
        _mm512_set1_epi64(element as i64)
    }

    #[inline(always)]
    unsafe fn operand(vector: __m512i) -> __m512i {
        vector
    }

    #[inline(always)]
    unsafe fn start() -> Self::Sum {
        [Vector::zero(); 2]
    }

    #[inline(always)]
    unsafe fn mul_add([even, odd]: Self::Sum, operand: &__m512i, factor: &__m512i) -> Self::Sum {
        [
            even.xor(_mm512_clmulepi64_epi128::<0>(*operand, *factor)),
            odd.xor(_mm512_clmulepi64_epi128::<1>(*operand, *factor)),
        ]
    }

    #[inline(always)]
    unsafe fn finish([even, odd]: Self::Sum) -> __m512i {
        let (low, high) = (_mm512_unpacklo_epi64(even, odd), _mm512_unpackhi_epi64(even, odd));
        // A product has at most 127 bits, so only x^4 and x^3 carry `high` past 64 bits again.
        let high = high.xor(_mm512_srli_epi64::<60>(high)).xor(_mm512_srli_epi64::<61>(high));
        // x^4 + x^3 + x + 1 = (x + 1)(x^3 + 1).
        let high = high.xor(_mm512_slli_epi64::<1>(high));
        low.xor(high).xor(_mm512_slli_epi64::<3>(high))
    }
}
