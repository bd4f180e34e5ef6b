//! Runs tables over buffers, one row at a time, so that a row is finished while it is in cache.

use std::sync::OnceLock;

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
    routine: Routine,
    backend: Backend,
    size: usize,
    /// Whether this is one sum of whole buffers.
    flat: bool,
    streams: bool,
    whole: OnceLock<Tables>,
    narrow: OnceLock<Tables>,
    /// For a feed that can write straight to these outputs, which saves a copy and hides their cache misses.
    direct: Option<(Vec<usize>, OnceLock<Tables>)>,
}

/// About what a term takes in the routine and in one set of tables.
const BYTES_PER_TERM: usize = 48;

impl Program {
    /// Give it the routine itself, not a reference, to spare a copy.
    pub(crate) fn new(routine: impl Into<Routine>, backend: Backend, stores: Stores) -> Self {
        let routine = routine.into();
        // The loops for whole rows rely on these widths.
        match routine.field.scalars {
            Scalars::Bytes => assert_eq!(routine.width, LINE),
            Scalars::Words => assert!(routine.field.planes == 1 && routine.width.is_multiple_of(512)),
        }
        let streams = stores == Stores::Streamed && backend.0.streams;
        let flat = matches!(routine.steps[..], [Step::Dot { .. }])
            && routine.inputs.iter().chain(&routine.outputs).all(|&blocks| blocks == 1);
        let direct = if streams { None } else { routine.copies_of_last_input() };
        Self {
            direct: direct.map(|buffers| (buffers, OnceLock::new())),
            size: BYTES_PER_TERM * routine.terms(),
            routine,
            backend,
            flat,
            streams,
            whole: OnceLock::new(),
            narrow: OnceLock::new(),
        }
    }

    /// The bytes in a block of a whole row, and the planes that they form.
    pub(crate) fn block(&self) -> (usize, usize) {
        (self.routine.field.planes * self.routine.width, self.routine.field.planes)
    }

    /// How many blocks a row takes from each input, and gives to each output.
    pub(crate) fn row_blocks(&self) -> (&[usize], &[usize]) {
        (&self.routine.inputs, &self.routine.outputs)
    }

    /// Roughly the memory that it takes once it has run.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    fn tables(&self, width: usize, fed_outputs: &[usize]) -> Result<&Tables, Error> {
        let (made, mode) = match &self.direct {
            _ if width < self.routine.width => (&self.narrow, Mode::Narrow),
            Some((_, made)) if !fed_outputs.is_empty() => (made, Mode::Cached),
            _ => (&self.whole, if self.streams { Mode::Streamed } else { Mode::Cached }),
        };
        if let Some(tables) = made.get() {
            return Ok(tables);
        }
        let tables = Tables::new(&self.routine, self.backend, mode, fed_outputs)?;
        Ok(made.get_or_init(|| tables))
    }

    /// Makes the tables and grows `registers`, so that no run without a feed will allocate.
    pub(crate) fn reserve(&self, registers: &mut Registers) -> Result<(), Error> {
        for width in [self.routine.width, 0] {
            let tables = self.tables(width, &[])?;
            self.reserve_pointers(tables, registers)?;
            registers.scratch.reserve(self.own_scratch(tables, self.routine.width))?;
        }
        Ok(())
    }

    fn reserve_pointers(&self, tables: &Tables, registers: &mut Registers) -> Result<(), Error> {
        reserve(&mut registers.bases, self.routine.inputs.len() + self.routine.outputs.len() + 1)?;
        reserve(&mut registers.blocks, tables.operands.len())?;
        reserve(&mut registers.strides, tables.operands.len())
    }

    /// The scratch bytes for the carries, and after them the temporaries.
    fn own_scratch(&self, tables: &Tables, width: usize) -> usize {
        tables.carries * CARRY + (tables.temps * self.routine.field.planes * width).next_multiple_of(LINE)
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
        assert!(width <= self.routine.width);
        let long = width == self.routine.width && rows * self.block().0 >= DIRECT_FROM;
        let fed_outputs = match &self.direct {
            Some((buffers, _)) if feed.is_some() && long => &buffers[..],
            _ => &[],
        };
        let tables = self.tables(width, fed_outputs)?;
        self.reserve_pointers(tables, registers)?;
        let len = rows.checked_mul(self.routine.field.planes * width).expect("the buffers fit in memory");
        let bases = &mut registers.bases;
        bases.clear();
        let mut bind = |start: *mut u8, actual: usize, blocks: usize| {
            assert!(len.checked_mul(blocks) == Some(actual), "a buffer has the wrong length");
            bases.push(start);
        };
        let given = self.routine.inputs.len() - usize::from(feed.is_some());
        inputs
            .zip(&self.routine.inputs[..given])
            .for_each(|(input, &blocks)| bind(input.as_ptr().cast_mut(), input.len(), blocks));
        if feed.is_some() {
            bind(std::ptr::null_mut(), 0, 0);
        }
        outputs
            .zip(&self.routine.outputs)
            .for_each(|(output, &blocks)| bind(output.as_mut_ptr(), output.len(), blocks));
        assert!(bases.len() == self.routine.inputs.len() + self.routine.outputs.len(), "a buffer is missing");
        let fed_row = self.routine.field.planes
            * width
            * if fed_outputs.is_empty() { self.routine.inputs.last().copied().unwrap_or(0) } else { 1 };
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
        let fed = self.routine.inputs.len().wrapping_sub(1);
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
        if rows > 1 || width == self.routine.width {
            strides.extend(tables.operands.iter().map(|operand| operand.stride as usize * width));
        }

        // A single sum of whole buffers needs no rows.
        let one_pass = tables.temps == 0 && matches!(&tables.ops[..], [op] if op.outputs == 1);
        let (rows, len) = if self.flat && one_pass && feeder.is_none() {
            (1, rows * self.routine.field.planes * width)
        } else {
            (rows, self.routine.field.planes * width)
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
