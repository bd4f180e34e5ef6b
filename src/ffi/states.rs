//! What a check found of one shard, raw or sealed.

use crate::container::Findings;

/// In srfc_open()'s `states`: the shard is as it was sealed.
pub const SRFC_SHARD_GOOD: u32 = 0;
/// Some of it fails its CRCs, is missing, or should not be there.
pub const SRFC_SHARD_DAMAGED: u32 = 1;
/// Some of it passes its CRC, but is not what was sealed.
pub const SRFC_SHARD_ALTERED: u32 = 2;
/// It is NULL, no sealed shard, or one of another split or epoch.
pub const SRFC_SHARD_FOREIGN: u32 = 3;
/// Nothing is known to be wrong with it, but some of it could not be checked: a frame is lost, or it is one of
/// several shards that may have been altered. Keep it.
pub const SRFC_SHARD_UNCHECKED: u32 = 4;

pub(super) fn state_of(findings: &Findings) -> u32 {
    if !findings.altered.is_empty() {
        SRFC_SHARD_ALTERED
    } else if findings.is_faulty() {
        SRFC_SHARD_DAMAGED
    } else if findings.is_clean() {
        SRFC_SHARD_GOOD
    } else {
        SRFC_SHARD_UNCHECKED
    }
}
