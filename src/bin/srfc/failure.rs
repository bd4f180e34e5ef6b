//! Exit statuses, and the library's errors in the command line's words.

use std::fmt::Display;
use std::io;
use std::path::Path;

use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};
use srfc::{Error, container};

use crate::text::name;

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

impl Status {
    /// The one to exit with for several sets: a loss matters most, and then what could not be done.
    pub fn worse(self, other: Self) -> Self {
        let worst_first =
            [Self::Internal, Self::Lost, Self::Io, Self::Refused, Self::Usage, Self::Repairable];
        worst_first.into_iter().find(|status| [self, other].contains(status)).unwrap_or(Self::Success)
    }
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
    pub fn io(action: &str, path: &Path, cause: io::Error) -> Self {
        Self::new(Status::Io, format_args!("cannot {action} {}: {}", name(path), reason(&cause)))
    }

    /// Something is at `path` already.
    pub fn in_the_way(path: &Path) -> Self {
        Self::new(
            Status::Refused,
            format_args!("{} exists; move it away, or replace it with --force", name(path)),
        )
    }
}

/// The system's own reason, and if that is the limit on open files, the limit.
pub fn reason(cause: &io::Error) -> String {
    match (Errno::from_io_error(cause), getrlimit(Resource::Nofile).current) {
        (Some(Errno::MFILE), Some(limit)) => format!("{cause}; the limit is {limit}, so raise `ulimit -n`"),
        _ => cause.to_string(),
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
            Contested { .. } | CulpritUnknown { .. } => Status::Refused,
            Read(_) | Write { .. } => Status::Io,
            TooManyShards | RangePastEnd { .. } => Status::Usage,
            _ => Status::Lost,
        };
        Self::new(status, error)
    }
}
