//! Making a codec, and asking for its sizes.

use std::ffi::c_char;

use super::args;
use super::params::{self, srfc_params};
use super::status::{Failure, guard, guard_size, srfc_status};
use crate::code::sparse;
use crate::{Backend, Code, Codec};

/// A code made ready to run. Any number of threads may use one at once, and it works after fork().
pub struct srfc_codec(Codec);

pub(super) unsafe fn get<'a>(codec: *const srfc_codec) -> Result<&'a Codec, Failure> {
    // SAFETY: passed on from the caller.
    unsafe { args::handle("codec", codec).map(|codec| &codec.0) }
}

/// Makes a codec, on the back end that the environment variable SRFC_BACKEND names, or else the fastest.
/// The caller owns `*out` and frees it with srfc_codec_free(). After an error it is NULL.
///
/// Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE, _FIELD_LIMIT, _TOO_FEW_TOTAL_SHARDS, _NO_SECRECY,
/// _FRAGILE, _COMPACT_EAVESDROPPER, _BACKEND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_codec_new(
    params: *const srfc_params,
    out: *mut *mut srfc_codec,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { args::create(out, || Ok(srfc_codec(Codec::new(params::read(params)?)?))) })
}

/// srfc_codec_new() with the caller's graph, which is copied. `rows` is `row_count` rows of `row_len` = N
/// bytes: byte i of row j is the coefficient of outer shard i in shard N + j. A row has at most `locality`
/// bytes that are not 0. Give at least n - N rows; any more are the shards that can be minted.
///
/// Errors: those of srfc_codec_new(), and SRFC_ERR_INVALID_GRAPH.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_codec_new_with_graph(
    params: *const srfc_params,
    rows: *const u8,
    row_count: usize,
    row_len: usize,
    out: *mut *mut srfc_codec,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        args::create(out, || {
            let rows: Vec<_> =
                args::matrix("rows", rows, row_count, row_len)?.into_iter().map(sparse).collect();
            Ok(srfc_codec(Codec::from_code(Code::with_graph(params::read(params)?, &rows)?)?))
        })
    })
}

/// Frees a codec that no call is using, and stops its threads. NULL is fine. Its plans stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_codec_free(codec: *mut srfc_codec) {
    // SAFETY: the header's contract.
    unsafe { args::destroy(codec) }
}

/// Spreads large calls over `threads` threads, the caller's among them; 0 means one for each core. srfc
/// starts no thread without this call. In the child of a fork() the codec runs on the caller's thread.
/// No other thread may use the codec meanwhile.
///
/// Errors: SRFC_ERR_THREADS, _PARAMETER_TOO_LARGE above 1024.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_codec_set_threads(codec: *mut srfc_codec, threads: u32) -> srfc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let codec = unsafe { args::handle_mut("codec", codec) }?;
        codec.0 = codec.0.clone().with_threads(threads as usize)?;
        Ok(())
    })
}

/// Moves the codec to the named back end. No other thread may use the codec meanwhile.
///
/// Errors: SRFC_ERR_BACKEND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_codec_set_backend(codec: *mut srfc_codec, name: *const c_char) -> srfc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (codec, name) = unsafe { (args::handle_mut("codec", codec)?, args::text("name", name)?) };
        codec.0 = codec.0.clone().with_backend(name.parse()?);
        Ok(())
    })
}

/// The name of the codec's back end, or "" for NULL. The string is static.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_backend(codec: *const srfc_codec) -> *const c_char {
    // SAFETY: the header's contract.
    unsafe { get(codec) }.map_or(c"", |codec| codec.backend().c_name()).as_ptr()
}

/// The name of the `position`th fastest back end that this CPU can run, from 0, or NULL past the last.
/// The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn srfc_available_backend(position: usize) -> *const c_char {
    Backend::available().nth(position).map_or(std::ptr::null(), |backend| backend.c_name().as_ptr())
}

/// Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, with the codec's parameters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_codec_params(
    codec: *const srfc_codec,
    out: *mut srfc_params,
    out_size: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { params::write(get(codec)?.params(), "out", out, out_size) })
}

/// The length of each shard of a message of `message_len` bytes, with its key share if it has one. SIZE_MAX on
/// NULL or overflow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_shard_len(codec: *const srfc_codec, message_len: usize) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.shard_len(message_len)?))
}

/// The bytes at the end of each shard that are its share of the key: 0 unless the code is compact. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_key_share_len(codec: *const srfc_codec) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.code().key_share_len()))
}

/// The bytes of randomness that a message of `message_len` bytes takes: u * srfc_shard_len(), or for a compact
/// code 32 + u * srfc_key_share_len(). SIZE_MAX on NULL or overflow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_randomness_len(codec: *const srfc_codec, message_len: usize) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.randomness_len(message_len)?))
}

/// The message bytes in one row. Pieces of whole rows can be encoded apart, and their shards appended to
/// each other, unless the code is compact. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_row_len(codec: *const srfc_codec) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.row_len()))
}

/// The bytes that one row gives to each shard. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_block_len(codec: *const srfc_codec) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.block_len()))
}

/// u: any this many shards reveal nothing. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_pad_shards(codec: *const srfc_codec) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.code().pad_shards()))
}

/// K: shards decode exactly when their srfc_rank() is at least this. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_decode_rank(codec: *const srfc_codec) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.code().decode_rank()))
}

/// N: the index of the first parity. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_outer_shards(codec: *const srfc_codec) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(codec) }?.code().outer_shards()))
}
