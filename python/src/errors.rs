//! The exceptions, and which of the library's errors becomes which.

use pyo3::exceptions::{PyException, PyMemoryError, PyOSError, PyValueError};
use pyo3::{PyErr, create_exception};
use srfc::container;

create_exception!(srfc, Error, PyException, "The shards do not give what was asked for.");
create_exception!(srfc, TooFewShardsError, Error, "More good shards are needed.");
create_exception!(
    srfc,
    WideRepairNeededError,
    Error,
    "The shard has no whole local group, so its repair needs wide=True."
);
create_exception!(
    srfc,
    DamagedShardsError,
    Error,
    "The sealed shards were altered or cut off, or are no sealed shards at all."
);
create_exception!(
    srfc,
    MixedShardsError,
    Error,
    "The sealed shards hold different data, and nothing shows which is meant."
);

/// An error of the library, as an exception.
pub trait Raise {
    fn raise(self) -> PyErr;
}

impl Raise for srfc::Error {
    fn raise(self) -> PyErr {
        let text = self.to_string();
        match self {
            Self::TooFewShards { .. } => TooFewShardsError::new_err(text),
            Self::WideRepairNeeded { .. } => WideRepairNeededError::new_err(text),
            Self::OutOfMemory { .. } => PyMemoryError::new_err(text),
            Self::Randomness(_) => PyOSError::new_err(text),
            _ => PyValueError::new_err(text),
        }
    }
}

impl Raise for container::Error {
    fn raise(self) -> PyErr {
        let text = self.to_string();
        match self {
            Self::Codec(error) => error.raise(),
            Self::NoShards | Self::FrameLost { .. } => TooFewShardsError::new_err(text),
            Self::MixedSplits | Self::Contested { .. } => MixedShardsError::new_err(text),
            Self::NotAShard => DamagedShardsError::new_err(format!(
                "{text}; raw shards need Codec.decode, and a file is read from its present position"
            )),
            Self::DamagedHeader | Self::InvalidHeader(_) | Self::Altered { .. } | Self::CutOff { .. } => {
                DamagedShardsError::new_err(text)
            }
            Self::TooManyShards => PyValueError::new_err(text),
            Self::Read(_) | Self::Write { .. } => PyOSError::new_err(text),
            _ => Error::new_err(text),
        }
    }
}
