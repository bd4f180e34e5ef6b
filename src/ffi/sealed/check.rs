//! One sealed shard by itself.

use crate::container;
use crate::ffi::args;
use crate::ffi::params::{self, srfc_params};
use crate::ffi::status::{Failure, guard, srfc_status};

/// What a sealed shard says of itself, and what its own CRCs show.
#[repr(C)]
pub struct srfc_shard_info {
    /// The random id that the shards of one split share.
    pub split_id: [u8; 16],
    /// How many frames fail their CRC or are missing.
    pub damaged_frames: u64,
    /// The first of them, if there are any.
    pub first_damaged_frame: u64,
    /// The format version: 2 for a compact code, and otherwise 1.
    pub version: u32,
    /// Shards of different epochs never mix.
    pub epoch: u32,
    /// The shard's index.
    pub index: u32,
    /// The data bytes in each frame but the last.
    pub frame_len: u32,
}

/// Checks one sealed shard's CRCs, which finds rot but not a deliberate change. `info` and `params` may each
/// be NULL; otherwise their sizes are sizeof their types, and they are filled even if the shard is damaged.
///
/// Errors: SRFC_ERR_DAMAGED, _NOT_A_SHARD, _UNSUPPORTED_VERSION.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_check(
    shard: *const u8,
    shard_len: usize,
    info: *mut srfc_shard_info,
    info_size: usize,
    params: *mut srfc_params,
    params_size: usize,
) -> srfc_status {
    // SAFETY: the header's contract. The shard is no longer borrowed when the results are written.
    guard(|| unsafe {
        let (header, findings) = container::check(args::input("shard", shard, shard_len)?)?;
        let summary = srfc_shard_info {
            split_id: header.split.0,
            damaged_frames: findings.damaged.iter().map(|frames| frames.end - frames.start).sum(),
            first_damaged_frame: findings.damaged.first().map_or(0, |frames| frames.start),
            version: header.version.into(),
            epoch: header.epoch,
            index: header.index as u32,
            frame_len: header.frame_len() as u32,
        };
        if !info.is_null() {
            args::put_sized("info", info, info_size, summary)?;
        }
        if !params.is_null() {
            params::write(&header.params, "params", params, params_size)?;
        }
        let damaged =
            || Failure::new(srfc_status::SRFC_ERR_DAMAGED, format_args!("shard {} is damaged", header.index));
        findings.is_clean().then_some(()).ok_or_else(damaged)
    })
}
