//! The two inner loops, each written once for every back end and field.
//!
//! They use no closures: a closure would not inherit the caller's target features, and the vector
//! instructions inside it would turn into function calls.

use std::marker::PhantomData;

use super::vector::{LINE, Multiplier, Vector, prefetch};

/// The most products in one pass of [`Dot`]. Longer sums take several passes.
pub(super) const DOT_TERMS: usize = 8;
/// The most inputs of one pass of [`Mix`].
pub(super) const MIX_TERMS: usize = 12;

/// What a loop knows of a block besides its address.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hint {
    /// The first diagonal on which the block's plane number has wrapped: p minus its shift.
    pub(super) wraps_at: u32,
    /// How many bytes ahead to prefetch.
    pub(super) ahead: u32,
}

/// The arguments of a loop. `blocks` and `hints` run in parallel.
pub(super) struct Call {
    pub(super) blocks: *const *mut u8,
    pub(super) hints: *const Hint,
    pub(super) factors: *const u64,
    pub(super) outputs: usize,
    pub(super) planes: usize,
    /// The bytes in a plane.
    pub(super) width: usize,
}

pub(super) trait Loop {
    /// # Safety
    /// The CPU has the multiplier's instructions, and `call` is laid out as the loop's type describes, with
    /// blocks of `planes · width` valid bytes. An output overlaps no other block, except that it may be
    /// its own addend.
    unsafe fn run(call: &Call);
}

/// `out = addend + Σ factor_t · input_t`, byte for byte.
///
/// Each output has the blocks `[out, addend, T inputs]` and T factors. With `STREAM`, whole lines bypass
/// the cache and the inputs are prefetched.
pub(super) struct Dot<M, const T: usize, const ADD: bool, const STREAM: bool>(PhantomData<M>);

struct Terms<M: Multiplier, const T: usize, const ADD: bool> {
    addend: *mut u8,
    inputs: [*mut u8; T],
    factors: [M::Factor; T],
}

impl<M: Multiplier, const T: usize, const ADD: bool> Terms<M, T, ADD> {
    /// The sum at offset `at`: a whole vector, or else its first `len` bytes.
    #[inline(always)]
    unsafe fn sum<const WHOLE: bool>(&self, at: usize, len: usize) -> M::Vector {
        // SAFETY: the caller keeps the bytes asked for within the blocks.
        unsafe {
            let mut sum = M::start();
            for t in 0..T {
                let operand = M::operand(load::<_, WHOLE>(self.inputs[t].add(at), len));
                sum = M::mul_add(sum, &operand, &self.factors[t]);
            }
            let sum = M::finish(sum);
            if ADD { sum.xor(load::<_, WHOLE>(self.addend.add(at), len)) } else { sum }
        }
    }
}

#[inline(always)]
unsafe fn load<V: Vector, const WHOLE: bool>(from: *const u8, len: usize) -> V {
    // SAFETY: passed on from the caller.
    unsafe { if WHOLE { V::load(from) } else { V::load_part(from, len) } }
}

impl<M: Multiplier, const T: usize, const ADD: bool, const STREAM: bool> Loop for Dot<M, T, ADD, STREAM> {
    #[inline(always)]
    unsafe fn run(call: &Call) {
        let (len, step) = (call.planes * call.width, M::Vector::BYTES);
        // SAFETY: the tables have the layout that `Dot` describes, and every offset below stays within
        // `len`. The vectors at either end overlap their neighbours, but only their new bytes are stored,
        // so an output that is its own addend takes each term once.
        unsafe {
            for output in 0..call.outputs {
                let (blocks, hints) = (call.blocks.add(output * (T + 2)), call.hints.add(output * (T + 2)));
                let out = *blocks;
                let mut terms = Terms::<M, T, ADD> {
                    addend: *blocks.add(1),
                    inputs: [out; T],
                    factors: [M::factor(0); T],
                };
                let mut early = [out; T];
                for (t, early) in early.iter_mut().enumerate() {
                    terms.inputs[t] = *blocks.add(2 + t);
                    terms.factors[t] = M::factor(*call.factors.add(output * T + t));
                    *early = terms.inputs[t].wrapping_add((*hints.add(2 + t)).ahead as usize);
                }
                if len < step {
                    terms.sum::<false>(0, len).store_part(out, 0, len);
                    continue;
                }
                let early_addend = terms.addend.wrapping_add((*hints.add(1)).ahead as usize);
                let mut at = if STREAM { out.addr().wrapping_neg() % LINE } else { 0 };
                if at != 0 {
                    // The lines that a block shares with its neighbours go through the cache.
                    prefetch(out.wrapping_add((*hints).ahead as usize + len));
                    terms.sum::<true>(0, step).store_part(out, 0, at);
                }
                while at + step <= len {
                    let sum = terms.sum::<true>(at, step);
                    if STREAM {
                        if ADD {
                            prefetch(early_addend.wrapping_add(at));
                        }
                        for early in early {
                            prefetch(early.wrapping_add(at));
                        }
                        sum.stream(out.add(at));
                    } else {
                        sum.store(out.add(at));
                    }
                    at += step;
                }
                if at < len {
                    let last = len - step;
                    terms.sum::<true>(last, step).store_part(out.add(last), at - last, step);
                }
            }
        }
    }
}

