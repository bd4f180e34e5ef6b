//! The loop that multiplies blocks by a matrix of rotations.
//!
//! Multiplying a block by x moves each plane up by one. The last comes round to the front, times a, since xᵖ = a. Take
//! p = 3, and `out = f·x²·A + g·x·B`, where A has the shift 0, B the shift 1 and `out` the shift 2:
//!
//! ```text
//!              A       B          out
//! diagonal 0   A[0]    B[1]       out[2] =      f·A[0] + g·B[1]
//! diagonal 1   A[1]    B[2]       out[0] = a · (f·A[1] + g·B[2])        out has wrapped
//! diagonal 2   A[2]    B[0]       out[1] = a · (f·A[2] + g·B[0] / a)    and so has B
//! ```
//!
//! Diagonal d is plane d + shift of every block, whichever output is being made. So each input is loaded once for all
//! the outputs, and no byte is moved to rotate it.

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::access::Access;
use super::call::{Call, Loop};
use super::memory::LINE;
use super::vector::{Multiplier, Vector};

/// The most inputs of one pass of [`Mix`].
pub(super) const MIX_TERMS: usize = 10;

/// The planes of the profiles' blocks, for which some loops are written out.
pub(super) const FIXED_PLANES: usize = 15;

/// `out_o = addend_o + Σ factor_ot · x^(shift_o − shift_t) · input_t`, for planes of any width.
///
/// It walks by diagonals. The diagonal at offset `at` is, in every block, the vector that starts `at` bytes
/// after plane `shift` does. So it holds the inputs in registers while it makes each output. A block is a
/// ring, and x^p = a: the bytes of an input that lie past its end are divided by a, and those of an output
/// are multiplied by a.
///
/// The blocks are T inputs, then `[out, addend]` for each output. The factors are 1/a and a, then 2·T for
/// each output: plain, then times a.
pub(super) struct Mix<M, A, const T: usize>(PhantomData<(M, A)>);

impl<M: Multiplier, A: Access, const T: usize> Loop for Mix<M, A, T> {
    #[inline(always)]
    unsafe fn run(call: &Call, factors: &[u64]) {
        // SAFETY: passed on from the caller.
        unsafe {
            let mut diagonal = Diagonal::<M, A, T>::first(*call, factors);
            loop {
                let inputs = diagonal.inputs(None);
                for output in 0..diagonal.call.outputs {
                    diagonal.write(output, &inputs, Side::Unknown);
                }
                if !diagonal.advance() {
                    break;
                }
            }
        }
    }
}

/// The T of a loop whose call says how many inputs there are.
const ANY: usize = 0;

/// A [`Mix`] for any number of inputs, which wait on the stack. It is a little slower, but is compiled just once.
pub(super) struct StackedMix<M, A>(PhantomData<(M, A)>);

impl<M: Multiplier, A: Access> Loop for StackedMix<M, A> {
    #[inline(always)]
    unsafe fn run(call: &Call, factors: &[u64]) {
        let mut room = [const { MaybeUninit::uninit() }; MIX_TERMS];
        // SAFETY: passed on from the caller. Each input is written before the list is read.
        unsafe {
            let mut diagonal = Diagonal::<M, A, ANY>::first(*call, factors);
            loop {
                for (block, input) in room[..call.terms].iter_mut().enumerate() {
                    input.write(M::operand(diagonal.input(block, Side::Unknown)));
                }
                for output in 0..diagonal.call.outputs {
                    diagonal.write_briefly(output, room[..call.terms].assume_init_ref());
                }
                if !diagonal.advance() {
                    break;
                }
            }
        }
    }
}

/// `for index in 0..count`, written out, for a constant `count` of at most 15.
#[cfg(not(debug_assertions))]
macro_rules! unrolled {
    ($index:ident in ..$count:expr => $body:expr) => {
        const { assert!($count <= 15) };
        unrolled!($index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14);
    };
    ($index:ident, $count:expr, $body:expr, $($value:literal)*) => {
        $(if const { $value < $count } {
            let $index: usize = $value;
            $body;
        })*
    };
}

/// Written out with a debug build's checks, the loops would take minutes to compile.
#[cfg(debug_assertions)]
macro_rules! unrolled {
    ($index:ident in ..$count:expr => $body:expr) => {
        for $index in 0..$count {
            $body;
        }
    };
}

pub(super) use unrolled;

/// What is known of a [`Place`] when the loop is compiled. The compiler would work it out too, but only after it has
/// spent most of the crate's time on the branches that are never taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Before,
    After,
    Unknown,
}

impl Side {
    /// For a block with this shift, on the diagonal that starts within this plane of a whole row of a
    /// [`FixedMix`](super::fixed_mix::FixedMix).
    #[inline(always)]
    pub(super) fn of(shift: usize, plane: Option<usize>) -> Self {
        match plane {
            Some(plane) if shift + plane + 1 < FIXED_PLANES => Self::Before,
            Some(plane) if shift + plane >= FIXED_PLANES => Self::After,
            _ => Self::Unknown,
        }
    }
}

