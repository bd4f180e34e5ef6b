//! From the message and the pads to shards.

use super::precode::Precode;
use super::sums::{Extension, Sum};
use super::{BLOCK_LEN, Cell, Clay, Grid};
use crate::Error;
use crate::plan::{Builder, Plan, reuse_temps};

impl Clay {
    /// The inputs are the message and, if there are any, the pads. The outputs are all of the sub-shards.
    pub(in crate::vector) fn encode(&self) -> Result<Plan, Error> {
        let mut builder = self.builder(BLOCK_LEN)?;
        let precode = Precode::new(self);
        let parities = Extension::new(self.positions(), |position| position >= self.outer_positions().end);
        let mut uncoupled = Grid::<Sum>::new(self);
        for layer in 0..self.layers {
            precode.hide(&mut builder, layer, &mut uncoupled);
            let known: Vec<Sum> =
                parities.known.iter().map(|&position| uncoupled[Cell { position, layer }].clone()).collect();
            for (&position, value) in parities.unknown.iter().zip(parities.apply(&mut builder, &known)) {
                uncoupled[Cell { position, layer }] = value;
            }
            self.couple_up_to(&mut builder, layer, &uncoupled);
        }
        let mut inputs = vec![self.message_cells(), self.pad_cells()];
        inputs.retain(|&blocks| blocks > 0);
        let mut routine = builder.finish(inputs, vec![1; self.shards() * self.layers]);
        reuse_temps(&mut routine);
        Ok(Plan { routine, helpers: Vec::new() })
    }

    /// Writes each C that this layer is the last to be needed for.
    fn couple_up_to(&self, builder: &mut Builder, layer: usize, uncoupled: &Grid<Sum>) {
        let mut write = |cell: Cell, value: &Sum| {
            if let Some(number) = self.number(cell) {
                let block = value.block(builder);
                builder.export(block, number, 0);
            }
        };
        for position in 0..self.positions() {
            let cell = Cell { position, layer };
            match self.mate(cell) {
                None => write(cell, &uncoupled[cell]),
                Some(mate) if mate.layer < layer => {
                    write(cell, &Sum::coupled(&uncoupled[cell], &uncoupled[mate]));
                    write(mate, &Sum::coupled(&uncoupled[mate], &uncoupled[cell]));
                }
                Some(_) => {}
            }
        }
    }
}
