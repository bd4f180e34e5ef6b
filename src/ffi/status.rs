//! Status numbers, messages, and the panic guard.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use srfc_status::*;

use crate::{Error, container};

/// The result of a call. The numbers never change, and later versions may add more.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum srfc_status {
    /// Success.
    SRFC_OK = 0,
    /// A pointer that must not be NULL is.
    SRFC_ERR_NULL = 1,
    /// An unknown enum value, flag or name, a malformed text, a bad `struct_size`, or a misaligned pointer.
    SRFC_ERR_INVALID_ARGUMENT = 2,
    /// A length or count is too large to be real.
    SRFC_ERR_OVERFLOW = 3,
    /// An output overlaps an input or another output.
    SRFC_ERR_OVERLAP = 4,
    /// An output has too little room. Its count now says how much it needs.
    SRFC_ERR_BUFFER_TOO_SMALL = 5,
    /// A parameter that must be at least 1 is 0.
    SRFC_ERR_ZERO_PARAMETER = 6,
    /// A parameter is larger than any code allows.
    SRFC_ERR_PARAMETER_TOO_LARGE = 7,
    /// N is above 255 in the sliced field, or 64 in the binary one.
    SRFC_ERR_FIELD_LIMIT = 8,
    /// `total_shards` is below N, or for an MSR code, below K + 2.
    SRFC_ERR_TOO_FEW_TOTAL_SHARDS = 9,
    /// The code has no pads, and SRFC_ALLOW_NO_SECRECY is not set.
    SRFC_ERR_NO_SECRECY = 10,
    /// The code cannot survive one loss, and SRFC_ALLOW_FRAGILE is not set.
    SRFC_ERR_FRAGILE = 11,
    /// The caller's graph is not valid, or cannot be used here.
    SRFC_ERR_INVALID_GRAPH = 12,
    /// A length does not fit the code or the other lengths.
    SRFC_ERR_WRONG_LENGTH = 13,
    /// There are more or fewer buffers than shards to write.
    SRFC_ERR_WRONG_SHARD_COUNT = 14,
    /// A shard index or sub-shard number is past the last one.
    SRFC_ERR_INDEX_OUT_OF_RANGE = 15,
    /// Too few independent shards. K minus srfc_rank() is how many more are needed.
    SRFC_ERR_TOO_FEW_SHARDS = 16,
    /// No local group is intact, and SRFC_ALLOW_WIDE_REPAIR is not set.
    SRFC_ERR_WIDE_REPAIR_NEEDED = 17,
    /// A shard that the plan reads is NULL, or a sub-shard that the repair reads is not given.
    SRFC_ERR_MISSING_HELPER = 18,
    /// The shard has no such local group.
    SRFC_ERR_NO_SUCH_GROUP = 19,
    /// The byte range does not lie within the message.
    SRFC_ERR_RANGE = 20,
    /// The back end is unknown, or this CPU cannot run it.
    SRFC_ERR_BACKEND = 21,
    /// The operating system gave no random key.
    SRFC_ERR_RANDOMNESS = 22,
    /// Threads could not be started.
    SRFC_ERR_THREADS = 23,
    /// An allocation failed.
    SRFC_ERR_OUT_OF_MEMORY = 24,
    /// The bytes are not a sealed shard, or its header is unusable.
    SRFC_ERR_NOT_A_SHARD = 25,
    /// The sealed shard needs a later version of srfc.
    SRFC_ERR_UNSUPPORTED_VERSION = 26,
    /// The sealed shards come from several splits or epochs, and no one of them is plainly meant.
    SRFC_ERR_MIXED_SPLITS = 27,
    /// Sealed shards are damaged, altered or cut off, or raw ones disagree.
    SRFC_ERR_DAMAGED = 28,
    /// A fault in srfc itself. Please report it.
    SRFC_ERR_INTERNAL = 29,
    /// A vector code would have too many layers or sub-shards.
    SRFC_ERR_SHAPE_TOO_LARGE = 30,
    /// The pads and global parities of a vector code leave no room for the message.
    SRFC_ERR_NO_ROOM_FOR_MESSAGE = 31,
    /// An MSR code has no shards past n.
    SRFC_ERR_CANNOT_MINT = 32,
    /// In a compact code, `spied_nodes` + `locality` * `spied_repairs` is not between 1 and k - 1.
    SRFC_ERR_COMPACT_EAVESDROPPER = 33,
    /// The caller's source of randomness failed.
    SRFC_ERR_SOURCE_FAILED = 34,
    /// The caller's source of randomness is plainly not random, such as a constant or text.
    SRFC_ERR_SOURCE_NOT_RANDOM = 35,
    /// One of the caller's functions for a stream failed.
    SRFC_ERR_STREAM = 36,
}

