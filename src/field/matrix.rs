//! Gauss–Jordan elimination over any of the crate's fields.

use super::{gf64, gf256};

/// What elimination needs of a field of characteristic 2.
pub(crate) trait Arithmetic {
    type Element: Clone;

    fn is_zero(&self, a: &Self::Element) -> bool;
    fn inverse(&self, a: &Self::Element) -> Self::Element;
    fn mul(&self, a: &Self::Element, b: &Self::Element) -> Self::Element;
    /// `sum += a · b`.
    fn mul_add(&self, sum: &mut Self::Element, a: &Self::Element, b: &Self::Element);
}

/// The field of the factors that the kernels multiply by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalars {
    /// GF(256), in the low byte.
    Bytes,
    /// GF(2^64).
    Words,
}

impl Arithmetic for Scalars {
    type Element = u64;

    fn is_zero(&self, a: &u64) -> bool {
        *a == 0
    }

    fn inverse(&self, a: &u64) -> u64 {
        match self {
            Self::Bytes => gf256::inverse(*a as u8).into(),
            Self::Words => gf64::inverse(*a),
        }
    }

    fn mul(&self, a: &u64, b: &u64) -> u64 {
        match self {
            Self::Bytes => gf256::mul(*a as u8, *b as u8).into(),
            Self::Words => gf64::mul(*a, *b),
        }
    }

    fn mul_add(&self, sum: &mut u64, a: &u64, b: &u64) {
        *sum ^= self.mul(a, b);
    }
}

/// Row-reduces `rows` so that row i has its only 1 among `pivots` in column `pivots[i]`.
///
/// Those columns must be independent. In a Gabidulin code any choice of them is.
pub(crate) fn reduce<F: Arithmetic>(
    field: &F,
    rows: &mut [Vec<F::Element>],
    pivots: impl IntoIterator<Item = usize>,
) {
    for (at, column) in pivots.into_iter().enumerate() {
        let found = (at..rows.len()).find(|&row| !field.is_zero(&rows[row][column]));
        rows.swap(at, found.expect("the pivot columns are independent"));
        let inverse = field.inverse(&rows[at][column]);
        let pivot: Vec<_> = rows[at].iter().map(|value| field.mul(value, &inverse)).collect();
        for (index, row) in rows.iter_mut().enumerate() {
            let factor = row[column].clone();
            if index != at && !field.is_zero(&factor) {
                row.iter_mut().zip(&pivot).for_each(|(sum, value)| field.mul_add(sum, value, &factor));
            }
        }
        rows[at] = pivot;
    }
}
