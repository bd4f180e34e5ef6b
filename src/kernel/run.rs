//! Runs a program over buffers, one row at a time, so that a row is finished while it is in cache.

use std::ptr::null_mut;

use super::compile::{Program, Stores};
use super::loops::Call;
use super::memory::{Scratch, reserve};
use super::vector::fence;
use crate::Error;

/// A feed is asked for multiples of this many bytes, which is what a wide AES unit makes in one go.
const FEED_UNIT: usize = 1024;

/// Fills the program's last input as it goes, so that it never exists outside the scratch memory.
pub(crate) type Feed<'a> = &'a mut dyn FnMut(&mut [u8]);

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

impl Program {
    /// How many rows a feed fills at once: about 4 KiB, with little of it unused.
    fn feed_rows(&self) -> usize {
        let row = self.blocks[self.inputs - 1] * self.planes * self.width;
        let least = (3 * FEED_UNIT).div_ceil(row);
        (least..).find(|rows| (rows * row).wrapping_neg() % FEED_UNIT <= rows * row / 12).unwrap_or(least)
    }

    /// The scratch bytes for the temporaries and for `fed_rows` rows of the last input.
    fn scratch_len(&self, width: usize, fed_rows: usize) -> (usize, usize) {
        let block = self.planes * width;
        let fed = if fed_rows == 0 { 0 } else { fed_rows * self.blocks[self.inputs - 1] * block };
        ((self.blocks[self.blocks.len() - 1] * block).next_multiple_of(64), fed.next_multiple_of(FEED_UNIT))
    }

    /// Grows `registers` so that no run without a feed will allocate.
    pub(crate) fn reserve(&self, registers: &mut Registers) -> Result<(), Error> {
        reserve(&mut registers.bases, self.blocks.len())?;
        reserve(&mut registers.blocks, self.operands.len())?;
        reserve(&mut registers.strides, self.operands.len())?;
        registers.scratch.reserve(self.scratch_len(self.width, 0).0)
    }

    /// Runs `rows` rows whose planes are `width` bytes wide. Each buffer must be exactly that long.
    pub(crate) fn run<'i, 'o>(
        &self,
        registers: &mut Registers,
        (rows, width): (usize, usize),
        inputs: impl Iterator<Item = &'i [u8]>,
        outputs: impl Iterator<Item = &'o mut [u8]>,
        mut feed: Option<Feed<'_>>,
    ) -> Result<(), Error> {
        assert!(width <= self.width);
        self.reserve(registers)?;
        let Registers { scratch, bases, blocks, strides } = registers;
        let batch = if feed.is_some() { self.feed_rows().min(rows) } else { 0 };
        let (temps_len, fed_len) = self.scratch_len(width, batch);
        let mut scratch = scratch.borrow(temps_len + fed_len)?;
        let (temps, fed) = (scratch.as_mut_ptr(), self.inputs.wrapping_sub(1));
        let fed_start = temps.wrapping_add(temps_len);
        let block_len = self.planes * width;

        bases.clear();
        let bind = |bases: &mut Vec<*mut u8>, start: *mut u8, len: usize| {
            let expected = (self.blocks[bases.len()] * block_len).checked_mul(rows);
            assert_eq!(Some(len), expected, "a buffer has the wrong length");
            bases.push(start);
        };
        inputs.for_each(|input| bind(bases, input.as_ptr().cast_mut(), input.len()));
        bases.extend(feed.as_ref().map(|_| fed_start));
        assert_eq!(bases.len(), self.inputs);
        outputs.for_each(|output| bind(bases, output.as_mut_ptr(), output.len()));
        assert_eq!(bases.len() + 1, self.blocks.len());
        bases.push(temps);

        blocks.resize(self.operands.len(), null_mut());
        strides.resize(self.operands.len(), 0);
        for ((block, stride), operand) in blocks.iter_mut().zip(strides.iter_mut()).zip(&self.operands) {
            *block = bases[operand.buffer].wrapping_add(operand.plane * width);
            *stride =
                if operand.buffer + 1 == bases.len() { 0 } else { self.blocks[operand.buffer] * block_len };
        }

        let whole = width == self.width;
        let (rows, width) = if self.flat && feed.is_none() { (1, rows * width) } else { (rows, width) };
        let mut left_in_batch = 0;
        for row in 0..rows {
            if let Some(feed) = &mut feed {
                if left_in_batch == 0 {
                    // SAFETY: these bytes lie in the borrowed scratch memory, and no loop is running.
                    feed(unsafe { std::slice::from_raw_parts_mut(fed_start, fed_len) });
                    if row > 0 {
                        let operands = blocks.iter_mut().zip(&self.operands).filter(|(_, o)| o.buffer == fed);
                        operands.for_each(|(block, o)| *block = fed_start.wrapping_add(o.plane * width));
                    }
                    left_in_batch = batch;
                }
                left_in_batch -= 1;
            }
            for op in &self.ops {
                let call = Call {
                    blocks: blocks[op.first_operand..].as_ptr(),
                    hints: self.hints[op.first_operand..].as_ptr(),
                    factors: self.factors[op.first_factor..].as_ptr(),
                    outputs: op.outputs,
                    planes: self.planes,
                    width,
                };
                // SAFETY: the loop came from a `Backend`, so the CPU can run it. `Program::new` laid out
                // the tables for it, checked each block against its buffer's row and refused to write to
                // inputs. Each buffer holds `rows` rows, and the outputs are borrowed exclusively.
                unsafe { (if whole { op.whole } else { op.narrow })(&call) };
            }
            blocks
                .iter_mut()
                .zip(strides.iter())
                .for_each(|(block, &stride)| *block = block.wrapping_add(stride));
        }
        if self.stores == Stores::Streamed {
            fence();
        }
        Ok(())
    }
}
