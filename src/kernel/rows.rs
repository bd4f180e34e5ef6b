//! Runs tables over buffers, one row at a time, so that a row is finished while it is in cache.

use super::access::{fence, translate_next_page};
use super::call::Call;
use super::compile::{Op, Tables};
use super::feed::{Demand, Feed, Feeding, LONGEST_UNIT, OutputFeeder, ScratchFeeder};
use super::memory::{LINE, Scratch, ZEROS, reserve};
use super::pieces::{Pieces, Walk};
use super::step::Routine;
use super::stores::Stores;
use crate::Error;

/// The memory that a run needs. It is kept between runs, so that they do not allocate.
#[derive(Default)]
pub(crate) struct Registers {
    scratch: Scratch,
    /// The start of each buffer.
    starts: Vec<*mut u8>,
    /// Each operand's block in the current row.
    blocks: Vec<*mut u8>,
}

// SAFETY: the pointers are only meaningful within one call of `Job::run`, which sets them first.
unsafe impl Send for Registers {}

/// A routine, and the tables that were made from it for these stores and this feeding.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub(super) routine: &'a Routine,
    pub(super) tables: &'a Tables,
    pub(super) stores: Stores,
    pub(super) feeding: Feeding<'a>,
}

/// How a shard is cut into rows.
#[derive(Clone, Copy)]
struct Cut {
    /// The bytes in a block of every row but the last.
    block_len: usize,
    last_row: usize,
    last_block_len: usize,
    last_width: usize,
}

/// A buffer that ends within its last row. The blocks that it does not hold in full are in scratch memory.
#[derive(Clone, Copy)]
struct ShortEnd {
    buffer: usize,
    /// The first such block, and what the buffer has of it.
    first_block: usize,
    bytes: *mut [u8],
    /// The length of all such blocks.
    padded_len: usize,
}

