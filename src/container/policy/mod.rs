//! What places hold and learn, which shards are meant, and where a shard may go.

pub(super) mod choose;
pub(super) mod deal;
pub(super) mod epochs;
#[cfg(feature = "store")]
mod order;
pub(super) mod place_margin;
pub(super) mod placement;
