//! The x86-64 back ends.

pub(super) mod avx2;
pub(super) mod avx512;

use crate::field::gf256;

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
