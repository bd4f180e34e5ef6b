//! Which instances of the loops each back end has.
//!
//! Each takes time to compile, so a back end has only those that make it faster. An
//! `if const` keeps the others from being compiled.

use super::access::{Access, AccessKind, Cached, Prefetched, Streamed};
use super::call::LoopFn;
use super::dot::{DOT_TERMS, Dot, FEW_DOT_TERMS};
use super::fixed_mix::FixedMix;
use super::memory::LINE;
use super::mix::{Mix, StackedMix};
use super::schedule::{FourPads, Scheduled, TwoGlobals, TwoPads};
use super::scheduled_mix::{Lane, ScheduledMix};
use super::vector::{ByteIsa, Isa, Multiplier, Ones, Vector, WordIsa};
use crate::field::Scalars;

/// Names one compiled loop. `Xor` is a [`Dot`] with an addend, whose factors are all 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Xor { terms: usize },
    Dot { terms: usize, add: bool },
    Mix { scalars: Scalars, terms: usize },
}

/// Names a [`FixedMix`] by its T, O and G.
pub(super) type FixedShape = (usize, usize, usize);

/// The loops of one back end.
pub(super) struct Loops {
    pub(super) byte_factor: fn(u8) -> u64,
    /// The most products in one pass of a [`Dot`].
    pub(super) dot_terms: usize,
    pub(super) streams: bool,
    /// Whether sums in cache take their keystream a block at a time, or else a row at a time, which saves calls. The first is
    /// faster on Zen 4 with GFNI, and the second on Zen 3 without.
    pub(super) feeds_in_blocks: bool,
    pub(super) pick: fn(Shape, AccessKind) -> LoopFn,
    pub(super) pick_fixed: fn(FixedShape, AccessKind) -> Option<LoopFn>,
    /// The widest first. A back end with none follows no schedule.
    pub(super) lanes: &'static [Lanes],
}

impl Loops {
    /// With the instructions `B` for bytes, and `W` for words.
    pub(super) const fn of<B: ByteIsa, W: WordIsa>(lanes: &'static [Lanes]) -> Self {
        assert!(<B::Bytes as Multiplier>::Vector::BYTES == LINE);
        Self {
            byte_factor: B::byte_factor,
            dot_terms: if B::SPECIALISES { DOT_TERMS } else { FEW_DOT_TERMS },
            streams: B::STREAMS,
            feeds_in_blocks: B::SPECIALISES,
            pick: pick::<B, W>,
            pick_fixed: pick_fixed::<B>,
            lanes,
        }
    }
}

/// The loops that follow a schedule, for planes at least `width` bytes wide. None of them streams.
#[derive(Clone, Copy)]
pub(super) struct Lanes {
    pub(super) width: usize,
    pub(super) pick: fn(Scheduled, AccessKind) -> LoopFn,
}

impl Lanes {
    #[allow(dead_code, reason = "some CPUs have only the portable back end")]
    pub(super) const fn of<I: Isa, L: Lane>() -> Self {
        // A lane in pieces is only for the last row, and no row follows that.
        let pick = |scheduled, access| {
            if const { L::LEAST == L::BYTES } && access != AccessKind::Cached {
                return pick_scheduled::<I, L, Prefetched>(scheduled);
            }
            pick_scheduled::<I, L, Cached>(scheduled)
        };
        Self { width: L::LEAST, pick }
    }
}

/// Evaluates `$body` with the type `$A` as near to `$access` as these instructions come.
macro_rules! with_access {
    ($isa:ty, $access:expr, $A:ident => $body:expr) => {{
        if const { <$isa>::STREAMS } {
            if $access == AccessKind::Streamed {
                type $A = Streamed;
                return $body;
            }
        }
        if const { <$isa>::PREFETCHES } {
            if $access != AccessKind::Cached {
                type $A = Prefetched;
                return $body;
            }
        }
        type $A = Cached;
        $body
    }};
}

/// Turns a number of terms into the constant `T`, and gives the loop that it names.
macro_rules! specialise {
    ($terms:ident in [$($count:literal)*], $kernel:expr) => {
        match $terms {
            $($count => {
                const T: usize = $count;
                $kernel
            })*
            _ => unreachable!("longer sums are split into passes"),
        }
    };
}

