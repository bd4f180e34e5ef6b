//! `portable`: bit-slicing on 64-bit words, for any CPU.
//!
//! A vector is transposed so that word i holds bit i of 64 field elements. Multiplying by a public factor
//! is then a pattern of XORs between words that depends on the factor alone.

use std::array::from_fn;

use super::call::{Call, Loop};
use super::stack::scrub_deep_stack;
use super::vector::{ByteIsa, Isa, Multiplier, Vector, WordIsa};

pub(super) struct Portable;

impl ByteIsa for Portable {
    type Bytes = SlicedBytes;

    const COUNTS_INPUTS: bool = false;
    const HAS_MIX_OF_TWO: bool = true;
}

/// Its vectors have 512 bytes, and a mix keeps more of them on the stack than a run wipes. So each call wipes its own,
/// which is quick beside the arithmetic.
pub(super) struct PortableWords;

impl WordIsa for PortableWords {
    type Words = SlicedWords;
}

impl Isa for PortableWords {
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        // SAFETY: passed on from the caller.
        unsafe { Portable::enter::<L>(call, factors) };
        scrub_deep_stack();
    }
}

impl Isa for Portable {
    #[inline(never)]
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]) {
        // SAFETY: passed on from the caller; this back end needs no special instructions.
        unsafe { L::run(call, factors) }
    }
}

#[inline(always)]
fn xor_into(sum: &mut [u64], words: &[u64]) {
    sum.iter_mut().zip(words).for_each(|(sum, word)| *sum ^= word);
}

impl<const WORDS: usize> Vector for [u64; WORDS] {
    #[inline(always)]
    unsafe fn zero() -> Self {
        [0; WORDS]
    }

    #[inline(always)]
    unsafe fn xor(mut self, other: Self) -> Self {
        xor_into(&mut self, &other);
        self
    }
}

/// Exchanges bit `GAP` of the word number with the same bit of the position in the word.
#[inline(always)]
fn exchange<const GAP: usize>(words: &mut [u64]) {
    let mask = u64::MAX / ((1 << GAP) + 1);
    for pairs in words.chunks_exact_mut(2 * GAP) {
        let (low, high) = pairs.split_at_mut(GAP);
        for (low, high) in low.iter_mut().zip(high) {
            let difference = ((*low >> GAP) ^ *high) & mask;
            *high ^= difference;
            *low ^= difference << GAP;
        }
    }
}

/// Transposes each 8 × 8 square of bits. It is its own inverse.
#[inline(always)]
fn transpose_bytes<const WORDS: usize>(mut words: [u64; WORDS]) -> [u64; WORDS] {
    exchange::<1>(&mut words);
    exchange::<2>(&mut words);
    exchange::<4>(&mut words);
    words
}

/// Transposes a 64 × 64 square of bits. It is its own inverse.
#[inline(never)]
fn transpose_words(words: [u64; 64]) -> [u64; 64] {
    let mut words = transpose_bytes(words);
    exchange::<8>(&mut words);
    exchange::<16>(&mut words);
    exchange::<32>(&mut words);
    words
}

/// The positions of the bits that are set in a public factor.
fn set_bits(mut factor: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (factor != 0).then(|| factor.trailing_zeros() as usize);
        factor &= factor.wrapping_sub(1);
        position
    })
}

pub(super) struct SlicedBytes;

impl Multiplier for SlicedBytes {
    type Vector = [u64; 8];
    /// The sliced vector times z^0 … z^7.
    type Operand = [[u64; 8]; 8];
    type Factor = u8;
    type Sum = [u64; 8];

    #[inline(always)]
    unsafe fn factor(factor: u64) -> u8 {
        factor as u8
    }

    /// Inlined, or its 512 bytes would be copied on their way back.
    #[inline(always)]
    unsafe fn operand(vector: [u64; 8]) -> Self::Operand {
        let mut next = transpose_bytes(vector);
        from_fn(|_| {
            let bits @ [b0, b1, b2, b3, b4, b5, b6, b7] = next;
            next = [b7, b0, b1 ^ b7, b2 ^ b7, b3 ^ b7, b4, b5, b6];
            bits
        })
    }

    #[inline(always)]
    unsafe fn start() -> [u64; 8] {
        [0; 8]
    }

    #[inline(always)]
    unsafe fn mul_add(mut sum: [u64; 8], multiples: &Self::Operand, factor: &u8) -> [u64; 8] {
        set_bits((*factor).into()).for_each(|power| xor_into(&mut sum, &multiples[power % 8]));
        sum
    }

    #[inline(always)]
    unsafe fn finish(sum: [u64; 8]) -> [u64; 8] {
        transpose_bytes(sum)
    }
}

pub(super) struct SlicedWords;

impl Multiplier for SlicedWords {
    type Vector = [u64; 64];
    type Operand = [u64; 64];
    type Factor = u64;
    /// The sliced product before reduction.
    type Sum = [u64; 128];

    const ELEMENT: usize = 8;

    #[inline(always)]
    unsafe fn factor(element: u64) -> u64 {
        element
    }

    #[inline(always)]
    unsafe fn operand(vector: [u64; 64]) -> [u64; 64] {
        transpose_words(vector.map(u64::from_le))
    }

    #[inline(always)]
    unsafe fn start() -> [u64; 128] {
        [0; 128]
    }

    #[inline(never)]
    unsafe fn mul_add(mut sum: [u64; 128], bits: &[u64; 64], factor: &u64) -> [u64; 128] {
        set_bits(*factor).for_each(|power| xor_into(&mut sum[power..power + 64], bits));
        sum
    }

    #[inline(never)]
    unsafe fn finish(mut sum: [u64; 128]) -> [u64; 64] {
        for power in (0..63).rev() {
            let bits = sum[64 + power];
            [0, 1, 3, 4].into_iter().for_each(|tap| sum[power + tap] ^= bits);
        }
        transpose_words(from_fn(|power| sum[power])).map(u64::to_le)
    }
}
