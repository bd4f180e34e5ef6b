//! From steps to tables of loop calls.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use super::Backend;
use super::backend::{LoopFn, Shape};
use super::loops::{DOT_TERMS, MIX_TERMS};
use super::memory::reserve;
use super::step::{Block, MixOutput, Routine, Step};
use crate::Error;
use crate::field::{Arithmetic, Scalars, gf256};

/// One call of a loop, for each row.
#[derive(Debug)]
pub(super) struct Op {
    shape: Shape,
    pub(super) run: LoopFn,
    pub(super) first_operand: usize,
    pub(super) first_factor: usize,
    pub(super) outputs: usize,
}

/// Where a block lies. Buffers are numbered inputs first, then outputs, then the temporaries as one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub(super) buffer: u32,
    /// Planes from the start of the buffer's row to the block, plus the block's shift.
    pub(super) plane: u32,
    /// Planes from the block to the same block of the next row.
    pub(super) stride: u32,
}

/// What kind of row a set of tables is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Cached,
    Streamed,
    /// Planes of any width. Its mixes become plain sums, which do not care where planes start.
    Narrow,
}

/// The calls for one row, and their arguments. Building them checks every block that they name.
#[derive(Debug, Default)]
pub(super) struct Tables {
    pub(super) ops: Vec<Op>,
    pub(super) operands: Vec<Operand>,
    pub(super) wraps_at: Vec<u8>,
    pub(super) factors: Vec<u64>,
    pub(super) temps: usize,
    /// The most outputs of any streaming mix.
    pub(super) carries: usize,
}

/// A block, moved on by a number of planes.
type Place = (Block, usize);

struct Compiler<'a> {
    routine: &'a Routine,
    backend: Backend,
    mode: Mode,
    tables: Tables,
    /// When streaming: the outputs that some step reads, and those that have a cached copy so far.
    reread: HashSet<Block>,
    copies: HashMap<Block, Block>,
    /// In a narrow row: the blocks that are laid out twice, each with the first of its two temporaries.
    doubled: HashMap<Block, usize>,
}

impl Tables {
    /// `fed_outputs` are the outputs that already hold the blocks of the last input, if any do.
    pub(super) fn new(
        routine: &Routine,
        backend: Backend,
        mode: Mode,
        fed_outputs: &[usize],
    ) -> Result<Self, Error> {
        let mut reread = HashSet::new();
        if mode == Mode::Streamed {
            for step in &routine.steps {
                reread.extend(step.clone().sources().into_iter().map(|block| *block).filter(is_output));
            }
        }
        let copy = |(index, &buffer)| {
            (Block::Input { buffer: routine.inputs.len() - 1, index }, Block::Output { buffer, index: 0 })
        };
        let copies = fed_outputs.iter().enumerate().map(copy).collect();
        let tables = Self { temps: routine.temps, ..Self::default() };
        let mut compiler =
            Compiler { routine, backend, mode, tables, reread, copies, doubled: HashMap::new() };
        for step in &routine.steps {
            compiler.tables.make_room_for(step)?;
            match step {
                Step::Dot { out, terms } => compiler.dot(*out, terms),
                Step::Mix { inputs, outputs } if mode == Mode::Narrow => {
                    compiler.mix_as_sums(inputs, outputs)
                }
                Step::Mix { inputs, outputs } => compiler.mix(inputs, outputs),
            }
        }
        Ok(compiler.tables)
    }

    fn make_room_for(&mut self, step: &Step) -> Result<(), Error> {
        let most = match step {
            Step::Dot { terms, .. } => 2 * (terms.len() + 2),
            Step::Mix { inputs, outputs } => 4 * (inputs.len() + 2) * (outputs.len() + 1),
        };
        let (ops, operands, factors) = (self.ops.len(), self.operands.len(), self.factors.len());
        reserve(&mut self.ops, ops + most / 2)?;
        reserve(&mut self.operands, operands + most)?;
        reserve(&mut self.wraps_at, operands + most)?;
        reserve(&mut self.factors, factors + most)
    }
}

