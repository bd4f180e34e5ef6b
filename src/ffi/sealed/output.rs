//! Results whose length the caller does not know beforehand.

use std::io::{self, Write};

use crate::container;
use crate::ffi::args::{self, Files};
use crate::ffi::status::Failure;
use crate::kernel::wipe;

/// A buffer that counts what does not fit, so that the caller can be told how much room to bring.
pub(super) struct Bounded<'a> {
    pub(super) buffer: &'a mut [u8],
    pub(super) len: usize,
}

impl Write for Bounded<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(room) = self.buffer.get_mut(self.len..self.len + bytes.len()) {
            room.copy_from_slice(bytes);
        }
        self.len += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A buffer of the caller's, and the variable that gives its capacity and gets its length.
#[derive(Clone, Copy)]
pub(super) struct Out {
    /// What the header calls the two.
    pub(super) names: [&'static str; 2],
    pub(super) start: *mut u8,
    pub(super) len: *mut usize,
}

/// The variable, and the buffer.
unsafe fn output_and_len<'a>(
    files: &Files<'_>,
    Out { names: [name, len_name], start, len }: Out,
) -> Result<(&'a mut usize, &'a mut [u8]), Failure> {
    // SAFETY: passed on from the caller.
    unsafe {
        let count = args::output(len_name, len, 1, files.spans())?;
        let buffer = args::output(name, start, count[0], files.spans().chain([args::span(len_name, count)]))?;
        Ok((&mut count[0], buffer))
    }
}

/// Lets `fill` write to `out`. After an error, what was written is wiped.
pub(super) unsafe fn fill_output(
    files: &Files<'_>,
    out: Out,
    fill: impl FnOnce(&mut Bounded<'_>) -> Result<(), container::Error>,
) -> Result<(), Failure> {
    // SAFETY: passed on from the caller.
    let (count, buffer) = unsafe { output_and_len(files, out) }?;
    let mut sink = Bounded { buffer, len: 0 };
    let outcome = fill(&mut sink)
        .map_err(Failure::from)
        .and_then(|()| args::fits(sink.len, std::mem::replace(count, sink.len)));
    let written = sink.len.min(sink.buffer.len());
    outcome.inspect_err(|_| wipe(&mut sink.buffer[..written]))
}

/// The short way to fill `out`, as [`fill_output`] does, with `len` bytes. It does nothing about an error: the long
/// way meets it again, and reports it.
pub(super) unsafe fn fill_in_place(
    files: &Files<'_>,
    out: Out,
    len: usize,
    fill: &dyn Fn(&mut [u8]) -> Option<()>,
) -> Option<()> {
    // SAFETY: passed on from the caller.
    let (count, buffer) = unsafe { output_and_len(files, out) }.ok()?;
    fill(buffer.get_mut(..len)?)?;
    *count = len;
    Some(())
}
