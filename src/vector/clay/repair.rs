//! From sub-shards to a lost shard.

use super::decode::finish;
use super::sums::{Extension, Sum};
use super::{BLOCK_LEN, Cell, Clay, GAMMA, REPAIR_BLOCK_LEN};
use crate::plan::{Plan, shard};
use crate::{Error, Reach};

impl Clay {
    /// `numbers` is sorted, and has no sub-shard of `target`. The outputs are the target's sub-shards.
    pub(in crate::vector) fn repair(
        &self,
        target: usize,
        numbers: &[usize],
        reach: Reach,
    ) -> Result<Plan, Error> {
        let lost = self.shortened + target;
        let others = (0..self.shards()).filter(|&shard| shard != target);
        let mut reads =
            others.flat_map(|shard| self.repair_layers(lost).map(move |layer| shard * self.layers + layer));
        if reads.all(|number| numbers.binary_search(&number).is_ok()) {
            return self.regenerate(lost);
        }
        let by_shard = numbers.chunk_by(|a, b| a / self.layers == b / self.layers);
        let whole: Vec<usize> =
            by_shard.filter(|run| run.len() == self.layers).map(|run| run[0] / self.layers).collect();
        let helpers = self.helpers(&whole)?;
        if reach == Reach::Local {
            return Err(Error::WideRepairNeeded { target, helpers: helpers.len() });
        }
        let mut builder = self.builder(BLOCK_LEN)?;
        let cells = self.recover(&mut builder, helpers);
        for layer in 0..self.layers {
            let block = cells.stored[Cell { position: lost, layer }].block(&mut builder);
            builder.export(block, layer, 0);
        }
        Ok(finish(builder, vec![1; self.layers]))
    }

    /// The layers in which `position` has no mate.
    fn repair_layers(&self, position: usize) -> impl Iterator<Item = usize> {
        (0..self.layers).filter(move |&layer| self.mate(Cell { position, layer }).is_none())
    }

    /// In each repair layer, U is known outside the lost position's column, so the checks give it inside.
    /// There, the lost position has C = U, and the mate of every other is the lost sub-shard (U + C)/γ.
    fn regenerate(&self, lost: usize) -> Result<Plan, Error> {
        let mut builder = self.builder(REPAIR_BLOCK_LEN)?;
        let column = Extension::new(self.positions(), |position| position / self.rows == lost / self.rows);
        let stored = |cell: Cell| self.number(cell).map_or(Sum::default(), |number| Sum::of(shard(number)));
        let uncoupled =
            |cell: Cell| self.mate(cell).map_or(stored(cell), |mate| stored(cell).plus(GAMMA, &stored(mate)));
        for layer in self.repair_layers(lost) {
            let known: Vec<Sum> =
                column.known.iter().map(|&position| uncoupled(Cell { position, layer })).collect();
            let cells = column.unknown.iter().map(|&position| Cell { position, layer });
            // The mix adds each C itself, which hides the wait for it behind the multiplications.
            let addends =
                cells.clone().map(|cell| self.number(cell).filter(|_| cell.position != lost).map(shard));
            for (cell, value) in cells.zip(column.apply_and_add(&mut builder, &known, addends)) {
                let (made, value) = match self.mate(cell) {
                    None => (layer, value),
                    Some(mate) => (mate.layer, value.over(GAMMA)),
                };
                let block = value.block(&mut builder);
                builder.export(block, made, 0);
            }
        }
        Ok(finish(builder, vec![1; self.layers]))
    }
}
