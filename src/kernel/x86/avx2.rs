//! `avx2` and `avx2-gfni`: a line in two registers.
#![allow(unsafe_op_in_unsafe_fn, reason = "each body is bare intrinsics under the contract in `vector`")]

use std::arch::x86_64::*;

use super::ssse3::{self, Ssse3};
use crate::kernel::call::{Call, Loop};
use crate::kernel::nibbles;
use crate::kernel::schedule::Element;
use crate::kernel::scheduled_mix::Lane;
use crate::kernel::vector::{ByteIsa, Isa, Multiplier, Vector, WordIsa, store_part_by_copy};

/// Byte shuffles and PCLMULQDQ.
pub(in crate::kernel) struct Avx2;

impl Avx2 {
    pub(in crate::kernel) fn detected() -> bool {
        Ssse3::detected() && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("pclmulqdq")
    }
}

impl ByteIsa for Avx2 {
    type Bytes = Shuffle;
}

impl WordIsa for Avx2 {
    type Words = Carryless<false>;
}

impl Isa for Avx2 {
    const PREFETCHES: bool = true;
    const STREAMS: bool = true;

    #[target_feature(enable = "avx2,pclmulqdq")]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        L::run(call, factors)
    }
}

/// GFNI and VPCLMULQDQ.
pub(in crate::kernel) struct Avx2Gfni;

impl Avx2Gfni {
    pub(in crate::kernel) fn detected() -> bool {
        Avx2::detected() && is_x86_feature_detected!("gfni") && is_x86_feature_detected!("vpclmulqdq")
    }
}

impl ByteIsa for Avx2Gfni {
    type Bytes = Affine;

    const SPECIALISES: bool = true;

    fn byte_factor(factor: u8) -> u64 {
        super::affine_matrix(factor)
    }
}

impl WordIsa for Avx2Gfni {
    type Words = Carryless<true>;
}

impl Isa for Avx2Gfni {
    const PREFETCHES: bool = true;
    const STREAMS: bool = true;

    #[target_feature(enable = "avx2,pclmulqdq,gfni,vpclmulqdq")]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        L::run(call, factors)
    }
}

type Line = [__m256i; 2];

impl Vector for Line {
    #[inline(always)]
    unsafe fn zero() -> Self {
        [_mm256_setzero_si256(); 2]
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        [_mm256_xor_si256(self[0], other[0]), _mm256_xor_si256(self[1], other[1])]
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        [_mm256_loadu_si256(from.cast()), _mm256_loadu_si256(from.add(32).cast())]
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm256_storeu_si256(to.cast(), self[0]);
        _mm256_storeu_si256(to.add(32).cast(), self[1]);
    }

    #[inline(always)]
    unsafe fn load_part(from: *const u8, start: usize, end: usize) -> Self {
        load_part(from, start, end)
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, start: usize, end: usize) {
        store_part(self, to, start, end)
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        _mm256_stream_si256(to.cast(), self[0]);
        _mm256_stream_si256(to.add(32).cast(), self[1]);
    }
}

/// `malloc` aligns to a quarter of a line, so parts that are whole quarters have a short way.
const QUARTER: usize = 16;

#[target_feature(enable = "avx2")]
unsafe fn load_part(from: *const u8, start: usize, end: usize) -> Line {
    let mut quarters = [_mm_setzero_si128(); 4];
    if (start | end).is_multiple_of(QUARTER) {
        for (quarter, at) in quarters.iter_mut().zip([0, 16, 32, 48]) {
            if (start..end).contains(&at) {
                *quarter = _mm_loadu_si128(from.wrapping_add(at).cast());
            }
        }
    } else {
        quarters = ssse3::load_part(from, start, end);
    }
    [_mm256_set_m128i(quarters[1], quarters[0]), _mm256_set_m128i(quarters[3], quarters[2])]
}

#[target_feature(enable = "avx2")]
unsafe fn store_part(line: Line, to: *mut u8, start: usize, end: usize) {
    if !(start | end).is_multiple_of(QUARTER) {
        return store_part_by_copy(line, to, start, end);
    }
    let quarters: [__m128i; 4] = std::mem::transmute(line);
    for (quarter, at) in quarters.into_iter().zip([0, 16, 32, 48]) {
        if (start..end).contains(&at) {
            _mm_storeu_si128(to.wrapping_add(at).cast(), quarter);
        }
    }
}

/// Evaluates an expression for both halves of a line.
macro_rules! halves {
    (|$half:ident| $body:expr, $line:expr) => {{
        let [first, second]: Line = $line;
        [
            {
                let $half = first;
                $body
            },
            {
                let $half = second;
                $body
            },
        ]
    }};
}

impl Element for __m256i {
    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        _mm256_xor_si256(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, factor: u8) -> Self {
        let ([low, high], tables) = (Shuffle::operand([self; 2]), Shuffle::factor(factor.into()));
        _mm256_shuffle_epi8(tables[0], low[0]).plus(_mm256_shuffle_epi8(tables[1], high[0]))
    }
}

impl Lane for __m256i {
    #[inline(always)]
    unsafe fn doubled(self) -> Self {
        let overflows = _mm256_cmpgt_epi8(_mm256_setzero_si256(), self);
        _mm256_add_epi8(self, self)
            .plus(_mm256_and_si256(overflows, _mm256_set1_epi8(nibbles::OVERFLOW as i8)))
    }
}

/// The first 16 bytes and the last 16 of a plane that is narrower than a register.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Ends(__m256i);