/// By status number.
const MESSAGES: [&CStr; SRFC_ERR_STREAM as usize + 1] = [
    c"success",
    c"a required pointer is NULL",
    c"unknown enum value, flag or name, bad struct_size, or misaligned pointer",
    c"a length or count is too large",
    c"an output overlaps an input or another output",
    c"an output has too little room",
    c"message_shards, total_shards and locality must be at least 1",
    c"a parameter is too large",
    c"too many outer shards for this field; lower message_shards, the pads or global_parities",
    c"total_shards is less than the message, pads and global parities take",
    c"the code keeps no secret; set spied_nodes, spied_repairs or SRFC_ALLOW_NO_SECRECY",
    c"the code cannot survive one loss; add shards or set SRFC_ALLOW_FRAGILE",
    c"the graph is not valid here",
    c"a length is wrong; see srfc_shard_len",
    c"the number of shard buffers is wrong",
    c"a shard index is out of range",
    c"too few independent shards",
    c"no local group is intact; repair other shards first or set SRFC_ALLOW_WIDE_REPAIR",
    c"a shard that the plan reads is missing",
    c"the shard has no such local group",
    c"the range lies outside the message",
    c"the back end is unknown or cannot run on this CPU; check SRFC_BACKEND",
    c"the operating system gave no random key",
    c"cannot start threads",
    c"out of memory",
    c"not a sealed shard, or its header is unusable",
    c"the sealed shard needs a later version of srfc",
    c"the sealed shards come from several splits or epochs",
    c"shards are damaged, altered or cut off",
    c"internal error in srfc",
    c"the vector code has too many layers or sub-shards",
    c"the pads and global parities leave no room for the message",
    c"an MSR code cannot mint shards",
    c"a compact code needs 1 <= spied_nodes + locality * spied_repairs < message_shards",
    c"the source of randomness failed",
    c"the source of randomness is not random",
    c"a stream could not be read or written",
];

const DETAIL_LEN: usize = 320;

thread_local! {
    // No destructor, so nothing runs at thread exit and the library can be unloaded.
    static DETAIL: Cell<[u8; DETAIL_LEN]> = const { Cell::new([0; DETAIL_LEN]) };
}

/// A status whose message has been recorded for `srfc_last_error`.
pub(super) struct Failure(srfc_status);

