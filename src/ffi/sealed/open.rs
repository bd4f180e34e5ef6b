//! From sealed shards back to the data.

use std::io;

use super::output::{Out, fill_in_place, fill_output};
use crate::container::{self, TidySet};
use crate::ffi::args::{self, Files};
use crate::ffi::states::{SRFC_SHARD_FOREIGN, SRFC_SHARD_GOOD, state_of};
use crate::ffi::status::{Failure, guard, srfc_status};

/// The set among `files`, and the place of each. `places` may be NULL, for all in place 0.
pub(super) unsafe fn placed_set<'a>(
    files: &Files<'a>,
    places: *const u32,
) -> Result<container::ShardSet<io::Cursor<&'a [u8]>>, Failure> {
    let count = files.bytes.len();
    let places = match places.is_null() {
        true => vec![0; count],
        // SAFETY: passed on from the caller.
        false => unsafe { args::indices("places", places, count) }?,
    };
    Ok(container::set_of(&mut places.into_iter().zip(files.bytes.iter().copied()))?)
}

/// The short way of srfc_open_placed(), for files with nothing wrong.
unsafe fn open_in_place(files: &Files<'_>, places: *const u32, data: Out, states: *mut u32) -> Option<()> {
    // SAFETY: passed on from the caller. `places` is no longer borrowed when anything is written.
    unsafe {
        let places =
            if places.is_null() { &[] } else { args::list("places", places, files.bytes.len()).ok()? };
        let places = places.iter().map(|&place| place as usize).chain(std::iter::repeat(0));
        let set = TidySet::new(&mut places.zip(files.bytes.iter().copied()))?;
        let thorough = !states.is_null();
        let states = if thorough { state_list(files, data, states).ok()? } else { &mut [] };
        fill_in_place(files, data, set.data_len(), &|data| set.open(data, thorough))?;
        for (state, file) in states.iter_mut().zip(&files.bytes) {
            *state = if file.is_empty() { SRFC_SHARD_FOREIGN } else { SRFC_SHARD_GOOD };
        }
    }
    Some(())
}

/// A state for each file, apart from the other outputs.
unsafe fn state_list<'a>(files: &Files<'_>, data: Out, states: *mut u32) -> Result<&'a mut [u32], Failure> {
    // SAFETY: passed on from the caller.
    unsafe {
        let (start, len) = (data.start.addr(), args::input("data_len", data.len, 1)?);
        let outputs = [("data".into(), start..start.saturating_add(len[0])), args::span("data_len", len)];
        args::output("states", states, files.bytes.len(), files.spans().chain(outputs))
    }
}

/// Recovers the data from `count` sealed shards in any order, each with its length; NULL ones are missing.
/// It needs no codec, and checks every frame's tag. `*data_len`: capacity in, length out; k times a whole
/// shard's length is always enough. After an error, whatever was written to `data` is zeroed.
///
/// A tag does not prove who made the shards. Two versions of the data give SRFC_ERR_MIXED_SPLITS, and whoever
/// can replace most of the shards can replace the data. If you know where each shard came from, use
/// srfc_open_placed().
///
/// If `states` is not NULL, every shard is checked against the others, and `states[i]` gets the
/// SRFC_SHARD_* of `shards[i]`, even if the data proves lost; it is left alone if no one set is plainly meant.
/// Without `states`, only what is needed is read.
///
/// Errors: SRFC_ERR_TOO_FEW_SHARDS, _DAMAGED, _MIXED_SPLITS, _NOT_A_SHARD, _UNSUPPORTED_VERSION,
/// _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_open(
    shards: *const *const u8,
    shard_lens: *const usize,
    count: usize,
    data: *mut u8,
    data_len: *mut usize,
    states: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract.
    unsafe { srfc_open_placed(shards, shard_lens, std::ptr::null(), count, data, data_len, states) }
}

/// srfc_open(), where `places[i]` is the number of the disk, server or provider that `shards[i]` came from.
/// NULL puts them all in one place.
///
/// If the set survives the loss of any one place, and no place can learn anything, then no one place can make
/// this give other data, or fail. A version that one place alone holds never wins over shards elsewhere that
/// disagree: if the places do not settle it, the result is SRFC_ERR_MIXED_SPLITS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_open_placed(
    shards: *const *const u8,
    shard_lens: *const usize,
    places: *const u32,
    count: usize,
    data: *mut u8,
    data_len: *mut usize,
    states: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract. `places` is copied before anything is written.
    guard(|| unsafe {
        let files = Files::new(shards, shard_lens, count)?;
        let data = Out { names: ["data", "data_len"], start: data, len: data_len };
        if open_in_place(&files, places, data, states).is_some() {
            return Ok(());
        }
        let mut set = placed_set(&files, places)?.reading_only_what_is_needed();
        if !states.is_null() {
            let states = state_list(&files, data, states)?;
            let verdict = set.verify()?;
            for (state, &file) in states.iter_mut().zip(&files.bytes) {
                let shard = set.shards().iter().find(|shard| std::ptr::eq(*shard.get_ref().get_ref(), file));
                *state = shard.map_or(SRFC_SHARD_FOREIGN, |shard| state_of(shard.findings()));
            }
            verdict.loss.map_or(Ok(()), Err)?;
        }
        fill_output(&files, data, |sink| set.join(sink).map(drop))
    })
}
