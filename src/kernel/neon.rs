//! NEON: a line in four registers, TBL for bytes and PMULL for words.
//!
//! `neon-basic` is for cores without the crypto extensions, and multiplies words as `portable` does. `neon-sha3` has
//! the same source as `neon`, in which the compiler then joins pairs of XORs into EOR3.
#![allow(unsafe_op_in_unsafe_fn, reason = "each body is bare intrinsics under the contract in `vector`")]

use std::arch::aarch64::*;

use super::call::{Call, Loop};
use super::nibbles::{self, quarters};
use super::schedule::Element;
use super::scheduled_mix::Lane;
use super::vector::{ByteIsa, Isa, Multiplier, Vector, WordIsa};

pub(super) struct NeonBasic;

impl NeonBasic {
    pub(super) fn detected() -> bool {
        std::arch::is_aarch64_feature_detected!("neon")
    }
}

impl Isa for NeonBasic {
    const PREFETCHES: bool = true;

    #[target_feature(enable = "neon")]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        L::run(call, factors)
    }
}

impl ByteIsa for NeonBasic {
    type Bytes = Table;
}

pub(super) struct Neon;

impl Neon {
    pub(super) fn detected() -> bool {
        // Rust's `aes` feature includes PMULL.
        NeonBasic::detected() && std::arch::is_aarch64_feature_detected!("aes")
    }
}

impl Isa for Neon {
    const PREFETCHES: bool = true;

    #[target_feature(enable = "neon,aes")]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        L::run(call, factors)
    }
}

impl WordIsa for Neon {
    type Words = Carryless;
}

pub(super) struct NeonSha3;

impl NeonSha3 {
    pub(super) fn detected() -> bool {
        Neon::detected() && std::arch::is_aarch64_feature_detected!("sha3")
    }
}

impl Isa for NeonSha3 {
    const PREFETCHES: bool = true;

    #[target_feature(enable = "neon,sha3")]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        L::run(call, factors)
    }
}

impl ByteIsa for NeonSha3 {
    type Bytes = Table;
}

type Line = [uint8x16_t; 4];

impl Vector for Line {
    #[inline(always)]
    unsafe fn zero() -> Self {
        [vdupq_n_u8(0); 4]
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        quarters!(|i| veorq_u8(self[i], other[i]))
    }
}

impl Element for uint8x16_t {
    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        veorq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn times(self, factor: u8) -> Self {
        let [low, high] = Table::factor(factor.into());
        vqtbl1q_u8(low, vandq_u8(self, vdupq_n_u8(0x0f))).plus(vqtbl1q_u8(high, vshrq_n_u8::<4>(self)))
    }
}

impl Lane for uint8x16_t {
    #[inline(always)]
    unsafe fn doubled(self) -> Self {
        let overflows = vcltzq_s8(vreinterpretq_s8_u8(self));
        vaddq_u8(self, self).plus(vandq_u8(overflows, vdupq_n_u8(nibbles::OVERFLOW)))
    }
}

pub(super) struct Table;

impl Multiplier for Table {
    type Vector = Line;
    /// The low nibbles, and the high ones.
    type Operand = [Line; 2];
    type Factor = [uint8x16_t; 2];
    type Sum = Line;

    #[inline(always)]
    unsafe fn factor(factor: u64) -> Self::Factor {
        let [low, high] = nibbles::tables(factor);
        [vld1q_u8(low.as_ptr()), vld1q_u8(high.as_ptr())]
    }

    #[inline(always)]
    unsafe fn operand(line: Line) -> Self::Operand {
        [quarters!(|i| vandq_u8(line[i], vdupq_n_u8(0x0f))), quarters!(|i| vshrq_n_u8::<4>(line[i]))]
    }

    #[inline(always)]
    unsafe fn start() -> Line {
        Line::zero()
    }

    #[inline(always)]
    unsafe fn mul_add(sum: Line, [low, high]: &Self::Operand, tables: &Self::Factor) -> Line {
        sum.xor(quarters!(|i| veorq_u8(vqtbl1q_u8(tables[0], low[i]), vqtbl1q_u8(tables[1], high[i]))))
    }

    #[inline(always)]
    unsafe fn finish(sum: Line) -> Line {
        sum
    }
}

pub(super) struct Carryless;

impl Carryless {
    #[inline]
    #[target_feature(enable = "neon,aes")]
    unsafe fn product<const WORD: i32>(words: uint8x16_t, factor: u64) -> uint8x16_t {
        vreinterpretq_u8_p128(vmull_p64(vgetq_lane_u64::<WORD>(vreinterpretq_u64_u8(words)), factor))
    }

    /// Reduces two 128-bit products modulo x^64 + (x + 1)(x^3 + 1).
    #[inline(always)]
    unsafe fn reduce(even: uint8x16_t, odd: uint8x16_t) -> uint8x16_t {
        let (even, odd) = (vreinterpretq_u64_u8(even), vreinterpretq_u64_u8(odd));
        let (low, high) = (vzip1q_u64(even, odd), vzip2q_u64(even, odd));
        let high = veorq_u64(high, veorq_u64(vshrq_n_u64::<60>(high), vshrq_n_u64::<61>(high)));
        let high = veorq_u64(high, vshlq_n_u64::<1>(high));
        vreinterpretq_u8_u64(veorq_u64(low, veorq_u64(high, vshlq_n_u64::<3>(high))))
    }
}

impl Multiplier for Carryless {
    type Vector = Line;
    type Operand = Line;
    type Factor = u64;
    /// The unreduced 128-bit products of the even words, and of the odd ones.
    type Sum = [Line; 2];

    const ELEMENT: usize = 8;

    #[inline(always)]
    unsafe fn factor(element: u64) -> u64 {
        element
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
    unsafe fn mul_add([even, odd]: Self::Sum, operand: &Line, factor: &u64) -> Self::Sum {
        [
            even.xor(quarters!(|i| Self::product::<0>(operand[i], *factor))),
            odd.xor(quarters!(|i| Self::product::<1>(operand[i], *factor))),
        ]
    }

    #[inline(always)]
    unsafe fn finish([even, odd]: Self::Sum) -> Line {
        quarters!(|i| Self::reduce(even[i], odd[i]))
    }
}
