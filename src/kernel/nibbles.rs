//! Tables for multiplying in GF(256) with byte shuffles.
//!
//! The public factor picks the table. Secret bytes only steer a shuffle within a register.

use crate::field::gf256;

/// For each factor, its products with the 16 low nibbles, then with the 16 high ones.
static TABLES: [[[u8; 16]; 2]; 256] = {
    let mut tables = [[[0; 16]; 2]; 256];
    let mut i = 0;
    while i < 256 * 16 {
        let (factor, nibble) = (i / 16, i % 16);
        tables[factor][0][nibble] = gf256::mul(factor as u8, nibble as u8);
        tables[factor][1][nibble] = gf256::mul(factor as u8, (nibble << 4) as u8);
        i += 1;
    }
    tables
};

#[inline(always)]
pub(super) fn tables(factor: u64) -> &'static [[u8; 16]; 2] {
    &TABLES[usize::from(factor as u8)]
}

/// What a doubling adds to a byte whose top bit is set.
pub(super) const OVERFLOW: u8 = gf256::mul(0x80, gf256::GENERATOR);

/// Evaluates an expression for each quarter of a line.
macro_rules! quarters {
    (|$i:ident| $body:expr) => {
        [
            quarters!($i = 0, $body),
            quarters!($i = 1, $body),
            quarters!($i = 2, $body),
            quarters!($i = 3, $body),
        ]
    };
    ($i:ident = $value:literal, $body:expr) => {{
        let $i = $value;
        $body
    }};
}

pub(super) use quarters;
