//! What was found wrong with one shard.

use std::ops::Range;

/// What the latest operation found wrong with a shard, in the parts that it read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings {
    /// A copy of the header is damaged.
    pub header_damaged: bool,
    /// Both are. The shard was [recognised](crate::container::ShardSet::adopt) by its frames.
    pub header_lost: bool,
    /// Frames that fail their CRC, cannot be read, or are missing.
    pub damaged: Vec<Range<u64>>,
    /// Frames that pass their CRC, but are not what was written.
    pub altered: Vec<Range<u64>>,
    /// Frames in which this shard or another was altered, and nothing shows which.
    pub suspect: Vec<Range<u64>>,
    /// Frames that could not be compared with what was written, because that could not be recovered or
    /// because the shard was set aside as useless.
    pub unchecked: Vec<Range<u64>>,
    /// Some frames are not at their offsets, as after bytes were dropped or inserted.
    pub displaced: bool,
    /// The file is longer or shorter than it should be.
    pub wrong_length: bool,
    /// The first read error.
    pub read_error: Option<String>,
}

impl Findings {
    /// Whether nothing was found, and nothing that was read is in doubt.
    pub fn is_clean(&self) -> bool {
        *self == Self::default()
    }

    /// Whether the shard is known to be wrong. One that is only suspect or unchecked may be the good one.
    pub fn is_faulty(&self) -> bool {
        let frames = !self.damaged.is_empty() || !self.altered.is_empty();
        frames || self.header_damaged || self.displaced || self.wrong_length || self.read_error.is_some()
    }
}

/// Adds a frame to a list of ranges. Frames come in ascending order.
pub(crate) fn note(ranges: &mut Vec<Range<u64>>, frame: u64) {
    match ranges.last_mut() {
        Some(last) if last.end == frame => last.end += 1,
        _ => ranges.push(frame..frame + 1),
    }
}
