//! Python's file objects as Rust's streams. Each call takes the GIL for just that long.
//!
//! Bytes cross as copies. A `memoryview` of Rust's memory would be faster, but a file object could keep it.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::OnceLock;

use pyo3::exceptions::{PyBlockingIOError, PyOSError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes};
use srfc::container::Error;

use crate::arguments::{whole, wrong_type};
use crate::buffers::Input;
use crate::calls::call_method;
use crate::errors::Raise;

/// The exceptions that the files of one call have raised. The library sees only that a read or a write failed.
#[derive(Default)]
pub struct Raised {
    /// This ends the call: no file is touched after it.
    fatal: OnceLock<PyErr>,
    /// The first `OSError` of a shard that was being read. The others may make up for that shard.
    lost_shard: OnceLock<PyErr>,
}

impl Raised {
    /// The result of the call, with a file's own exception in place of what the library made of it.
    pub fn or<T>(self, outcome: Result<T, Error>) -> PyResult<T> {
        if let Some(error) = self.fatal.into_inner() {
            return Err(error);
        }
        let is_mixed = matches!(outcome, Err(Error::MixedSplits | Error::Contested { .. }));
        let lost_shard = self.lost_shard.into_inner().filter(|_| !is_mixed);
        outcome.map_err(|error| lost_shard.unwrap_or_else(|| error.raise()))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Data,
    Shard,
    Sink,
}

#[derive(Clone, Copy)]
pub struct File<'a> {
    object: &'a Py<PyAny>,
    role: Role,
    raised: &'a Raised,
}

impl<'a> File<'a> {
    /// `what` names the argument in an error.
    pub fn new(what: &str, object: &'a Bound<'_, PyAny>, role: Role, raised: &'a Raised) -> PyResult<Self> {
        let (method, expected) = match role {
            Role::Sink => ("write", "a file opened with \"wb\""),
            Role::Data | Role::Shard => ("read", "a file opened with \"rb\""),
        };
        if !object.hasattr(method)? || is_io(object, "TextIOBase")? {
            return Err(wrong_type(what, expected, object));
        }
        Ok(Self { object: object.as_unbound(), role, raised })
    }

    pub fn seeks(&self) -> bool {
        self.call(|file| Ok(file.hasattr("seekable")? && call_method(file, "seekable", ())?.is_truthy()?))
            .unwrap_or(false)
    }

    fn call<T>(&self, work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> io::Result<T> {
        let failed = || io::Error::other("a file object raised an exception");
        if self.raised.fatal.get().is_some() {
            return Err(failed());
        }
        Python::attach(|py| {
            // A file that is written in C runs no Python, so nothing else would notice Ctrl-C.
            let (error, is_loss) = match py.check_signals().map(|()| work(self.object.bind(py))) {
                Ok(Ok(result)) => return Ok(result),
                Ok(Err(error)) => {
                    let is_loss = self.role == Role::Shard
                        && error.is_instance_of::<PyOSError>(py)
                        && !error.is_instance_of::<PyBlockingIOError>(py);
                    (error, is_loss)
                }
                Err(error) => (error, false),
            };
            drop(if is_loss { &self.raised.lost_shard } else { &self.raised.fatal }.set(error));
            Err(failed())
        })
    }
}

fn is_io(object: &Bound<'_, PyAny>, class: &str) -> PyResult<bool> {
    object.is_instance(&object.py().import("io")?.getattr(class)?)
}

fn not_ready() -> PyErr {
    PyBlockingIOError::new_err("a file is not ready, and srfc cannot wait for it; put it in blocking mode")
}

impl Read for File<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.call(|file| {
            let asked = buffer.len();
            let given = call_method(file, intern!(file.py(), "read"), (asked,))?;
            if given.is_none() {
                // Taking this for the end would cut the data short.
                return Err(not_ready());
            }
            let given = Input::new("the result of read()", &given)?;
            let len = given.as_ref().len();
            let too_long = || PyValueError::new_err(format!("read({asked}) returned {len} bytes"));
            buffer.get_mut(..len).ok_or_else(too_long)?.copy_from_slice(given.as_ref());
            Ok(len)
        })
    }
}

impl Write for File<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.call(|file| {
            let (py, len) = (file.py(), bytes.len());
            let copy = PyBytes::new_with(py, len, |room| {
                room.copy_from_slice(bytes);
                Ok(())
            })?;
            let count = call_method(file, intern!(py, "write"), (copy,))?;
            if count.is_none() {
                // From a raw file, None means that nothing was written. Many other writers just return nothing.
                return if is_io(file, "RawIOBase")? { Err(not_ready()) } else { Ok(len) };
            }
            if count.is_instance_of::<PyBool>() {
                return Err(wrong_type("the result of write()", "the number of bytes written", &count));
            }
            match whole("the result of write()", &count)? {
                count if count > len => {
                    Err(PyValueError::new_err(format!("write() of {len} bytes returned {count}")))
                }
                count => Ok(count),
            }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.call(
            |file| if file.hasattr("flush")? { call_method(file, "flush", ()).map(drop) } else { Ok(()) },
        )
    }
}

impl Seek for File<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (offset, whence): (i128, u8) = match to {
            SeekFrom::Start(offset) => (offset.into(), 0),
            SeekFrom::Current(offset) => (offset.into(), 1),
            SeekFrom::End(offset) => (offset.into(), 2),
        };
        // Not every `seek` returns the position.
        self.call(|file| call_method(file, intern!(file.py(), "seek"), (offset, whence)).map(drop))?;
        self.stream_position()
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        self.call(|file| {
            whole::<i64>("the result of tell()", &call_method(file, intern!(file.py(), "tell"), ())?)
        })
        .map(i64::unsigned_abs)
    }
}
