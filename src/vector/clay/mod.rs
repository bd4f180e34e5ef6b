//! The Clay code of Vajha and others, under a precode that makes it secure. `docs/format.md` has the bytes.
//!
//! Each (position, layer) is a *cell*. It has a stored value C, and an uncoupled value U = C + γ·C(mate). The
//! U of each layer are a word of one Reed–Solomon code.

mod decode;
mod encode;
mod precode;
mod repair;
mod sums;

use std::ops::Range;

use crate::Error;
use crate::code::{Layout, check_headroom};
use crate::field::{Scalars, Symbols};
use crate::plan::Builder;

/// γ, which couples a cell to its mate.
const GAMMA: u8 = 2;
/// The bytes that a whole row gives to each sub-shard.
const BLOCK_LEN: usize = 1024;
/// A repair has no rows, so it may take wider blocks, which repay their steps better.
const REPAIR_BLOCK_LEN: usize = 2 * BLOCK_LEN;
/// More than planning allocates for a cell, apart from its factors.
const BYTES_PER_CELL: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub(super) struct Clay {
    /// h = n − K, the positions in a column.
    pub(super) rows: usize,
    /// t.
    pub(super) columns: usize,
    /// s: the first positions, which hold zeros and are not stored.
    pub(super) shortened: usize,
    /// α = h^t.
    pub(super) layers: usize,
    /// ℓ = ℓ1 + ℓ2.
    pub(super) spied: usize,
    /// ℓ2.
    pub(super) spied_repairs: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Cell {
    position: usize,
    layer: usize,
}

impl Clay {
    /// n.
    pub(super) fn shards(&self) -> usize {
        self.positions() - self.shortened
    }

    /// u′.
    pub(super) fn pad_cells(&self) -> usize {
        self.outer_positions().len() * self.layers - self.message_cells()
    }

    pub(super) fn layout(&self) -> Layout {
        Layout { block_len: BLOCK_LEN, unit: 1, message_shards: self.message_cells() }
    }

    /// k′.
    fn message_cells(&self) -> usize {
        self.masked_positions().len() * self.layers / self.rows * (self.rows - self.spied_repairs)
    }

    fn positions(&self) -> usize {
        self.rows * self.columns
    }

    /// Those of the first K shards.
    fn outer_positions(&self) -> Range<usize> {
        self.shortened..self.positions() - self.rows
    }

    /// The outer positions that do not hold pads alone.
    fn masked_positions(&self) -> Range<usize> {
        self.shortened + self.spied..self.outer_positions().end
    }

    fn digit(&self, layer: usize, column: usize) -> usize {
        layer / self.rows.pow(column as u32) % self.rows
    }

    /// The cell in the same column whose row is this layer's digit there, and whose digit is this row.
    fn mate(&self, cell: Cell) -> Option<Cell> {
        let (column, row) = (cell.position / self.rows, cell.position % self.rows);
        let digit = self.digit(cell.layer, column);
        let place = self.rows.pow(column as u32);
        let mate =
            Cell { position: self.rows * column + digit, layer: cell.layer - digit * place + row * place };
        (digit != row).then_some(mate)
    }

    /// The number of a cell's sub-shard, unless its position is shortened.
    fn number(&self, cell: Cell) -> Option<usize> {
        Some(cell.position.checked_sub(self.shortened)? * self.layers + cell.layer)
    }

    /// A builder, if there is memory for a plan that visits every cell.
    fn builder(&self, block_len: usize) -> Result<Builder, Error> {
        let cells = self.positions() * self.layers;
        check_headroom(cells * (BYTES_PER_CELL + 8 * self.positions()))?;
        Ok(Builder::over(Symbols { scalars: Scalars::Bytes, planes: 1 }, block_len))
    }
}

/// A value for each cell.
struct Grid<T> {
    layers: usize,
    values: Vec<T>,
}

impl<T: Clone + Default> Grid<T> {
    fn new(clay: &Clay) -> Self {
        Self { layers: clay.layers, values: vec![T::default(); clay.positions() * clay.layers] }
    }
}

impl<T> std::ops::Index<Cell> for Grid<T> {
    type Output = T;

    fn index(&self, cell: Cell) -> &T {
        &self.values[cell.position * self.layers + cell.layer]
    }
}

impl<T> std::ops::IndexMut<Cell> for Grid<T> {
    fn index_mut(&mut self, cell: Cell) -> &mut T {
        &mut self.values[cell.position * self.layers + cell.layer]
    }
}