impl Failure {
    #[cold]
    pub(super) fn new(status: srfc_status, message: impl std::fmt::Display) -> Self {
        let mut text = [0; DETAIL_LEN];
        // A message that does not fit is cut short.
        let _ = write!(&mut text[..DETAIL_LEN - 1], "{message}");
        DETAIL.set(text);
        Self(status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::ZeroParameter { .. } => SRFC_ERR_ZERO_PARAMETER,
            Error::ParameterTooLarge { .. } => SRFC_ERR_PARAMETER_TOO_LARGE,
            Error::FieldLimit { .. } => SRFC_ERR_FIELD_LIMIT,
            Error::TooFewTotalShards { .. } | Error::TooFewParities { .. } => SRFC_ERR_TOO_FEW_TOTAL_SHARDS,
            Error::NoSecrecy => SRFC_ERR_NO_SECRECY,
            Error::Fragile { .. } => SRFC_ERR_FRAGILE,
            Error::InvalidGraph { .. } => SRFC_ERR_INVALID_GRAPH,
            Error::WrongLength { .. } | Error::UnequalShards { .. } | Error::InvalidShardLength { .. } => {
                SRFC_ERR_WRONG_LENGTH
            }
            Error::WrongShardCount { .. } => SRFC_ERR_WRONG_SHARD_COUNT,
            Error::IndexOutOfRange { .. } | Error::SubShardOutOfRange { .. } => SRFC_ERR_INDEX_OUT_OF_RANGE,
            Error::TooFewShards { .. } => SRFC_ERR_TOO_FEW_SHARDS,
            Error::WideRepairNeeded { .. } => SRFC_ERR_WIDE_REPAIR_NEEDED,
            Error::MissingHelper { .. } | Error::MissingSubShard { .. } => SRFC_ERR_MISSING_HELPER,
            Error::NoSuchGroup { .. } => SRFC_ERR_NO_SUCH_GROUP,
            Error::RangeOutOfBounds { .. } => SRFC_ERR_RANGE,
            Error::InvalidRate
            | Error::UnknownName { .. }
            | Error::InvalidParams { .. }
            | Error::RepeatedSubShard { .. } => SRFC_ERR_INVALID_ARGUMENT,
            Error::MessageTooLong => SRFC_ERR_OVERFLOW,
            Error::BackendUnavailable { .. } => SRFC_ERR_BACKEND,
            Error::Randomness(_) => SRFC_ERR_RANDOMNESS,
            Error::Threads(_) => SRFC_ERR_THREADS,
            Error::OutOfMemory { .. } => SRFC_ERR_OUT_OF_MEMORY,
            Error::TooManySubShards { .. } | Error::TooManyLayers { .. } => SRFC_ERR_SHAPE_TOO_LARGE,
            Error::NoRoomForMessage { .. } => SRFC_ERR_NO_ROOM_FOR_MESSAGE,
            Error::CannotMint { .. } => SRFC_ERR_CANNOT_MINT,
            Error::CompactEavesdropper { .. } => SRFC_ERR_COMPACT_EAVESDROPPER,
            Error::SourceFailed(_) => SRFC_ERR_SOURCE_FAILED,
            Error::SourceNotRandom { .. } => SRFC_ERR_SOURCE_NOT_RANDOM,
        };
        Self::new(status, error)
    }
}

impl From<container::Error> for Failure {
    fn from(error: container::Error) -> Self {
        use container::Error::*;
        let status = match error {
            Codec(error) => return error.into(),
            NotAShard | DamagedHeader | InvalidHeader(_) => SRFC_ERR_NOT_A_SHARD,
            UnsupportedVersion(_) => SRFC_ERR_UNSUPPORTED_VERSION,
            SuppliedGraph => SRFC_ERR_INVALID_GRAPH,
            TooManyShards => SRFC_ERR_INDEX_OUT_OF_RANGE,
            NoShards | FrameLost { .. } => SRFC_ERR_TOO_FEW_SHARDS,
            MixedSplits | Contested { .. } => SRFC_ERR_MIXED_SPLITS,
            Altered { .. } | CulpritUnknown { .. } | CutOff { .. } | HelperDamaged { .. } => SRFC_ERR_DAMAGED,
            LastEpoch => SRFC_ERR_OVERFLOW,
            RangePastEnd { .. } => SRFC_ERR_RANGE,
            Read(_) | Write { .. } => SRFC_ERR_INTERNAL,
        };
        Self::new(status, error)
    }
}

/// Runs the body of an exported function, and turns a panic into a status.
pub(super) fn guard(body: impl FnOnce() -> Result<(), Failure>) -> srfc_status {
    let panicked = |_| Err(Failure::new(SRFC_ERR_INTERNAL, "srfc panicked"));
    catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(panicked)
        .map_or_else(|failure| failure.0, |()| SRFC_OK)
}

/// [`guard`] for a function that returns a size, or `SIZE_MAX`.
pub(super) fn guard_size(body: impl FnOnce() -> Result<usize, Failure>) -> usize {
    let mut size = usize::MAX;
    guard(|| body().map(|result| size = result));
    size
}

/// A fixed English message for a status, or for a number that is none. Never NULL; do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn srfc_strerror(status: c_int) -> *const c_char {
    usize::try_from(status)
        .ok()
        .and_then(|at| MESSAGES.get(at).copied())
        .unwrap_or(c"unknown status")
        .as_ptr()
}

/// The details of the last call that failed on this thread, with the numbers and what to change; empty if
/// none has. It belongs to the thread, and the next failure overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn srfc_last_error() -> *const c_char {
    DETAIL.with(|detail| detail.as_ptr().cast_const().cast())
}

/// The version of the library in use, like SRFC_VERSION for the header. Do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn srfc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        assert_eq!(guard(|| panic!("a planted fault")), SRFC_ERR_INTERNAL);
        assert!(DETAIL.get().starts_with(b"srfc panicked\0"));
    }
}
