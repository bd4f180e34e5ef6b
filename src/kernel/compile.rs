//! From steps to tables of loop calls.

use std::ops::Range;

use super::access::AccessKind;
use super::backend::Backend;
use super::call::LoopFn;
use super::feed::{BATCH, Feeding};
use super::loops::{Loops, Shape};
use super::memory::{filled, reserve};
use super::mix::{FIXED_PLANES, MIX_TERMS};
use super::schedule::Scheduled;
use super::step::{Block, MixOutput, Routine, Step};
use super::stores::Stores;
use crate::Error;
use crate::field::{Arithmetic, Scalars, gf256};

/// About how far ahead in each shard to prefetch, so that a line arrives from memory in time.
const AHEAD: usize = 2048;

/// One call of a loop, for each row.
#[derive(Debug)]
pub(super) struct Op {
    pub(super) run: LoopFn,
    /// It runs only in rows whose planes have such a width. Another op does its work in the others.
    pub(super) widths: Range<usize>,
    pub(super) first_operand: usize,
    pub(super) first_factor: usize,
    pub(super) terms: usize,
    pub(super) outputs: usize,
    /// How many blocks of the row a feed must have put in scratch memory before this runs.
    pub(super) fed_blocks: usize,
}

/// Where a block lies. The buffers are the inputs, the outputs, a block of zeros, and each temporary.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub(super) buffer: u32,
    /// Planes from the start of the buffer's row to the block, plus the block's shift.
    pub(super) plane: u32,
}

/// The calls for one row of any width, and their arguments. Building them checks every block that they name.
#[derive(Debug, Default)]
pub(super) struct Tables {
    pub(super) ops: Vec<Op>,
    pub(super) operands: Vec<Operand>,
    /// For each operand, the bytes to the same block of the next row.
    pub(super) strides: Vec<usize>,
    /// For each operand, as in [`Call`](super::call::Call).
    pub(super) aheads: Vec<usize>,
    pub(super) planes_left: Vec<u8>,
    /// The operands in the first input and the first output, either of which may be a message.
    pub(super) message_operands: Vec<usize>,
    pub(super) factors: Vec<u64>,
    pub(super) temps: usize,
    /// The loop that copies a block past the cache, if the back end has one and the buffers are far.
    pub(super) streaming_copy: Option<LoopFn>,
}

/// A block, with its buffer numbered as in an [`Operand`].
#[derive(Clone, Copy)]
struct Place {
    buffer: usize,
    index: usize,
    /// 0 for the buffers that every row uses again.
    blocks_to_next_row: usize,
}

/// What the last op is, as far as the next step might join it.
#[derive(PartialEq)]
enum Last {
    Dot(Shape, AccessKind),
    /// `blocks` are its inputs, then its results.
    FixedMix {
        terms: usize,
        blocks: Vec<Block>,
        access: AccessKind,
    },
    Other,
}

struct Compiler<'a> {
    routine: &'a Routine,
    loops: &'static Loops,
    stores: Stores,
    feeding: Feeding<'a>,
    /// For each output buffer, whether some step reads it.
    reread: Vec<bool>,
    /// For each input and output, whether an op so far prefetches it.
    prefetched: Vec<bool>,
    last: Last,
    tables: Tables,
}

impl Tables {
    pub(super) fn new(
        routine: &Routine,
        backend: Backend,
        stores: Stores,
        feeding: Feeding<'_>,
    ) -> Result<Self, Error> {
        let mut reread = filled(routine.outputs.len(), false)?;
        for block in routine.steps.iter().flat_map(Step::reads) {
            if let Block::Output { buffer, .. } = block {
                reread[buffer] = true;
            }
        }
        let prefetched = filled(routine.inputs.len() + routine.outputs.len(), false)?;
        let loops = &backend.0.loops;
        let streaming_copy = (loops.streams && stores != Stores::Cached)
            .then(|| (loops.pick)(Shape::Xor { terms: 0 }, AccessKind::Streamed));
        let tables = Self { temps: routine.temps, streaming_copy, ..Self::default() };
        let mut compiler =
            Compiler { routine, loops, stores, feeding, reread, prefetched, last: Last::Other, tables };
        let mut steps = routine.steps.iter().peekable();
        while let Some(step) = steps.next() {
            match step {
                Step::Dot { out, terms } => compiler.dot(*out, terms)?,
                Step::Mix { inputs, outputs } => {
                    if compiler.mix_step(inputs, outputs, steps.peek().copied())? {
                        steps.next();
                    }
                }
            }
        }
        Ok(compiler.tables)
    }

