//! Encode, decode, repair and refresh.

use std::ffi::c_void;

use super::args::{self, Shards};
use super::codec::{get, srfc_codec};
use super::source::{Callback, srfc_source};
use super::status::{Failure, guard, srfc_status};
use crate::Reach;

/// For a repair's flags: read more than `locality` shards if no local group is intact. Whoever watches such
/// a repair may learn the whole message.
pub const SRFC_ALLOW_WIDE_REPAIR: u32 = 1;

pub(super) fn reach(flags: u32) -> Result<Reach, Failure> {
    Ok(if args::flag(flags, SRFC_ALLOW_WIDE_REPAIR)? { Reach::Wide } else { Reach::Local })
}

/// Cuts a message into `shard_count` = n shards of `shard_len` = srfc_shard_len() bytes each, with pads
/// under a fresh key from the operating system. Keep `message_len`: decoding needs it.
///
/// Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT, _RANDOMNESS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_encode(
    codec: *const srfc_codec,
    message: *const u8,
    message_len: usize,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, message) = (get(codec)?, args::input("message", message, message_len)?);
        Ok(codec.encode_into(
            message,
            &mut args::outputs(
                "shards",
                shards,
                shard_count,
                shard_len,
                false,
                &[args::span("message", message)],
            )?,
        )?)
    })
}

/// srfc_encode() with the caller's pads: `randomness_len` = srfc_randomness_len() bytes. They must be uniform and
/// secret, and must never meet a second message, which would leak the difference of the two.
///
/// Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_encode_with_randomness(
    codec: *const srfc_codec,
    message: *const u8,
    message_len: usize,
    randomness: *const u8,
    randomness_len: usize,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let message = args::input("message", message, message_len)?;
        let randomness = args::input("randomness", randomness, randomness_len)?;
        let inputs = [args::span("message", message), args::span("randomness", randomness)];
        let mut shards = args::outputs("shards", shards, shard_count, shard_len, false, &inputs)?;
        Ok(get(codec)?.encode_with_randomness_into(message, randomness, &mut shards)?)
    })
}

/// srfc_encode_with_randomness() of the next bytes of `source`, which are taken a piece at a time and checked.
///
/// Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT, _SOURCE_FAILED, _SOURCE_NOT_RANDOM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_encode_with_source(
    codec: *const srfc_codec,
    message: *const u8,
    message_len: usize,
    source: srfc_source,
    context: *mut c_void,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, message) = (get(codec)?, args::input("message", message, message_len)?);
        let mut source = Callback::required(source, context)?;
        let mut shards = args::outputs(
            "shards",
            shards,
            shard_count,
            shard_len,
            false,
            &[args::span("message", message)],
        )?;
        Ok(codec.encode_with_rng_into(message, &mut source, &mut shards)?)
    })
}

/// srfc_encode_with_randomness() for chosen shards only: shard `indices[i]`, which may lie past n, goes to
/// `shards[i]`. There is no form with fresh pads, since shards from different pads decode to garbage.
///
/// Errors: SRFC_ERR_WRONG_LENGTH, _INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_encode_chosen(
    codec: *const srfc_codec,
    message: *const u8,
    message_len: usize,
    randomness: *const u8,
    randomness_len: usize,
    indices: *const u32,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let indices = args::indices("indices", indices, shard_count)?;
        let message = args::input("message", message, message_len)?;
        let randomness = args::input("randomness", randomness, randomness_len)?;
        let inputs = [args::span("message", message), args::span("randomness", randomness)];
        let mut shards = args::outputs("shards", shards, shard_count, shard_len, false, &inputs)?;
        Ok(get(codec)?.encode_chosen_into(message, randomness, &indices, &mut shards)?)
    })
}

/// Recovers the message from any shards of rank K. `shards[i]` is shard i, or NULL if it is missing;
/// `shard_count` may be less or more than n. An altered shard gives a wrong message, unnoticed: keep your
/// own checksums of the shards, or use srfc_seal().
///
/// Errors: SRFC_ERR_TOO_FEW_SHARDS, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_decode(
    codec: *const srfc_codec,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    message: *mut u8,
    message_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, shards) = (get(codec)?, Shards::new("shards", shards, shard_count, shard_len)?);
        Ok(codec.decode_from(&shards, shards.output("message", message, message_len)?)?)
    })
}

