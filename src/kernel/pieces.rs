//! A message that lies in several pieces of memory.
//!
//! A loop reaches each block through a pointer of its own. So before each row, those of the message are pointed
//! into its pieces. Only a block that straddles two pieces, or holds padding, gets a *stand-in* in scratch memory:
//!
//! ```text
//! pieces  |-------- 0 --------|-------- 1 --------|--- 2 ---|
//! blocks  |  a   |  b   |  c   |  d   |  e   |  f   |  g   |  h   |      c, f and h are copied
//! ```
//!
//! A result that is too large for the cache should be streamed past it, but a stand-in must not be, since it is read
//! again. So then the whole row is made in scratch memory, and a copy streams it to the pieces.

use std::marker::PhantomData;
use std::ptr::slice_from_raw_parts_mut;

use smallvec::SmallVec;

use super::access::{Access, Prefetched, translate_page};
use super::call::{Call, LoopFn};
use super::compile::Tables;
use super::memory::LINE;
use super::step::Routine;
use super::stores::Stores;

/// A program's first input or first output, as pieces that are not empty.
pub(crate) struct Pieces<'a> {
    list: Vec<*mut [u8]>,
    pub(super) are_output: bool,
    borrowed: PhantomData<&'a mut [u8]>,
}

// SAFETY: it stands for slices of bytes, which are borrowed exclusively if they are written.
unsafe impl Send for Pieces<'_> {}

impl<'a> Pieces<'a> {
    pub(crate) fn to_read(pieces: impl Iterator<Item = &'a [u8]>) -> Self {
        Self::new(pieces.map(|piece| std::ptr::from_ref(piece).cast_mut()).collect(), false)
    }

    pub(crate) fn to_write(pieces: impl Iterator<Item = &'a mut [u8]>) -> Self {
        Self::new(pieces.map(std::ptr::from_mut).collect(), true)
    }

    fn new(mut list: Vec<*mut [u8]>, are_output: bool) -> Self {
        list.retain(|piece| !piece.is_empty());
        Self { list, are_output, borrowed: PhantomData }
    }

    /// Their length in all, or `usize::MAX` if that is more. Pieces that are only read may repeat.
    pub(crate) fn len(&self) -> usize {
        self.list.iter().fold(0, |len, piece| len.saturating_add(piece.len()))
    }

    /// Cuts the message into parts of `len` bytes, and a last one with the rest.
    pub(crate) fn into_parts(self, len: usize) -> Vec<Self> {
        let mut cursor = Cursor::new(&self.list);
        let next_part = || {
            let part = Self::new(cursor.runs(len).collect(), self.are_output);
            (!part.list.is_empty()).then_some(part)
        };
        std::iter::from_fn(next_part).collect()
    }

    /// The first byte, from which a run can tell how the message is aligned.
    pub(super) fn start(&self) -> *mut u8 {
        self.list.first().map_or(std::ptr::null_mut(), |piece| piece.cast())
    }

    /// The number of the message among the routine's buffers, and its blocks in a row.
    fn place_in(&self, routine: &Routine) -> (usize, usize) {
        if self.are_output { (routine.inputs.len(), routine.outputs[0]) } else { (0, routine.inputs[0]) }
    }

    /// The scratch memory for a row's stand-ins.
    pub(super) fn scratch_len(&self, routine: &Routine, block_len: usize) -> usize {
        LINE + self.place_in(routine).1 * pitch(block_len)
    }
}

/// From one stand-in to the next. Each may start anywhere in its first line.
fn pitch(block_len: usize) -> usize {
    block_len.next_multiple_of(LINE) + LINE
}

/// A position in a message.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    /// What is left of the current piece.
    rest: *mut [u8],
    later: &'a [*mut [u8]],
}

impl<'a> Cursor<'a> {
    fn new(list: &'a [*mut [u8]]) -> Self {
        Self { rest: slice_from_raw_parts_mut(std::ptr::dangling_mut(), 0), later: list }
    }

