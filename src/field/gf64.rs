//! GF(2^64) = GF(2)\[x\]/(x^64 + x^4 + x^3 + x + 1).

pub(crate) fn mul(a: u64, mut b: u64) -> u64 {
    let mut product = 0u128;
    while b != 0 {
        product ^= u128::from(a) << b.trailing_zeros();
        b &= b - 1;
    }
    let high = (product >> 64) as u64;
    let folded = high ^ (high >> 60) ^ (high >> 61) ^ (high >> 63);
    product as u64 ^ folded ^ (folded << 1) ^ (folded << 3) ^ (folded << 4)
}

/// The inverse of a non-zero value: a^(2^64 − 2).
pub(crate) fn inverse(a: u64) -> u64 {
    let (mut square, mut product) = (a, 1);
    for _ in 1..64 {
        square = mul(square, square);
        product = mul(product, square);
    }
    product
}
