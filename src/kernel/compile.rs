//! From steps to tables of loop calls.

use super::Backend;
use super::backend::{LoopFn, Shape};
use super::loops::{DOT_TERMS, Hint, MIX_TERMS};
use super::step::{Block, MixOutput, Routine, Step};
use super::vector::LINE;
use crate::field::{Arithmetic, Scalars, gf256};

/// How a program writes its outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stores {
    /// Straight to their place, through the cache.
    Cached,
    /// Once each and past the cache, for buffers too large to stay in it.
    Streamed,
}

/// One call of a loop, for each row.
#[derive(Debug)]
pub(super) struct Op {
    shape: Shape,
    pub(super) whole: LoopFn,
    pub(super) narrow: LoopFn,
    pub(super) first_operand: usize,
    pub(super) first_factor: usize,
    pub(super) outputs: usize,
}

/// Where a block lies. Buffers are numbered inputs first, then outputs, then the temporaries as one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub(super) buffer: usize,
    /// Planes from the start of the buffer's row to the block, plus the block's shift.
    pub(super) plane: usize,
}

/// A [`Routine`] made ready for one back end. Building one checks every block that it names.
#[derive(Debug)]
pub(crate) struct Program {
    backend: Backend,
    scalars: Scalars,
    pub(super) stores: Stores,
    pub(super) planes: usize,
    pub(super) width: usize,
    /// The blocks in a row of each buffer, the temporaries last.
    pub(super) blocks: Vec<usize>,
    pub(super) inputs: usize,
    /// Whether this is one sum of whole buffers, which needs no rows at all.
    pub(super) flat: bool,
    pub(super) ops: Vec<Op>,
    pub(super) operands: Vec<Operand>,
    pub(super) hints: Vec<Hint>,
    pub(super) factors: Vec<u64>,
}

impl Program {
    pub(crate) fn new(routine: &Routine, backend: Backend, stores: Stores) -> Self {
        let mut routine = routine.clone();
        if stores == Stores::Streamed {
            stage_outputs(&mut routine);
        }
        // The loops for whole rows rely on these widths.
        match routine.field.scalars {
            Scalars::Bytes => assert_eq!(routine.width, LINE),
            Scalars::Words => assert!(routine.field.planes == 1 && routine.width.is_multiple_of(512)),
        }
        let mut program = Self {
            backend,
            scalars: routine.field.scalars,
            stores,
            planes: routine.field.planes,
            width: routine.width,
            blocks: [&routine.inputs[..], &routine.outputs, &[routine.temps]].concat(),
            inputs: routine.inputs.len(),
            flat: matches!(&routine.steps[..], [Step::Dot { terms, .. }] if terms.len() <= DOT_TERMS)
                && routine.temps == 0
                && routine.inputs.iter().chain(&routine.outputs).all(|&blocks| blocks == 1),
            ops: Vec::new(),
            operands: Vec::new(),
            hints: Vec::new(),
            factors: Vec::new(),
        };
        for step in &routine.steps {
            match step {
                Step::Dot { out, terms } => program.dot(*out, terms),
                Step::Mix { inputs, outputs } => program.mix(inputs, outputs),
            }
        }
        program
    }

    fn dot(&mut self, out: Block, terms: &[(Block, u8)]) {
        let stream = self.stores == Stores::Streamed && matches!(out, Block::Output { .. });
        let mut terms = terms.to_vec();
        let mut addend = terms.iter().position(|term| term.1 == 1).map(|at| terms.remove(at).0);
        let passes = terms.chunks(pass_len(terms.len(), DOT_TERMS));
        for pass in passes.chain(terms.is_empty().then_some(&[][..])) {
            let shape = if addend.is_some() && pass.iter().all(|term| term.1 == 1) {
                Shape::Xor { terms: pass.len(), stream }
            } else {
                Shape::Dot { terms: pass.len(), add: addend.is_some(), stream }
            };
            match self.ops.last_mut() {
                Some(op) if op.shape == shape => op.outputs += 1,
                _ => self.op(shape, 1),
            }
            self.result(out, 0);
            self.operand(addend.unwrap_or(out), 0);
            for &(block, factor) in pass {
                self.operand(block, 0);
                self.factors.push((self.backend.0.byte_factor)(factor));
            }
            addend = Some(out);
        }
    }