/// The best K shards that decode, of those listed from the best to the worst. They keep that order.
/// `*helper_count`: capacity in, count out.
///
/// Unlike in Reed-Solomon, THE FIRST K MAY NOT DECODE. This passes over each shard that adds nothing to those
/// before it, so no other choice is nearer or quicker. To read from the first shards to answer, call it after
/// each answer with those that have come, until it no longer gives SRFC_ERR_TOO_FEW_SHARDS.
///
/// Errors: SRFC_ERR_TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_preferred_helpers(
    codec: *const srfc_codec,
    best_first: *const u32,
    count: usize,
    helpers: *mut u32,
    helper_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let found = get(codec)?.preferred_helpers(&args::indices("best_first", best_first, count)?)?;
        args::put_helpers(helpers, helper_count, &found)
    })
}

/// The K shards that are the least work to decode, in ascending order. `*helper_count`: capacity in, count out.
///
/// Errors: SRFC_ERR_TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_decode_helpers(
    codec: *const srfc_codec,
    available: *const u32,
    available_count: usize,
    helpers: *mut u32,
    helper_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let found = get(codec)?.decode_helpers(&args::indices("available", available, available_count)?)?;
        args::put_helpers(helpers, helper_count, &found)
    })
}

/// Decodes `out_len` bytes from `offset` on, of a message of `message_len` bytes. The shards are either all
/// whole, or all cut to the bytes that srfc_range_helpers() names; `shard_len` is their length as given.
///
/// Errors: those of srfc_decode(), and SRFC_ERR_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_decode_range(
    codec: *const srfc_codec,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    message_len: usize,
    offset: usize,
    out: *mut u8,
    out_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, shards) = (get(codec)?, Shards::new("shards", shards, shard_count, shard_len)?);
        Ok(codec.decode_range_from(&shards, message_len, offset, shards.output("out", out, out_len)?)?)
    })
}

/// srfc_range_rows() as one fetch from each helper, for srfc_decode_range().
///
/// FOR A COMPACT CODE, USE srfc_range_rows(). This call gives it K shards from the range up to their ends, where
/// the key is, and that can be most of the message.
///
/// Errors: those of srfc_decode_helpers(), and SRFC_ERR_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_range_helpers(
    codec: *const srfc_codec,
    message_len: usize,
    offset: usize,
    len: usize,
    available: *const u32,
    available_count: usize,
    helpers: *mut u32,
    helper_count: *mut usize,
    fetch_offset: *mut usize,
    fetch_len: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let available = args::indices("available", available, available_count)?;
        let read = get(codec)?.range_helpers(message_len, offset, len, &available)?;
        args::put_helpers(helpers, helper_count, &read.helpers)?;
        args::put("fetch_offset", fetch_offset, read.shard_bytes.start)?;
        args::put("fetch_len", fetch_len, read.shard_bytes.len())
    })
}

/// What to fetch for `len` bytes of the message from `offset` on, with any code: `*fetch_len` bytes from
/// `*fetch_offset` on, of each helper. A compact code also needs the last srfc_key_share_len() bytes of each of the
/// srfc_decode_helpers(). `*helper_count`: capacity in, count out; K is always enough.
///
/// Errors: those of srfc_decode_helpers(), and SRFC_ERR_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_range_rows(
    codec: *const srfc_codec,
    message_len: usize,
    offset: usize,
    len: usize,
    available: *const u32,
    available_count: usize,
    helpers: *mut u32,
    helper_count: *mut usize,
    fetch_offset: *mut usize,
    fetch_len: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let available = args::indices("available", available, available_count)?;
        let read = get(codec)?.range_parts(message_len, offset, len, &available)?.rows;
        args::put_helpers(helpers, helper_count, &read.helpers)?;
        args::put("fetch_offset", fetch_offset, read.shard_bytes.start)?;
        args::put("fetch_len", fetch_len, read.shard_bytes.len())
    })
}

