//! From sealed shards to new ones: where they may go, repair, and refresh.

use std::ffi::c_void;
use std::io;

use super::open::placed_set;
use super::output::{Bounded, Out, fill_in_place, fill_output};
use crate::container::{self, TidySet};
use crate::ffi::args::{self, Files};
use crate::ffi::coding::reach;
use crate::ffi::source::{Callback, srfc_source};
use crate::ffi::status::{guard, srfc_status};
use crate::kernel::wipe;

/// In srfc_choose_places()'s results: no place may have this shard.
pub const SRFC_NO_PLACE: u32 = 0x7fff_ffff;

/// Says where rebuilt or minted shards may go, so that no place collects enough to learn something or becomes
/// impossible to lose. `chosen[i]` gets the place for shard `targets[i]`, or SRFC_NO_PLACE.
///
/// The shards are passed as for srfc_open_placed(), and are all checked, so this machine sees the data. Places
/// 0 to `place_count` - 1 can be written to, and are numbered in the order in which they were dealt their shards.
/// A place gets only the indices that the other places, and that order, show to be its own.
///
/// Errors: those of srfc_open(), and SRFC_ERR_INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_choose_places(
    shards: *const *const u8,
    shard_lens: *const usize,
    places: *const u32,
    count: usize,
    place_count: usize,
    targets: *const u32,
    chosen: *mut u32,
    target_count: usize,
) -> srfc_status {
    // SAFETY: the header's contract. `places` and `targets` are copied before anything is written.
    guard(|| unsafe {
        let files = Files::new(shards, shard_lens, count)?;
        let targets = args::indices("targets", targets, target_count)?;
        if place_count > container::MAX_SHARDS || targets.iter().any(|&index| index >= container::MAX_SHARDS)
        {
            return Err(container::Error::TooManyShards.into());
        }
        let mut set = placed_set(&files, places)?;
        let chosen = args::output("chosen", chosen, target_count, files.spans())?;
        set.verify()?.loss.map_or(Ok(()), Err)?;
        let mut placement = set.placement(place_count, set.expected_shards());
        let everywhere: Vec<usize> = (0..place_count).collect();
        for (chosen, target) in chosen.iter_mut().zip(targets) {
            *chosen = placement.choose(target, &everywhere).map_or(SRFC_NO_PLACE, |place| place as u32);
        }
        Ok(())
    })
}

/// Rebuilds or mints sealed shard `target`, byte for byte, from the sealed shards that srfc_repair_helpers()
/// names. They are passed as for srfc_open(). It decodes nothing, so it cannot check a tag: it checks
/// only their CRCs, and passes on a helper's change. srfc_open() with `states` then names both shards.
/// Pass shards of one epoch: of two, it takes the one that could be opened, even if that is the older.
/// `flags`: SRFC_ALLOW_WIDE_REPAIR. `*out_len`: capacity in, length out. After an error, whatever was
/// written to `out` is zeroed.
///
/// Errors: those of srfc_open(), SRFC_ERR_WIDE_REPAIR_NEEDED and _INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_sealed_repair(
    target: u32,
    shards: *const *const u8,
    shard_lens: *const usize,
    count: usize,
    flags: u32,
    out: *mut u8,
    out_len: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (files, reach) = (Files::new(shards, shard_lens, count)?, reach(flags)?);
        let out = Out { names: ["out", "out_len"], start: out, len: out_len };
        if let Some(set) = TidySet::new(&mut files.bytes.iter().map(|&file| (0, file)))
            && fill_in_place(&files, out, set.file_len(), &|out| set.repair(target as usize, reach, out))
                .is_some()
        {
            return Ok(());
        }
        let mut set = placed_set(&files, std::ptr::null())?;
        fill_output(&files, out, |sink| set.repair(target as usize, reach, sink).map(drop))
    })
}

/// Writes the next epoch of a set: sealed shard `indices[i]`, which may lie past n, goes to `outs[i]`. Then u old
/// shards and u new ones together reveal nothing. More than u old ones still do, so destroy them.
///
/// The old shards are passed as for srfc_open_placed(). Every frame is decoded and its tag checked, so this machine
/// sees the data, and missing, damaged and altered shards come out whole. List every shard that the set should
/// have: they must be enough to decode. Two refreshes of one set give shards of the same epoch that do not
/// fit each other, and look altered when they are mixed. So keep just one's.
///
/// `source` may be NULL, for pads from the cipher. Nothing is taken from it if the data is lost or the outputs are
/// too small. `*out_len`: the capacity of each output in, their length out; that is the length of an intact old
/// shard. After an error, whatever was written to `outs` is zeroed.
///
/// Errors: those of srfc_open(), SRFC_ERR_INDEX_OUT_OF_RANGE, _RANDOMNESS, _SOURCE_FAILED and _SOURCE_NOT_RANDOM;
/// _OVERFLOW if the epoch is 2^32 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_sealed_refresh(
    shards: *const *const u8,
    shard_lens: *const usize,
    places: *const u32,
    count: usize,
    source: srfc_source,
    context: *mut c_void,
    indices: *const u32,
    outs: *const *mut u8,
    out_count: usize,
    out_len: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract. The lists are copied before anything is written, and `out_len` is written
    // when no buffer is borrowed any more.
    guard(|| unsafe {
        let files = Files::new(shards, shard_lens, count)?;
        let indices = args::indices("indices", indices, out_count)?;
        let mut set = placed_set(&files, places)?;
        let capacity = args::output("out_len", out_len, 1, files.spans())?[0];
        let shard = |(at, file): (usize, &&[u8])| args::span(args::entry("shards", at), file);
        let length = args::span("out_len", args::input("out_len", out_len, 1)?);
        let inputs: Vec<_> = files.bytes.iter().enumerate().map(shard).chain([length]).collect();
        let buffers = args::outputs("outs", outs, out_count, capacity, false, &inputs)?;
        let sinks = buffers.into_iter().map(|buffer| Bounded { buffer, len: 0 });
        let mut targets: Vec<_> = indices.into_iter().zip(sinks).collect();
        let source = Callback::optional(source, context);
        if source.is_some() {
            let data_len = set.join(io::sink())?;
            let len = set.header().file_len(data_len) as usize;
            if len > capacity {
                args::put("out_len", out_len, len)?;
                return args::fits(len, capacity);
            }
        }
        let outcome = set.refresh_from(&mut targets, source);
        let len = targets.iter().map(|(_, sink)| sink.len).max().unwrap_or(0);
        if outcome.is_err() || len > capacity {
            targets.iter_mut().for_each(|(_, sink)| wipe(&mut sink.buffer[..len.min(capacity)]));
        }
        outcome?;
        args::put("out_len", out_len, len)?;
        args::fits(len, capacity)
    })
}
