//! The traits that a back end implements.
//!
//! Every method is `unsafe` for the same reason: the CPU must have the back end's instructions. Those that
//! take a pointer also need it valid for the bytes that they touch. They are all inlined into
//! [`Isa::enter`], which is where the instructions are switched on.

use std::ptr::copy_nonoverlapping;

use super::call::{Call, Loop};
use super::memory::wipe;

/// One or more cache lines, held in registers.
pub(super) trait Vector: Copy {
    const BYTES: usize = size_of::<Self>();
    /// Whether a part is loaded and stored about as fast as the whole.
    const MASKS: bool = false;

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

    /// Loads bytes `start..end` of the vector from those offsets past `from`. The others are zeros.
    #[inline(always)]
    unsafe fn load_part(from: *const u8, start: usize, end: usize) -> Self {
        // SAFETY: passed on from the caller.
        unsafe { load_part_by_copy(from, start, end) }
    }

    /// Stores bytes `start..end` of the vector at those offsets past `to`, and touches no others.
    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, start: usize, end: usize) {
        // SAFETY: passed on from the caller.
        unsafe { store_part_by_copy(self, to, start, end) }
    }

    /// [`store_part`](Self::store_part) for bytes that go to one cache line. It leaves other lines alone.
    #[inline(always)]
    unsafe fn store_in_line(self, to: *mut u8, start: usize, end: usize) {
        // SAFETY: passed on from the caller.
        unsafe { self.store_part(to, start, end) }
    }
}

/// [`Vector::load_part`] for any vector.
#[inline(never)]
unsafe fn load_part_by_copy<V: Vector>(from: *const u8, start: usize, end: usize) -> V {
    debug_assert!(start <= end && end <= V::BYTES);
    // SAFETY: the caller vouches for that range of `from`.
    unsafe {
        let mut staged = V::zero();
        let bytes = (&raw mut staged).cast::<u8>();
        copy_few(from.wrapping_add(start), bytes.add(start), end - start);
        let vector = V::load(bytes);
        wipe(std::slice::from_raw_parts_mut(bytes, V::BYTES));
        vector
    }
}

/// [`Vector::store_part`] for any vector.
#[inline(never)]
pub(super) unsafe fn store_part_by_copy<V: Vector>(mut vector: V, to: *mut u8, start: usize, end: usize) {
    debug_assert!(start <= end && end <= V::BYTES);
    // SAFETY: the caller vouches for that range of `to`.
    unsafe {
        let bytes = std::slice::from_raw_parts_mut((&raw mut vector).cast::<u8>(), V::BYTES);
        copy_few(bytes.as_ptr().add(start), to.wrapping_add(start), end - start);
        wipe(bytes);
    }
}

/// [`copy_nonoverlapping`], without the call for up to a line.
#[inline(always)]
unsafe fn copy_few(from: *const u8, to: *mut u8, len: usize) {
    // SAFETY: passed on from the caller. Each piece lies within `len`.
    let ends = |piece: usize| unsafe {
        copy_nonoverlapping(from, to, piece);
        copy_nonoverlapping(from.add(len - piece), to.add(len - piece), piece);
    };
    match len {
        0 => {}
        1 => ends(1),
        2..4 => ends(2),
        4..8 => ends(4),
        8..16 => ends(8),
        16..32 => ends(16),
        32..=64 => ends(32),
        // SAFETY: passed on from the caller.
        _ => unsafe { copy_nonoverlapping(from, to, len) },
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

    /// The bytes in an element of the field.
    const ELEMENT: usize = 1;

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
    const PREFETCHES: bool = false;
    /// Whether [`Vector::stream`] bypasses the cache. If so, its vectors are one line.
    const STREAMS: bool = false;

    /// Runs a loop with these instructions switched on.
    unsafe fn enter<L: Loop>(call: &Call, factors: &[u64]);
}

/// One that multiplies in GF(256).
pub(super) trait ByteIsa: Isa {
    /// Its vector is one line.
    type Bytes: Multiplier;

    /// Whether a product is one instruction, and its factor one register. Only then do long sums fit the registers,
    /// and repay the time that it takes to compile a loop for each number of terms.
    const SPECIALISES: bool = false;
    /// Whether it has a mix for each number of inputs, which is about a sixth faster than one for any number.
    const COUNTS_INPUTS: bool = true;
    /// If not, whether it has one for two inputs all the same. That is for `disks` on a back end with no schedules.
    const HAS_MIX_OF_TWO: bool = false;
    /// Whether it is so fast that even the bookkeeping of a mix matters.
    const UNROLLS: bool = false;

    /// The form in which `Bytes` takes a factor.
    fn byte_factor(factor: u8) -> u64 {
        factor.into()
    }
}

/// One that multiplies in GF(2^64).
pub(super) trait WordIsa: Isa {
    type Words: Multiplier;
}
