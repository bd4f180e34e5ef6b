//! Fills a program's last input as the rows go by, so that it never exists as a whole.

use std::ptr::slice_from_raw_parts_mut;

use super::memory::LINE;
use crate::Error;

/// The most that a feed makes in one go, which is what the widest AES does.
pub(crate) const LONGEST_UNIT: usize = 1024;

/// How much of an output is filled at a time.
pub(super) const BATCH: usize = 8 * LONGEST_UNIT;

/// Outputs shorter than this would waste too much of a unit if they were filled one by one.
pub(super) const DIRECT_FROM: usize = 2 * LONGEST_UNIT;

/// A run that waits for its last input.
pub(crate) trait Demand {
    /// Works on for as long as it can. Then it gives the next bytes to fill, or nothing if it is done.
    ///
    /// They are a multiple of `unit`, which is the same each time, and at most [`LONGEST_UNIT`].
    fn next_buffer(&mut self, unit: usize) -> Option<&mut [u8]>;
}

/// Fills every buffer of a demand with new bytes. The feed has the loop, so a cipher sets itself up once.
pub(crate) type Feed<'a> = &'a dyn Fn(&mut dyn Demand) -> Result<(), Error>;

/// Where a run finds its last input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Feeding<'a> {
    /// In a buffer like the others.
    None,
    /// In one row of scratch memory.
    Scratch,
    /// In these outputs, one for each of its blocks.
    Outputs(&'a [usize]),
}

/// Feeds through scratch memory. The rows get the feed's bytes in order, with none left out.
pub(super) struct ScratchFeeder {
    start: *mut u8,
    filled: usize,
}

impl ScratchFeeder {
    /// The scratch memory for rows that take up to `row_len` bytes.
    pub(super) fn scratch_len(row_len: usize) -> usize {
        row_len.next_multiple_of(LINE) + LONGEST_UNIT
    }

    pub(super) fn new(start: *mut u8) -> Self {
        Self { start, filled: 0 }
    }

    /// What to fill before the first `len` bytes of a row can be read.
    #[inline]
    pub(super) fn wanted(&mut self, len: usize, unit: usize) -> Option<*mut [u8]> {
        let lacking = len.checked_sub(self.filled).filter(|&lacking| lacking > 0)?;
        let buffer = slice_from_raw_parts_mut(
            self.start.wrapping_add(self.filled),
            if lacking <= unit { unit } else { lacking.next_multiple_of(unit) },
        );
        self.filled += buffer.len();
        Some(buffer)
    }

    /// Moves up what a row has left.
    ///
    /// # Safety
    /// The scratch memory is valid, and nothing else is using it.
    pub(super) unsafe fn consume(&mut self, row_len: usize) {
        self.filled = self.filled.checked_sub(row_len).expect("the row was filled");
        // SAFETY: both ranges lie within the bytes that were filled.
        unsafe { self.start.copy_from(self.start.add(row_len), self.filled) }
    }
}

/// Feeds the outputs that are copies of the input's blocks, which saves the copy.
pub(super) struct OutputFeeder<'a> {
    outputs: &'a [usize],
    /// The length of each.
    len: usize,
    /// How much of every one is filled.
    filled: usize,
    /// The first that has no more than that.
    next: usize,
}

impl<'a> OutputFeeder<'a> {
    pub(super) fn new(outputs: &'a [usize], len: usize) -> Self {
        assert!(len >= DIRECT_FROM);
        Self { outputs, len, filled: 0, next: 0 }
    }

    /// What to fill before the outputs, which begin at `starts`, can be read up to `end`.
    #[inline]
    pub(super) fn wanted(&mut self, end: usize, unit: usize, starts: &[*mut u8]) -> Option<*mut [u8]> {
        // The last unit overlaps the one before, so neither may be read until both are filled.
        let last_unit = self.len - unit;
        let end = if end > last_unit { self.len } else { end };
        (self.filled < end).then(|| self.next_batch(end, unit, starts))
    }

    #[inline(never)]
    fn next_batch(&mut self, end: usize, unit: usize, starts: &[*mut u8]) -> *mut [u8] {
        let from = self.filled.min(self.len - unit);
        let whole_units = (self.len - from) / unit;
        let len = unit * (end - from).div_ceil(unit).max(BATCH / unit).min(whole_units);
        let start = starts[self.outputs[self.next]].wrapping_add(from);
        self.next += 1;
        if self.next == self.outputs.len() {
            self.next = 0;
            self.filled = from + len;
        }
        slice_from_raw_parts_mut(start, len)
    }
}
