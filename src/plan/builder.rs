//! Collects steps, then drops those whose results nobody asked for.

use std::collections::HashSet;

use super::Plan;
use crate::Error;
use crate::code::{Code, check_headroom};
use crate::field::{Arithmetic, Symbols};
use crate::kernel::{Block, MixOutput, Routine, Step};

/// The block that shard `index` gives to a row, for [`Builder::finish_from_shards`].
pub(crate) fn shard(index: usize) -> Block {
    Block::Input { buffer: index, index: 0 }
}

/// Outer shards, as (index, block), with the shifts that they carry into a mix.
pub(super) fn shifted(code: &Code, shards: impl IntoIterator<Item = (usize, Block)>) -> Vec<(Block, usize)> {
    let outer = code.outer();
    shards.into_iter().map(|(index, block)| (block, outer.shift(index))).collect()
}

fn temp_number(block: Block) -> Option<usize> {
    if let Block::Temp(temp) = block { Some(temp) } else { None }
}

/// A long plan checks that memory is left each time that it has grown by this many bytes.
const CHECK_EVERY: usize = 1 << 20;

#[derive(Clone)]
pub(crate) struct Builder {
    field: Symbols,
    width: usize,
    steps: Vec<Step>,
    /// For each temporary, the output block that will stand in for it.
    exported: Vec<Option<Block>>,
}

impl Builder {
    pub(super) fn new(code: &Code) -> Self {
        let field = code.outer().field;
        Self::over(field, code.layout().block_len / field.planes)
    }

    /// For blocks whose planes are `width` bytes wide.
    pub(crate) fn over(field: Symbols, width: usize) -> Self {
        Self { field, width, steps: Vec::new(), exported: Vec::new() }
    }

    fn temp(&mut self) -> Block {
        self.exported.push(None);
        Block::Temp(self.exported.len() - 1)
    }

    /// `Σ factor · block`.
    pub(crate) fn dot(&mut self, terms: impl IntoIterator<Item = (Block, u8)>) -> Block {
        self.dot_of_list(terms.into_iter().collect())
    }

    /// It is not generic, so that it is compiled once.
    fn dot_of_list(&mut self, mut terms: Vec<(Block, u8)>) -> Block {
        terms.retain(|term| term.1 != 0);
        if let [(block, 1)] = terms[..] {
            return block;
        }
        let out = self.temp();
        self.steps.push(Step::Dot { out, terms });
        out
    }

    /// One result of a [`Step::Mix`] for each (addend, shift, factors). With no inputs, that is its addend.
    pub(crate) fn mix(
        &mut self,
        inputs: Vec<(Block, usize)>,
        outputs: impl IntoIterator<Item = (Option<Block>, usize, Vec<u64>)>,
    ) -> Vec<Block> {
        self.mix_of_list(inputs, &mut outputs.into_iter())
    }

    /// It is not generic, so that it is compiled once.
    fn mix_of_list(
        &mut self,
        inputs: Vec<(Block, usize)>,
        outputs: &mut dyn Iterator<Item = (Option<Block>, usize, Vec<u64>)>,
    ) -> Vec<Block> {
        if inputs.is_empty() {
            return outputs.map(|(addend, ..)| self.dot(addend.map(|block| (block, 1)))).collect();
        }
        let (mut results, mut own) = (Vec::new(), Vec::new());
        for (addend, shift, factors) in outputs {
            let output = MixOutput { out: self.temp(), addend, shift, factors };
            results.push(output.out);
            if self.fold_into_last_mix(&inputs, &output).is_none() {
                own.push(output);
            }
        }
        self.steps.push(Step::Mix { inputs, outputs: own });
        results
    }

    /// If the step before makes this output's addend, and reads or makes all of its inputs, it can make the
    /// whole output for the price of the addend.
    fn fold_into_last_mix(&mut self, inputs: &[(Block, usize)], output: &MixOutput) -> Option<()> {
        let Some(Step::Mix { inputs: sources, outputs: made }) = self.steps.last_mut() else { return None };
        let made_from =
            |place| made.iter().find(|other| (other.out, other.shift) == place && other.addend.is_none());
        let (scalars, mut factors) =
            (self.field.scalars, made_from((output.addend?, output.shift))?.factors.clone());
        for (&input, weight) in inputs.iter().zip(&output.factors) {
            match sources.iter().position(|&source| source == input) {
                Some(at) => factors[at] ^= weight,
                None => factors
                    .iter_mut()
                    .zip(&made_from(input)?.factors)
                    .for_each(|(sum, factor)| scalars.mul_add(sum, factor, weight)),
            }
        }
        let at = made.partition_point(|other| other.shift <= output.shift);
        made.insert(at, MixOutput { addend: None, factors, ..*output });
        Some(())
    }

