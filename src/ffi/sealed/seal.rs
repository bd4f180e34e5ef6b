//! From data to sealed shards.

use std::ffi::c_void;

use crate::ffi::args;
use crate::ffi::codec::{get, srfc_codec};
use crate::ffi::source::{Callback, srfc_source};
use crate::ffi::status::{Failure, guard, guard_size, srfc_status};
use crate::kernel::wipe;
use crate::{Error, container};

/// The length of each sealed shard for `data_len` bytes. SIZE_MAX on NULL or overflow, and for a codec that
/// cannot seal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_sealed_len(codec: *const srfc_codec, data_len: usize) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(container::sealed_len(unsafe { get(codec) }?, data_len)?))
}

/// Splits data into `shard_count` = n sealed shards of `sealed_len` = srfc_sealed_len() bytes each. They are
/// the files that the srfc command writes: each describes itself and carries CRCs, and a tag inside the
/// secret catches a shard that was altered.
///
/// Errors: those of srfc_encode(); SRFC_ERR_INVALID_GRAPH for a caller's graph; _INDEX_OUT_OF_RANGE for
/// more than 1024 shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_seal(
    codec: *const srfc_codec,
    data: *const u8,
    data_len: usize,
    shards: *const *mut u8,
    shard_count: usize,
    sealed_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        seal(get(codec)?, args::input("data", data, data_len)?, None, shards, shard_count, sealed_len)
    })
}

/// srfc_seal() with pads from `source`. The split id and the salts, on which the secrecy does not rest, still come
/// from the operating system.
///
/// Errors: those of srfc_seal(), SRFC_ERR_SOURCE_FAILED and _SOURCE_NOT_RANDOM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_seal_with_source(
    codec: *const srfc_codec,
    data: *const u8,
    data_len: usize,
    source: srfc_source,
    context: *mut c_void,
    shards: *const *mut u8,
    shard_count: usize,
    sealed_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let source = Some(Callback::required(source, context)?);
        seal(get(codec)?, args::input("data", data, data_len)?, source, shards, shard_count, sealed_len)
    })
}

unsafe fn seal(
    codec: &crate::Codec,
    data: &[u8],
    source: Option<Callback>,
    shards: *const *mut u8,
    shard_count: usize,
    sealed_len: usize,
) -> Result<(), Failure> {
    let expected = container::sealed_len(codec, data.len())?;
    if sealed_len != expected {
        return Err(Error::WrongLength { what: "a shard buffer", expected, actual: sealed_len }.into());
    }
    // SAFETY: passed on from the caller.
    let mut shards = unsafe {
        args::outputs("shards", shards, shard_count, sealed_len, false, &[args::span("data", data)])
    }?;
    let outcome =
        container::seal_to(codec, data, shards.iter_mut().map(|shard| &mut **shard).collect(), source);
    if let Err(container::Error::Codec(Error::SourceFailed(_) | Error::SourceNotRandom { .. })) = outcome {
        shards.iter_mut().for_each(|shard| wipe(shard));
    }
    Ok(outcome?)
}