/// Decodes `out_len` bytes from `offset` on, of a message of `message_len` bytes, from those two fetches. `rows[i]`
/// is the `rows_len` bytes of shard i that srfc_range_rows() names, and `key_shares[i]` its key share. Both lists
/// have `shard_count` entries, which are NULL where missing. For a code that is not compact, `key_shares` is ignored.
///
/// Errors: those of srfc_decode(), and SRFC_ERR_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_decode_range_parts(
    codec: *const srfc_codec,
    rows: *const *const u8,
    key_shares: *const *const u8,
    shard_count: usize,
    rows_len: usize,
    message_len: usize,
    offset: usize,
    out: *mut u8,
    out_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract. The output is checked against both lists before either is read.
    guard(|| unsafe {
        let codec = get(codec)?;
        let key_share_count = if codec.params().compact { shard_count } else { 0 };
        let rows = Shards::new("rows", rows, shard_count, rows_len)?;
        let key_shares =
            Shards::new("key_shares", key_shares, key_share_count, codec.code().key_share_len())?;
        key_shares.output("out", out, out_len)?;
        Ok(codec.decode_range_parts_from(
            &rows,
            &key_shares,
            message_len,
            offset,
            rows.output("out", out, out_len)?,
        )?)
    })
}

/// Rebuilds shard `target`, or mints it if it lies past n, into the `shard_len` bytes at `out`. `shards` is
/// as for srfc_decode(); `shards[target]` is ignored, and may be `out`. The first intact local group is
/// the one used. `flags`: SRFC_ALLOW_WIDE_REPAIR.
///
/// Errors: SRFC_ERR_WIDE_REPAIR_NEEDED, _TOO_FEW_SHARDS, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_repair(
    codec: *const srfc_codec,
    target: u32,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    flags: u32,
    out: *mut u8,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, shards) =
            (get(codec)?, Shards::new("shards", shards, shard_count, shard_len)?.without(target as usize));
        Ok(codec.repair_from(
            target as usize,
            &shards,
            reach(flags)?,
            shards.output("out", out, shard_len)?,
        )?)
    })
}

/// The shards to fetch for that repair, in ascending order. `*helper_count`: capacity in, count out;
/// `locality` is enough for a local repair, and N for any.
///
/// Errors: SRFC_ERR_WIDE_REPAIR_NEEDED, _TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_repair_helpers(
    codec: *const srfc_codec,
    target: u32,
    available: *const u32,
    available_count: usize,
    flags: u32,
    helpers: *mut u32,
    helper_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let available = args::indices("available", available, available_count)?;
        args::put_helpers(
            helpers,
            helper_count,
            &get(codec)?.repair_helpers(target as usize, &available, reach(flags)?)?,
        )
    })
}

/// Renews the pads in place, without decoding: u shards from before and u from after reveal nothing
/// together. `shards[i]` is shard i, or NULL. Never decode old and new shards together: discard those that
/// missed the refresh, and repair them. After an error the shards still decode. In a compact code, just the key
/// shares change.
///
/// `shard_len` must be the shards' whole length, key share included. Raw shards do not record it, so ANOTHER LENGTH
/// MAY GO UNNOTICED AND SPOIL THEM.
///
/// Errors: SRFC_ERR_WRONG_LENGTH, _INDEX_OUT_OF_RANGE, _RANDOMNESS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_refresh(
    codec: *const srfc_codec,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        Ok(get(codec)?.refresh(&mut present(args::outputs(
            "shards",
            shards,
            shard_count,
            shard_len,
            true,
            &[],
        )?))?)
    })
}

/// srfc_refresh() with the caller's randomness: `randomness_len` = u * `shard_len` bytes, or for a compact code
/// u * srfc_key_share_len(). It must be new: THE RANDOMNESS OF THE ENCODE WOULD CANCEL THE PADS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_refresh_with_randomness(
    codec: *const srfc_codec,
    randomness: *const u8,
    randomness_len: usize,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let randomness = args::input("randomness", randomness, randomness_len)?;
        let mut shards = present(args::outputs(
            "shards",
            shards,
            shard_count,
            shard_len,
            true,
            &[args::span("randomness", randomness)],
        )?);
        Ok(get(codec)?.refresh_with_randomness(&mut shards, randomness)?)
    })
}

fn present<'a>(shards: impl IntoIterator<Item = &'a mut [u8]>) -> Vec<Option<&'a mut [u8]>> {
    shards.into_iter().map(|shard| (!shard.is_empty()).then_some(shard)).collect()
}
