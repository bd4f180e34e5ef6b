//! Exit statuses, and the library's errors in the command line's words.

use std::fmt::Display;
use std::path::Path;

use srfc::{Error, container};

use crate::report::name;

/// The numbers are part of the interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    Repairable = 1,
    Usage = 2,
    Lost = 3,
    Refused = 4,
    Io = 5,
    Internal = 70,
}

pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    /// "cannot `action` `path`: `cause`".
    pub fn io(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::new(Status::Io, format_args!("cannot {action} {}: {cause}", name(path)))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (status, flag) = match error {
            Error::NoSecrecy => (Status::Refused, " with --allow-no-secrecy"),
            Error::Fragile { .. } => (Status::Refused, " with --allow-fragile"),
            Error::WideRepairNeeded { .. } => (Status::Refused, " (--allow-wide)"),
            Error::TooFewShards { .. } => (Status::Lost, ""),
            Error::Randomness(_) | Error::Threads(_) | Error::OutOfMemory { .. } => (Status::Io, ""),
            _ => (Status::Usage, ""),
        };
        // The library names its parameters, and here they are flags.
        let mut message = error.to_string().replace("total_shards", "--shards");
        for parameter in ["message_shards", "spied_nodes", "spied_repairs", "global_parities"] {
            message = message.replace(parameter, &format!("--{}", parameter.replace('_', "-")));
        }
        Self::new(status, message + flag)
    }
}

impl From<container::Error> for Failure {
    fn from(error: container::Error) -> Self {
        use container::Error::*;
        let status = match error {
            Codec(error) => return error.into(),
            HelperDamaged { .. } => {
                return Self::new(Status::Refused, format_args!("{error} with --allow-wide"));
            }
            Read(_) | Write { .. } => Status::Io,
            TooManyShards | RangePastEnd { .. } => Status::Usage,
            _ => Status::Lost,
        };
        Self::new(status, error)
    }
}
