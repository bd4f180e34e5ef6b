//! What can go wrong with shard files.

use std::{fmt, io};

use super::MAX_SHARDS;

/// Why a shard file cannot be read or written, or why a set of them does not give the data.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The codec refused.
    Codec(crate::Error),
    /// The stream does not start like a shard file.
    NotAShard,
    /// Both copies of the header are damaged.
    DamagedHeader,
    /// The file has a later format version than this library reads.
    UnsupportedVersion(u16),
    /// The header is intact, but claims something that no writer may.
    InvalidHeader(String),
    /// A shard file cannot describe a caller's graph.
    SuppliedGraph,
    /// A shard's index would not be below [`MAX_SHARDS`].
    TooManyShards,
    /// No shards were given.
    NoShards,
    /// The shards come from several splits or epochs, and no one of them is plainly meant.
    MixedSplits,
    /// Too few shards have a good copy of a frame.
    #[non_exhaustive]
    FrameLost {
        /// The frame's number.
        frame: u64,
        /// How many more independent shards it needs.
        needed: usize,
    },
    /// A frame fails its tag, whichever shards are left out.
    #[non_exhaustive]
    Altered {
        /// The frame's number.
        frame: u64,
    },
    /// Shards disagree on a frame's data, and their places do not settle which of them to believe.
    #[non_exhaustive]
    Contested {
        /// The frame's number.
        frame: u64,
        /// For each version, the shards that have it, as positions in the set.
        versions: Vec<Vec<usize>>,
        /// The positions of the shards that disagree with all of those.
        others: Vec<usize>,
    },
    /// A frame's data is certain, but not which shards were altered, so none may be rebuilt. The candidates
    /// have it among their [`suspect`](super::Findings::suspect) frames.
    #[non_exhaustive]
    CulpritUnknown {
        /// The frame's number.
        frame: u64,
    },
    /// Every shard ends before the last frame.
    #[non_exhaustive]
    CutOff {
        /// The first frame that none of them has.
        frame: u64,
    },
    /// A helper of a local repair is damaged. Turning to another group would show this machine more.
    #[non_exhaustive]
    HelperDamaged {
        /// The helper's index.
        shard: usize,
        /// The frame's number.
        frame: u64,
    },
    /// A range starts past the end of the data.
    #[non_exhaustive]
    RangePastEnd {
        /// The length of the data.
        len: u64,
    },
    /// Reading the input or a header failed. A read error within a frame counts as damage instead.
    Read(io::Error),
    /// Writing failed.
    #[non_exhaustive]
    Write {
        /// The index of the shard being written, or `None` for the joined data.
        shard: Option<usize>,
        /// The cause.
        cause: io::Error,
    },
    /// The set has the last epoch that a header can hold, so it cannot be refreshed.
    LastEpoch,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Codec(error) => error.fmt(f),
            Self::NotAShard => f.write_str("not an srfc shard"),
            Self::DamagedHeader => f.write_str("both copies of the shard's header are damaged"),
            Self::UnsupportedVersion(version) => {
                write!(f, "the shard has format version {version}; a later srfc is needed to read it")
            }
            Self::InvalidHeader(reason) => write!(f, "the shard's header is not valid: {reason}"),
            Self::SuppliedGraph => {
                f.write_str("shard files cannot describe a caller's graph; use a balanced or random one")
            }
            Self::TooManyShards => write!(f, "a set of shard files has at most {MAX_SHARDS} shards"),
            Self::NoShards => f.write_str("no shards were found"),
            Self::MixedSplits => f.write_str("the shards come from several splits or epochs; choose one"),
            Self::FrameLost { frame, needed } => {
                write!(f, "too few good shards for frame {frame}: at least {needed} more needed")
            }
            Self::Altered { frame } => write!(
                f,
                "frame {frame} fails its integrity check: shards were altered, and no choice among the others \
                 was found that passes"
            ),
            Self::Contested { frame, .. } => write!(
                f,
                "the shards disagree on frame {frame}, and their places do not settle which version is \
                 genuine; leave out the shards that you do not trust"
            ),
            Self::CulpritUnknown { frame } => write!(
                f,
                "shards were altered in frame {frame}, and nothing shows which; the data can be joined and \
                 split anew, but a repair might overwrite the good ones"
            ),
            Self::CutOff { frame } => write!(f, "the shards are cut off: none of them has frame {frame}"),
            Self::HelperDamaged { shard, frame } => write!(
                f,
                "helper shard {shard} is damaged in frame {frame}, and reading another group as well could \
                 reveal data; repair on a trusted machine, or allow a wide repair"
            ),
            Self::RangePastEnd { len } => write!(f, "the range starts past the end of the {len} bytes"),
            Self::LastEpoch => f.write_str("the set has run out of epochs; join it and split it anew"),
            Self::Read(cause) => write!(f, "cannot read: {cause}"),
            Self::Write { shard: Some(shard), cause } => write!(f, "cannot write shard {shard}: {cause}"),
            Self::Write { shard: None, cause } => write!(f, "cannot write the output: {cause}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<crate::Error> for Error {
    fn from(error: crate::Error) -> Self {
        Self::Codec(error)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match &error {
            Error::Read(cause) | Error::Write { cause, .. } => cause.kind(),
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