/// Where a diagonal meets a block.
enum Place {
    /// The vector lies at this offset, before the block's end.
    Before(usize),
    /// It lies past the end, and so at this offset, which is negative.
    After(usize),
    /// Only this many of its bytes lie before the end.
    Across(usize),
}

/// The methods are unsafe as [`Loop::run`] is, and take the numbers of blocks and outputs of the call.
pub(super) struct Diagonal<M, A, const T: usize> {
    call: Call,
    factors: *const u64,
    at: usize,
    /// The offset of the last diagonal.
    last: usize,
    types: PhantomData<(M, A)>,
}

impl<M: Multiplier, A: Access, const T: usize> Diagonal<M, A, T> {
    /// Starts so that the first output, and all that are aligned like it, are stored by cache lines. That is
    /// within the first plane, and the walk makes one turn, so it passes no block's end twice.
    #[inline(always)]
    pub(super) unsafe fn first(call: Call, factors: &[u64]) -> Self {
        // SAFETY: a mix has an output.
        let to_line =
            unsafe { *call.blocks.add(if T == ANY { call.terms } else { T }) }.addr().wrapping_neg() % LINE;
        let pays = A::STREAMS || M::Vector::MASKS;
        let possible = call.width.is_multiple_of(LINE) && to_line.is_multiple_of(M::ELEMENT);
        let at = if pays && possible { to_line } else { 0 };
        Self {
            call,
            factors: factors.as_ptr(),
            at,
            last: at + call.len.saturating_sub(M::Vector::BYTES),
            types: PhantomData,
        }
    }

    /// Moves to the next diagonal, if there is one. The last may overlap the one before, and then writes the
    /// same bytes again.
    #[inline(always)]
    pub(super) fn advance(&mut self) -> bool {
        let more = self.at < self.last;
        self.at = self.last.min(self.at + M::Vector::BYTES);
        more
    }

    /// [`advance`](Self::advance) on a whole row, where no diagonals overlap.
    #[inline(always)]
    pub(super) fn step(&mut self) {
        self.at += M::Vector::BYTES;
    }

    /// The same diagonal in the mix of K inputs whose arguments follow those of this one's outputs.
    #[inline(always)]
    pub(super) fn in_next_mix<const K: usize>(&self, outputs: usize) -> Diagonal<M, A, K> {
        let blocks = T + 2 * outputs;
        let call = Call {
            blocks: self.call.blocks.wrapping_add(blocks),
            aheads: self.call.aheads.wrapping_add(blocks),
            planes_left: self.call.planes_left.wrapping_add(blocks),
            ..self.call
        };
        let factors = self.factors.wrapping_add(2 + 2 * T * outputs);
        Diagonal { call, factors, at: self.at, last: self.last, types: PhantomData }
    }

    /// `plane` is as for [`Side::of`], if the inputs have the shifts 0, 1, 2 and so on.
    #[inline(always)]
    pub(super) unsafe fn inputs(&self, plane: Option<usize>) -> [M::Operand; T] {
        // SAFETY: the first T blocks are the inputs.
        unsafe {
            let mut operands = [M::operand(M::Vector::zero()); T];
            unrolled!(t in ..T => *operands.get_unchecked_mut(t) = M::operand(self.input(t, Side::of(t, plane))));
            operands
        }
    }

    #[inline(always)]
    unsafe fn input(&self, block: usize, side: Side) -> M::Vector {
        // SAFETY: `place` gives offsets within the block.
        unsafe {
            match self.place(block, side) {
                Place::Before(offset) => self.load(block, offset),
                Place::After(offset) => self.over_a(self.load(block, offset)),
                Place::Across(cut) => {
                    let [before, after] = self.load_across(block, cut);
                    before.xor(self.over_a(after))
                }
            }
        }
    }

    /// Makes an output. Gives what it would be as an input, which costs nothing if that is not used.
    #[inline(always)]
    pub(super) unsafe fn write(&self, output: usize, inputs: &[M::Operand; T], side: Side) -> M::Vector {
        let out = T + 2 * output;
        let addend = out + 1;
        // SAFETY: the tables have the layout that `Mix` describes, and an addend has its output's shift.
        unsafe {
            let plain = self.factors.add(2 + 2 * T * output);
            match self.place(out, side) {
                Place::Before(offset) => {
                    let sum = products::<M>(inputs, plain).xor(self.load(addend, offset));
                    self.store(out, offset, sum);
                    sum
                }
                Place::After(offset) => {
                    let sum = products::<M>(inputs, plain.add(T)).xor(self.load(addend, offset));
                    self.store(out, offset, sum);
                    self.over_a(sum)
                }
                Place::Across(cut) => {
                    let sum = products::<M>(inputs, plain);
                    let [before, after] = self.load_across(addend, cut);
                    self.store_across(out, cut, [before.xor(sum), after.xor(self.times_a(sum))]);
                    before.xor(sum).xor(self.over_a(after))
                }
            }
        }
    }