/// `out_o = addend_o + Σ factor_ot · x^(shift_o − shift_t) · input_t`, walked by diagonals.
///
/// Diagonal d holds plane d + shift of every input in registers and makes plane d + shift of every output,
/// so each input is loaded once. An input that has wrapped is divided by a, and an output that has wrapped
/// takes its factors times a.
///
/// The blocks are T inputs, then `[out, addend]` for each output, each address already moved on by its
/// shift. The factors are 1/a, then 2·T for each output: plain, then wrapped. `PLANES` is false for a field
/// with a single plane. `WHOLE` says that a plane is one vector, or with a single plane, whole vectors.
pub(super) struct Mix<M, const T: usize, const ADD: bool, const PLANES: bool, const WHOLE: bool>(
    PhantomData<M>,
);

impl<M: Multiplier, const T: usize, const ADD: bool, const PLANES: bool, const WHOLE: bool> Loop
    for Mix<M, T, ADD, PLANES, WHOLE>
{
    #[inline(always)]
    unsafe fn run(call: &Call) {
        let step = M::Vector::BYTES;
        let width = if PLANES && WHOLE { step } else { call.width };
        let (passes, pitch) = if PLANES { (call.planes, width) } else { (width.div_ceil(step), step) };
        let (blocks, hints, factors, outputs) = (call.blocks, call.hints, call.factors, call.outputs);
        let block_len = call.planes * width;
        // SAFETY: the tables have the layout that `Mix` describes. An address moved on by `shift` planes
        // and then by `ahead` or `behind` lands on plane (d + shift) mod p of its block.
        unsafe {
            for d in 0..passes {
                let ahead = d * pitch;
                let behind = ahead.wrapping_sub(block_len);
                let len = step.min(if PLANES { width } else { width - ahead });
                let mut operands = [M::operand(M::Vector::zero()); T];
                for (t, operand) in operands.iter_mut().enumerate() {
                    let hint = *hints.add(t);
                    let wrapped = PLANES && d >= hint.wraps_at as usize;
                    let from = (*blocks.add(t)).wrapping_add(if wrapped { behind } else { ahead });
                    prefetch(from.wrapping_add(hint.ahead as usize));
                    *operand = M::operand(load::<_, WHOLE>(from, len));
                    if wrapped {
                        *operand =
                            M::operand(M::finish(M::mul_add(M::start(), operand, &M::factor(*factors))));
                    }
                }
                for output in 0..outputs {
                    let (blocks, hints) = (blocks.add(T + 2 * output), hints.add(T + 2 * output));
                    let wrapped = PLANES && d >= (*hints).wraps_at as usize;
                    let at = if wrapped { behind } else { ahead };
                    let factors = factors.add(1 + 2 * T * output + if wrapped { T } else { 0 });
                    let mut sum = M::start();
                    for (t, operand) in operands.iter().enumerate() {
                        sum = M::mul_add(sum, operand, &M::factor(*factors.add(t)));
                    }
                    let mut sum = M::finish(sum);
                    if ADD {
                        let from = (*blocks.add(1)).wrapping_add(at);
                        prefetch(from.wrapping_add((*hints.add(1)).ahead as usize));
                        sum = sum.xor(load::<_, WHOLE>(from, len));
                    }
                    let out = (*blocks).wrapping_add(at);
                    if WHOLE { sum.store(out) } else { sum.store_part(out, 0, len) }
                }
            }
        }
    }
}
