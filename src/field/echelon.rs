//! The span of GF(256) vectors, grown one vector at a time.
//!
//! GF(2) is a subfield of GF(256), so this serves the inner code of both fields.

use super::gf256;

/// Independent rows in echelon form.
///
/// Only the first `width` entries of a row count towards rank. The `extra` ones after them are carried
/// along, which lets a caller track how each row was formed.
#[derive(Clone, Debug)]
pub(crate) struct Echelon {
    width: usize,
    stride: usize,
    rows: Vec<u8>,
    pivots: Vec<usize>,
}

impl Echelon {
    pub(crate) fn new(width: usize) -> Self {
        Self::with_extra(width, 0)
    }

    pub(crate) fn with_extra(width: usize, extra: usize) -> Self {
        Self { width, stride: width + extra, rows: Vec::new(), pivots: Vec::new() }
    }

    pub(crate) fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// Each row with its pivot column, in the order of insertion.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (usize, &[u8])> {
        self.pivots.iter().copied().zip(self.rows.chunks_exact(self.stride.max(1)))
    }

    /// Adds the row that `fill` writes over zeros, and says whether the rank grew.
    pub(crate) fn insert(&mut self, fill: impl FnOnce(&mut [u8])) -> bool {
        let start = self.rows.len();
        self.rows.resize(start + self.stride, 0);
        let (earlier, row) = self.rows.split_at_mut(start);
        fill(row);
        eliminate(&self.pivots, earlier, row);
        let Some(pivot) = row[..self.width].iter().position(|&value| value != 0) else {
            self.rows.truncate(start);
            return false;
        };
        let inverse = gf256::inverse(row[pivot]);
        gf256::scale(&mut row[pivot..], inverse);
        self.pivots.push(pivot);
        true
    }

    /// Subtracts from `row` its part within the span, and says whether that was all of it.
    pub(crate) fn absorb(&self, row: &mut [u8]) -> bool {
        eliminate(&self.pivots, &self.rows, row);
        row[..self.width].iter().all(|&value| value == 0)
    }

    /// Forgets all but the first `rank` rows.
    pub(crate) fn truncate(&mut self, rank: usize) {
        self.pivots.truncate(rank);
        self.rows.truncate(rank * self.stride);
    }

    /// Clears each pivot column in every other row.
    pub(crate) fn reduce(&mut self) {
        for at in (0..self.rank()).rev() {
            let (row, later) = self.rows[at * self.stride..].split_at_mut(self.stride);
            eliminate(&self.pivots[at + 1..], later, row);
        }
    }
}

fn eliminate(pivots: &[usize], rows: &[u8], row: &mut [u8]) {
    let stride = row.len();
    for (at, &pivot) in pivots.iter().enumerate() {
        let factor = row[pivot];
        if factor != 0 {
            gf256::add_scaled(&mut row[pivot..], factor, &rows[at * stride + pivot..(at + 1) * stride]);
        }
    }
}