    /// Up to `len` bytes from one piece. It is empty only at the end of the message, or if `len` is 0.
    #[inline]
    fn take(&mut self, len: usize) -> *mut [u8] {
        if self.rest.is_empty()
            && let Some((next, later)) = self.later.split_first()
        {
            *self = Self { rest: *next, later };
        }
        let (start, len) = (self.rest.cast::<u8>(), len.min(self.rest.len()));
        self.rest = slice_from_raw_parts_mut(start.wrapping_add(len), self.rest.len() - len);
        slice_from_raw_parts_mut(start, len)
    }

    /// The start of the next `len` bytes, if the current piece has them all. This is the usual case, and the quickest.
    #[inline]
    fn take_whole(&mut self, len: usize) -> Option<*mut u8> {
        let (start, left) = (self.rest.cast::<u8>(), self.rest.len().checked_sub(len)?);
        self.rest = slice_from_raw_parts_mut(start.wrapping_add(len), left);
        Some(start)
    }

    /// The next `len` bytes, or all that are left, piece by piece.
    #[inline]
    fn runs(&mut self, mut len: usize) -> impl Iterator<Item = *mut [u8]> {
        std::iter::from_fn(move || {
            let run = (len > 0).then(|| self.take(len)).filter(|run| !run.is_empty())?;
            len -= run.len();
            Some(run)
        })
    }
}

/// An operand that lies in the message.
struct Use {
    operand: usize,
    block: usize,
    shift: usize,
}

/// A run's way through a message in pieces.
pub(super) struct Walk<'a> {
    cursor: Cursor<'a>,
    are_output: bool,
    uses: SmallVec<[Use; 16]>,
    /// Where each block of the current row lies.
    starts: SmallVec<[*mut u8; 16]>,
    scratch: *mut u8,
    /// The parts of the current row's stand-ins, each with the place in the message that it is to be copied to.
    owed: SmallVec<[(*mut u8, *mut [u8]); 8]>,
    /// With this, every block has a stand-in.
    streaming_copy: Option<LoopFn>,
    prefetch: Option<Prefetch<'a>>,
    /// Takes the place of [`Tables::aheads`], unless it is empty.
    aheads: Vec<usize>,
}

/// The later row that the loops ask for in advance. It is no fixed distance away.
struct Prefetch<'a> {
    cursor: Cursor<'a>,
    starts: Vec<*mut u8>,
}

impl<'a> Walk<'a> {
    /// `scratch` has the length that [`Pieces::scratch_len`] gives.
    pub(super) fn new(
        pieces: &'a Pieces<'_>,
        routine: &Routine,
        tables: &Tables,
        stores: Stores,
        scratch: *mut u8,
    ) -> Self {
        let ((buffer, blocks), planes) = (pieces.place_in(routine), routine.field.planes);
        let operands = tables.message_operands.iter().map(|&at| (at, tables.operands[at]));
        let uses: SmallVec<_> = operands
            .filter(|(_, operand)| operand.buffer as usize == buffer)
            .map(|(at, operand)| (at, operand.plane as usize))
            .map(|(operand, plane)| Use { operand, block: plane / planes, shift: plane % planes })
            .collect();
        let streaming_copy = tables.streaming_copy.filter(|_| pieces.are_output);
        let mut aheads = Vec::new();
        if stores != Stores::Cached {
            aheads.clone_from(&tables.aheads);
            uses.iter().for_each(|used: &Use| aheads[used.operand] = 0);
        }
        let prefetch = (stores != Stores::Cached && streaming_copy.is_none()).then(|| {
            let mut cursor = Cursor::new(&pieces.list);
            let ahead = uses.iter().map(|used: &Use| tables.aheads[used.operand]).max().unwrap_or(0);
            cursor.runs(ahead).for_each(prefetch);
            Prefetch { cursor, starts: vec![std::ptr::null_mut(); blocks] }
        });
        Self {
            cursor: Cursor::new(&pieces.list),
            are_output: pieces.are_output,
            uses,
            starts: SmallVec::from_elem(std::ptr::null_mut(), blocks),
            scratch: scratch.wrapping_add(scratch.addr().wrapping_neg() % LINE),
            owed: SmallVec::new(),
            streaming_copy,
            prefetch,
            aheads,
        }
    }

