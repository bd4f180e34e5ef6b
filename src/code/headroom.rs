//! Keeps the many small allocations of a large graph or plan from being the one that fails.

use crate::Error;

/// More than is allocated between two checks, by several threads at once.
const HEADROOM: usize = 8 << 20;

/// Checks that `bytes` could be allocated, with room to spare.
pub(crate) fn check_headroom(bytes: usize) -> Result<(), Error> {
    let bytes = bytes.saturating_add(HEADROOM);
    let mut probe = Vec::<u8>::new();
    probe.try_reserve_exact(bytes).map_err(|_| Error::OutOfMemory { bytes })?;
    std::hint::black_box(&probe);
    Ok(())
}
