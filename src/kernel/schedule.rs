//! The mixes of the profiles in few multiplications, for back ends on which those are dear.
//!
//! With 15 planes, ζ = a¹⁷ lies in GF(16), and so does every factor of the outer code. Three products of a value then
//! give all of its multiples by XOR, and the outputs of a mix can share them. The schedules below came from a random
//! search, so shorter ones may exist.
//!
//! A schedule is written once, for any [`Element`]. Run on single bytes, it gives its own matrix. It is used only for
//! a step that has that very matrix, so a mistake in one would cost speed, and never a byte.
#![allow(unsafe_op_in_unsafe_fn, reason = "each body is bare arithmetic under the contract of `Element`")]

use super::mix::FIXED_PLANES;
use super::step::MixOutput;
use crate::field::gf256;

/// One or more elements of GF(256). The methods are unsafe as those in [`vector`](super::vector) are.
pub(super) trait Element: Copy {
    unsafe fn plus(self, other: Self) -> Self;
    /// `factor` is public. The compiler splits a value into nibbles once for all of its products.
    unsafe fn times(self, factor: u8) -> Self;
}

impl Element for u8 {
    unsafe fn plus(self, other: u8) -> u8 {
        self ^ other
    }

    /// It indexes a table, so it is only for working out a matrix.
    unsafe fn times(self, factor: u8) -> u8 {
        gf256::mul(self, factor)
    }
}

/// A value for each shift: the inputs of a mix, and then its outputs.
pub(super) type Word<E> = [E; FIXED_PLANES];

/// `ζ^power · value`.
macro_rules! z {
    ($power:literal * $value:expr) => {
        $value.times(const { gf256::power(17 * $power) })
    };
}

/// Products of INPUTS values with the shifts 0, 1, 2 and so on, for OUTPUTS values with the next shifts.
pub(super) trait Schedule {
    const INPUTS: usize;
    const OUTPUTS: usize;

    /// Fills in the outputs of a word that has its inputs.
    unsafe fn extend<E: Element>(w: &mut Word<E>);
}

/// The pad codeword for u = 4 and k = 6: 8 multiplications in place of 24. It also gives w₁₀ and w₁₁, which are the
/// pads' part of two global parities.
pub(super) struct FourPads;

impl Schedule for FourPads {
    const INPUTS: usize = 4;
    const OUTPUTS: usize = 6;

    /// The word follows a recurrence with the roots ζ⁶ … ζ⁹. `v0` and `v1` cancel the two that are fifth roots of
    /// unity, and the rest follows from them.
    #[inline(always)]
    unsafe fn extend<E: Element>(w: &mut Word<E>) {
        let (o1, o2, s) = (z!(5 * w[1]), z!(5 * w[2]), w[0].plus(w[2]));
        let (v0, v1) = (s.plus(o1), w[1].plus(w[3]).plus(o2));
        let (a6, a8, a12) = (z!(6 * v0), z!(8 * v0), z!(12 * v0));
        let (b3, b8, b12) = (z!(3 * v1), z!(8 * v1), z!(12 * v1));
        w[10] = a6.plus(v1).plus(w[0]);
        w[5] = b12.plus(a8).plus(w[10]);
        w[7] = o1.plus(w[10]).plus(a12);
        w[4] = b3.plus(o2).plus(s);
        let t = b8.plus(w[4]);
        w[9] = t.plus(a6);
        w[8] = o1.plus(t).plus(w[1]);
        w[11] = w[8].plus(b12).plus(o2);
        w[6] = w[11].plus(a12);
    }
}

/// How many global parities [`extend_message`] is for.
pub(super) const GLOBALS: usize = 2;

/// Fills in the message's part of the global parities that follow [`FourPads`]: 6 multiplications in place of 12. The
/// message is at the shifts of the shards that it is added to.
#[inline(always)]
pub(super) unsafe fn extend_message<E: Element>(m: &mut Word<E>) {
    let (s, d) = (m[4].plus(m[5]), m[4].plus(m[6]));
    let (a, b, c) = (s.plus(m[8]).plus(m[9]), d.plus(m[7]), s.plus(m[7]));
    let e = m[4].plus(m[7]).plus(m[9]);
    m[10] = z!(1 * a).plus(z!(2 * b)).plus(z!(3 * c));
    m[11] = c.plus(z!(1 * d)).plus(z!(3 * a)).plus(z!(11 * e));
}

/// The pad codeword for u = 2 and k = 12: 6 multiplications in place of 24.
pub(super) struct TwoPads;

impl Schedule for TwoPads {
    const INPUTS: usize = 2;
    const OUTPUTS: usize = 12;

