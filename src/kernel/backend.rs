//! Which back ends this CPU can run, and each one's table of loops.

use std::fmt;
use std::str::FromStr;

use super::loops::{Call, Dot, Mix};
use super::portable::Portable;
use super::vector::{Isa, Multiplier, Ones, Vector};
use crate::Error;
use crate::field::Scalars;

/// A set of SIMD kernels that this CPU can run. All of them write the same bytes.
///
/// The names, fastest first, are `avx512`, `avx2-gfni`, `avx2`, `neon` and `portable`.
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

pub(super) type LoopFn = unsafe fn(&Call);

/// Names one compiled loop. `Xor` is a [`Dot`] with an addend, whose factors are all 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Xor { terms: usize, stream: bool },
    DotBytes { terms: usize, add: bool, stream: bool },
    DotWords { terms: usize, add: bool },
    Mix { scalars: Scalars, terms: usize, add: bool, stream: bool },
}

pub(super) struct Table {
    name: &'static std::ffi::CStr,
    detected: fn() -> bool,
    pub(super) byte_factor: fn(u8) -> u64,
    pub(super) streams: bool,
    pub(super) pick: fn(Shape) -> LoopFn,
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
    table::<Portable>(c"portable", || true),
];

const fn table<I: Isa>(name: &'static std::ffi::CStr, detected: fn() -> bool) -> Table {
    assert!(<I::Bytes as Multiplier>::Vector::BYTES == super::vector::LINE);
    Table { name, detected, byte_factor: I::byte_factor, streams: I::STREAMS, pick: pick::<I> }
}

/// Turns a number and flags known at run time into constants, and gives the loop that they name.
macro_rules! specialise {
    ($terms:ident in [$($count:literal)*], $flags:tt, $kernel:ty) => {
        match $terms {
            $($count => {
                const T: usize = $count;
                specialise!($flags, $kernel)
            })*
            _ => unreachable!("longer sums are split into passes"),
        }
    };
    ([], $kernel:ty) => { I::enter::<$kernel> as LoopFn };
    ([$flag:expr => $name:ident, $($rest:tt)*], $kernel:ty) => {
        if $flag {
            const $name: bool = true;
            specialise!([$($rest)*], $kernel)
        } else {
            const $name: bool = false;
            specialise!([$($rest)*], $kernel)
        }
    };
}

/// A back end that cannot stream is never asked to, and the constant keeps those loops from being compiled.
fn pick<I: Isa>(shape: Shape) -> LoopFn {
    match shape {
        Shape::Xor { terms, stream } => specialise!(
            terms in [0 1 2 3 4 5 6 7 8], [I::STREAMS && stream => STREAM,],
            Dot<Ones<<I::Bytes as Multiplier>::Vector>, T, true, STREAM>
        ),
        Shape::DotBytes { terms, add, stream } => specialise!(
            terms in [0 1 2 3 4 5 6 7 8], [add => ADD, I::STREAMS && stream => STREAM,],
            Dot<I::Bytes, T, ADD, STREAM>
        ),
        Shape::DotWords { terms, add } => specialise!(
            terms in [1 2 3 4 5 6 7 8], [add => ADD,],
            Dot<I::Words, T, ADD, false>
        ),
        Shape::Mix { scalars: Scalars::Bytes, terms, add, stream } => specialise!(
            terms in [1 2 3 4 5 6 7 8 9 10], [add => ADD, I::STREAMS && stream => STREAM,],
            Mix<I::Bytes, T, ADD, true, STREAM>
        ),
        Shape::Mix { scalars: Scalars::Words, terms, add, stream } => specialise!(
            terms in [1 2 3 4 5 6 7 8 9 10], [add => ADD, I::STREAMS && stream => STREAM,],
            Mix<I::Words, T, ADD, false, STREAM>
        ),
    }
}