    fn fed_blocks(&self) -> usize {
        self.ops.last().map_or(0, |op| op.fed_blocks)
    }

    /// The last operands are the inputs of a mix that has joined the op before. It loads none of them, so
    /// the earlier mix prefetches its own results.
    fn prefetch_when_written(&mut self, inputs: usize) {
        let earlier = self.ops.last().expect("a mix was joined");
        let terms = inputs - earlier.outputs;
        let read_again = self.aheads.len() - earlier.outputs;
        for output in 0..earlier.outputs {
            self.aheads[earlier.first_operand + terms + 2 * output] = self.aheads[read_again + output];
        }
    }

    /// Makes room for one more op, with this many operands and factors.
    fn reserve(&mut self, operands: usize, factors: usize) -> Result<(), Error> {
        let ops = self.ops.len() + 1;
        let message_operands = self.message_operands.len() + operands;
        let operands = self.operands.len() + operands;
        let factors = self.factors.len() + factors;
        reserve(&mut self.ops, ops)?;
        reserve(&mut self.operands, operands)?;
        reserve(&mut self.strides, operands)?;
        reserve(&mut self.aheads, operands)?;
        reserve(&mut self.message_operands, message_operands)?;
        reserve(&mut self.planes_left, operands)?;
        reserve(&mut self.factors, factors)
    }
}

/// The length of equal passes, of at most `most` terms each, that cover `terms`.
fn pass_len(terms: usize, most: usize) -> usize {
    terms.div_ceil(terms.div_ceil(most).max(1)).max(1)
}

/// Whether a mix reads just these blocks, so that it can join the mix that reads and writes them.
fn is_made_of(inputs: &[(Block, usize)], outputs: &[MixOutput], blocks: impl Iterator<Item = Block>) -> bool {
    // A temporary could be one that the earlier mix is still reading.
    let is_plain = |output: &MixOutput| output.addend.is_none() && matches!(output.out, Block::Output { .. });
    inputs.iter().map(|input| input.0).eq(blocks) && outputs.iter().all(is_plain)
}