    /// How far past each operand to prefetch, if that differs from the tables.
    pub(super) fn aheads(&self) -> Option<*const usize> {
        (!self.aheads.is_empty()).then_some(self.aheads.as_ptr())
    }

    /// Points the message's `operands` at the next row, whose blocks have `len` bytes in planes of `width`.
    ///
    /// # Safety
    /// The scratch memory is valid for blocks of this length, and no loop is running.
    pub(super) unsafe fn begin_row(&mut self, (width, len): (usize, usize), operands: &mut [*mut u8]) {
        if self.streaming_copy.is_some() {
            return self.stand_in_for_row((width, len), operands);
        }
        let (mut cursor, mut free, starts) = (self.cursor, self.scratch, &mut self.starts[..]);
        for start in &mut *starts {
            if let Some(whole) = cursor.take_whole(len) {
                *start = whole;
                continue;
            }
            let first = cursor.take(len);
            *start = first.cast();
            if first.len() == len {
                continue;
            }
            // A stand-in is aligned as its block is, since a loop may walk by the cache lines of any one.
            *start = free.wrapping_add(first.addr() % LINE);
            free = free.wrapping_add(pitch(len));
            let (mut run, mut filled) = (first, 0);
            while !run.is_empty() {
                let part = start.wrapping_add(filled);
                filled += run.len();
                if self.are_output {
                    self.owed.push((part, run));
                } else {
                    // SAFETY: the run lies in a piece, and the runs come to at most the stand-in's length.
                    unsafe { part.copy_from_nonoverlapping(run.cast(), run.len()) };
                }
                if filled == len {
                    break;
                }
                run = cursor.take(len - filled);
            }
            if filled < len {
                // SAFETY: the padding is the rest of the stand-in.
                unsafe { start.add(filled).write_bytes(0, len - filled) };
            }
        }
        self.cursor = cursor;
        for used in &self.uses {
            operands[used.operand] = starts[used.block].wrapping_add(used.shift * width);
        }
        if let Some(Prefetch { cursor, starts: later }) = &mut self.prefetch {
            for start in &mut *later {
                // The loops ask for a block from its start on, and so miss what lies in a further piece.
                let first = cursor.take(len);
                cursor.runs(len - first.len()).for_each(prefetch);
                *start = first.cast();
            }
            for used in &self.uses {
                self.aheads[used.operand] = later[used.block].addr().wrapping_sub(starts[used.block].addr());
            }
        }
    }

    /// The stand-ins lie end to end, so that each piece's part of the row is one copy.
    fn stand_in_for_row(&mut self, (width, len): (usize, usize), operands: &mut [*mut u8]) {
        for used in &self.uses {
            operands[used.operand] = self.scratch.wrapping_add(used.block * len + used.shift * width);
        }
        let mut part = self.scratch;
        for run in self.cursor.runs(self.starts.len() * len) {
            translate_page(run.cast::<u8>().wrapping_add(run.len() - 1));
            self.owed.push((part, run));
            part = part.wrapping_add(run.len());
        }
    }

    /// Copies the results in the stand-ins to the message, but for the padding.
    ///
    /// # Safety
    /// As for [`begin_row`](Self::begin_row).
    pub(super) unsafe fn end_row(&mut self) {
        for &(part, run) in &self.owed {
            // SAFETY: the run is not empty and lies in a piece that may be written, and the stand-in has as many
            // bytes. The loop came from the back end, and takes an output and an addend.
            unsafe {
                match self.streaming_copy {
                    Some(copy) => copy(&Call::of_sum(&[run.cast(), part], &[0; 2], run.len()), &[]),
                    None => part.copy_to_nonoverlapping(run.cast(), run.len()),
                }
            }
        }
        self.owed.clear();
    }
}

fn prefetch(run: *mut [u8]) {
    (0..run.len()).step_by(LINE).for_each(|at| Prefetched::look_ahead(run.cast(), at));
}