    #[inline(always)]
    unsafe fn extend<E: Element>(w: &mut Word<E>) {
        let (a10, a13, a14) = (z!(10 * w[0]), z!(13 * w[0]), z!(14 * w[0]));
        let (b7, b11, b14) = (z!(7 * w[1]), z!(11 * w[1]), z!(14 * w[1]));
        let (s, t) = (b7.plus(a10), b14.plus(w[1]));
        w[13] = a14.plus(b11);
        w[11] = w[13].plus(b7);
        w[2] = s.plus(b14);
        w[4] = t.plus(a14);
        w[3] = s.plus(w[4]);
        w[10] = w[3].plus(a13);
        w[6] = b14.plus(w[10]);
        w[9] = a10.plus(w[6]);
        w[5] = w[9].plus(a14);
        w[7] = w[6].plus(b11);
        let r = w[0].plus(w[3]);
        w[12] = r.plus(a10);
        w[8] = t.plus(r);
    }
}

/// The two global parities of K = 10, as `compact` has them: 6 multiplications in place of 20.
pub(super) struct TwoGlobals;

impl Schedule for TwoGlobals {
    const INPUTS: usize = 10;
    const OUTPUTS: usize = 2;

    /// Each output's factors are written in a basis of GF(16), and the inputs are summed before they are multiplied.
    #[inline(always)]
    unsafe fn extend<E: Element>(w: &mut Word<E>) {
        let (p, q) = (w[1].plus(w[2]), w[3].plus(w[5]));
        let (r, s, t) = (w[0].plus(p), w[7].plus(q), w[1].plus(q));
        let u = w[6].plus(r);
        let shared = w[4].plus(w[8]).plus(w[9]).plus(t);
        w[10] = r.plus(z!(1 * shared)).plus(z!(2 * w[6].plus(t))).plus(z!(6 * w[4].plus(p).plus(s)));
        w[11] = w[8]
            .plus(u)
            .plus(z!(4 * w[3].plus(w[4]).plus(u)))
            .plus(z!(5 * shared))
            .plus(z!(12 * w[8].plus(s)));
    }
}

/// Names a loop that follows a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scheduled {
    TwoPads,
    TwoGlobals,
    FourPads,
    /// That, and the mix that makes the global parities from its inputs and outputs.
    FourPadsAndGlobals,
}

impl Scheduled {
    /// The schedule for a mix whose shifts are 0, 1, 2 and so on, if one has its factors.
    pub(super) fn of(outputs: &[MixOutput]) -> Option<Self> {
        if has_factors::<TwoPads>(outputs) {
            Some(Self::TwoPads)
        } else if has_factors::<TwoGlobals>(outputs) {
            Some(Self::TwoGlobals)
        } else {
            has_factors::<FourPads>(outputs).then_some(Self::FourPads)
        }
    }

    /// The schedule that also does a second such mix, of all the inputs and outputs of this one.
    pub(super) fn and_then(self, globals: &[MixOutput]) -> Option<Self> {
        const RANK: usize = FourPads::INPUTS + FourPads::OUTPUTS;
        let agrees = |input: usize| {
            // The shards are 1 at this input and 0 elsewhere, so the message is they less the pads' codeword.
            let pads = if input < FourPads::INPUTS { column::<FourPads>(input) } else { [0; _] };
            let mut message = pads;
            message[input] ^= 1;
            // SAFETY: single bytes need no special instructions.
            unsafe { extend_message(&mut message) };
            (0..GLOBALS)
                .all(|at| globals[at].factors[input] == u64::from(pads[RANK + at] ^ message[RANK + at]))
        };
        let has_the_shape = globals.len() == GLOBALS && globals[0].factors.len() == RANK;
        (self == Self::FourPads && has_the_shape && (0..RANK).all(agrees)).then_some(Self::FourPadsAndGlobals)
    }
}

/// The word whose inputs are 0, but for a 1 at `input`.
fn column<S: Schedule>(input: usize) -> Word<u8> {
    let mut word = [0; _];
    word[input] = 1;
    // SAFETY: single bytes need no special instructions.
    unsafe { S::extend(&mut word) };
    word
}

fn has_factors<S: Schedule>(outputs: &[MixOutput]) -> bool {
    let agrees = |input: usize| {
        let factors = outputs.iter().map(|output| output.factors[input]);
        factors.zip(&column::<S>(input)[S::INPUTS..]).all(|(factor, &own)| factor == own.into())
    };
    outputs.len() == S::OUTPUTS && outputs[0].factors.len() == S::INPUTS && (0..S::INPUTS).all(agrees)
}