    fn mix(&mut self, inputs: &[(Block, usize)], outputs: &[MixOutput]) {
        let len = pass_len(inputs.len(), MIX_TERMS);
        for (pass, inputs) in inputs.chunks(len).enumerate() {
            let (terms, add) = (inputs.len(), pass > 0 || outputs[0].addend.is_some());
            let shape = match self.scalars {
                Scalars::Bytes => Shape::MixBytes { terms, add },
                Scalars::Words => Shape::MixWords { terms, add },
            };
            self.op(shape, outputs.len());
            self.factor(gf256::inverse(gf256::GENERATOR).into());
            inputs.iter().for_each(|&(block, shift)| self.operand(block, shift));
            for output in outputs {
                self.result(output.out, output.shift);
                self.operand(output.addend.filter(|_| pass == 0).unwrap_or(output.out), output.shift);
                for scale in [1, gf256::GENERATOR.into()] {
                    for factor in &output.factors[pass * len..][..terms] {
                        self.factor(self.scalars.mul(factor, &scale));
                    }
                }
            }
        }
    }

    fn op(&mut self, shape: Shape, outputs: usize) {
        let pick = self.backend.0.pick;
        self.ops.push(Op {
            shape,
            whole: pick(shape, true),
            narrow: pick(shape, false),
            first_operand: self.operands.len(),
            first_factor: self.factors.len(),
            outputs,
        });
    }

    fn factor(&mut self, factor: u64) {
        self.factors.push(match self.scalars {
            Scalars::Bytes => (self.backend.0.byte_factor)(factor as u8),
            Scalars::Words => factor,
        });
    }

    fn result(&mut self, block: Block, shift: usize) {
        assert!(!matches!(block, Block::Input { .. }), "inputs are read-only");
        self.operand(block, shift);
    }

    fn operand(&mut self, block: Block, shift: usize) {
        let temps = self.blocks.len() - 1;
        let (buffer, index) = match block {
            Block::Input { buffer, index } => (buffer, index),
            Block::Output { buffer, index } => (self.inputs + buffer, index),
            Block::Temp(index) => (temps, index),
        };
        assert!(index < self.blocks[buffer] && shift < self.planes, "{block:?} lies outside its buffer");
        let ahead = match self.stores {
            _ if buffer == temps => 0,
            Stores::Cached => 2 * LINE,
            Stores::Streamed => 2 * self.blocks[buffer] * self.planes * self.width,
        };
        self.operands.push(Operand { buffer, plane: index * self.planes + shift });
        self.hints.push(Hint { wraps_at: (self.planes - shift) as u32, ahead: ahead as u32 });
    }

    /// The bytes in a block of a whole row, and the planes that they form.
    pub(crate) fn block(&self) -> (usize, usize) {
        (self.planes * self.width, self.planes)
    }

    /// How many blocks a row takes from each input, and gives to each output.
    pub(crate) fn row_blocks(&self) -> (&[usize], &[usize]) {
        self.blocks[..self.blocks.len() - 1].split_at(self.inputs)
    }

    /// Whether the result is the same however the buffers are cut into rows.
    pub(crate) fn is_flat(&self) -> bool {
        self.flat
    }

    /// Roughly the memory that the tables take.
    pub(crate) fn size(&self) -> usize {
        size_of_val(&self.operands[..]) + size_of_val(&self.hints[..]) + size_of_val(&self.factors[..])
    }
}

/// The length of equal passes, of at most `most` terms each, that cover `terms`.
fn pass_len(terms: usize, most: usize) -> usize {
    terms.div_ceil(terms.div_ceil(most).max(1)).max(1)
}

/// Only a single pass of a sum can stream, and only if nothing reads its result. This sends every other
/// output through a temporary, and copies it out.
fn stage_outputs(routine: &mut Routine) {
    let mut steps = std::mem::take(&mut routine.steps);
    let is_output = |block: &Block| matches!(block, Block::Output { .. });
    let read: Vec<Block> = steps.iter_mut().flat_map(Step::sources).map(|b| *b).filter(is_output).collect();
    let mut staged: Vec<(Block, Block)> = Vec::new();
    for mut step in steps {
        for source in step.sources() {
            *source = staged.iter().find(|(output, _)| output == source).map_or(*source, |pair| pair.1);
        }
        let single_pass = matches!(&step, Step::Dot { terms, .. } if terms.len() <= DOT_TERMS);
        let first = staged.len();
        for result in step.results() {
            if is_output(result) && (!single_pass || read.contains(result)) {
                let temp = Block::Temp(routine.temps);
                routine.temps += 1;
                staged.push((std::mem::replace(result, temp), temp));
            }
        }
        routine.steps.push(step);
        routine
            .steps
            .extend(staged[first..].iter().map(|&(out, temp)| Step::Dot { out, terms: vec![(temp, 1)] }));
    }
}
