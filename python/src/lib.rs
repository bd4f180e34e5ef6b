//! The extension module behind the Python package. `docs/python.md` is its manual, and
//! `package/srfc/_srfc.pyi` has its types. The doc comments of what it exports become Python's docstrings.
#![deny(unsafe_code)]

mod arguments;
#[allow(unsafe_code)]
mod buffers;
#[allow(unsafe_code)]
mod calls;
mod codec;
mod errors;
mod files;
mod sealed;
mod streams;

#[pyo3::pymodule]
mod _srfc {
    #[pymodule_export]
    use crate::codec::Codec;
    #[pymodule_export]
    use crate::errors::{
        DamagedShardsError, Error, MixedShardsError, TooFewShardsError, WideRepairNeededError,
    };
    #[pymodule_export]
    use crate::sealed::{seal, unseal};
    #[pymodule_export]
    use crate::streams::{seal_stream, unseal_stream};

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
