//! Runs tables over buffers, one row at a time, so that a row is finished while it is in cache.

use super::Backend;
use super::compile::{Mode, Tables};
use super::feed::{DIRECT_FROM, Feed, Feeder};
use super::loops::{CARRY, Call};
use super::memory::{Scratch, reserve};
use super::step::{Routine, Step};
use super::vector::{LINE, fence};
use crate::Error;
use crate::field::Scalars;

/// How a program writes its outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stores {
    Cached,
    /// Past the cache where the back end can, for buffers too large to stay in it.
    Streamed,
}

/// The memory that a run needs. It is kept between runs, so that they do not allocate.
#[derive(Default)]
pub(crate) struct Registers {
    scratch: Scratch,
    /// The start of each buffer.
    bases: Vec<*mut u8>,
    /// Each operand's block in the current row.
    blocks: Vec<*mut u8>,
    /// The bytes from each operand's block to the same block of the next row.
    strides: Vec<usize>,
}

// SAFETY: the pointers are only meaningful within one call of `Program::run`, which sets them first.
unsafe impl Send for Registers {}

/// A [`Routine`] made ready for one back end.
#[derive(Debug)]
pub(crate) struct Program {
    planes: usize,
    width: usize,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// Whether this is one pass of one sum of whole buffers.
    flat: bool,
    streams: bool,
    whole: Tables,
    narrow: Tables,
    /// For a feed that can write straight to these outputs, which saves a copy and hides their cache misses.
    direct: Option<(Vec<usize>, Tables)>,
}

impl Program {
    pub(crate) fn new(routine: &Routine, backend: Backend, stores: Stores) -> Self {
        // The loops for whole rows rely on these widths.
        match routine.field.scalars {
            Scalars::Bytes => assert_eq!(routine.width, LINE),
            Scalars::Words => assert!(routine.field.planes == 1 && routine.width.is_multiple_of(512)),
        }
        let streams = stores == Stores::Streamed && backend.0.streams;
        let whole = Tables::new(routine, backend, if streams { Mode::Streamed } else { Mode::Cached });
        let (inputs, outputs) = (routine.inputs.clone(), routine.outputs.clone());
        let flat = matches!(routine.steps[..], [Step::Dot { .. }])
            && whole.temps == 0
            && whole.ops.iter().map(|op| op.outputs).sum::<usize>() == 1
            && inputs.iter().chain(&outputs).all(|&blocks| blocks == 1);
        let narrow = Tables::new(routine, backend, Mode::Narrow);
        let direct = if streams { None } else { routine.with_last_input_in_outputs() };
        let direct = direct.map(|(buffers, routine)| (buffers, Tables::new(&routine, backend, Mode::Cached)));
        Self {
            direct,
            planes: routine.field.planes,
            width: routine.width,
            inputs,
            outputs,
            flat,
            streams,
            whole,
            narrow,
        }
    }

    /// The bytes in a block of a whole row, and the planes that they form.
    pub(crate) fn block(&self) -> (usize, usize) {
        (self.planes * self.width, self.planes)
    }

    /// How many blocks a row takes from each input, and gives to each output.
    pub(crate) fn row_blocks(&self) -> (&[usize], &[usize]) {
        (&self.inputs, &self.outputs)
    }

    /// Roughly the memory that the tables take.
    pub(crate) fn size(&self) -> usize {
        self.whole.size() + self.narrow.size() + self.direct.as_ref().map_or(0, |direct| direct.1.size())
    }

    /// Grows `registers` so that no run without a feed will allocate.
    pub(crate) fn reserve(&self, registers: &mut Registers) -> Result<(), Error> {
        for tables in [&self.whole, &self.narrow] {
            self.reserve_pointers(tables, registers)?;
            registers.scratch.reserve(self.own_scratch(tables, self.width))?;
        }
        Ok(())
    }

    fn reserve_pointers(&self, tables: &Tables, registers: &mut Registers) -> Result<(), Error> {
        reserve(&mut registers.bases, self.inputs.len() + self.outputs.len() + 1)?;
        reserve(&mut registers.blocks, tables.operands.len())?;
        reserve(&mut registers.strides, tables.operands.len())
    }

    /// The scratch bytes for the carries, and after them the temporaries.
    fn own_scratch(&self, tables: &Tables, width: usize) -> usize {
        tables.carries * CARRY + (tables.temps * self.planes * width).next_multiple_of(LINE)
    }

