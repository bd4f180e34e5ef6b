//! The outer Gabidulin code, as matrices of scalars.
//!
//! In `sliced`, the Moore matrix at the points x^i is ζ^(ij)·x^i: a Reed–Solomon matrix with column i
//! multiplied by x^i. So every matrix here holds only the scalars, and outer shard i carries a
//! [`shift`](Outer::shift) of i. In `binary` the scalars are whole symbols and the shift is 0.
//!
//! With several layers it is a linearized Reed–Solomon code: layer z of shard i has the scalars (a^z·ζ^i)^j
//! and the shift i. That is as good as a Gabidulin code for as long as no row mixes layers.

use super::{Field, Params};
use crate::field::{Scalars, Symbols, gf64, gf256, lagrange, reduce};

pub(crate) type Matrix = Vec<Vec<u64>>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outer {
    pub(crate) field: Symbols,
    message: usize,
    rank: usize,
    len: usize,
    layers: usize,
}

/// p in `sliced`, for this many outer shards. x^p − a is irreducible over GF(256) when p divides 255.
pub(crate) fn planes_for(outer_shards: usize) -> usize {
    [3, 5, 15, 17, 51, 85].into_iter().find(|&planes| planes >= outer_shards).unwrap_or(255)
}

impl Outer {
    pub(super) fn new(params: &Params, layers: usize) -> Self {
        let len = params.outer_shards();
        let field = match params.field {
            Field::Sliced => Symbols { scalars: Scalars::Bytes, planes: planes_for(len / layers) },
            Field::Binary => Symbols { scalars: Scalars::Words, planes: 1 },
        };
        Self { field, message: params.message_shards, rank: params.decode_rank(), len, layers }
    }

    /// The power of x that goes with outer shard `index`. This rotation is what gives the secrecy.
    pub(crate) fn shift(&self, index: usize) -> usize {
        if self.field.scalars == Scalars::Bytes { index / self.layers } else { 0 }
    }

    /// In `sliced`, column `index` is the powers of a^exponent.
    fn exponent(&self, index: usize) -> usize {
        255 / self.field.planes * (index / self.layers) + index % self.layers
    }

    /// In `sliced`: the weights of `sources` in each of `targets`, in a word of as many rows as there are
    /// sources, from row `first` on.
    fn reed_solomon(&self, first: usize, sources: &[usize], targets: &[usize]) -> Matrix {
        let point = |&index: &usize| gf256::power(self.exponent(index));
        let scale = |index: usize| gf256::power(self.exponent(index) * first);
        let points: Vec<u8> = sources.iter().map(point).collect();
        let scaled = |(&target, weights): (&usize, Vec<u8>)| {
            let weight = |(&source, weight)| gf256::mul(weight, gf256::div(scale(target), scale(source)));
            sources.iter().zip(weights).map(weight).map(u64::from).collect()
        };
        targets.iter().zip(lagrange(&points, targets.iter().map(point))).map(scaled).collect()
    }

    /// The K × N Moore matrix, y_i^(q^j) in row j and column i.
    pub(crate) fn moore(&self) -> Matrix {
        match self.field.scalars {
            Scalars::Bytes => {
                let row = |j| (0..self.len).map(|i| gf256::power(self.exponent(i) * j).into()).collect();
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

    /// For each of the k message blocks, the weights of the u pads that the coset precode adds to it.
    pub(crate) fn pad_weights(&self) -> Matrix {
        let pads: Vec<usize> = (0..self.rank - self.message).collect();
        let masked: Vec<usize> = (pads.len()..self.rank).collect();
        if self.field.scalars == Scalars::Bytes {
            return self.reed_solomon(self.message, &pads, &masked);
        }
        let rows = self.systematic(self.message);
        masked.iter().map(|&i| rows.iter().map(|row| row[i]).collect()).collect()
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

    /// For each of the g outer shards in `absent`, its weights on the other K, in ascending order.
    pub(crate) fn completion(&self, absent: &[usize]) -> Matrix {
        let others: Vec<usize> = (0..self.len).filter(|index| !absent.contains(index)).collect();
        if self.field.scalars == Scalars::Bytes {
            return self.reed_solomon(0, &others, absent);
        }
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
        checks.iter().map(|check| others.iter().map(|&i| check[i]).collect()).collect()
    }
}