    /// [`write`](Self::write), with one copy of the products for all three places.
    #[inline(always)]
    unsafe fn write_briefly(&self, output: usize, inputs: &[M::Operand]) {
        let (terms, out) = (inputs.len(), inputs.len() + 2 * output);
        // SAFETY: as for `write`.
        unsafe {
            let place = self.place(out, Side::Unknown);
            let twisted = if matches!(place, Place::After(_)) { terms } else { 0 };
            let sum = products::<M>(inputs, self.factors.add(2 + 2 * terms * output + twisted));
            match place {
                Place::Before(offset) | Place::After(offset) => {
                    self.store(out, offset, sum.xor(self.load(out + 1, offset)));
                }
                Place::Across(cut) => {
                    let [before, after] = self.load_across(out + 1, cut);
                    self.store_across(out, cut, [before.xor(sum), after.xor(self.times_a(sum))]);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn place(&self, block: usize, side: Side) -> Place {
        // SAFETY: each block has an entry.
        let end = usize::from(unsafe { *self.call.planes_left.add(block) }) * self.call.width;
        debug_assert!(
            end <= self.call.len && self.at + M::Vector::BYTES.min(self.call.len) <= end + self.call.len,
            "the walk passes a block's end twice"
        );
        let (is_before, is_after) = (self.at + M::Vector::BYTES <= end, self.at >= end);
        debug_assert!(side == Side::Unknown || if side == Side::Before { is_before } else { is_after });
        if side == Side::Before || side == Side::Unknown && is_before {
            Place::Before(self.at)
        } else if side == Side::After || is_after {
            Place::After(self.at.wrapping_sub(self.call.len))
        } else {
            Place::Across(end - self.at)
        }
    }

    #[inline(always)]
    unsafe fn load(&self, block: usize, offset: usize) -> M::Vector {
        // SAFETY: the offset came from `place`.
        unsafe {
            let from = (*self.call.blocks.add(block)).wrapping_add(offset);
            A::look_ahead(from, *self.call.aheads.add(block));
            M::Vector::load(from)
        }
    }

    #[inline(always)]
    unsafe fn store(&self, block: usize, offset: usize, vector: M::Vector) {
        // SAFETY: the offset came from `place`.
        unsafe {
            A::store(
                vector,
                (*self.call.blocks.add(block)).wrapping_add(offset),
                *self.call.aheads.add(block),
            )
        }
    }

    /// Where a vector lies if its first bytes are the block's last, and where if its last bytes are the
    /// block's first. Then how many bytes it has, which is fewer than usual if the block is shorter.
    #[inline(always)]
    unsafe fn across(&self, block: usize) -> (*mut u8, *mut u8, usize) {
        // SAFETY: each block has an entry.
        unsafe {
            let before = (*self.call.blocks.add(block)).wrapping_add(self.at);
            A::look_ahead(before, *self.call.aheads.add(block));
            (before, before.wrapping_sub(self.call.len), self.call.len.min(M::Vector::BYTES))
        }
    }

    /// The bytes before the cut and those after it, each among zeros.
    #[inline(always)]
    unsafe fn load_across(&self, block: usize, cut: usize) -> [M::Vector; 2] {
        // SAFETY: the cut came from `place`, so the two parts are the ends of the block.
        unsafe {
            let (before, after, len) = self.across(block);
            [M::Vector::load_part(before, 0, cut), M::Vector::load_part(after, cut, len)]
        }
    }

    #[inline(always)]
    unsafe fn store_across(&self, block: usize, cut: usize, parts: [M::Vector; 2]) {
        // SAFETY: as for `load_across`.
        unsafe {
            let (before, after, len) = self.across(block);
            parts[0].store_part(before, 0, cut);
            parts[1].store_part(after, cut, len);
        }
    }

    #[inline(always)]
    unsafe fn over_a(&self, vector: M::Vector) -> M::Vector {
        // SAFETY: 1/a is the first factor.
        unsafe { self.twisted(vector, 0) }
    }

    #[inline(always)]
    unsafe fn times_a(&self, vector: M::Vector) -> M::Vector {
        // SAFETY: a is the second factor.
        unsafe { self.twisted(vector, 1) }
    }

    /// Words have one plane, and a ring that closes with no twist.
    #[inline(always)]
    unsafe fn twisted(&self, vector: M::Vector, factor: usize) -> M::Vector {
        if M::ELEMENT > 1 {
            return vector;
        }
        // SAFETY: the caller names a factor of the call.
        unsafe { products::<M>(&[M::operand(vector)], self.factors.add(factor)) }
    }
}

/// `Σ factor_t · operand_t`.
#[inline(always)]
unsafe fn products<M: Multiplier>(operands: &[M::Operand], factors: *const u64) -> M::Vector {
    // SAFETY: the caller vouches for the CPU and for a factor for each operand.
    unsafe {
        let mut sum = M::start();
        for (t, operand) in operands.iter().enumerate() {
            sum = M::mul_add(sum, operand, &M::factor(*factors.add(t)));
        }
        M::finish(sum)
    }
}
