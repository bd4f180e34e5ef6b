//! The loop that follows a [`Schedule`].
//!
//! It walks by diagonals as [`Mix`](super::mix::Mix) does. But a schedule shares its products among the outputs, so
//! the factor a of a block that has wrapped cannot be folded into them. It is applied on its own, as a doubling.
//!
//! Diagonal d meets plane d + i of the block with shift i. So the blocks from shift 15 − d on have *wrapped*. With four
//! inputs and six outputs, where `w` is wrapped and `2` marks what is doubled:
//!
//! ```text
//!  shift     0  1  2  3    4  5  6  7  8  9
//!  d = 0–5   .  .  .  .    .  .  .  .  .  .      nothing has wrapped
//!  d = 6     .  .  .  .    .  .  .  .  .  w2     an output that has wrapped is multiplied by a
//!  d = 11    .  .  .  .    w2 w2 w2 w2 w2 w2
//!  d = 12    .2 .2 .2 w    w  w  w  w  w  w      "inputs / a, outputs · a" is "the other inputs · a"
//!  d = 14    .2 w  w  w    w  w  w  w  w  w
//! ```
//!
//! Each line of that table is a *stretch* of the walk. Within one, every block is a plain run of bytes, and its last
//! lane overlaps the one before. So no lane lies across a block's end, and a plane must be at least a lane wide.

use std::marker::PhantomData;

use super::access::Access;
use super::call::{Call, Loop};
use super::memory::LINE;
use super::mix::{FIXED_PLANES, unrolled};
use super::schedule::{Element, GLOBALS, Schedule, Word, extend_message};

/// One register of bytes. A whole line of four inputs, split into nibbles, would leave no register free.
pub(super) trait Lane: Element {
    const BYTES: usize = size_of::<Self>();
    /// The fewest bytes that it can span. If that is less than `BYTES`, it has two halves that may overlap.
    const LEAST: usize = Self::BYTES;

    #[inline(always)]
    unsafe fn load(from: *const u8, _span: usize) -> Self {
        // SAFETY: the caller vouches for the bytes, and any bytes are a valid lane.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8, _span: usize) {
        // SAFETY: the caller vouches for the bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    /// Multiplies by a.
    unsafe fn doubled(self) -> Self;
}

/// The most blocks in a call: those of a mix of 4 and 6, and then of one of 10 and 2.
const MOST_BLOCKS: usize = 30;

/// It has the blocks of a [`Mix`](super::mix::Mix), and needs no factors. With `JOINED`, the blocks of the mix that
/// makes the global parities follow, and it does that one too.
pub(super) struct ScheduledMix<L, A, S, const JOINED: bool> {
    /// No store can reach this copy, so the addresses stay in registers.
    blocks: [*mut u8; MOST_BLOCKS],
    call: Call,
    types: PhantomData<(L, A, S)>,
}

impl<L: Lane, A: Access, S: Schedule, const JOINED: bool> Loop for ScheduledMix<L, A, S, JOINED> {
    #[inline(always)]
    unsafe fn run(call: &Call, _: &[u64]) {
        debug_assert!(call.width >= L::LEAST && call.len == FIXED_PLANES * call.width);
        let mut mix = Self { blocks: [std::ptr::null_mut(); _], call: *call, types: PhantomData };
        // SAFETY: passed on from the caller, who also vouches that the call has this shape.
        unsafe {
            call.blocks.copy_to_nonoverlapping(mix.blocks.as_mut_ptr(), Self::BLOCKS);
            if const { Self::IS_WRITTEN_OUT } {
                unrolled!(wrapped in ..Self::SHIFTS => mix.stretch(Self::SHIFTS - wrapped));
            } else {
                for unwrapped in (1..Self::SHIFTS + 1).rev() {
                    mix.stretch(unwrapped);
                }
            }
        }
    }
}

/// The methods are unsafe as [`Loop::run`] is. `unwrapped` counts the shifts whose blocks have not wrapped.
impl<L: Lane, A: Access, S: Schedule, const JOINED: bool> ScheduledMix<L, A, S, JOINED> {
    /// Whether each stretch has code of its own, with no branch for the doublings. That gains up to a fifth in a decode
    /// that stays in cache. Elsewhere the cipher, memory or the shuffles set the pace.
    const IS_WRITTEN_OUT: bool = L::BYTES > 16 && S::INPUTS < S::OUTPUTS && !JOINED && !A::PREFETCHES;
    const RANK: usize = S::INPUTS + S::OUTPUTS;
    const SHIFTS: usize = Self::RANK + if JOINED { GLOBALS } else { 0 };
    /// Where the inputs of the second mix are listed, and then its outputs.
    const SECOND_INPUTS: usize = S::INPUTS + 2 * S::OUTPUTS;
    const SECOND_OUTPUTS: usize = Self::SECOND_INPUTS + Self::RANK;
    const BLOCKS: usize = if JOINED { Self::SECOND_OUTPUTS + 2 * GLOBALS } else { Self::SECOND_INPUTS };

