//! What each call of a [`Store`](super::Store) returns. Serialized, a report is the JSON object of its command.

mod reading;
mod writing;

use std::fmt;
use std::ops::Deref;
use std::path::{Path, PathBuf};

pub use reading::*;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
pub use writing::*;

use crate::Params;
use crate::container::SplitId;

/// A path that is safe to print: control characters, and bytes that are not UTF-8, come out escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShownPath(pub(super) PathBuf);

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
        let mut map = serializer.serialize_map(Some(10 + usize::from(self.compact)))?;
        map.serialize_entry("message_shards", &self.message_shards)?;
        map.serialize_entry("shards", &self.total_shards)?;
        map.serialize_entry("locality", &self.locality)?;
        map.serialize_entry("spied_nodes", &self.spied_nodes)?;
        map.serialize_entry("spied_repairs", &self.spied_repairs)?;
        map.serialize_entry("global_parities", &self.global_parities)?;
        map.serialize_entry("field", self.field.name())?;
        map.serialize_entry("precode", self.precode.name())?;
        map.serialize_entry("graph", self.graph.name())?;
        map.serialize_entry("seed", &self.seed)?;
        if self.compact {
            map.serialize_entry("compact", &true)?;
        }
        map.end()
    }
}

/// Serializes by `Display`.
fn as_text<S: Serializer>(value: &impl fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}