impl Job<'_> {
    /// Grows `registers` for any run whose first output alone may be short.
    pub(super) fn reserve(self, registers: &mut Registers) -> Result<(), Error> {
        self.reserve_pointers(registers)?;
        let block_len = self.routine.field.planes * self.routine.width;
        let blocks = self.tables.temps + self.routine.outputs[0];
        let fed_len = ScratchFeeder::scratch_len(self.routine.inputs.last().unwrap_or(&0) * block_len);
        registers.scratch.reserve(LINE + blocks * block_len + fed_len + LINE)
    }

    /// How many buffers an [`Operand`](super::compile::Operand) can name.
    #[inline]
    fn buffers(self) -> usize {
        self.routine.inputs.len() + self.routine.outputs.len() + 1 + self.tables.temps
    }

    #[inline]
    fn reserve_pointers(self, registers: &mut Registers) -> Result<(), Error> {
        reserve(&mut registers.starts, self.buffers())?;
        reserve(&mut registers.blocks, self.tables.operands.len())
    }

    /// See [`Program::run`](super::Program::run).
    pub(super) fn run<'i, 'o>(
        self,
        registers: &mut Registers,
        shard_len: usize,
        inputs: impl Iterator<Item = &'i [u8]>,
        outputs: impl Iterator<Item = &'o mut [u8]>,
        feed: Option<Feed>,
        pieces: Option<&Pieces>,
    ) -> Result<(), Error> {
        if shard_len == 0 {
            return Ok(());
        }
        self.reserve_pointers(registers)?;
        let cut = self.cut(shard_len);
        let starts = &mut registers.starts;
        let inputs = inputs.map(|input| std::ptr::from_ref(input).cast_mut());
        let outputs = outputs.map(std::ptr::from_mut);
        let input_blocks = &self.routine.inputs;
        let given = input_blocks.len() - usize::from(feed.is_some());
        starts.resize(self.buffers(), std::ptr::null_mut());
        let (input_starts, output_starts) = starts.split_at_mut(input_blocks.len());
        let short_input = note_starts(inputs, &input_blocks[..given], shard_len, input_starts);
        let short_output = note_starts(outputs, &self.routine.outputs, shard_len, output_starts);
        let short_end = match (short_input, short_output) {
            _ if let Some(pieces) = pieces => {
                assert!(
                    short_input.is_some() != pieces.are_output && short_output.is_some() == pieces.are_output
                );
                starts[if pieces.are_output { input_blocks.len() } else { 0 }] = pieces.start();
                None
            }
            (None, None) => None,
            (Some(bytes), None) => Some(ShortEnd::new(0, bytes, input_blocks[0], cut)),
            (None, Some(bytes)) => {
                Some(ShortEnd::new(input_blocks.len(), bytes, self.routine.outputs[0], cut))
            }
            (Some(_), Some(_)) => panic!("only a message may be short"),
        };
        // SAFETY: each buffer is there, with its length checked, and the outputs are borrowed exclusively.
        unsafe { self.run_rows(registers, cut, short_end, feed, pieces) }
    }

    #[inline]
    fn cut(self, shard_len: usize) -> Cut {
        let planes = self.routine.field.planes;
        let block_len = planes * self.routine.width;
        let last_row = if shard_len <= block_len { 0 } else { (shard_len - 1) / block_len };
        let last_block_len = shard_len - last_row * block_len;
        assert!(last_block_len.is_multiple_of(planes), "a shard is a whole number of symbols");
        Cut { block_len, last_row, last_block_len, last_width: last_block_len / planes }
    }

    /// # Safety
    /// `registers.starts` holds the start of each input and output, valid for the rows of `cut` but for
    /// `short_end` or the message in `pieces`. The place of a fed input is filled here.
    #[inline(never)]
    unsafe fn run_rows(
        self,
        registers: &mut Registers,
        cut: Cut,
        short_end: Option<ShortEnd>,
        feed: Option<Feed>,
        pieces: Option<&Pieces>,
    ) -> Result<(), Error> {
        let Registers { scratch, starts, blocks } = registers;
        let inputs = &self.routine.inputs;
        let one_row = cut.last_row == 0;
        let widest_block = if one_row { cut.last_block_len } else { cut.block_len };
        // A mix walks a whole row by its outputs' cache lines, and a narrow one from the start of each block.
        let skew = if one_row { 0 } else { starts[inputs.len()].addr() % LINE };
        let temp_pitch = widest_block.next_multiple_of(LINE);
        let temps_len = match self.tables.temps {
            0 => 0,
            temps => LINE + temps * temp_pitch,
        };
        let fed_len = match self.feeding {
            Feeding::Scratch => ScratchFeeder::scratch_len(inputs[inputs.len() - 1] * widest_block),
            _ => 0,
        };
        let stand_ins_len = match pieces {
            Some(pieces) => pieces.scratch_len(self.routine, widest_block),
            None => short_end.map_or(0, |end| end.padded_len),
        };
        let mut scratch = scratch.borrow(temps_len + fed_len + stand_ins_len)?;
        let scratch = scratch.as_mut_ptr();
        let zeros = inputs.len() + self.routine.outputs.len();
        starts[zeros] = ZEROS.0[skew..].as_ptr().cast_mut();
        for (temp, start) in starts[zeros + 1..].iter_mut().enumerate() {
            *start = scratch.wrapping_add(skew + temp * temp_pitch);
        }
        let feeder = match self.feeding {
            Feeding::None => Feeder::None,
            Feeding::Scratch => {
                let start = scratch.wrapping_add(temps_len);
                starts[inputs.len() - 1] = start;
                Feeder::Scratch(ScratchFeeder::new(start))
            }
            Feeding::Outputs(outputs) => {
                assert!(short_end.is_none_or(|end| end.buffer < inputs.len()), "a fed output is whole");
                assert!(pieces.is_none_or(|pieces| !pieces.are_output), "a fed output is in one piece");
                let shard_len = cut.last_row * cut.block_len + cut.last_block_len;
                Feeder::Outputs(OutputFeeder::new(outputs, shard_len))
            }
        };
        let padded_end = scratch.wrapping_add(temps_len + fed_len);
        let mut walk =
            pieces.map(|pieces| Walk::new(pieces, self.routine, self.tables, self.stores, padded_end));
        let walk = walk.as_mut();
        let aheads = walk.as_ref().and_then(|walk| walk.aheads()).unwrap_or(self.tables.aheads.as_ptr());
        let mut rows = Rows {
            job: self,
            cut,
            starts,
            blocks,
            aheads,
            short_end,
            walk,
            padded_end,
            feeder,
            row: 0,
            op: 0,
        };
        rows.begin_row();
        rows.point_into_pieces();
        match feed {
            Some(feed) => feed(&mut rows)?,
            None => drop(rows.next_buffer(LONGEST_UNIT)),
        }
        assert!(rows.row > cut.last_row, "the feed stopped early");
        if self.stores != Stores::Cached {
            fence();
        }
        Ok(())
    }
}