type Xor<M> = Ones<<M as Multiplier>::Vector>;

fn pick<B: ByteIsa, W: WordIsa>(shape: Shape, access: AccessKind) -> LoopFn {
    if let Shape::Mix { scalars: Scalars::Words, .. } = shape {
        with_access!(W, access, A => W::enter::<StackedMix<W::Words, A>>)
    } else if const { B::SPECIALISES } {
        with_access!(B, access, A => pick_of_many::<B, A>(shape))
    } else {
        with_access!(B, access, A => pick_of_few::<B, A>(shape))
    }
}

fn pick_of_many<I: ByteIsa, A: Access>(shape: Shape) -> LoopFn {
    match shape {
        Shape::Xor { terms } => {
            specialise!(terms in [0 1 2 3 4 5 6 7 8], I::enter::<Dot<Xor<I::Bytes>, A, T, true>>)
        }
        Shape::Dot { terms, add: true } => {
            specialise!(terms in [1 2 3 4 5 6 7 8], I::enter::<Dot<I::Bytes, A, T, true>>)
        }
        Shape::Dot { terms, add: false } => {
            specialise!(terms in [0 1 2 3 4 5 6 7 8], I::enter::<Dot<I::Bytes, A, T, false>>)
        }
        Shape::Mix { terms, .. } => {
            specialise!(terms in [1 2 3 4 5 6 7 8 9 10], I::enter::<Mix<I::Bytes, A, T>>)
        }
    }
}

/// A sum with no addend adds the block of zeros.
fn pick_of_few<I: ByteIsa, A: Access>(shape: Shape) -> LoopFn {
    match shape {
        Shape::Xor { terms } | Shape::Dot { terms: terms @ 0, .. } => {
            specialise!(terms in [0 1 2 3 4], I::enter::<Dot<Xor<I::Bytes>, A, T, true>>)
        }
        Shape::Dot { terms, .. } => specialise!(terms in [1 2 3 4], I::enter::<Dot<I::Bytes, A, T, true>>),
        Shape::Mix { terms, .. } => {
            if const { I::COUNTS_INPUTS } {
                specialise!(terms in [1 2 3 4 5 6 7 8 9 10], I::enter::<Mix<I::Bytes, A, T>>)
            } else if const { I::HAS_MIX_OF_TWO } {
                if terms == 2 { I::enter::<Mix<I::Bytes, A, 2>> } else { I::enter::<StackedMix<I::Bytes, A>> }
            } else {
                I::enter::<StackedMix<I::Bytes, A>>
            }
        }
    }
}

fn pick_fixed<I: ByteIsa>(shape: FixedShape, access: AccessKind) -> Option<LoopFn> {
    if const { I::UNROLLS } { with_access!(I, access, A => pick_fixed_shape::<I, A>(shape)) } else { None }
}

/// Each of these takes kilobytes of code, so there are only those that the profiles use.
fn pick_fixed_shape<I: ByteIsa, A: Access>(shape: FixedShape) -> Option<LoopFn> {
    match shape {
        (4, 6, 0) => Some(I::enter::<FixedMix<I::Bytes, A, 4, 6, 10, 0>>),
        (4, 6, 2) if const { !A::STREAMS } => Some(I::enter::<FixedMix<I::Bytes, A, 4, 6, 10, 2>>),
        (10, 2, 0) => Some(I::enter::<FixedMix<I::Bytes, A, 10, 2, 12, 0>>),
        (2, 12, 0) => Some(I::enter::<FixedMix<I::Bytes, A, 2, 12, 14, 0>>),
        _ => None,
    }
}

fn pick_scheduled<I: Isa, L: Lane, A: Access>(scheduled: Scheduled) -> LoopFn {
    match scheduled {
        Scheduled::TwoPads => I::enter::<ScheduledMix<L, A, TwoPads, false>>,
        Scheduled::TwoGlobals => I::enter::<ScheduledMix<L, A, TwoGlobals, false>>,
        Scheduled::FourPads => I::enter::<ScheduledMix<L, A, FourPads, false>>,
        Scheduled::FourPadsAndGlobals => I::enter::<ScheduledMix<L, A, FourPads, true>>,
    }
}
