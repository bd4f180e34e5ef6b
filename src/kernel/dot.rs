//! The loop that sums blocks.

use std::marker::PhantomData;

use super::access::Access;
use super::call::{Call, Loop};
use super::memory::LINE;
use super::vector::{Multiplier, Vector};

/// The most products in one pass of [`Dot`]. Longer sums take several passes.
pub(super) const DOT_TERMS: usize = 8;
/// The same where a factor takes two registers, so that more would not fit.
pub(super) const FEW_DOT_TERMS: usize = 4;

/// `out = addend + Σ factor_t · input_t`, byte by byte, for any length. Its vector is one line.
///
/// Each output has the blocks `[out, addend, T inputs]` and T factors. Without `ADD` the addend is ignored.
pub(super) struct Dot<M, A, const T: usize, const ADD: bool>(PhantomData<(M, A)>);

impl<M: Multiplier, A: Access, const T: usize, const ADD: bool> Loop for Dot<M, A, T, ADD> {
    #[inline(always)]
    unsafe fn run(call: &Call, factors: &[u64]) {
        for output in 0..call.outputs {
            // SAFETY: passed on from the caller.
            unsafe { Sum::<M, T, ADD>::new(call, factors, output).write::<A>(call.len) }
        }
    }
}

#[derive(Clone, Copy)]
struct Operand {
    start: *mut u8,
    ahead: usize,
}

/// One output. The methods are unsafe as [`Loop::run`] is, and take offsets within the blocks.
struct Sum<M: Multiplier, const T: usize, const ADD: bool> {
    out: Operand,
    addend: Operand,
    inputs: [Operand; T],
    factors: [M::Factor; T],
}

impl<M: Multiplier, const T: usize, const ADD: bool> Sum<M, T, ADD> {
    #[inline(always)]
    unsafe fn new(call: &Call, factors: &[u64], output: usize) -> Self {
        let first = output * (T + 2);
        // SAFETY: the tables have the layout that `Dot` describes.
        unsafe {
            let out = Operand { start: *call.blocks.add(first), ahead: *call.aheads.add(first) };
            let addend = Operand { start: *call.blocks.add(first + 1), ahead: *call.aheads.add(first + 1) };
            let mut sum = Self { out, addend, inputs: [out; T], factors: [M::factor(0); T] };
            for t in 0..T {
                sum.inputs[t] = Operand {
                    start: *call.blocks.add(first + 2 + t),
                    ahead: *call.aheads.add(first + 2 + t),
                };
                sum.factors[t] = M::factor(*factors.get_unchecked(output * T + t));
            }
            sum
        }
    }

    /// The body goes by the output's cache lines. The head and the tail overlap it.
    #[inline(always)]
    unsafe fn write<A: Access>(&self, len: usize) {
        let out = self.out.start;
        // SAFETY: every vector lies within `len`.
        unsafe {
            if len < LINE {
                return self.part(0, len).store_part(out, 0, len);
            }
            let head = out.addr().wrapping_neg() % LINE;
            if head > 0 {
                A::store_edge(self.part(0, LINE), out, 0, head);
            }
            let mut at = head;
            let has_far_term =
                self.inputs.iter().fold(self.addend.ahead, |any, input| any | input.ahead) != 0;
            while at + LINE <= len {
                debug_assert!(out.add(at).addr().is_multiple_of(LINE));
                if A::PREFETCHES && has_far_term {
                    self.look_ahead::<A>(at);
                }
                A::store(self.part(at, LINE), out.add(at), self.out.ahead);
                at += LINE;
            }
            if at < len {
                let tail = len - LINE;
                debug_assert!(tail < at);
                A::look_ahead(out.add(at), self.out.ahead);
                A::store_edge(self.part(tail, LINE), out.add(tail), at - tail, LINE);
            }
        }
    }

    #[inline(always)]
    fn look_ahead<A: Access>(&self, at: usize) {
        for input in &self.inputs {
            A::look_ahead(input.start.wrapping_add(at), input.ahead);
        }
        if ADD {
            A::look_ahead(self.addend.start.wrapping_add(at), self.addend.ahead);
        }
    }

    /// The sum of the `len ≤ LINE` bytes from `at` on.
    #[inline(always)]
    unsafe fn part(&self, at: usize, len: usize) -> M::Vector {
        // SAFETY: the caller keeps those bytes within the blocks.
        unsafe {
            let mut sum = M::start();
            for t in 0..T {
                let operand = M::operand(load(self.inputs[t].start.add(at), len));
                sum = M::mul_add(sum, &operand, &self.factors[t]);
            }
            let sum = M::finish(sum);
            if ADD { sum.xor(load(self.addend.start.add(at), len)) } else { sum }
        }
    }
}

#[inline(always)]
unsafe fn load<V: Vector>(from: *const u8, len: usize) -> V {
    // SAFETY: passed on from the caller.
    unsafe { if len == LINE { V::load(from) } else { V::load_part(from, 0, len) } }
}