/// Writes down where each buffer starts, and checks that it has its length. Gives the first if that does not.
#[inline]
fn note_starts(
    mut buffers: impl Iterator<Item = *mut [u8]>,
    row_blocks: &[usize],
    shard_len: usize,
    starts: &mut [*mut u8],
) -> Option<*mut [u8]> {
    let mut short = None;
    for (at, (start, &blocks)) in starts.iter_mut().zip(row_blocks).enumerate() {
        let bytes = buffers.next().expect("every buffer is given");
        if Some(bytes.len()) != shard_len.checked_mul(blocks) {
            assert!(at == 0, "only a message may be short");
            short = Some(bytes);
        }
        *start = bytes.cast();
    }
    short
}

impl ShortEnd {
    #[inline]
    fn new(buffer: usize, bytes: *mut [u8], blocks: usize, cut: Cut) -> Self {
        let in_last_row = bytes.len().checked_sub(cut.last_row * cut.block_len * blocks);
        let in_last_row = in_last_row.filter(|&len| len < blocks * cut.last_block_len);
        let in_last_row = in_last_row.expect("a buffer ends within its last row");
        let first_block = in_last_row / cut.last_block_len;
        let len = in_last_row % cut.last_block_len;
        let start = bytes.cast::<u8>().wrapping_add(bytes.len() - len);
        Self {
            buffer,
            first_block,
            bytes: std::ptr::slice_from_raw_parts_mut(start, len),
            padded_len: (blocks - first_block) * cut.last_block_len,
        }
    }
}

enum Feeder<'a> {
    None,
    Scratch(ScratchFeeder),
    Outputs(OutputFeeder<'a>),
}

/// A run under way. Only `Job::run_rows` makes one, and every buffer is valid for as long as it lives.
struct Rows<'a, 'p> {
    job: Job<'a>,
    cut: Cut,
    starts: &'a mut [*mut u8],
    blocks: &'a mut Vec<*mut u8>,
    aheads: *const usize,
    short_end: Option<ShortEnd>,
    walk: Option<&'a mut Walk<'p>>,
    /// The scratch memory that stands in for the short end.
    padded_end: *mut u8,
    feeder: Feeder<'a>,
    /// The row under way, and the first of its ops that has not run.
    row: usize,
    op: usize,
}

impl Demand for Rows<'_, '_> {
    fn next_buffer(&mut self, unit: usize) -> Option<&mut [u8]> {
        assert!((1..=LONGEST_UNIT).contains(&unit));
        while self.row <= self.cut.last_row {
            let op = self.job.tables.ops.get(self.op);
            if let Some(buffer) = self.wanted(op, unit) {
                // SAFETY: it lies in the feeder's scratch memory or in an output, and no loop runs while it
                // is borrowed.
                return Some(unsafe { &mut *buffer });
            }
            match op {
                Some(op) => self.run_op(op),
                None => self.next_row(),
            }
        }
        None
    }
}

impl Rows<'_, '_> {
    /// The bytes in a plane of this row, and in a block.
    #[inline]
    fn lens(&self) -> (usize, usize) {
        if self.row < self.cut.last_row {
            (self.job.routine.width, self.cut.block_len)
        } else {
            (self.cut.last_width, self.cut.last_block_len)
        }
    }

    /// What must be filled before `op` runs, or with none, before the row ends.
    #[inline(always)]
    fn wanted(&mut self, op: Option<&Op>, unit: usize) -> Option<*mut [u8]> {
        let inputs = &self.job.routine.inputs;
        let (_, block_len) = self.lens();
        match &mut self.feeder {
            Feeder::None => None,
            Feeder::Scratch(feeder) => {
                feeder.wanted(op.map_or(inputs[inputs.len() - 1], |op| op.fed_blocks) * block_len, unit)
            }
            Feeder::Outputs(feeder) => {
                feeder.wanted(self.row * self.cut.block_len + block_len, unit, &self.starts[inputs.len()..])
            }
        }
    }

