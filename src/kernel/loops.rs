//! The two inner loops, each written once for every back end and field.
//!
//! They use no closures: a closure would not inherit the caller's target features, and the vector
//! instructions inside it would turn into function calls.
//!
//! A streamed store must fill a whole cache line, and a buffer from `malloc` starts within one. So both
//! loops stream the lines that lie inside a block, and store the two that it shares with its neighbours
//! through the cache. Those two stores are aligned as well: one that reached into a streamed line, even with
//! that part masked off, would be several times slower.

use std::marker::PhantomData;

use super::vector::{LINE, Multiplier, Vector, prefetch};

/// The most products in one pass of [`Dot`]. Longer sums take several passes.
pub(super) const DOT_TERMS: usize = 8;
/// The most inputs of one pass of [`Mix`].
pub(super) const MIX_TERMS: usize = 10;
/// The scratch bytes that a streaming [`Mix`] needs for each output.
pub(super) const CARRY: usize = 2 * LINE;

/// The arguments of a loop.
pub(super) struct Call {
    pub(super) blocks: *const *mut u8,
    /// For each block, the bytes to the same block of the next row, which is the one to prefetch.
    pub(super) strides: *const usize,
    /// For each block, the first diagonal on which its plane number has wrapped: p minus its shift.
    pub(super) wraps_at: *const u8,
    pub(super) factors: *const u64,
    pub(super) carries: *mut u8,
    pub(super) outputs: usize,
    /// The bytes in a block.
    pub(super) len: usize,
    /// Whether the inputs come from memory, so that a mix should prefetch the next row's.
    pub(super) cold: bool,
}

pub(super) trait Loop {
    /// # Safety
    /// The CPU has the multiplier's instructions, and `call` is laid out as the loop's type describes, with
    /// blocks of `len` valid bytes. An output overlaps no other block, except that it may be its own addend.
    unsafe fn run(call: &Call);
}

/// `out = addend + Σ factor_t · input_t`, element by element, for any length.
///
/// Each output has the blocks `[out, addend, T inputs]` and T factors. `STREAM` needs a vector of one line.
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

/// Stores the ends of a block that starts `skew` bytes into a line. `seam` is its last `skew` bytes, then
/// its first ones. The next row's far line is fetched now, so that its store need not wait.
#[inline(always)]
unsafe fn store_ends<V: Vector>(seam: V, block: *mut u8, len: usize, skew: usize, stride: usize) {
    let line = block.wrapping_sub(skew);
    prefetch(line.wrapping_add(len + stride));
    // SAFETY: only bytes of the block are stored.
    unsafe {
        seam.store_part(line, skew, LINE);
        seam.store_part(line.wrapping_add(len), 0, skew);
    }
}

impl<M: Multiplier, const T: usize, const ADD: bool, const STREAM: bool> Loop for Dot<M, T, ADD, STREAM> {
    #[inline(always)]
    unsafe fn run(call: &Call) {
        let (len, step) = (call.len, M::Vector::BYTES);
        // SAFETY: the tables have the layout that `Dot` describes, and every offset below stays within
        // `len`. The vectors at the ends overlap their neighbours. They are summed before anything is
        // stored, so an output that is its own addend takes each term once.
        unsafe {
            for output in 0..call.outputs {
                let (blocks, strides) =
                    (call.blocks.add(output * (T + 2)), call.strides.add(output * (T + 2)));
                let out = *blocks;
                let mut terms = Terms::<M, T, ADD> {
                    addend: *blocks.add(1),
                    inputs: [out; T],
                    factors: [M::factor(0); T],
                };
                for t in 0..T {
                    terms.inputs[t] = *blocks.add(2 + t);
                    terms.factors[t] = M::factor(*call.factors.add(output * T + t));
                }
                if len < step {
                    terms.sum::<false>(0, len).store_part(out, 0, len);
                    continue;
                }
                let (skew, last) = (out.addr() % LINE, terms.sum::<true>(len - step, step));
                if STREAM && len.is_multiple_of(LINE) {
                    if skew != 0 {
                        store_ends(last.join(terms.sum::<true>(0, step), skew), out, len, skew, *strides);
                    }
                    let mut at = skew.wrapping_neg() % LINE;
                    while at + step <= len {
                        terms.sum::<true>(at, step).stream(out.add(at));
                        at += step;
                    }
                } else {
                    let mut at = 0;
                    while at + step < len {
                        terms.sum::<true>(at, step).store(out.add(at));
                        at += step;
                    }
                    last.store(out.add(len - step));
                }
            }
        }
    }
}