impl Element for Ends {
    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        Self(self.0.plus(other.0))
    }

    #[inline(always)]
    unsafe fn times(self, factor: u8) -> Self {
        Self(self.0.times(factor))
    }
}

impl Lane for Ends {
    const LEAST: usize = QUARTER;

    #[inline(always)]
    unsafe fn load(from: *const u8, span: usize) -> Self {
        Self(_mm256_loadu2_m128i(from.add(span - QUARTER).cast(), from.cast()))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8, span: usize) {
        _mm256_storeu2_m128i(to.add(span - QUARTER).cast(), to.cast(), self.0)
    }

    #[inline(always)]
    unsafe fn doubled(self) -> Self {
        Self(self.0.doubled())
    }
}

pub(in crate::kernel) struct Shuffle;

impl Multiplier for Shuffle {
    type Vector = Line;
    /// The low nibbles, and the high ones.
    type Operand = [Line; 2];
    type Factor = [__m256i; 2];
    type Sum = Line;

    #[inline(always)]
    unsafe fn factor(factor: u64) -> Self::Factor {
        let [low, high] = nibbles::tables(factor);
        [
            _mm256_broadcastsi128_si256(_mm_loadu_si128(low.as_ptr().cast())),
            _mm256_broadcastsi128_si256(_mm_loadu_si128(high.as_ptr().cast())),
        ]
    }

    #[inline(always)]
    unsafe fn operand(line: Line) -> Self::Operand {
        let mask = _mm256_set1_epi8(0x0f);
        [
            halves!(|half| _mm256_and_si256(half, mask), line),
            halves!(|half| _mm256_and_si256(_mm256_srli_epi64::<4>(half), mask), line),
        ]
    }

    #[inline(always)]
    unsafe fn start() -> Line {
        Line::zero()
    }

    #[inline(always)]
    unsafe fn mul_add(sum: Line, [low, high]: &Self::Operand, tables: &Self::Factor) -> Line {
        let low = halves!(|half| _mm256_shuffle_epi8(tables[0], half), *low);
        sum.xor(low.xor(halves!(|half| _mm256_shuffle_epi8(tables[1], half), *high)))
    }

    #[inline(always)]
    unsafe fn finish(sum: Line) -> Line {
        sum
    }
}

pub(in crate::kernel) struct Affine;

impl Multiplier for Affine {
    type Vector = Line;
    type Operand = Line;
    type Factor = __m256i;
    type Sum = Line;

    #[inline(always)]
    unsafe fn factor(matrix: u64) -> __m256i {
        _mm256_set1_epi64x(matrix as i64)
    }

    #[inline(always)]
    unsafe fn operand(line: Line) -> Line {
        line
    }

    #[inline(always)]
    unsafe fn start() -> Line {
        Line::zero()
    }

    #[inline(always)]
    unsafe fn mul_add(sum: Line, operand: &Line, matrix: &__m256i) -> Line {
        sum.xor(halves!(|half| _mm256_gf2p8affine_epi64_epi8::<0>(half, *matrix), *operand))
    }

    #[inline(always)]
    unsafe fn finish(sum: Line) -> Line {
        sum
    }
}

/// `WIDE` says that the CPU has VPCLMULQDQ.
pub(in crate::kernel) struct Carryless<const WIDE: bool>;

impl<const WIDE: bool> Carryless<WIDE> {
    #[inline(always)]
    unsafe fn products<const WORD: i32>(words: __m256i, factor: __m256i) -> __m256i {
        if WIDE {
            return _mm256_clmulepi64_epi128::<WORD>(words, factor);
        }
        let factor = _mm256_castsi256_si128(factor);
        _mm256_set_m128i(
            _mm_clmulepi64_si128::<WORD>(_mm256_extracti128_si256::<1>(words), factor),
            _mm_clmulepi64_si128::<WORD>(_mm256_castsi256_si128(words), factor),
        )
    }
}

impl<const WIDE: bool> Multiplier for Carryless<WIDE> {
    type Vector = Line;
    type Operand = Line;
    type Factor = __m256i;
    /// The unreduced 128-bit products of the even words, and of the odd ones.
    type Sum = [Line; 2];

    const ELEMENT: usize = 8;

    #[inline(always)]
    unsafe fn factor(element: u64) -> __m256i {
        _mm256_set1_epi64x(element as i64)
    }

    #[inline(always)]
    unsafe fn operand(line: Line) -> Line {
        line
    }

    #[inline(always)]
    unsafe fn start() -> Self::Sum {
        [Line::zero(); 2]
    }

    #[inline(always)]
    unsafe fn mul_add([even, odd]: Self::Sum, operand: &Line, factor: &__m256i) -> Self::Sum {
        [
            even.xor(halves!(|half| Self::products::<0>(half, *factor), *operand)),
            odd.xor(halves!(|half| Self::products::<1>(half, *factor), *operand)),
        ]
    }

    /// The same reduction as in `avx512`.
    #[inline(always)]
    unsafe fn finish([even, odd]: Self::Sum) -> Line {
        let low = [_mm256_unpacklo_epi64(even[0], odd[0]), _mm256_unpacklo_epi64(even[1], odd[1])];
        let high = [_mm256_unpackhi_epi64(even[0], odd[0]), _mm256_unpackhi_epi64(even[1], odd[1])];
        let high = high
            .xor(halves!(|half| _mm256_srli_epi64::<60>(half), high))
            .xor(halves!(|half| _mm256_srli_epi64::<61>(half), high));
        let high = high.xor(halves!(|half| _mm256_slli_epi64::<1>(half), high));
        low.xor(high).xor(halves!(|half| _mm256_slli_epi64::<3>(half), high))
    }
}
