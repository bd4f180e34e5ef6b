//! Exit statuses, and the library's errors in the command line's words.

use std::fmt::Display;
use std::io;
use std::path::Path;

use srfc::store::{self, ErrorKind};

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
        Self::new(Status::Io, format_args!("cannot {action} {}: {cause}", name(path)))
    }
}

impl From<store::Error> for Failure {
    fn from(error: store::Error) -> Self {
        (&error).into()
    }
}

impl From<&store::Error> for Failure {
    fn from(error: &store::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Usage => Status::Usage,
            ErrorKind::Lost => Status::Lost,
            ErrorKind::Refused => Status::Refused,
            _ => Status::Io,
        };
        Self::new(status, error)
    }
}

impl From<srfc::Error> for Failure {
    fn from(error: srfc::Error) -> Self {
        store::Error::from(error).into()
    }
}

impl From<srfc::container::Error> for Failure {
    fn from(error: srfc::container::Error) -> Self {
        store::Error::from(error).into()
    }
}