    /// Runs `rows` rows whose planes are `width` bytes wide. Each buffer must be exactly that long.
    pub(crate) fn run<'i, 'o>(
        &self,
        registers: &mut Registers,
        (rows, width): (usize, usize),
        inputs: impl Iterator<Item = &'i [u8]>,
        outputs: impl Iterator<Item = &'o mut [u8]>,
        feed: Option<Feed<'_>>,
    ) -> Result<(), Error> {
        assert!(width <= self.width);
        let (tables, fed_outputs) = match &self.direct {
            _ if width < self.width => (&self.narrow, &[][..]),
            Some((buffers, tables)) if feed.is_some() && rows * self.planes * width >= DIRECT_FROM => {
                (tables, &buffers[..])
            }
            _ => (&self.whole, &[][..]),
        };
        self.reserve_pointers(tables, registers)?;
        let len = rows.checked_mul(self.planes * width).expect("the buffers fit in memory");
        let bases = &mut registers.bases;
        bases.clear();
        let mut bind = |start: *mut u8, actual: usize, blocks: usize| {
            assert!(len.checked_mul(blocks) == Some(actual), "a buffer has the wrong length");
            bases.push(start);
        };
        let given = self.inputs.len() - usize::from(feed.is_some());
        inputs
            .zip(&self.inputs[..given])
            .for_each(|(input, &blocks)| bind(input.as_ptr().cast_mut(), input.len(), blocks));
        if feed.is_some() {
            bind(std::ptr::null_mut(), 0, 0);
        }
        outputs
            .zip(&self.outputs)
            .for_each(|(output, &blocks)| bind(output.as_mut_ptr(), output.len(), blocks));
        assert!(bases.len() == self.inputs.len() + self.outputs.len(), "a buffer is missing");
        let fed_row = self.planes
            * width
            * if fed_outputs.is_empty() { self.inputs.last().copied().unwrap_or(0) } else { 1 };
        let feeder = feed.map(|feed| Feeder::new(feed, fed_outputs, fed_row, rows, self.streams));
        // SAFETY: each buffer is there, with its length checked, and the outputs are borrowed exclusively.
        unsafe { self.run_rows(tables, registers, rows, width, feeder) }
    }

    /// # Safety
    /// `registers.bases` holds the start of each input and output, valid for `rows` rows of this width. The
    /// place of a fed input is filled here.
    unsafe fn run_rows(
        &self,
        tables: &Tables,
        registers: &mut Registers,
        rows: usize,
        width: usize,
        mut feeder: Option<Feeder<'_, '_>>,
    ) -> Result<(), Error> {
        let Registers { scratch, bases, blocks, strides } = registers;
        let fed = self.inputs.len().wrapping_sub(1);
        let own_len = self.own_scratch(tables, width);
        let mut scratch = scratch.borrow(own_len + feeder.as_ref().map_or(0, Feeder::scratch_len))?;
        let carries = scratch.as_mut_ptr();
        if feeder.is_some() {
            bases[fed] = carries.wrapping_add(own_len);
        }
        bases.push(carries.wrapping_add(tables.carries * CARRY));

        blocks.clear();
        blocks.extend(
            tables.operands.iter().map(|o| bases[o.buffer as usize].wrapping_add(o.plane as usize * width)),
        );
        strides.clear();
        // Plain sums read no strides, so a single narrow row needs none.
        if rows > 1 || width == self.width {
            strides.extend(tables.operands.iter().map(|operand| operand.stride as usize * width));
        }

        // A single sum of whole buffers needs no rows.
        let (rows, len) = if self.flat && feeder.is_none() {
            (1, rows * self.planes * width)
        } else {
            (rows, self.planes * width)
        };
        for row in 0..rows {
            if row > 0 {
                blocks
                    .iter_mut()
                    .zip(strides.iter())
                    .for_each(|(block, &stride)| *block = block.wrapping_add(stride));
            }
            if let Some(feeder) = &mut feeder {
                // SAFETY: its scratch memory is borrowed above, the caller vouches for the outputs, and no
                // loop is running.
                unsafe { feeder.fill(row, bases, fed, &tables.operands, blocks) };
            }
            for op in &tables.ops {
                let call = Call {
                    blocks: blocks.as_ptr().wrapping_add(op.first_operand),
                    strides: strides.as_ptr().wrapping_add(op.first_operand),
                    wraps_at: tables.wraps_at.as_ptr().wrapping_add(op.first_operand),
                    factors: tables.factors.as_ptr().wrapping_add(op.first_factor),
                    carries,
                    outputs: op.outputs,
                    len,
                    cold: self.streams,
                };
                // SAFETY: the loop came from a `Backend`, so the CPU can run it. `Tables::new` laid out its
                // arguments, checked each block against its buffer's row and refused to write to inputs.
                unsafe { (op.run)(&call) };
            }
        }
        if self.streams {
            fence();
        }
        Ok(())
    }
}