    #[inline(never)]
    fn next_row(&mut self) {
        let is_last = self.row == self.cut.last_row;
        self.row += 1;
        self.op = 0;
        if let Some(walk) = &mut self.walk {
            // SAFETY: its scratch memory is borrowed for the run, and no loop is running.
            unsafe { walk.end_row() };
        }
        if is_last {
            return self.write_short_end();
        }
        if let Feeder::Scratch(feeder) = &mut self.feeder {
            let inputs = &self.job.routine.inputs;
            // SAFETY: its scratch memory is borrowed for the run, and no loop is running.
            unsafe { feeder.consume(inputs[inputs.len() - 1] * self.cut.block_len) };
        }
        self.begin_row();
        self.point_into_pieces();
    }

    #[inline]
    fn point_into_pieces(&mut self) {
        let lens = self.lens();
        if let Some(walk) = &mut self.walk {
            // SAFETY: its scratch memory is borrowed for the run, and no loop is running.
            unsafe { walk.begin_row(lens, self.blocks) };
        }
    }

    #[inline]
    fn begin_row(&mut self) {
        if self.row == self.cut.last_row {
            self.find_blocks(self.cut.last_width);
            return self.stand_in_for_short_end();
        }
        if self.job.stores == Stores::Streamed {
            self.translate_next_pages();
        }
        if self.row == 0 {
            return self.find_blocks(self.job.routine.width);
        }
        for (block, &stride) in self.blocks.iter_mut().zip(&self.job.tables.strides) {
            *block = block.wrapping_add(stride);
        }
    }

    fn translate_next_pages(&self) {
        let Routine { inputs, outputs, .. } = self.job.routine;
        let row_end = (self.row + 1) * self.cut.block_len;
        for (start, blocks) in self.starts[inputs.len()..].iter().zip(outputs) {
            translate_next_page(start.wrapping_add(row_end * blocks));
        }
    }

    #[inline]
    fn stand_in_for_short_end(&mut self) {
        let Some(end) = self.short_end else { return };
        let first_plane = end.first_block * self.job.routine.field.planes;
        for &at in &self.job.tables.message_operands {
            let operand = self.job.tables.operands[at];
            if operand.buffer as usize == end.buffer && operand.plane as usize >= first_plane {
                let offset = (operand.plane as usize - first_plane) * self.cut.last_width;
                self.blocks[at] = self.padded_end.wrapping_add(offset);
            }
        }
        if end.buffer < self.job.routine.inputs.len() {
            // SAFETY: the scratch memory is longer than these bytes. The rest of it is zeros, as padding is.
            unsafe { self.padded_end.copy_from_nonoverlapping(end.bytes.cast(), end.bytes.len()) };
        }
    }

    #[inline]
    fn write_short_end(&mut self) {
        if let Some(end) = self.short_end.filter(|end| end.buffer >= self.job.routine.inputs.len()) {
            // SAFETY: the scratch memory is longer than these bytes, and an output may be written.
            unsafe { self.padded_end.copy_to_nonoverlapping(end.bytes.cast(), end.bytes.len()) };
        }
    }

    #[inline]
    fn find_blocks(&mut self, width: usize) {
        let Tables { operands, strides, .. } = self.job.tables;
        let (starts, row) = (&*self.starts, self.row);
        self.blocks.clear();
        self.blocks.extend(operands.iter().map(|operand| {
            // SAFETY: `Tables::new` checked each operand's buffer, and `starts` has an entry for each.
            let start = unsafe { starts.get_unchecked(operand.buffer as usize) };
            start.wrapping_add(operand.plane as usize * width)
        }));
        if row > 0 {
            for (block, stride) in self.blocks.iter_mut().zip(strides) {
                *block = block.wrapping_add(row * stride);
            }
        }
    }

    #[inline]
    fn run_op(&mut self, op: &Op) {
        let tables = self.job.tables;
        let (width, len) = self.lens();
        self.op += 1;
        if !op.widths.contains(&width) {
            return;
        }
        let call = Call {
            blocks: self.blocks.as_ptr().wrapping_add(op.first_operand),
            aheads: self.aheads.wrapping_add(op.first_operand),
            planes_left: tables.planes_left.as_ptr().wrapping_add(op.first_operand),
            outputs: op.outputs,
            width,
            len,
            terms: op.terms,
        };
        // SAFETY: the loop came from a `Backend`, so the CPU can run it. `Tables::new` laid out its
        // arguments, checked each block against its buffer's row and refused to write to inputs.
        unsafe { (op.run)(&call, &tables.factors[op.first_factor..]) };
    }
}
