//! What each call of a [`Store`](super::Store) returns. Serialized, a report is the JSON object of its command.
//!
//! The tables of `docs/json.md` are made from the fields here and their comments.

mod reading;
mod writing;

use std::fmt;
use std::ops::Deref;
use std::path::{Path, PathBuf};

pub use reading::*;
use serde::{Serialize, Serializer};
pub use writing::*;

use crate::Params;
use crate::container::SplitId;

/// A path that is safe to print: control characters, and bytes that are not UTF-8, come out escaped, and a remote's
/// settings hidden.
#[derive(Clone, PartialEq, Eq)]
pub struct ShownPath(pub(super) PathBuf);

impl fmt::Debug for ShownPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ShownPath").field(&self.to_string()).finish()
    }
}

impl Deref for ShownPath {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl fmt::Display for ShownPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&super::text::name(&self.0))
    }
}

impl Serialize for ShownPath {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// As its 32 hex digits.
impl Serialize for SplitId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// As an object whose keys are the flags of `srfc split`. `compact` is there only if it is true.
impl Serialize for Params {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let object = Code {
            message_shards: self.message_shards,
            shards: self.total_shards,
            locality: self.locality,
            spied_nodes: self.spied_nodes,
            spied_repairs: self.spied_repairs,
            global_parities: self.global_parities,
            field: self.field.name(),
            precode: self.precode.name(),
            graph: self.graph.name(),
            seed: self.seed,
            compact: self.compact,
        };
        object.serialize(serializer)
    }
}

/// What [`Params`] are serialized as.
#[derive(Serialize)]
struct Code {
    /// The data is cut into this many parts.
    message_shards: usize,
    /// How many shards the split wrote, not counting any that were minted later.
    shards: usize,
    /// The most shards that a local repair reads.
    locality: usize,
    /// The shards that an eavesdropper may read.
    spied_nodes: usize,
    /// The local repairs that they may watch.
    spied_repairs: usize,
    /// The shards that combine all of the data and pads.
    global_parities: usize,
    /// `sliced` or `binary`.
    field: &'static str,
    /// `coset` or `full`.
    precode: &'static str,
    /// `balanced` or `random`.
    graph: &'static str,
    /// The public number from which the local groups are drawn.
    seed: u64,
    /// True for a compact code.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    compact: bool,
}

/// Serializes by `Display`.
fn as_text<S: Serializer>(value: &impl fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}