fn is_output(block: &Block) -> bool {
    matches!(block, Block::Output { .. })
}

/// The length of equal passes, of at most `most` terms each, that cover `terms`.
fn pass_len(terms: usize, most: usize) -> usize {
    terms.div_ceil(terms.div_ceil(most).max(1)).max(1)
}

impl Compiler<'_> {
    fn temp(&mut self) -> Block {
        self.tables.temps += 1;
        Block::Temp(self.tables.temps - 1)
    }

    /// Where a result is built up and read back. A streamed output never is, so it gets a temporary.
    fn home(&mut self, out: Block) -> Block {
        if self.mode != Mode::Streamed || !is_output(&out) {
            return out;
        }
        let temp = self.temp();
        self.copies.insert(out, temp);
        temp
    }

    fn source(&self, block: Block) -> Block {
        self.copies.get(&block).copied().unwrap_or(block)
    }

    fn copy_out(&mut self, out: Block, home: Block) {
        if out != home {
            self.sum(Scalars::Bytes, out, vec![((home, 0), 1)]);
        }
    }

    fn dot(&mut self, out: Block, terms: &[(Block, u8)]) {
        let terms: Vec<_> =
            terms.iter().map(|&(block, factor)| ((self.source(block), 0), factor.into())).collect();
        if terms[..] == [((out, 0), 1)] {
            return;
        }
        let home = if terms.len() > DOT_TERMS || self.reread.contains(&out) { self.home(out) } else { out };
        self.sum(Scalars::Bytes, home, terms);
        self.copy_out(out, home);
    }

    fn sum(&mut self, scalars: Scalars, out: Block, mut terms: Vec<(Place, u64)>) {
        let stream = self.mode == Mode::Streamed && is_output(&out);
        let mut addend = terms.iter().position(|term| term.1 == 1).map(|at| terms.remove(at).0);
        let passes = terms.chunks(pass_len(terms.len(), DOT_TERMS));
        for pass in passes.chain(terms.is_empty().then_some(&[][..])) {
            let (terms, add) = (pass.len(), addend.is_some());
            let shape = match scalars {
                _ if add && pass.iter().all(|term| term.1 == 1) => Shape::Xor { terms, stream },
                Scalars::Bytes => Shape::DotBytes { terms, add, stream },
                Scalars::Words => Shape::DotWords { terms, add },
            };
            match self.tables.ops.last_mut() {
                Some(op) if op.shape == shape => op.outputs += 1,
                _ => self.op(shape, 1),
            }
            self.result((out, 0));
            self.operand(addend.unwrap_or((out, 0)));
            for &(place, factor) in pass {
                self.operand(place);
                self.factor(scalars, factor);
            }
            addend = Some((out, 0));
        }
    }

    fn mix(&mut self, inputs: &[Place], outputs: &[MixOutput]) {
        assert!(outputs.is_sorted_by_key(|output| output.shift));
        let (scalars, len) = (self.routine.field.scalars, pass_len(inputs.len(), MIX_TERMS));
        let streams = self.mode == Mode::Streamed && outputs.iter().all(|output| is_output(&output.out));
        let direct =
            streams && inputs.len() == len && !outputs.iter().any(|output| self.reread.contains(&output.out));
        let homes: Vec<Block> =
            outputs.iter().map(|output| if direct { output.out } else { self.home(output.out) }).collect();
        for (pass, part) in inputs.chunks(len).enumerate() {
            let (terms, add) = (part.len(), pass > 0 || outputs[0].addend.is_some());
            let stream = streams && pass * len + terms == inputs.len();
            self.op(Shape::Mix { scalars, terms, add, stream }, outputs.len());
            self.factor(scalars, gf256::inverse(gf256::GENERATOR).into());
            part.iter().for_each(|&(block, shift)| self.operand((self.source(block), shift)));
            for (&MixOutput { out, addend, shift, ref factors }, &home) in outputs.iter().zip(&homes) {
                self.result((if stream { out } else { home }, shift));
                self.operand((
                    addend.filter(|_| pass == 0).map_or(home, |addend| self.source(addend)),
                    shift,
                ));
                if stream {
                    self.result((home, shift));
                }
                for scale in [1, gf256::GENERATOR.into()] {
                    factors[pass * len..][..terms]
                        .iter()
                        .for_each(|factor| self.factor(scalars, scalars.mul(factor, &scale)));
                }
            }
        }
        if streams {
            self.tables.carries = self.tables.carries.max(outputs.len());
        } else {
            outputs.iter().zip(homes).for_each(|(output, home)| self.copy_out(output.out, home));
        }
    }

    /// Lays each input out twice, as `[a · input, input]`. Then x^s · input is the block-long window that
    /// starts p − s planes in.
    fn mix_as_sums(&mut self, inputs: &[Place], outputs: &[MixOutput]) {
        let (scalars, planes) = (self.routine.field.scalars, self.routine.field.planes);
        let mut new = Vec::new();
        let start_of = |input: Block| {
            let known = self.doubled.get(&input).copied();
            Block::Temp(known.unwrap_or_else(|| {
                self.doubled.insert(input, self.tables.temps);
                new.push((input, self.tables.temps));
                self.tables.temps += 2;
                self.tables.temps - 2
            }))
        };
        let starts: Vec<Block> =
            if planes > 1 { inputs.iter().map(|input| input.0).map(start_of).collect() } else { Vec::new() };
        for (half, factor) in [(0, gf256::GENERATOR.into()), (1, 1)] {
            for &(input, start) in &new {
                self.sum(scalars, Block::Temp(start + half), vec![((input, 0), factor)]);
            }
        }
        let over_a = gf256::inverse(gf256::GENERATOR).into();
        for output in outputs {
            let terms =
                inputs.iter().zip(&output.factors).enumerate().map(|(at, (&(input, shift), factor))| {
                    match output.shift.cmp(&shift) {
                        Ordering::Greater => ((starts[at], planes + shift - output.shift), *factor),
                        Ordering::Less => ((starts[at], shift - output.shift), scalars.mul(factor, &over_a)),
                        Ordering::Equal => ((input, 0), *factor),
                    }
                });
            let addend = output.addend.map(|addend| ((addend, 0), 1));
            self.sum(scalars, output.out, addend.into_iter().chain(terms).collect());
        }
    }

    fn op(&mut self, shape: Shape, outputs: usize) {
        let (first_operand, first_factor) = (self.tables.operands.len(), self.tables.factors.len());
        self.tables.ops.push(Op {
            shape,
            run: (self.backend.0.pick)(shape),
            first_operand,
            first_factor,
            outputs,
        });
    }

    fn factor(&mut self, scalars: Scalars, factor: u64) {
        self.tables.factors.push(match scalars {
            Scalars::Bytes => (self.backend.0.byte_factor)(factor as u8),
            Scalars::Words => factor,
        });
    }

    fn result(&mut self, place: Place) {
        assert!(!matches!(place.0, Block::Input { .. }), "inputs are read-only");
        self.operand(place);
    }

    fn operand(&mut self, (block, shift): Place) {
        let Routine { inputs, outputs, field, .. } = self.routine;
        let (buffer, index, blocks) = match block {
            Block::Input { buffer, index } => (buffer, index, inputs[buffer]),
            Block::Output { buffer, index } => (inputs.len() + buffer, index, outputs[buffer]),
            Block::Temp(index) => (inputs.len() + outputs.len(), index, self.tables.temps),
        };
        // A mix wraps around within its block, but a sum reads on into the next.
        let spill = usize::from(self.mode == Mode::Narrow && shift > 0);
        assert!(index + spill < blocks && shift < field.planes, "{block:?} lies outside its buffer");
        let stride = if let Block::Temp(_) = block { 0 } else { blocks * field.planes };
        let [buffer, plane, stride] = [buffer, index * field.planes + shift, stride].map(|n| n as u32);
        self.tables.operands.push(Operand { buffer, plane, stride });
        self.tables.wraps_at.push((field.planes - shift) as u8);
    }
}