/// `out_o = addend_o + Σ factor_ot · x^(shift_o − shift_t) · input_t`, walked by diagonals, on whole rows.
///
/// Diagonal d holds plane d + shift of every input in registers and makes plane d + shift of every output,
/// so each input is loaded once. An input that has wrapped is divided by a, and an output that has wrapped
/// takes its factors times a. Without `PLANES` nothing wraps, and a diagonal is just the next vector.
///
/// The blocks are T inputs, then `[out, addend]` for each output in order of shift, each address already
/// moved on by its shift. The factors are 1/a, then 2·T for each output: plain, then wrapped. `STREAM` needs
/// a vector of one line. It adds a third block to each output, which unless it is `out` gets a cached copy.
pub(super) struct Mix<M, const T: usize, const ADD: bool, const PLANES: bool, const STREAM: bool>(
    PhantomData<M>,
);

impl<M: Multiplier, const T: usize, const ADD: bool, const PLANES: bool, const STREAM: bool> Loop
    for Mix<M, T, ADD, PLANES, STREAM>
{
    #[inline(always)]
    unsafe fn run(call: &Call) {
        let Call { blocks, strides, wraps_at, factors, carries, outputs, len, cold } = *call;
        let (step, per_output) = (M::Vector::BYTES, 2 + STREAM as usize);
        // SAFETY: the tables have the layout that `Mix` describes. An address moved on by `shift` planes
        // and then by `ahead` or `behind` lands on plane (d + shift) mod p of its block. The line that is
        // streamed for a plane ends within it and starts in the plane before, so plane 0 has none.
        unsafe {
            let addend_stride = *strides.add(T + 1);
            // The outputs before `split` have not wrapped.
            let mut split = outputs;
            for d in 0..len / step {
                let (ahead, behind) = (d * step, (d * step).wrapping_sub(len));
                let mut operands = [M::operand(M::Vector::zero()); T];
                for (t, operand) in operands.iter_mut().enumerate() {
                    let block = *blocks.add(t);
                    if !PLANES || d < usize::from(*wraps_at.add(t)) {
                        *operand = M::operand(M::Vector::load(block.add(ahead)));
                    } else {
                        let plane = M::operand(M::Vector::load(block.wrapping_add(behind)));
                        *operand =
                            M::operand(M::finish(M::mul_add(M::start(), &plane, &M::factor(*factors))));
                    }
                }
                if STREAM || cold {
                    for t in 0..T {
                        let wrapped = PLANES && d >= usize::from(*wraps_at.add(t));
                        let at = if wrapped { behind } else { ahead };
                        prefetch((*blocks.add(t)).wrapping_add(at).wrapping_add(*strides.add(t)));
                    }
                }
                let wrapped_before = split;
                while PLANES && split > 0 && d >= usize::from(*wraps_at.add(T + per_output * (split - 1))) {
                    split -= 1;
                }
                let (mut output, mut end, mut at) = (0, split, ahead);
                let (mut blocks, mut factors) = (blocks.add(T), factors.add(1));
                loop {
                    while output < end {
                        let mut sum = M::start();
                        for (t, operand) in operands.iter().enumerate() {
                            sum = M::mul_add(sum, operand, &M::factor(*factors.add(t)));
                        }
                        let mut sum = M::finish(sum);
                        if ADD {
                            let addend = (*blocks.add(1)).wrapping_add(at);
                            if STREAM {
                                prefetch(addend.wrapping_add(addend_stride));
                            }
                            sum = sum.xor(M::Vector::load(addend));
                        }
                        let out = (*blocks).wrapping_add(at);
                        if STREAM && *blocks.add(2) != *blocks {
                            sum.store((*blocks.add(2)).wrapping_add(at));
                        }
                        let skew = out.addr() % LINE;
                        if !STREAM {
                            sum.store(out);
                        } else if skew == 0 {
                            sum.stream(out);
                        } else {
                            // The carry holds the latest plane, then the first.
                            let carry = carries.add(output * CARRY);
                            let line = M::Vector::load(carry).join(sum, skew);
                            sum.store(carry);
                            if d == 0 {
                                sum.store(carry.add(LINE));
                            } else if (split..wrapped_before).contains(&output) {
                                store_ends(line, out, len, skew, *strides.add(T + per_output * output));
                            } else {
                                line.stream(out.sub(skew));
                            }
                        }
                        (output, blocks, factors) =
                            (output + 1, blocks.add(per_output), factors.wrapping_add(2 * T));
                    }
                    if end == outputs {
                        break;
                    }
                    (end, at, factors) = (outputs, behind, factors.add(T));
                }
            }
            // The line between the last plane made and the first.
            for output in 0..if STREAM { outputs } else { 0 } {
                let (out, carry) = (*blocks.add(T + per_output * output), carries.add(output * CARRY));
                let skew = out.addr() % LINE;
                if skew != 0 {
                    let line = M::Vector::load(carry).join(M::Vector::load(carry.add(LINE)), skew);
                    if output < split {
                        store_ends(line, out, len, skew, *strides.add(T + per_output * output));
                    } else {
                        line.stream(out.sub(skew));
                    }
                }
            }
        }
    }
}
