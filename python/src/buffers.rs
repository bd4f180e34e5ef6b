//! Python's memory as slices, in both directions and without a copy.

use std::io::{self, Write};
use std::ptr::NonNull;
use std::slice;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::{PyMemoryError, PyTypeError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyMemoryView};
use pyo3::{ffi, intern};

use crate::arguments::wrong_type;

/// The bytes that `memoryview(object).tobytes()` would give. Until this is dropped, Python refuses to resize or
/// free them.
pub enum Input {
    /// The usual case. It saves the allocation that an export takes, which a short repair would feel.
    Bytes(PyBackedBytes),
    Exported(PyUntypedBuffer),
}

impl Input {
    /// `what` names the argument in an error.
    pub fn new(what: &str, object: &Bound<'_, PyAny>) -> PyResult<Self> {
        if let Ok(bytes) = object.cast_exact::<PyBytes>() {
            return Ok(Self::Bytes(bytes.clone().into()));
        }
        // SAFETY: the pointer is that of a live object, and the thread is attached.
        if unsafe { ffi::PyObject_CheckBuffer(object.as_ptr()) } == 0 {
            return Err(wrong_type(what, "a bytes-like object", object));
        }
        let (py, view) = (object.py(), PyMemoryView::from(object)?);
        if holds_objects(view.getattr(intern!(py, "format"))?.extract()?) {
            return Err(PyTypeError::new_err(format!(
                "{what} holds the addresses of Python objects, not their values; serialise them first"
            )));
        }
        // A view with gaps has to be gathered. An empty one cannot always be cast.
        let flat = if view.getattr(intern!(py, "c_contiguous"))?.is_truthy()?
            && view.getattr(intern!(py, "nbytes"))?.is_truthy()?
        {
            view.call_method1(intern!(py, "cast"), (intern!(py, "B"),))?
        } else {
            view.call_method0(intern!(py, "tobytes"))?
        };
        PyUntypedBuffer::get(&flat).map(Self::Exported)
    }
}

/// Whether a format of the `struct` module has the code `O`. The names of fields stand between colons.
fn holds_objects(format: &str) -> bool {
    format.split(':').step_by(2).any(|codes| codes.contains('O'))
}

impl AsRef<[u8]> for Input {
    fn as_ref(&self) -> &[u8] {
        let buffer = match self {
            Self::Bytes(bytes) => return bytes,
            Self::Exported(buffer) => buffer,
        };
        let Some(start) = NonNull::new(buffer.buf_ptr().cast::<u8>()) else { return &[] };
        // SAFETY: the buffer is a `bytes` or a flat view of bytes, and the export keeps it in place. That no other
        // thread writes to it is the caller's part, as with `hashlib`. If one does, no length or address depends on
        // it: the codec never branches on or indexes by these bytes, and what is sealed or unsealed is first copied,
        // a frame at a time.
        unsafe { slice::from_raw_parts(start.as_ptr(), buffer.len_bytes()) }
    }
}

/// A new `bytes` object that Python has not seen yet. It starts dirty, so every byte must be written before it is
/// [finished](Self::finish).
pub struct Output {
    object: Py<PyAny>,
    start: *mut u8,
    len: usize,
}

// SAFETY: `start` points into `object`, to which nothing else refers.
unsafe impl Send for Output {}

impl Output {
    pub fn new(py: Python<'_>, len: usize) -> PyResult<Self> {
        let no_room =
            || PyMemoryError::new_err(format!("cannot allocate {len} bytes; work in smaller pieces"));
        let size = len.try_into().map_err(|_| no_room())?;
        // SAFETY: with a null pointer, this makes a new object for its caller to fill. Only the empty one is shared.
        let object = unsafe {
            Bound::from_owned_ptr_or_err(py, ffi::PyBytes_FromStringAndSize(std::ptr::null(), size))
        };
        let object = object.map_err(|_| no_room())?.unbind();
        // SAFETY: it is a live `bytes`.
        let start = unsafe { ffi::PyBytes_AsString(object.as_ptr()) }.cast();
        Ok(Self { object, start, len })
    }

    pub fn finish(self) -> Py<PyAny> {
        self.object
    }
}

impl AsMut<[u8]> for Output {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: the object has `len` bytes there, and only `self` can reach them. They are as C's `malloc` left
        // them, like the buffers of the library's C callers, and nothing reads one before it is written.
        unsafe { slice::from_raw_parts_mut(self.start, self.len) }
    }
}

/// An [`Output`] that is filled from its start. What does not fit is only counted.
pub struct Filling {
    output: Output,
    written: usize,
}

impl Filling {
    pub fn new(py: Python<'_>, len: usize) -> PyResult<Self> {
        Ok(Self { output: Output::new(py, len)?, written: 0 })
    }

    /// The object if it was given exactly its length, and otherwise the length that it should have had.
    pub fn finish(self) -> Result<Py<PyAny>, usize> {
        if self.written == self.output.len { Ok(self.output.finish()) } else { Err(self.written) }
    }
}

impl Write for Filling {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let end = self.written.saturating_add(bytes.len());
        if let Some(room) = self.output.as_mut().get_mut(self.written..end) {
            room.copy_from_slice(bytes);
        }
        self.written = end;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
