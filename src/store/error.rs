//! Why a command failed.

use std::any::Any;
use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use super::place::PASSING;
use super::system;
use super::text::name;
use crate::container;

/// What kind of failure an [`Error`] is. The `srfc` command has an exit status for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request makes no sense.
    Usage,
    /// The data, or part of it, cannot be recovered from these places.
    Lost,
    /// It could be done, but not safely, or the places disagree. The message says how to go on.
    Refused,
    /// Reading or writing failed, or something that matters could not be looked at.
    Io,
}

/// Why a command failed. The message is for the user, and calls each option by its flag, such as `--force`.
pub struct Error {
    kind: ErrorKind,
    pub(super) message: String,
    /// The place had no room.
    pub(super) is_full: bool,
    /// A remote turned a write away for now, so the same work may succeed later.
    pub(super) may_pass: bool,
    partial: Option<Box<dyn Any + Send + Sync>>,
}

impl Error {
    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The report of a command that did part of its work, such as a repair in which one place was full. `R` is the
    /// type that the command returns when it succeeds.
    pub fn partial_report<R: 'static>(&self) -> Option<&R> {
        self.partial.as_ref()?.downcast_ref()
    }

    pub(super) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), is_full: false, may_pass: false, partial: None }
    }

    pub(super) fn refused(message: impl Display) -> Self {
        Self::new(ErrorKind::Refused, message)
    }

    /// "cannot `action` `path`: `cause`".
    pub(super) fn io(action: &str, path: &Path, cause: io::Error) -> Self {
        Self::caused_by(&cause, format_args!("cannot {action} {}: {}", name(path), reason(&cause)))
    }

    pub(super) fn caused_by(cause: &io::Error, message: impl Display) -> Self {
        Self {
            is_full: is_full(cause),
            may_pass: cause.kind() == PASSING,
            ..Self::new(ErrorKind::Io, message)
        }
    }

    /// Something is at `path` already.
    pub(super) fn in_the_way(path: &Path) -> Self {
        Self::refused(format_args!("{} exists; move it away, or replace it with --force", name(path)))
    }

    /// The same, with more words at the end.
    pub(super) fn and(self, words: impl Display) -> Self {
        Self { message: format!("{}{words}", self.message), ..self }
    }

    /// Several failures as one. What the system refused goes before what srfc did.
    pub(super) fn of_all(errors: Vec<Self>) -> Option<Self> {
        let any_io = errors.iter().any(|error| error.kind == ErrorKind::Io);
        let kind = if any_io { ErrorKind::Io } else { errors.first()?.kind };
        let mut messages: Vec<String> = errors.into_iter().map(|error| error.message).collect();
        messages.dedup();
        Some(Self::new(kind, messages.join("\n  ")))
    }
}

/// The report, unless the work fell short. The error then carries it.
pub(super) fn conclude<R: Any + Send + Sync>(report: R, shortfall: Option<Error>) -> Result<R, Error> {
    match shortfall {
        Some(error) => Err(Error { partial: Some(Box::new(report)), ..error }),
        None => Ok(report),
    }
}

pub(super) fn is_full(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

/// The system's own reason, and what to do about it if that is not plain.
pub(super) fn reason(cause: &io::Error) -> String {
    system::advice(cause).map_or_else(|| cause.to_string(), |advice| format!("{cause}; {advice}"))
}

/// The same error, with the path before its message.
pub(super) fn naming(path: &Path, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", name(path)))
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error")
            .field("kind", &self.kind)
            .field("message", &self.message)
            .finish_non_exhaustive()
    }
}

impl std::error::Error for Error {}

impl From<crate::Error> for Error {
    fn from(error: crate::Error) -> Self {
        use crate::Error::*;
        let (kind, flag) = match error {
            NoSecrecy => (ErrorKind::Refused, " with --allow-no-secrecy"),
            Fragile { .. } => (ErrorKind::Refused, " with --allow-fragile"),
            WideRepairNeeded { .. } => (ErrorKind::Refused, " (--allow-wide)"),
            TooFewShards { .. } => (ErrorKind::Lost, ""),
            Randomness(_) | Threads(_) | OutOfMemory { .. } => (ErrorKind::Io, ""),
            _ => (ErrorKind::Usage, ""),
        };
        // The codec names its parameters, and here they are flags.
        let mut message = error.to_string().replace("total_shards", "--shards");
        for parameter in ["message_shards", "spied_nodes", "spied_repairs", "global_parities"] {
            message = message.replace(parameter, &format!("--{}", parameter.replace('_', "-")));
        }
        Self::new(kind, message + flag)
    }
}

impl From<container::Error> for Error {
    fn from(error: container::Error) -> Self {
        use container::Error::*;
        let kind = match error {
            Codec(error) => return error.into(),
            HelperDamaged { .. } => return Self::refused(format_args!("{error} with --allow-wide")),
            Contested { .. } | CulpritUnknown { .. } => ErrorKind::Refused,
            Write { ref cause, .. } => return Self::caused_by(cause, &error),
            Read(_) => ErrorKind::Io,
            TooManyShards | RangePastEnd { .. } => ErrorKind::Usage,
            _ => ErrorKind::Lost,
        };
        Self::new(kind, error)
    }
}
