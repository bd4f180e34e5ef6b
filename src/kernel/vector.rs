//! The traits that a back end implements.
//!
//! Every method is `unsafe` for the same reason: the CPU must have the back end's instructions. Those that
//! take a pointer also need it valid for the bytes that they touch. They are all inlined into
//! [`Isa::enter`], which is where the instructions are switched on.

use std::ptr::copy_nonoverlapping;

use super::loops::{Call, Loop};
use super::memory::wipe;

/// The bytes in a cache line, and in a whole plane.
pub(super) const LINE: usize = 64;

/// One or more cache lines, held in registers.
pub(super) trait Vector: Copy {
    const BYTES: usize = size_of::<Self>();

    unsafe fn zero() -> Self;
    unsafe fn xor(self, other: Self) -> Self;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for `BYTES` readable bytes, and any bytes are a valid vector.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for `BYTES` writable bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    /// Stores past the cache where the CPU can. `to` must be aligned to a line.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: as for `store`.
        unsafe { self.store(to) }
    }

    /// The last `skew` bytes of `self`, then the first ones of `next`.
    #[inline(always)]
    unsafe fn join(self, next: Self, skew: usize) -> Self {
        // SAFETY: `skew ≤ BYTES`, and the caller vouches for the CPU.
        unsafe { join_in_memory(self, next, skew) }
    }

    /// Loads `len ≤ BYTES` bytes, followed by zeros.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, len: usize) -> Self {
        // SAFETY: `len` bytes are readable and fit in the local vector.
        unsafe {
            let mut staged = Self::zero();
            copy_nonoverlapping(from, (&raw mut staged).cast(), len);
            let vector = staged;
            wipe(std::slice::from_raw_parts_mut((&raw mut staged).cast(), Self::BYTES));
            vector
        }
    }

    /// Stores bytes `start..end` of the vector at those offsets from `to`, and touches no others.
    #[inline(always)]
    unsafe fn store_part(mut self, to: *mut u8, start: usize, end: usize) {
        // SAFETY: `start ≤ end ≤ BYTES`, and the caller vouches for that range of `to`.
        unsafe {
            let bytes = std::slice::from_raw_parts_mut((&raw mut self).cast::<u8>(), Self::BYTES);
            copy_nonoverlapping(bytes.as_ptr().add(start), to.wrapping_add(start), end - start);
            wipe(bytes);
        }
    }
}

/// [`Vector::join`] for any vector.
#[inline(always)]
pub(super) unsafe fn join_in_memory<V: Vector>(first: V, next: V, skew: usize) -> V {
    let mut pair = [first, next];
    // SAFETY: with `skew ≤ BYTES`, the vector that is loaded lies within the pair.
    unsafe {
        let bytes = std::slice::from_raw_parts_mut(pair.as_mut_ptr().cast::<u8>(), 2 * V::BYTES);
        let joined = V::load(bytes.as_ptr().add(V::BYTES - skew));
        wipe(bytes);
        joined
    }
}

/// Sums of products of vectors with public factors.
pub(super) trait Multiplier {
    type Vector: Vector;
    /// A vector in the form that multiplies best, worth keeping when several factors meet it.
    type Operand: Copy;
    type Factor: Copy;
    /// A running sum. It may put off work, such as reduction, until `finish`.
    type Sum: Copy;

    /// Expands a factor: the result of [`Isa::byte_factor`] for bytes, the element itself for words.
    unsafe fn factor(encoded: u64) -> Self::Factor;
    unsafe fn operand(vector: Self::Vector) -> Self::Operand;
    unsafe fn start() -> Self::Sum;
    unsafe fn mul_add(sum: Self::Sum, operand: &Self::Operand, factor: &Self::Factor) -> Self::Sum;
    unsafe fn finish(sum: Self::Sum) -> Self::Vector;
}

/// The multiplier for sums whose factors are all 1.
pub(super) struct Ones<V>(V);

impl<V: Vector> Multiplier for Ones<V> {
    type Vector = V;
    type Operand = V;
    type Factor = ();
    type Sum = V;

    #[inline(always)]
    unsafe fn factor(_: u64) {}

    #[inline(always)]
    unsafe fn operand(vector: V) -> V {
        vector
    }

    #[inline(always)]
    unsafe fn start() -> V {
        // SAFETY: the caller vouches for the CPU.
        unsafe { V::zero() }
    }

    #[inline(always)]
    unsafe fn mul_add(sum: V, operand: &V, _: &()) -> V {
        // SAFETY: the caller vouches for the CPU.
        unsafe { sum.xor(*operand) }
    }

    #[inline(always)]
    unsafe fn finish(sum: V) -> V {
        sum
    }
}

/// A set of instructions.
pub(super) trait Isa {
    /// Multiplies in GF(256). Its vector is one line.
    type Bytes: Multiplier;
    /// Multiplies in GF(2^64).
    type Words: Multiplier;

    /// Whether [`Vector::stream`] bypasses the cache. If so, both vectors are one line.
    const STREAMS: bool = false;

    /// The form in which `Bytes` takes a factor.
    fn byte_factor(factor: u8) -> u64 {
        factor.into()
    }

    /// Runs a loop with these instructions switched on.
    unsafe fn enter<L: Loop>(call: &Call);
}

/// Asks for the line at `address`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Orders streamed stores before whatever follows.
pub(super) fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}
