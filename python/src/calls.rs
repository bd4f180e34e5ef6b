//! Calls Python code in a way that is safe while the program exits.
//!
//! Before version 3.14, Python ends a daemon thread at exit by unwinding its stack from within a call. Rust's
//! destructors would then use the interpreter without the GIL, and crash. So the thread stops for good before the first
//! of them, as it does in later versions.

use pyo3::ffi::{PyObject, PyObject_CallObject};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

type Call = unsafe extern "C" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
type CallThatUnwinds = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;

struct StopForGood;

impl Drop for StopForGood {
    fn drop(&mut self) {
        loop {
            std::thread::park();
        }
    }
}

pub fn call_method<'py>(
    object: &Bound<'py, PyAny>,
    name: impl IntoPyObject<'py, Target = PyString>,
    arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>, Error: Into<PyErr>>,
) -> PyResult<Bound<'py, PyAny>> {
    let method = object.getattr(name)?;
    let arguments = arguments.into_pyobject(object.py()).map_err(Into::into)?;
    // SAFETY: The two types differ only in that the second may unwind. `black_box` keeps the compiler from going by the
    // function's own declaration.
    let call =
        unsafe { std::mem::transmute::<Call, CallThatUnwinds>(std::hint::black_box(PyObject_CallObject)) };
    let guard = StopForGood;
    // SAFETY: This thread has the GIL, both objects are alive, and the second is a tuple.
    let result = unsafe { call(method.as_ptr(), arguments.as_ptr()) };
    std::mem::forget(guard);
    // SAFETY: The call returns a new reference, or NULL with an exception set.
    unsafe { Bound::from_owned_ptr_or_err(object.py(), result) }
}
