//! CRC32C.
//!
//! `crc_fast` is inlined into each caller, with its loops for every width of CRC. So all its callers are here, and it
//! is compiled once.

use crc_fast::{CrcAlgorithm, Digest};

/// Setting one up takes as long as a short CRC, so it can be used again.
pub(super) struct Crc(Digest);

impl Crc {
    #[inline(never)]
    pub(super) fn new() -> Self {
        Self(Digest::new(CrcAlgorithm::Crc32Iscsi))
    }

    /// The CRC of the parts, one after the other.
    #[inline]
    pub(super) fn of(&mut self, parts: &[&[u8]]) -> u32 {
        parts.iter().for_each(|part| self.0.update(part));
        self.0.finalize_reset() as u32
    }
}

#[inline(never)]
pub(super) fn crc_of(bytes: &[u8]) -> u32 {
    crc_fast::crc32_iscsi(bytes)
}
