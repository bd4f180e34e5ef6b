//! The two masks that hide the message in the outer positions' U.
//!
//! A watched repair shows whole layers, one of each *diagonal*, so the first mask runs along the diagonals.
//! The second runs across each layer, and hides what ℓ whole shards show.

use super::sums::{Extension, Sum};
use super::{Cell, Clay, GAMMA, Grid};
use crate::kernel::Block;
use crate::plan::Builder;

pub(super) struct Precode<'a> {
    clay: &'a Clay,
    along_diagonal: Extension,
    across_layer: Extension,
}

impl<'a> Precode<'a> {
    pub(super) fn new(clay: &'a Clay) -> Self {
        Self {
            clay,
            along_diagonal: Extension::new(clay.rows, |step| step >= clay.spied_repairs),
            across_layer: Extension::new(clay.positions(), |position| {
                position >= clay.masked_positions().start
            }),
        }
    }

    /// Fills in U below the last column, for a layer that follows all of the lower ones.
    pub(super) fn hide(&self, builder: &mut Builder, layer: usize, uncoupled: &mut Grid<Sum>) {
        let clay = self.clay;
        for position in 0..clay.outer_positions().end {
            let cell = Cell { position, layer };
            let value = if position < clay.shortened {
                let stored_mate = clay.mate(cell).filter(|mate| mate.position >= clay.shortened);
                stored_mate.map_or(Sum::default(), |mate| Sum::default().plus(GAMMA, &uncoupled[mate]))
            } else if position < clay.masked_positions().start {
                Sum::of(self.source(cell))
            } else {
                let pads = self.diagonal_pads(cell).map(|pad| Sum::of(self.source(pad))).collect::<Vec<_>>();
                let own = Sum::of(self.source(cell)).plus_all(self.diagonal_weights(cell), &pads);
                self.plus_layer_mask(own, cell, uncoupled)
            };
            uncoupled[cell] = value.stored(builder);
        }
    }

    /// Writes the message, given U below the last column.
    pub(super) fn reveal(&self, builder: &mut Builder, mut uncoupled: Grid<Sum>) {
        let clay = self.clay;
        let mut pads = Grid::<Sum>::new(clay);
        // Diagonal by diagonal, so that each pad is used up while it is in cache.
        for start in (0..clay.layers).step_by(clay.rows) {
            for layer in (0..clay.rows).map(|step| self.along(start, step)) {
                for position in 0..clay.masked_positions().start {
                    let cell = Cell { position, layer };
                    uncoupled[cell] = std::mem::take(&mut uncoupled[cell]).stored(builder);
                }
                for position in clay.masked_positions() {
                    let cell = Cell { position, layer };
                    let value = self.plus_layer_mask(uncoupled[cell].clone(), cell, &uncoupled);
                    if let Block::Input { buffer: MESSAGE, index } = self.source(cell) {
                        let masks = self.diagonal_pads(cell).map(|pad| &pads[pad]);
                        let block = value.plus_all(self.diagonal_weights(cell), masks).block(builder);
                        builder.export(block, 0, index);
                    } else {
                        pads[cell] = value.stored(builder);
                    }
                }
            }
        }
    }

    /// The block of the message or of the pads that an outer cell takes. Both go by position, then by layer.
    fn source(&self, cell: Cell) -> Block {
        let clay = self.clay;
        let Some(masked) = cell.position.checked_sub(clay.masked_positions().start) else {
            return Block::Input {
                buffer: PADS,
                index: (cell.position - clay.shortened) * clay.layers + cell.layer,
            };
        };
        // Each run of h layers starts with ℓ2 pads.
        let runs = (masked * clay.layers + cell.layer) / clay.rows;
        let step = cell.layer % clay.rows;
        match step.checked_sub(clay.spied_repairs) {
            None => Block::Input {
                buffer: PADS,
                index: clay.spied * clay.layers + runs * clay.spied_repairs + step,
            },
            Some(rest) => {
                Block::Input { buffer: MESSAGE, index: runs * (clay.rows - clay.spied_repairs) + rest }
            }
        }
    }

    /// The layer with `steps` added to every digit.
    fn along(&self, layer: usize, steps: usize) -> usize {
        let clay = self.clay;
        let digit = |column| (clay.digit(layer, column) + steps) % clay.rows;
        (0..clay.columns).rev().fold(0, |moved, column| moved * clay.rows + digit(column))
    }

    /// The first ℓ2 cells of this one's diagonal.
    fn diagonal_pads(&self, cell: Cell) -> impl Iterator<Item = Cell> {
        let back = self.clay.rows - cell.layer % self.clay.rows;
        (0..self.clay.spied_repairs)
            .map(move |step| Cell { layer: self.along(cell.layer, back + step), ..cell })
    }

    /// Their weights in its mask. One of those cells has none.
    fn diagonal_weights(&self, cell: Cell) -> &[u8] {
        let step = (cell.layer % self.clay.rows).checked_sub(self.clay.spied_repairs);
        step.map_or(&[], |step| &self.along_diagonal.weights[step])
    }

    fn plus_layer_mask(&self, value: Sum, cell: Cell, uncoupled: &Grid<Sum>) -> Sum {
        let first = self.clay.masked_positions().start;
        let sources = (0..first).map(|position| &uncoupled[Cell { position, ..cell }]);
        value.plus_all(&self.across_layer.weights[cell.position - first], sources)
    }
}

/// The input buffers of an encode.
const MESSAGE: usize = 0;
const PADS: usize = 1;
