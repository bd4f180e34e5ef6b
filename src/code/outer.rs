//! The outer Gabidulin code, as matrices of scalars.
//!
//! In `sliced`, the Moore matrix at the points x^i is ζ^(ij)·x^i: a Reed–Solomon matrix with column i
//! multiplied by x^i. So every matrix here holds only the scalars, and outer shard i carries a
//! [`shift`](Outer::shift) of i. In `binary` the scalars are whole symbols and the shift is 0.

use super::{Field, Params};
use crate::field::{Scalars, Symbols, gf64, gf256, reduce};

pub(crate) type Matrix = Vec<Vec<u64>>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outer {
    pub(crate) field: Symbols,
    message: usize,
    rank: usize,
    len: usize,
}

impl Outer {
    pub(super) fn new(params: &Params) -> Self {
        let len = params.outer_shards();
        let field = match params.field {
            // x^p − a is irreducible over GF(256) when p divides 255.
            Field::Sliced => {
                let planes = [3, 5, 15, 17, 51, 85].into_iter().find(|&p| p >= len).unwrap_or(255);
                Symbols { scalars: Scalars::Bytes, planes }
            }
            Field::Binary => Symbols { scalars: Scalars::Words, planes: 1 },
        };
        Self { field, message: params.message_shards, rank: params.decode_rank(), len }
    }

    /// The power of x that goes with outer shard `index`. This rotation is what gives the secrecy.
    pub(crate) fn shift(&self, index: usize) -> usize {
        if self.field.scalars == Scalars::Bytes { index } else { 0 }
    }

    /// The K × N Moore matrix, y_i^(q^j) in row j and column i.
    pub(crate) fn moore(&self) -> Matrix {
        match self.field.scalars {
            Scalars::Bytes => {
                let zeta = 255 / self.field.planes;
                let row = |j| (0..self.len).map(|i| gf256::power(zeta * i * j).into()).collect();
                (0..self.rank).map(row).collect()
            }
            Scalars::Words => {
                let points: Vec<u64> = (0..self.len).map(|i| 1 << i).collect();
                let squares = |row: &Vec<u64>| Some(row.iter().map(|&y| gf64::mul(y, y)).collect());
                std::iter::successors(Some(points), squares).take(self.rank).collect()
            }
        }
    }

    /// The reduced row echelon form of rows `first`… of the Moore matrix.
    fn systematic(&self, first: usize) -> Matrix {
        let mut rows = self.moore().split_off(first);
        reduce(&self.field.scalars, &mut rows, 0..self.rank - first);
        rows
    }

    /// P: what each of the u pads adds to each outer shard, in the coset precode.
    pub(crate) fn pad_weights(&self) -> Matrix {
        self.systematic(self.message)
    }

    /// The weight of each of the first K outer shards in each coefficient of the polynomial.
    pub(crate) fn interpolation(&self) -> Matrix {
        let moore = self.moore();
        let unit = |i| (0..self.rank).map(move |j| u64::from(i == j));
        let mut rows: Matrix =
            (0..self.rank).map(|i| moore.iter().map(|row| row[i]).chain(unit(i)).collect()).collect();
        reduce(&self.field.scalars, &mut rows, 0..self.rank);
        rows.into_iter().map(|mut row| row.split_off(self.rank)).collect()
    }

    /// For each of the g outer shards in `absent`, its weights on the other K, in a row of length N.
    pub(crate) fn completion(&self, absent: &[usize]) -> Matrix {
        let systematic = self.systematic(0);
        let check = |i| {
            systematic
                .iter()
                .map(|row| row[i])
                .chain((self.rank..self.len).map(|j| (i == j).into()))
                .collect()
        };
        let mut checks: Matrix = (self.rank..self.len).map(check).collect();
        reduce(&self.field.scalars, &mut checks, absent.iter().copied());
        checks
    }
}
