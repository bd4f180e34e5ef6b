//! Which back ends this CPU can run, and each one's table of loops.

use std::fmt;
use std::str::FromStr;

use super::access::{Access, AccessKind, Cached, Prefetched, Streamed};
use super::call::LoopFn;
use super::dot::Dot;
use super::fixed_mix::FixedMix;
use super::memory::LINE;
use super::mix::Mix;
use super::portable::Portable;
use super::vector::{Isa, Multiplier, Ones, Vector};
use crate::Error;
use crate::field::Scalars;

/// A set of SIMD kernels that this CPU can run. All of them write the same bytes.
///
/// The names, fastest first, are `avx512`, `avx2-gfni`, `avx2`, `neon`, `neon-basic` and `portable`.
///
/// ```
/// let portable: srfc::Backend = "portable".parse()?;
/// assert!(srfc::Backend::available().any(|backend| backend == portable));
/// # Ok::<(), srfc::Error>(())
/// ```
// The field is private and is only set after detection, so holding a value proves that the CPU has the
// instructions.
#[derive(Clone, Copy)]
pub struct Backend(pub(super) &'static Table);

impl Backend {
    /// Every back end that this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        TABLES.iter().filter(|table| (table.detected)()).map(Self)
    }

    /// The back end named by the environment variable `SRFC_BACKEND`, or else the fastest one.
    pub fn detect() -> Result<Self, Error> {
        match std::env::var_os("SRFC_BACKEND") {
            Some(name) if !name.is_empty() => name.to_string_lossy().parse(),
            _ => Ok(Self::available().next().expect("every CPU runs the portable back end")),
        }
    }

    /// The name that `SRFC_BACKEND` and [`FromStr`] take.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().expect("the names are ASCII")
    }

    pub(crate) fn c_name(self) -> &'static std::ffi::CStr {
        self.0.name
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::available().find(|backend| backend.name() == name).ok_or_else(|| Error::BackendUnavailable {
            name: name.into(),
            available: Self::available().map(Self::name).collect(),
        })
    }
}

impl PartialEq for Backend {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Backend {}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Names one compiled loop. `Xor` is a [`Dot`] with an addend, whose factors are all 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Xor { terms: usize },
    Dot { terms: usize, add: bool },
    Mix { scalars: Scalars, terms: usize },
}

/// Names a [`FixedMix`] by its T, O and G.
pub(super) type FixedShape = (usize, usize, usize);

pub(super) struct Table {
    name: &'static std::ffi::CStr,
    detected: fn() -> bool,
    pub(super) byte_factor: fn(u8) -> u64,
    pub(super) pick: fn(Shape, AccessKind) -> LoopFn,
    pub(super) pick_fixed: fn(FixedShape, AccessKind) -> Option<LoopFn>,
}

static TABLES: &[Table] = &[
    #[cfg(target_arch = "x86_64")]
    table::<super::x86::avx512::Avx512>(c"avx512", super::x86::avx512::Avx512::detected),
    #[cfg(target_arch = "x86_64")]
    table::<super::x86::avx2::Avx2Gfni>(c"avx2-gfni", super::x86::avx2::Avx2Gfni::detected),
    #[cfg(target_arch = "x86_64")]
    table::<super::x86::avx2::Avx2>(c"avx2", super::x86::avx2::Avx2::detected),
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    table::<super::neon::Neon>(c"neon", super::neon::Neon::detected),
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    table::<super::neon::NeonBasic>(c"neon-basic", super::neon::NeonBasic::detected),
    table::<Portable>(c"portable", || true),
];

const fn table<I: Isa>(name: &'static std::ffi::CStr, detected: fn() -> bool) -> Table {
    assert!(<I::Bytes as Multiplier>::Vector::BYTES == LINE);
    Table { name, detected, byte_factor: I::byte_factor, pick: pick::<I>, pick_fixed: pick_fixed::<I> }
}

/// A back end that cannot stream cannot prefetch either, and the constant keeps those loops from being
/// compiled.
fn pick<I: Isa>(shape: Shape, access: AccessKind) -> LoopFn {
    if const { !I::STREAMS } {
        return pick_shape::<I, Cached>(shape);
    }
    match access {
        AccessKind::Cached => pick_shape::<I, Cached>(shape),
        AccessKind::Prefetched => pick_shape::<I, Prefetched>(shape),
        AccessKind::Streamed => pick_shape::<I, Streamed>(shape),
    }
}

fn pick_shape<I: Isa, A: Access>(shape: Shape) -> LoopFn {
    /// Turns a number of terms into the constant `T`, and gives the loop that it names.
    macro_rules! specialise {
        ($terms:ident in [$($count:literal)*], $kernel:ty) => {
            match $terms {
                $($count => {
                    const T: usize = $count;
                    I::enter::<$kernel>
                })*
                _ => unreachable!("longer sums are split into passes"),
            }
        };
    }
    type Xor<M> = Ones<<M as Multiplier>::Vector>;
    match shape {
        Shape::Xor { terms } => specialise!(terms in [0 1 2 3 4 5 6 7 8], Dot<Xor<I::Bytes>, A, T, true>),
        Shape::Dot { terms, add: true } => specialise!(terms in [1 2 3 4 5 6 7 8], Dot<I::Bytes, A, T, true>),
        Shape::Dot { terms, add: false } => {
            specialise!(terms in [0 1 2 3 4 5 6 7 8], Dot<I::Bytes, A, T, false>)
        }
        Shape::Mix { scalars: Scalars::Bytes, terms } => {
            specialise!(terms in [1 2 3 4 5 6 7 8 9 10], Mix<I::Bytes, A, T>)
        }
        Shape::Mix { scalars: Scalars::Words, terms } => {
            specialise!(terms in [1 2 3 4 5 6 7 8 9 10], Mix<I::Words, A, T>)
        }
    }
}

fn pick_fixed<I: Isa>(shape: FixedShape, access: AccessKind) -> Option<LoopFn> {
    if const { !I::UNROLLS } {
        return None;
    }
    match access {
        AccessKind::Cached => pick_fixed_shape::<I, Cached>(shape),
        AccessKind::Prefetched => pick_fixed_shape::<I, Prefetched>(shape),
        AccessKind::Streamed => pick_fixed_shape::<I, Streamed>(shape),
    }
}

/// Each of these takes kilobytes of code, so there are only those that the profiles use.
fn pick_fixed_shape<I: Isa, A: Access>(shape: FixedShape) -> Option<LoopFn> {
    match shape {
        (4, 6, 0) => Some(I::enter::<FixedMix<I::Bytes, A, 4, 6, 10, 0>>),
        (4, 6, 2) if const { !A::STREAMS } => Some(I::enter::<FixedMix<I::Bytes, A, 4, 6, 10, 2>>),
        (10, 2, 0) => Some(I::enter::<FixedMix<I::Bytes, A, 10, 2, 12, 0>>),
        (2, 12, 0) => Some(I::enter::<FixedMix<I::Bytes, A, 2, 12, 14, 0>>),
        _ => None,
    }
}
