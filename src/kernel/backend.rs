//! Which back ends this CPU can run.

use std::ffi::CStr;
use std::fmt;
use std::str::FromStr;

use super::loops::Loops;
use super::portable::{Portable, PortableWords};
use crate::Error;

/// A set of SIMD kernels that this CPU can run. All of them write the same bytes.
///
/// The names, fastest first, are `avx512`, `avx2-gfni`, `avx2`, `ssse3`, `neon-sha3`, `neon`, `neon-basic` and
/// `portable`.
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

    pub(crate) fn c_name(self) -> &'static CStr {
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

pub(super) struct Table {
    name: &'static CStr,
    detected: fn() -> bool,
    pub(super) loops: Loops,
}

const fn table(name: &'static CStr, detected: fn() -> bool, loops: Loops) -> Table {
    Table { name, detected, loops }
}

const PORTABLE: Table = table(c"portable", || true, Loops::of::<Portable, PortableWords>(&[]));

#[cfg(target_arch = "x86_64")]
static TABLES: &[Table] = {
    use std::arch::x86_64::{__m128i, __m256i};

    use super::loops::Lanes;
    use super::x86::avx2::{Avx2, Avx2Gfni, Ends};
    use super::x86::avx512::Avx512;
    use super::x86::ssse3::Ssse3;
    const AVX2: &[Lanes] = &[Lanes::of::<Avx2, __m256i>(), Lanes::of::<Avx2, Ends>()];
    const SSSE3: &[Lanes] = &[Lanes::of::<Ssse3, __m128i>()];
    &[
        table(c"avx512", Avx512::detected, Loops::of::<Avx512, Avx512>(&[])),
        table(c"avx2-gfni", Avx2Gfni::detected, Loops::of::<Avx2Gfni, Avx2Gfni>(&[])),
        table(c"avx2", Avx2::detected, Loops::of::<Avx2, Avx2>(AVX2)),
        table(c"ssse3", Ssse3::detected, Loops::of::<Ssse3, PortableWords>(SSSE3)),
        PORTABLE,
    ]
};

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
static TABLES: &[Table] = {
    use std::arch::aarch64::uint8x16_t;

    use super::loops::Lanes;
    use super::neon::{Neon, NeonBasic, NeonSha3};
    const BASIC: &[Lanes] = &[Lanes::of::<NeonBasic, uint8x16_t>()];
    const SHA3: &[Lanes] = &[Lanes::of::<NeonSha3, uint8x16_t>()];
    &[
        table(c"neon-sha3", NeonSha3::detected, Loops::of::<NeonSha3, Neon>(SHA3)),
        table(c"neon", Neon::detected, Loops::of::<NeonBasic, Neon>(BASIC)),
        table(c"neon-basic", NeonBasic::detected, Loops::of::<NeonBasic, PortableWords>(BASIC)),
        PORTABLE,
    ]
};

#[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little"))))]
static TABLES: &[Table] = &[PORTABLE];