    #[inline(always)]
    unsafe fn stretch(&mut self, unwrapped: usize) {
        self.wrap(unwrapped);
        let end = (FIXED_PLANES + 1 - unwrapped) * self.call.width;
        let mut at = if unwrapped == Self::SHIFTS { 0 } else { end - self.call.width };
        let span = if L::LEAST < L::BYTES { L::BYTES.min(end - at) } else { L::BYTES };
        let last = end - span;
        loop {
            // SAFETY: the lane lies within the stretch.
            unsafe {
                if A::PREFETCHES && at % LINE < L::BYTES {
                    self.look_ahead(at);
                }
                self.diagonal(Diagonal { at, span, unwrapped });
            }
            if at == last {
                break;
            }
            at = last.min(at + L::BYTES);
        }
    }

    /// Moves the blocks with this shift back by their length.
    #[inline(always)]
    fn wrap(&mut self, shift: usize) {
        let mut wrap = |block: usize| self.blocks[block] = self.blocks[block].wrapping_sub(self.call.len);
        if shift < S::INPUTS {
            wrap(shift);
        } else if shift < Self::RANK {
            wrap(2 * shift - S::INPUTS);
            wrap(2 * shift - S::INPUTS + 1);
        } else if shift < Self::SHIFTS {
            wrap(Self::SECOND_OUTPUTS + 2 * (shift - Self::RANK));
        }
    }

    #[inline(always)]
    unsafe fn diagonal(&self, on: Diagonal) {
        // SAFETY: each block is named with its own shift.
        unsafe {
            let mut word: Word<L> = [self.load(0, 0, on); _];
            unrolled!(shift in ..S::INPUTS => word[shift] = on.input(self.load(shift, shift, on), shift, S::INPUTS));
            S::extend(&mut word);
            let mut message = word;
            unrolled!(output in ..S::OUTPUTS => {
                let (shift, out) = (S::INPUTS + output, S::INPUTS + 2 * output);
                let addend = self.load(out + 1, shift, on);
                self.store(out, shift, on, addend.plus(on.output(word[shift], shift, S::INPUTS)));
                if JOINED {
                    message[shift] = on.input(addend, shift, Self::RANK);
                }
            });
            if JOINED {
                extend_message(&mut message);
                unrolled!(global in ..GLOBALS => {
                    let shift = Self::RANK + global;
                    let of_pads = on.output(word[shift], shift, S::INPUTS);
                    let sum = of_pads.plus(on.output(message[shift], shift, Self::RANK));
                    self.store(Self::SECOND_OUTPUTS + 2 * global, shift, on, sum);
                });
            }
        }
    }

    /// Where a diagonal meets a block.
    #[inline(always)]
    unsafe fn address(&self, block: usize, shift: usize, on: Diagonal) -> *mut u8 {
        let address = self.blocks[block].wrapping_add(on.at);
        // SAFETY: each block has an entry in both lists.
        debug_assert!(unsafe {
            let start = self.call.blocks.add(block).read().wrapping_sub(shift * self.call.width);
            let has_the_shift = usize::from(*self.call.planes_left.add(block)) == FIXED_PLANES - shift;
            has_the_shift && address.addr().wrapping_sub(start.addr()) <= self.call.len - on.span
        });
        address
    }

    /// Asks for the same line of each block in a later row.
    #[inline(always)]
    unsafe fn look_ahead(&self, at: usize) {
        // SAFETY: each block has an entry.
        let ask = |block: usize, reader: usize| unsafe {
            A::look_ahead(self.blocks[block].wrapping_add(at), *self.call.aheads.add(reader));
        };
        (0..S::INPUTS).for_each(|input| ask(input, input));
        for output in 0..S::OUTPUTS {
            let out = S::INPUTS + 2 * output;
            // A result that is read again is prefetched for the mix that reads it.
            ask(out, if JOINED { Self::SECOND_INPUTS + S::INPUTS + output } else { out });
            ask(out + 1, out + 1);
        }
    }

    #[inline(always)]
    unsafe fn load(&self, block: usize, shift: usize, on: Diagonal) -> L {
        // SAFETY: the lane lies within the block.
        unsafe { L::load(self.address(block, shift, on), on.span) }
    }

    #[inline(always)]
    unsafe fn store(&self, block: usize, shift: usize, on: Diagonal, lane: L) {
        // SAFETY: the lane lies within the block, which is an output.
        unsafe { lane.store(self.address(block, shift, on), on.span) }
    }
}

#[derive(Clone, Copy)]
struct Diagonal {
    /// The bytes from each block's shift to the lane.
    at: usize,
    /// The bytes that the lane covers.
    span: usize,
    unwrapped: usize,
}

/// Both methods take a value's shift, in a product whose inputs have the shifts below `inputs_end`.
impl Diagonal {
    #[inline(always)]
    unsafe fn input<L: Lane>(self, lane: L, shift: usize, inputs_end: usize) -> L {
        // SAFETY: the caller vouches for the CPU.
        if self.unwrapped < inputs_end && shift < self.unwrapped { unsafe { lane.doubled() } } else { lane }
    }

    #[inline(always)]
    unsafe fn output<L: Lane>(self, lane: L, shift: usize, inputs_end: usize) -> L {
        // SAFETY: the caller vouches for the CPU.
        if self.unwrapped >= inputs_end && shift >= self.unwrapped { unsafe { lane.doubled() } } else { lane }
    }
}
