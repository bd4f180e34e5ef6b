//! The bytes of a shard file, and reading and writing one. `docs/format.md` defines them.

mod crc;
pub(super) mod findings;
pub(super) mod frame;
pub(super) mod header;
pub(super) mod realign;
pub(super) mod shard;
pub(super) mod stream;
pub(super) mod writer;
