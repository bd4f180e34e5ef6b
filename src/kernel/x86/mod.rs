//! The x86-64 back ends.

pub(super) mod avx2;
pub(super) mod avx512;
pub(super) mod ssse3;

use std::arch::x86_64::{__cpuid, __cpuid_count, CpuidResult};

use crate::field::gf256;

/// The bytes in this core's largest cache, if the CPU lists its caches.
pub(super) fn largest_cache() -> Option<usize> {
    // Intel's list and AMD's have the same form.
    let leaves = [4, 0x8000_001d].into_iter().filter(|&leaf| __cpuid(leaf & 0x8000_0000).eax >= leaf);
    let caches =
        |leaf| (0..8).map(move |index| __cpuid_count(leaf, index)).take_while(|cache| cache.eax & 0x1f != 0);
    let size = |cache: CpuidResult| {
        let ways = cache.ebx >> 22;
        let partitions = cache.ebx >> 12 & 0x3ff;
        let line = cache.ebx & 0xfff;
        let sets = cache.ecx;
        [ways, partitions, line, sets]
            .into_iter()
            .fold(1_usize, |size, less_one| size.saturating_mul(less_one as usize + 1))
    };
    leaves.flat_map(caches).map(size).max()
}

/// The bit matrix with which `GF2P8AFFINEQB` multiplies by `factor`: byte 7 − i selects the input bits
/// that sum to output bit i.
fn affine_matrix(factor: u8) -> u64 {
    static MATRICES: [u64; 256] = {
        let mut matrices = [0; 256];
        let mut i = 0;
        while i < 256 * 64 {
            let (factor, input, output) = (i / 64, i / 8 % 8, i % 8);
            let bit = (gf256::mul(factor as u8, 1 << input) >> output) & 1;
            matrices[factor] |= (bit as u64) << (8 * (7 - output) + input);
            i += 1;
        }
        matrices
    };
    MATRICES[usize::from(factor)]
}
