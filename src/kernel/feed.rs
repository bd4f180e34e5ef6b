//! Fills a program's last input as the rows go by, so that it never exists as a whole.

use super::compile::Operand;

/// A feed is asked for multiples of this many bytes, which is what a wide AES unit makes in one go.
const UNIT: usize = 1024;
/// About how much to ask for at a time: little enough to stay in the nearest cache, or enough that what
/// lies between two requests runs for long.
const SHORT: usize = 3 * UNIT;
const LONG: usize = 15 * UNIT;

/// Buffers shorter than this are not worth filling one by one.
pub(super) const DIRECT_FROM: usize = 8 * UNIT;

/// Fills its argument with new bytes.
pub(crate) type Feed<'a> = &'a mut dyn FnMut(&mut [u8]);

/// A feed, and where its bytes go.
pub(super) struct Feeder<'a, 'f> {
    feed: Feed<'f>,
    /// The outputs that take one block each, or none if the blocks go to scratch memory.
    outputs: &'a [usize],
    /// The bytes in a row of scratch memory, or of one of those outputs.
    row_len: usize,
    rows: usize,
    batch: usize,
    /// The first row that is not filled yet.
    next: usize,
}

impl<'a, 'f> Feeder<'a, 'f> {
    pub(super) fn new(
        feed: Feed<'f>,
        outputs: &'a [usize],
        row_len: usize,
        rows: usize,
        streams: bool,
    ) -> Self {
        let mut batch = rows;
        if rows > 1 {
            // Whole rows, with little of the last unit unused.
            let least = if streams || !outputs.is_empty() { LONG } else { SHORT }.div_ceil(row_len);
            let fits = |rows: &usize| (rows * row_len).wrapping_neg() % UNIT <= rows * row_len / 12;
            batch = (least..rows).find(fits).unwrap_or(rows);
        }
        Self { feed, outputs, row_len, rows, batch, next: 0 }
    }

    pub(super) fn scratch_len(&self) -> usize {
        if self.outputs.is_empty() { (self.batch * self.row_len).next_multiple_of(UNIT) } else { 0 }
    }

    /// Makes sure that `row` is filled. `bases` has the start of each input and then of each output, and
    /// `blocks` the operands' places in this row.
    ///
    /// # Safety
    /// Base number `fed` is [`scratch_len`](Self::scratch_len) bytes of scratch memory, the outputs have
    /// `rows` rows and at least [`DIRECT_FROM`] bytes, and nothing else is using any of them.
    pub(super) unsafe fn fill(
        &mut self,
        row: usize,
        bases: &[*mut u8],
        fed: usize,
        operands: &[Operand],
        blocks: &mut [*mut u8],
    ) {
        if row < self.next {
            return;
        }
        self.next = row + self.batch;
        if self.outputs.is_empty() {
            // SAFETY: passed on from the caller.
            let scratch = unsafe { std::slice::from_raw_parts_mut(bases[fed], self.scratch_len()) };
            (self.feed)(scratch);
            if row > 0 {
                let fed_blocks =
                    blocks.iter_mut().zip(operands).filter(|(_, operand)| operand.buffer as usize == fed);
                fed_blocks.for_each(|(block, _)| *block = block.wrapping_sub(self.batch * self.row_len));
            }
            return;
        }
        // The last batch takes the rows that are left over, so every batch is longer than a unit.
        if self.rows < self.next + self.batch {
            self.next = self.rows;
        }
        let len = (self.next - row) * self.row_len;
        for &output in self.outputs {
            // SAFETY: these rows lie within the output, which the caller vouches for.
            let bytes = unsafe {
                std::slice::from_raw_parts_mut(bases[fed + 1 + output].add(row * self.row_len), len)
            };
            (self.feed)(&mut bytes[..len - len % UNIT]);
            if !len.is_multiple_of(UNIT) {
                // This overwrites some bytes that nothing has read yet.
                (self.feed)(&mut bytes[len - UNIT..]);
            }
        }
    }
}
