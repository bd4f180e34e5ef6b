//! What can go wrong in the codec, and what to change.

use std::fmt;

/// A misuse of the codec, or too little to work with. The message says what to change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A parameter that must be at least 1 is 0.
    #[non_exhaustive]
    ZeroParameter {
        /// Which one.
        name: &'static str,
    },
    /// A parameter is larger than any code allows.
    #[non_exhaustive]
    ParameterTooLarge {
        /// Which one.
        name: &'static str,
        /// Its largest value.
        limit: usize,
    },
    /// The outer code is longer than the field allows.
    #[non_exhaustive]
    FieldLimit {
        /// N, as the parameters give it.
        outer_shards: usize,
        /// The largest N in this field.
        limit: usize,
    },
    /// `total_shards` is smaller than N.
    #[non_exhaustive]
    TooFewTotalShards {
        /// n.
        total_shards: usize,
        /// N.
        outer_shards: usize,
    },
    /// The code has no pads, and `allow_no_secrecy` is not set.
    NoSecrecy,
    /// The code cannot survive one loss, and `allow_fragile` is not set.
    #[non_exhaustive]
    Fragile {
        /// A shard whose loss is fatal.
        shard: usize,
    },
    /// A row of a caller's graph, or a Gabidulin point, is not valid.
    #[non_exhaustive]
    InvalidGraph {
        /// The row's position in the list.
        row: usize,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// A buffer has the wrong length.
    #[non_exhaustive]
    WrongLength {
        /// Which buffer.
        what: &'static str,
        /// The length that it should have.
        expected: usize,
        /// The length that it has.
        actual: usize,
    },
    /// The shards are not all equally long.
    #[non_exhaustive]
    UnequalShards {
        /// The first shard that differs from those before it.
        shard: usize,
        /// Their length.
        expected: usize,
        /// Its length.
        actual: usize,
    },
    /// No message gives shards of this length.
    #[non_exhaustive]
    InvalidShardLength {
        /// The length.
        actual: usize,
        /// Every shard length is a multiple of this.
        unit: usize,
    },
    /// There are more or fewer output buffers than shards to write.
    #[non_exhaustive]
    WrongShardCount {
        /// The shards to write.
        expected: usize,
        /// The buffers given.
        actual: usize,
    },
    /// A shard index is past the last one that this code has.
    #[non_exhaustive]
    IndexOutOfRange {
        /// The index.
        index: usize,
        /// Indices are below this.
        limit: usize,
    },
    /// The shards at hand are too few, or depend on each other.
    #[non_exhaustive]
    TooFewShards {
        /// How many more independent shards would be enough to decode.
        needed: usize,
    },
    /// No local group is intact, and a wide repair was not allowed.
    #[non_exhaustive]
    WideRepairNeeded {
        /// The shard to repair.
        target: usize,
        /// How many shards the wide repair would read.
        helpers: usize,
    },
    /// A prepared plan reads a shard that was not given.
    #[non_exhaustive]
    MissingHelper {
        /// That shard.
        shard: usize,
    },
    /// The shard has no such local group.
    #[non_exhaustive]
    NoSuchGroup {
        /// The shard.
        shard: usize,
    },
    /// A byte range does not lie within the message.
    #[non_exhaustive]
    RangeOutOfBounds {
        /// The length of the message.
        message_len: usize,
    },
    /// An inner code rate is not between 0 and 1.
    InvalidRate,
    /// The shards of such a message would not fit in memory.
    MessageTooLong,
    /// The back end is unknown, or this CPU cannot run it.
    #[non_exhaustive]
    BackendUnavailable {
        /// The name asked for.
        name: String,
        /// The names that work here.
        available: Vec<&'static str>,
    },
    /// A name is not that of any profile, field, precode or graph.
    #[non_exhaustive]
    UnknownName {
        /// The name asked for.
        name: String,
        /// The valid names.
        known: &'static [&'static str],
    },
    /// The operating system gave no random key.
    Randomness(String),
    /// Worker threads could not be started.
    Threads(String),
    /// An allocation failed.
    #[non_exhaustive]
    OutOfMemory {
        /// Its size.
        bytes: usize,
    },
    /// A vector code would have too many sub-shards in all, α·n.
    #[non_exhaustive]
    TooManySubShards {
        /// The most that there may be.
        limit: usize,
    },
    /// A layered code has more layers than the field allows with so many outer shards.
    #[non_exhaustive]
    TooManyLayers {
        /// α.
        layers: usize,
        /// The largest α for this N.
        limit: usize,
    },
    /// The pads and global parities of a vector code take all of its room.
    #[non_exhaustive]
    NoRoomForMessage {
        /// What to lower.
        remedy: &'static str,
    },
    /// An MSR code has fewer than 2 shards beyond the K that decode.
    #[non_exhaustive]
    TooFewParities {
        /// n.
        total_shards: usize,
        /// K.
        decode_shards: usize,
    },
    /// An MSR code has no shards past n.
    #[non_exhaustive]
    CannotMint {
        /// The shard asked for.
        target: usize,
        /// n.
        total_shards: usize,
    },
    /// A sub-shard number is past the last one that this code has.
    #[non_exhaustive]
    SubShardOutOfRange {
        /// The number.
        number: usize,
        /// Numbers are below this.
        limit: usize,
    },
    /// A sub-shard was given twice.
    #[non_exhaustive]
    RepeatedSubShard {
        /// Its number.
        number: usize,
    },
    /// The sub-shards given are not enough for the repair.
    #[non_exhaustive]
    MissingSubShard {
        /// The first that is missing of those that the repair reads when no other shard is lost.
        number: usize,
    },
    /// A compact code has no eavesdropper, or one who sees enough shards to decode.
    #[non_exhaustive]
    CompactEavesdropper {
        /// ℓ1 + ξ·ℓ2.
        spied_shards: usize,
        /// k.
        message_shards: usize,
    },
    /// The caller's source of randomness failed or ran short. This is what it said.
    SourceFailed(String),
    /// The caller's source of randomness is plainly not random.
    #[non_exhaustive]
    SourceNotRandom {
        /// What its bytes do.
        reason: &'static str,
    },
    /// A text is not one that [`Params`](crate::Params) are written as.
    #[non_exhaustive]
    InvalidParams {
        /// The key that is at fault.
        key: String,
        /// What is wrong with it.
        reason: String,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ZeroParameter { name } => write!(f, "{name} is 0; it must be at least 1"),
            Self::ParameterTooLarge { name, limit } => {
                write!(f, "{name} is too large; it must be at most {limit}")
            }
            Self::FieldLimit { outer_shards, limit } => write!(
                f,
                "message_shards + spied_nodes + locality * spied_repairs + global_parities is \
                 {outer_shards}, but this field allows {limit}; lower one of them"
            ),
            Self::TooFewTotalShards { total_shards, outer_shards } => write!(
                f,
                "{total_shards} shards are too few: the message, pads and global parities alone take \
                 {outer_shards}; raise the number of shards"
            ),
            Self::NoSecrecy => f.write_str(
                "with no spied nodes and no spied repairs the shards would hold plaintext; raise one of \
                 them, or allow no secrecy",
            ),
            Self::Fragile { shard } => write!(
                f,
                "losing shard {shard} alone would lose the data; add shards, locality or global parities, \
                 or allow a fragile code"
            ),
            Self::InvalidGraph { row, reason } => write!(f, "row {row} of the graph {reason}"),
            Self::WrongLength { what, expected, actual } => {
                write!(f, "{what} has {actual} bytes; it must have {expected}")
            }
            Self::UnequalShards { shard, expected, actual } => write!(
                f,
                "shard {shard} has {actual} bytes but those before it have {expected}; leave out any shard \
                 that is cut short or belongs to another message"
            ),
            Self::InvalidShardLength { actual, unit } => {
                write!(f, "a shard of {actual} bytes is not whole; its length must be a multiple of {unit}")
            }
            Self::WrongShardCount { expected, actual } => {
                write!(f, "{actual} shard buffers were given; give exactly {expected}")
            }
            Self::IndexOutOfRange { index, limit } => {
                write!(f, "there is no shard {index}; indices must be below {limit}")
            }
            Self::TooFewShards { needed } => {
                write!(f, "too few independent shards; supply at least {needed} more")
            }
            Self::WideRepairNeeded { target, helpers } => write!(
                f,
                "shard {target} has no intact local group; repair its neighbours first, or allow a wide \
                 repair, which reads from {helpers} shards and may reveal the message to whoever watches it"
            ),
            Self::MissingHelper { shard } => {
                write!(f, "the plan reads shard {shard}; supply it, or prepare a plan without it")
            }
            Self::NoSuchGroup { shard } => {
                write!(f, "shard {shard} has no such local group; name the parity of one of its groups")
            }
            Self::RangeOutOfBounds { message_len } => {
                write!(f, "the range must lie within the message's {message_len} bytes")
            }
            Self::InvalidRate => f.write_str("the inner rate must be above 0 and below 1"),
            Self::MessageTooLong => f.write_str("the message is too long; encode it in pieces of whole rows"),
            Self::BackendUnavailable { name, available } => write!(
                f,
                "back end {name:?} is unknown or cannot run on this CPU; unset SRFC_BACKEND or choose one \
                 of: {}",
                available.join(", ")
            ),
            Self::UnknownName { name, known } => {
                write!(f, "{name:?} is unknown; choose one of: {}", known.join(", "))
            }
            Self::Randomness(cause) => write!(f, "the operating system gave no random key: {cause}"),
            Self::Threads(cause) => write!(f, "cannot start worker threads ({cause}); ask for fewer"),
            Self::OutOfMemory { bytes } => write!(f, "cannot allocate {bytes} bytes; work in smaller pieces"),
            Self::TooManySubShards { limit } => write!(
                f,
                "the shape is too large: its shards would have more than {limit} sub-shards in all; use \
                 fewer shards or layers, or give an MSR code more parities"
            ),
            Self::TooManyLayers { layers, limit } => write!(
                f,
                "{layers} layers are too many for so many outer shards; use at most {limit}, or fewer outer \
                 shards"
            ),
            Self::NoRoomForMessage { remedy } => write!(f, "no room is left for the message; lower {remedy}"),
            Self::TooFewParities { total_shards, decode_shards } => write!(
                f,
                "an MSR code needs at least 2 shards beyond the {decode_shards} that decode, and has \
                 {total_shards} in all; raise the number of shards"
            ),
            Self::CannotMint { target, total_shards } => write!(
                f,
                "an MSR code cannot mint shard {target}: it has only its {total_shards}; a layered code can"
            ),
            Self::SubShardOutOfRange { number, limit } => {
                write!(f, "there is no sub-shard {number}; numbers must be below {limit}")
            }
            Self::RepeatedSubShard { number } => write!(f, "sub-shard {number} is given twice; give it once"),
            Self::MissingSubShard { number } => write!(
                f,
                "these sub-shards are not enough, and {number} is missing; give all that the repair reads"
            ),
            Self::CompactEavesdropper { message_shards: 1, .. } => f.write_str(
                "in a compact code with 1 message shard, every shard would decode; use at least 2",
            ),
            Self::CompactEavesdropper { spied_shards: 0, .. } => {
                f.write_str("a compact code needs an eavesdropper; raise spied_nodes, which costs no space")
            }
            Self::CompactEavesdropper { spied_shards, message_shards } => write!(
                f,
                "spied_nodes + locality * spied_repairs is {spied_shards}, but {message_shards} shards of this \
                 compact code decode; lower one of them, or raise message_shards"
            ),
            Self::SourceFailed(cause) => write!(f, "the source of randomness failed: {cause}"),
            Self::SourceNotRandom { reason } => write!(
                f,
                "the source of randomness is not random: {reason}; use the raw bytes of a generator, and use \
                 them only once"
            ),
            Self::InvalidParams { key, reason } => write!(f, "in the parameters, {key:?} {reason}"),
        }
    }
}

impl std::error::Error for Error {}
