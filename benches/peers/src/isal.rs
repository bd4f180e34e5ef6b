//! ISA-L's matrix products, and a Reed–Solomon code for them.

use std::ffi::c_int;

use erasure_isa_l_sys as sys;

use crate::xor::Width;

/// How much of each shard a peer works on at a time. It gets the fastest. The first three are whole batches of
/// 256-bit VAES, as srfc's blocks are.
pub const TILES: [usize; 6] = [960, 4 * 960, 16 * 960, 1 << 10, 4 << 10, LONGEST_TILE];
pub const LONGEST_TILE: usize = 16 << 10;

type InitFn = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type EncodeFn = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);

/// Which of ISA-L's functions to call.
#[derive(Clone, Copy)]
pub struct Level {
    init: InitFn,
    encode: EncodeFn,
    /// What the peer's own loops may use.
    pub width: Width,
}

impl Level {
    pub const AVX2: Self =
        Self { init: sys::ec_init_tables_base, encode: sys::ec_encode_data_avx2, width: Width::Avx2 };
    pub const SSE: Self =
        Self { init: sys::ec_init_tables_base, encode: sys::ec_encode_data_sse, width: Width::Sse };

    /// Whatever ISA-L picks for this CPU: its GFNI code where there is GFNI.
    pub fn best() -> Self {
        Self {
            init: sys::ec_init_tables,
            encode: sys::ec_encode_data,
            width: if is_x86_feature_detected!("avx512f") { Width::Avx512 } else { Width::Avx2 },
        }
    }
}

pub type Matrix = Vec<Vec<u8>>;

/// A matrix with its tables built beforehand.
pub struct Product {
    encode: EncodeFn,
    tables: Vec<u8>,
    sources: Vec<*mut u8>,
    results: Vec<*mut u8>,
}

impl Product {
    pub fn new(level: Level, rows: &[Vec<u8>]) -> Self {
        let columns = rows[0].len();
        let mut tables = vec![0; 32 * rows.len() * columns];
        // SAFETY: the tables have 32 bytes for each coefficient.
        unsafe {
            (level.init)(
                columns as c_int,
                rows.len() as c_int,
                rows.concat().as_mut_ptr(),
                tables.as_mut_ptr(),
            )
        };
        let null = std::ptr::null_mut();
        Self { encode: level.encode, tables, sources: vec![null; columns], results: vec![null; rows.len()] }
    }

    /// # Safety
    /// There is a source for each column and a result for each row, and each has `len` bytes.
    #[inline]
    pub unsafe fn apply(
        &mut self,
        len: usize,
        sources: impl Iterator<Item = *mut u8>,
        results: impl Iterator<Item = *mut u8>,
    ) {
        self.sources.iter_mut().zip(sources).for_each(|(slot, source)| *slot = source);
        self.results.iter_mut().zip(results).for_each(|(slot, result)| *slot = result);
        // SAFETY: passed on from the caller.
        unsafe {
            (self.encode)(
                len as c_int,
                self.sources.len() as c_int,
                self.results.len() as c_int,
                self.tables.as_mut_ptr(),
                self.sources.as_mut_ptr(),
                self.results.as_mut_ptr(),
            );
        }
    }
}

pub fn mul(a: u8, b: u8) -> u8 {
    // SAFETY: it only looks up tables.
    unsafe { sys::gf_mul(a, b) }
}

/// Shard i of a Reed–Solomon code is a polynomial's value at i. This gives the weights of the shards `known`
/// in each shard of `wanted`, if the degree is less than their number.
pub fn interpolation(
    known: impl Iterator<Item = usize> + Clone,
    wanted: impl Iterator<Item = usize>,
) -> Matrix {
    let weight = |source: usize, target: usize| {
        known.clone().filter(|&other| other != source).fold(1, |product, other| {
            // SAFETY: it only looks up tables.
            let scale = unsafe { sys::gf_inv((source ^ other) as u8) };
            mul(product, mul((target ^ other) as u8, scale))
        })
    };
    wanted.map(|target| known.clone().map(|source| weight(source, target)).collect()).collect()
}
