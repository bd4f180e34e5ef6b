//! From any K shards to every cell, and so to the message or to a lost shard.

use super::precode::Precode;
use super::sums::{Extension, Sum};
use super::{BLOCK_LEN, Cell, Clay, GAMMA, Grid};
use crate::Error;
use crate::plan::{Builder, Plan, reuse_temps, shard};
use crate::sort::sort_by_key;

/// Both values of every cell.
pub(super) struct Cells {
    pub(super) stored: Grid<Sum>,
    uncoupled: Grid<Sum>,
}

impl Clay {
    /// `shards` is sorted.
    pub(in crate::vector) fn decode(&self, shards: &[usize]) -> Result<Plan, Error> {
        let helpers = self.helpers(shards)?;
        let mut builder = self.builder(BLOCK_LEN)?;
        let cells = self.recover(&mut builder, helpers);
        Precode::new(self).reveal(&mut builder, cells.uncoupled);
        Ok(finish(builder, vec![self.message_cells()]))
    }

    /// The K of these sorted shards to decode from. The outer ones come first, and are the cheapest.
    pub(super) fn helpers<'a>(&self, shards: &'a [usize]) -> Result<&'a [usize], Error> {
        let count = self.outer_positions().len();
        shards.get(..count).ok_or_else(|| Error::TooFewShards { needed: count - shards.len() })
    }

    /// Works out every cell from the K shards `helpers`. The builder drops the steps that go unused.
    ///
    /// A layer's *score* is how many of its lost cells have no mate. The lost mate of a cell that is there
    /// lies in a layer of a lower score, and that of a lost cell in one of the same score.
    pub(super) fn recover(&self, builder: &mut Builder, helpers: &[usize]) -> Cells {
        let is_lost = |position: usize| {
            position.checked_sub(self.shortened).is_some_and(|shard| !helpers.contains(&shard))
        };
        let extension = Extension::new(self.positions(), is_lost);
        let mut cells = Cells { stored: Grid::new(self), uncoupled: Grid::new(self) };
        for number in helpers.iter().flat_map(|shard| shard * self.layers..(shard + 1) * self.layers) {
            let cell = Cell { position: self.shortened + number / self.layers, layer: number % self.layers };
            cells.stored[cell] = Sum::of(shard(number));
        }
        let lost_cells =
            |layer: usize| extension.unknown.iter().map(move |&position| Cell { position, layer });
        let score = |&layer: &usize| lost_cells(layer).filter(|&cell| self.mate(cell).is_none()).count();
        let mut layers: Vec<usize> = (0..self.layers).collect();
        sort_by_key(&mut layers, score);
        let outer_is_whole = extension.unknown[0] >= self.outer_positions().end;
        for same_score in layers.chunk_by(|a, b| score(a) == score(b)) {
            for &layer in same_score {
                self.solve_layer(builder, &extension, layer, &mut cells, outer_is_whole);
            }
            for cell in same_score.iter().flat_map(|&layer| lost_cells(layer)) {
                let own = &cells.uncoupled[cell];
                cells.stored[cell] = match self.mate(cell) {
                    None => own.clone(),
                    Some(mate) if is_lost(mate.position) => Sum::coupled(own, &cells.uncoupled[mate]),
                    Some(mate) => own.clone().plus(GAMMA, &cells.stored[mate]),
                };
            }
        }
        cells
    }

    /// Finds U in one layer. With `outer_is_whole`, a decode has no use for the mix, so U is left as sums.
    fn solve_layer(
        &self,
        builder: &mut Builder,
        extension: &Extension,
        layer: usize,
        cells: &mut Cells,
        outer_is_whole: bool,
    ) {
        let mut known = Vec::new();
        for &position in &extension.known {
            let cell = Cell { position, layer };
            let mut value = cells.stored[cell].clone();
            if let Some(mate) = self.mate(cell) {
                value = value.plus(GAMMA, &cells.stored[mate]);
            }
            if !outer_is_whole {
                value = value.stored(builder);
            }
            cells.uncoupled[cell] = value.clone();
            known.push(value);
        }
        for (&position, value) in extension.unknown.iter().zip(extension.apply(builder, &known)) {
            cells.uncoupled[Cell { position, layer }] = value;
        }
    }
}

/// Finishes a plan whose inputs are sub-shards.
pub(super) fn finish(builder: Builder, outputs: Vec<usize>) -> Plan {
    let mut plan = builder.finish_from_shards(outputs);
    reuse_temps(&mut plan.routine);
    plan
}