impl Compiler<'_> {
    fn dot(&mut self, out: Block, terms: &[(Block, u8)]) -> Result<(), Error> {
        if matches!(*terms, [(block, 1)] if self.source(block) == out) {
            return Ok(());
        }
        let mut terms = terms.to_vec();
        let mut addend = terms.iter().position(|term| term.1 == 1).map(|at| terms.remove(at).0);
        let len = pass_len(terms.len(), self.loops.dot_terms);
        let passes = terms.len().div_ceil(len).max(1);
        for pass in 0..passes {
            let part = &terms[pass * len..terms.len().min((pass + 1) * len)];
            let result = if pass + 1 == passes { out } else { self.partial_sum(pass, 0) };
            self.dot_pass(result, addend, part)?;
            addend = Some(result);
        }
        Ok(())
    }

    fn dot_pass(&mut self, out: Block, addend: Option<Block>, terms: &[(Block, u8)]) -> Result<(), Error> {
        let shape = match addend {
            Some(_) if terms.iter().all(|term| term.1 == 1) => Shape::Xor { terms: terms.len() },
            _ => Shape::Dot { terms: terms.len(), add: addend.is_some() },
        };
        let access = self.access([out]);
        self.tables.reserve(terms.len() + 2, terms.len())?;
        // A sum that waits for more keystream may be an op of its own. Its stores then overlap the cipher's work.
        let mut sources = terms.iter().map(|term| term.0).chain(addend);
        let waits = sources.any(|block| self.fed_blocks_for(block) > self.tables.fed_blocks());
        match self.tables.ops.last_mut() {
            Some(op)
                if !(waits && (self.loops.feeds_in_blocks || self.stores != Stores::Cached))
                    && self.last == Last::Dot(shape, access) =>
            {
                op.outputs += 1
            }
            _ => self.op((self.loops.pick)(shape, access), terms.len(), 1, Last::Dot(shape, access)),
        }
        self.write(out, 0);
        self.read(addend, 0);
        for &(block, factor) in terms {
            self.read(Some(block), 0);
            self.factor(Scalars::Bytes, factor.into());
        }
        Ok(())
    }

    fn has_consecutive_shifts(&self, inputs: &[(Block, usize)], outputs: &[MixOutput]) -> bool {
        let shifts = inputs.iter().map(|input| input.1).chain(outputs.iter().map(|output| output.shift));
        self.routine.field.planes == FIXED_PLANES && shifts.eq(0..inputs.len() + outputs.len())
    }

    /// Compiles a mix, by a schedule if there is one. Says whether it has done the `next` step too.
    fn mix_step(
        &mut self,
        inputs: &[(Block, usize)],
        outputs: &[MixOutput],
        next: Option<&Step>,
    ) -> Result<bool, Error> {
        assert!(!inputs.is_empty() && outputs.iter().all(|output| output.factors.len() == inputs.len()));
        let may_be_scheduled = !self.loops.lanes.is_empty() && self.has_consecutive_shifts(inputs, outputs);
        let Some(scheduled) = may_be_scheduled.then(|| Scheduled::of(outputs)).flatten() else {
            return self.mix(inputs, outputs).map(|()| false);
        };
        let first_op = self.tables.ops.len();
        if self.loops.streams && self.access(outputs.iter().map(|output| output.out)) == AccessKind::Streamed
        {
            if scheduled == Scheduled::TwoPads && self.loops.lanes[0].width > 16 {
                // With two inputs and wide registers the plain mix keeps up with memory, and it streams as it goes.
                return self.mix(inputs, outputs).map(|()| false);
            }
            // A schedule stores parts of lines, which cannot be streamed. So a copy streams its results.
            let mut staged = outputs.to_vec();
            for (at, output) in staged.iter_mut().enumerate() {
                output.out = self.partial_sum(0, at);
            }
            self.mix(inputs, &staged)?;
            self.prefer(scheduled, first_op)?;
            for (output, staged) in outputs.iter().zip(staged) {
                self.dot_pass(output.out, Some(staged.out), &[])?;
            }
            return Ok(false);
        }
        self.mix(inputs, outputs)?;
        if let Some(Step::Mix { inputs: sources, outputs: globals }) = next
            && self.has_consecutive_shifts(sources, globals)
            && is_made_of(
                sources,
                globals,
                inputs.iter().map(|input| input.0).chain(outputs.iter().map(|output| output.out)),
            )
            && let Some(both) = scheduled.and_then(globals)
        {
            self.mix(sources, globals)?;
            return self.prefer(both, first_op).map(|()| true);
        }
        self.prefer(scheduled, first_op).map(|()| false)
    }

    /// Has a schedule do the work of the ops from `first` on, in rows that are wide enough. It takes their operands.
    fn prefer(&mut self, scheduled: Scheduled, first: usize) -> Result<(), Error> {
        let access = if self.stores == Stores::Cached { AccessKind::Cached } else { AccessKind::Prefetched };
        let fed_blocks = self.tables.fed_blocks();
        let ops = &mut self.tables.ops;
        let plain = first..ops.len();
        reserve(ops, plain.end + self.loops.lanes.len())?;
        let mut below = usize::MAX;
        for lanes in self.loops.lanes {
            let run = (lanes.pick)(scheduled, access);
            ops.push(Op { run, widths: lanes.width..below, fed_blocks, ..ops[first] });
            below = lanes.width;
        }
        ops[plain].iter_mut().for_each(|op| op.widths.end = below);
        Ok(())
    }

    fn mix(&mut self, inputs: &[(Block, usize)], outputs: &[MixOutput]) -> Result<(), Error> {
        if outputs.is_empty() {
            return Ok(());
        }
        let scalars = self.routine.field.scalars;
        // Words have one plane, and a ring that closes with no twist.
        let twist = if scalars == Scalars::Bytes { gf256::GENERATOR } else { 1 };
        let len = pass_len(inputs.len(), MIX_TERMS);
        for (pass, part) in inputs.chunks(len).enumerate() {
            let is_last = pass * len + part.len() == inputs.len();
            let results: Vec<Block> = if is_last {
                outputs.iter().map(|output| output.out).collect()
            } else {
                (0..outputs.len()).map(|at| self.partial_sum(pass, at)).collect()
            };
            self.tables.reserve(part.len() + 2 * outputs.len(), 2 + 2 * part.len() * outputs.len())?;
            let joined = self.mix_op(part, outputs, &results);
            self.factor(scalars, gf256::inverse(twist).into());
            self.factor(scalars, twist.into());
            for &(block, shift) in part {
                self.read(Some(block), shift);
            }
            if joined {
                self.tables.prefetch_when_written(part.len());
            }
            for (at, (output, result)) in outputs.iter().zip(results).enumerate() {
                let addend = if pass == 0 { output.addend } else { Some(self.partial_sum(pass - 1, at)) };
                self.write(result, output.shift);
                self.read(addend, output.shift);
                let factors = &output.factors[pass * len..][..part.len()];
                factors.iter().for_each(|&factor| self.factor(scalars, factor));
                factors.iter().for_each(|factor| self.factor(scalars, scalars.mul(factor, &twist.into())));
            }
        }
        Ok(())
    }

    /// Adds the op for a pass of a mix, or has the op before it do that work too. Says whether it did the
    /// latter.
    fn mix_op(&mut self, inputs: &[(Block, usize)], outputs: &[MixOutput], results: &[Block]) -> bool {
        let field = self.routine.field;
        let access = self.access(results.iter().copied());
        let consecutive = self.has_consecutive_shifts(inputs, outputs);
        let pick_fixed = |shape| (self.loops.pick_fixed)(shape, access).filter(|_| consecutive);
        if let Last::FixedMix { terms, blocks: earlier, access: same } = &self.last
            && *same == access
            && is_made_of(inputs, outputs, earlier.iter().copied())
            && results.iter().eq(outputs.iter().map(|output| &output.out))
            && let Some(both) = pick_fixed((*terms, earlier.len() - terms, outputs.len()))
        {
            self.tables.ops.last_mut().expect("it made `last`").run = both;
            self.last = Last::Other;
            return true;
        }
        if let Some(run) = pick_fixed((inputs.len(), outputs.len(), 0)) {
            let blocks = inputs.iter().map(|input| input.0).chain(results.iter().copied()).collect();
            self.op(run, inputs.len(), outputs.len(), Last::FixedMix { terms: inputs.len(), blocks, access });
        } else {
            let shape = Shape::Mix { scalars: field.scalars, terms: inputs.len() };
            self.op((self.loops.pick)(shape, access), inputs.len(), outputs.len(), Last::Other);
        }
        false
    }

    /// Where a pass leaves output `at` for the next pass. No loop may write a block that it reads, so the
    /// passes take turns between two temporaries.
    fn partial_sum(&mut self, pass: usize, at: usize) -> Block {
        let index = self.routine.temps + 2 * at + pass % 2;
        self.tables.temps = self.tables.temps.max(index + 1);
        Block::Temp(index)
    }

    fn access(&self, results: impl IntoIterator<Item = Block>) -> AccessKind {
        match self.stores {
            Stores::Cached => AccessKind::Cached,
            Stores::Streamed if results.into_iter().all(|block| self.is_final(block)) => AccessKind::Streamed,
            Stores::Prefetched | Stores::Streamed => AccessKind::Prefetched,
        }
    }

    /// Whether it is an output that no step reads.
    fn is_final(&self, block: Block) -> bool {
        matches!(block, Block::Output { buffer, .. } if !self.reread[buffer])
    }

    /// Where a block is read from.
    fn source(&self, block: Block) -> Block {
        match (self.feeding, self.place_in_last_input(block)) {
            (Feeding::Outputs(buffers), Some(index)) => Block::Output { buffer: buffers[index], index: 0 },
            _ => block,
        }
    }

    /// How many blocks must be in the feed's scratch memory before this one is read.
    fn fed_blocks_for(&self, block: Block) -> usize {
        match (self.feeding, self.place_in_last_input(block)) {
            (Feeding::Scratch, Some(index)) => index + 1,
            _ => 0,
        }
    }

    fn place_in_last_input(&self, block: Block) -> Option<usize> {
        match block {
            Block::Input { buffer, index } if buffer + 1 == self.routine.inputs.len() => Some(index),
            _ => None,
        }
    }

    fn op(&mut self, run: LoopFn, terms: usize, outputs: usize, last: Last) {
        self.last = last;
        self.tables.ops.push(Op {
            run,
            widths: 0..usize::MAX,
            terms,
            first_operand: self.tables.operands.len(),
            first_factor: self.tables.factors.len(),
            outputs,
            fed_blocks: self.tables.fed_blocks(),
        });
    }

    fn factor(&mut self, scalars: Scalars, factor: u64) {
        self.tables.factors.push(match scalars {
            Scalars::Bytes => (self.loops.byte_factor)(factor as u8),
            Scalars::Words => factor,
        });
    }

    /// An output that is read again is prefetched by the loop that reads it. That spreads the requests over
    /// the row, so that memory works while the loops do.
    fn write(&mut self, block: Block, shift: usize) {
        assert!(!matches!(block, Block::Input { .. }), "inputs are read-only");
        let place = self.place(Some(block));
        self.operand(place, shift, if self.is_final(block) { AHEAD } else { 0 });
    }

    /// No block stands for zeros.
    fn read(&mut self, block: Option<Block>, shift: usize) {
        let fed_blocks = block.map_or(0, |block| self.fed_blocks_for(block));
        let op = self.tables.ops.last_mut().expect("an op comes before its operands");
        op.fed_blocks = op.fed_blocks.max(fed_blocks);
        let source = block.map(|block| self.source(block));
        let place = self.place(source);
        let needs_prefetch = match self.prefetched.get_mut(place.buffer) {
            Some(prefetched) => !std::mem::replace(prefetched, true) || place.blocks_to_next_row > 1,
            None => false,
        };
        // A fed output must arrive before the feed, which is a batch ahead of the rows.
        let ahead = if source == block { AHEAD } else { AHEAD + BATCH };
        self.operand(place, shift, if needs_prefetch { ahead } else { 0 });
    }

    fn place(&self, block: Option<Block>) -> Place {
        let Routine { inputs, outputs, .. } = self.routine;
        let zeros = inputs.len() + outputs.len();
        let (buffer, index, blocks) = match block {
            Some(Block::Input { buffer, index }) => (buffer, index, inputs[buffer]),
            Some(Block::Output { buffer, index }) => (inputs.len() + buffer, index, outputs[buffer]),
            None => (zeros, 0, 1),
            Some(Block::Temp(temp)) => (zeros + 1 + temp, 0, 1),
        };
        assert!(index < blocks && buffer <= zeros + self.tables.temps, "{block:?} lies outside its buffer");
        let is_scratch = buffer >= zeros || (self.feeding == Feeding::Scratch && buffer + 1 == inputs.len());
        Place { buffer, index, blocks_to_next_row: if is_scratch { 0 } else { blocks } }
    }

    /// `ahead` is in bytes of a shard.
    fn operand(&mut self, place: Place, shift: usize, ahead: usize) {
        let planes = self.routine.field.planes;
        assert!(shift < planes, "a shift lies within its block");
        let block_len = planes * self.routine.width;
        let stride = place.blocks_to_next_row * block_len;
        let rows_ahead = if ahead == 0 { 0 } else { (ahead / block_len).max(1) };
        let narrowed = |number| u32::try_from(number).expect("a row has fewer planes than that");
        let tables = &mut self.tables;
        if place.buffer == 0 || place.buffer == self.routine.inputs.len() {
            tables.message_operands.push(tables.operands.len());
        }
        tables
            .operands
            .push(Operand { buffer: narrowed(place.buffer), plane: narrowed(place.index * planes + shift) });
        tables.strides.push(stride);
        tables.aheads.push(rows_ahead * stride);
        tables.planes_left.push(u8::try_from(planes - shift).expect("at most 255 planes"));
    }
}