    /// Makes `value` block `index` of output `buffer`.
    pub(crate) fn export(&mut self, value: Block, buffer: usize, index: usize) {
        let out = Block::Output { buffer, index };
        match value {
            Block::Temp(temp) if self.exported[temp].is_none() => self.exported[temp] = Some(out),
            _ => self.steps.push(Step::Dot { out, terms: vec![(value, 1)] }),
        }
    }

    /// Makes each shard of `targets` an output buffer, given the block of each outer shard.
    pub(super) fn export_shards(
        &mut self,
        code: &Code,
        targets: &[usize],
        outer: impl Fn(usize) -> Block,
    ) -> Result<(), Error> {
        let mut unchecked = 0;
        for (buffer, (_, row)) in code.rows(targets.iter().copied()).enumerate() {
            unchecked += size_of::<Step>() + row.len() * size_of::<(Block, u8)>();
            if unchecked >= CHECK_EVERY {
                // The lists of steps and of temporaries may double, and `finish` copies the steps.
                check_headroom(4 * size_of_val(&self.steps[..]))?;
                unchecked = 0;
            }
            let value = self.dot(row.iter().map(|&(member, coefficient)| (outer(member), coefficient)));
            self.export(value, buffer, 0);
        }
        Ok(())
    }

    /// The products and sums that it takes to make `blocks`, and one more for each result stored.
    pub(super) fn cost_of(&self, blocks: impl IntoIterator<Item = Block>) -> usize {
        let mut wanted: HashSet<usize> = blocks.into_iter().filter_map(temp_number).collect();
        let mut cost = 0;
        for step in self.steps.iter().rev() {
            let is_wanted = |block| temp_number(block).is_some_and(|temp| wanted.contains(&temp));
            let sources: Vec<Block> = match step {
                Step::Dot { out, terms } if is_wanted(*out) => {
                    cost += terms.len() + 1;
                    terms.iter().map(|term| term.0).collect()
                }
                Step::Mix { inputs, outputs } if outputs.iter().any(|output| is_wanted(output.out)) => {
                    let made = outputs.iter().filter(|output| is_wanted(output.out));
                    cost += made.clone().count() * (inputs.len() + 1);
                    made.filter_map(|output| output.addend)
                        .chain(inputs.iter().map(|input| input.0))
                        .collect()
                }
                _ => Vec::new(),
            };
            wanted.extend(sources.into_iter().filter_map(temp_number));
        }
        cost
    }

    /// `inputs` and `outputs` give the blocks in a row of each buffer.
    pub(crate) fn finish(mut self, inputs: Vec<usize>, outputs: Vec<usize>) -> Routine {
        // Backwards: a result is wanted if it is exported or a later step reads it.
        let (mut places, mut temps) = (self.exported, 0);
        let mut steps = Vec::with_capacity(self.steps.len());
        while let Some(mut step) = self.steps.pop() {
            let wanted = |block: Block| !matches!(block, Block::Temp(temp) if places[temp].is_none());
            if let Step::Mix { outputs, .. } = &mut step {
                outputs.retain(|output| wanted(output.out));
            }
            if !step.results().into_iter().any(|block| wanted(*block)) {
                continue;
            }
            let mut place = |block: &mut Block| {
                if let Block::Temp(temp) = *block {
                    *block = *places[temp].get_or_insert_with(|| {
                        temps += 1;
                        Block::Temp(temps - 1)
                    });
                }
            };
            step.results().into_iter().for_each(&mut place);
            step.sources().into_iter().for_each(&mut place);
            steps.push(step);
        }
        steps.reverse();
        Routine { field: self.field, width: self.width, inputs, outputs, temps, steps }
    }

    /// Finishes a plan whose inputs are [`shard`]s, and keeps only those that it reads.
    pub(crate) fn finish_from_shards(self, outputs: Vec<usize>) -> Plan {
        let mut routine = self.finish(Vec::new(), outputs);
        let sources = routine.steps.iter_mut().flat_map(Step::sources);
        let buffers: Vec<&mut usize> = sources
            .filter_map(|block| if let Block::Input { buffer, .. } = block { Some(buffer) } else { None })
            .collect();
        let mut helpers: Vec<usize> = buffers.iter().map(|buffer| **buffer).collect();
        helpers.sort_unstable();
        helpers.dedup();
        buffers.into_iter().for_each(|buffer| *buffer = helpers.partition_point(|helper| helper < buffer));
        routine.inputs = vec![1; helpers.len()];
        Plan { routine, helpers }
    }
}
