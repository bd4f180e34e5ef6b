//! Shard files, on buffers.

use std::ffi::c_void;
use std::io::{self, Write};

use super::args::{self, Files};
use super::codec::{get, srfc_codec};
use super::coding::reach;
use super::params::{self, srfc_params};
use super::source::{Callback, srfc_source};
use super::status::{Failure, guard, guard_size, srfc_status};
use crate::Error;
use crate::container::{self, Findings, TidySet};
use crate::kernel::wipe;

/// In srfc_open()'s `states`: the shard is as it was sealed.
pub const SRFC_SHARD_GOOD: u32 = 0;
/// Some of it fails its CRCs, is missing, or should not be there.
pub const SRFC_SHARD_DAMAGED: u32 = 1;
/// Some of it passes its CRC, but is not what was sealed.
pub const SRFC_SHARD_ALTERED: u32 = 2;
/// It is NULL, no sealed shard, or one of another split or epoch.
pub const SRFC_SHARD_FOREIGN: u32 = 3;
/// Nothing is known to be wrong with it, but some of it could not be checked: a frame is lost, or it is one of
/// several shards that may have been altered. Keep it.
pub const SRFC_SHARD_UNCHECKED: u32 = 4;

/// In srfc_choose_places()'s results: no place may have this shard.
pub const SRFC_NO_PLACE: u32 = 0x7fff_ffff;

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

impl From<container::Error> for Failure {
    fn from(error: container::Error) -> Self {
        use container::Error::*;
        use srfc_status::*;
        let status = match error {
            Codec(error) => return error.into(),
            NotAShard | DamagedHeader | InvalidHeader(_) => SRFC_ERR_NOT_A_SHARD,
            UnsupportedVersion(_) => SRFC_ERR_UNSUPPORTED_VERSION,
            SuppliedGraph => SRFC_ERR_INVALID_GRAPH,
            TooManyShards => SRFC_ERR_INDEX_OUT_OF_RANGE,
            NoShards | FrameLost { .. } => SRFC_ERR_TOO_FEW_SHARDS,
            MixedSplits | Contested { .. } => SRFC_ERR_MIXED_SPLITS,
            Altered { .. } | CulpritUnknown { .. } | CutOff { .. } | HelperDamaged { .. } => SRFC_ERR_DAMAGED,
            LastEpoch => SRFC_ERR_OVERFLOW,
            RangePastEnd { .. } => SRFC_ERR_RANGE,
            Read(_) | Write { .. } => SRFC_ERR_INTERNAL,
        };
        Self::new(status, error)
    }
}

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
    let mut shards = unsafe { args::outputs(shards, shard_count, sealed_len, false, &[data]) }?;
    let outcome =
        container::seal_to(codec, data, shards.iter_mut().map(|shard| &mut **shard).collect(), source);
    if let Err(container::Error::Codec(Error::SourceFailed(_) | Error::SourceNotRandom { .. })) = outcome {
        shards.iter_mut().for_each(|shard| wipe(shard));
    }
    Ok(outcome?)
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
            args::put_sized(info, info_size, summary)?;
        }
        if !params.is_null() {
            params::write(&header.params, params, params_size)?;
        }
        let damaged =
            || Failure::new(srfc_status::SRFC_ERR_DAMAGED, format_args!("shard {} is damaged", header.index));
        findings.is_clean().then_some(()).ok_or_else(damaged)
    })
}

/// A buffer that counts what does not fit, so that the caller can be told how much room to bring.
struct Bounded<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl Write for Bounded<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(room) = self.buffer.get_mut(self.len..self.len + bytes.len()) {
            room.copy_from_slice(bytes);
        }
        self.len += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `*out_len`, and the buffer that has that capacity.
unsafe fn output_and_len<'a>(
    files: &Files<'_>,
    out: *mut u8,
    out_len: *mut usize,
) -> Result<(&'a mut usize, &'a mut [u8]), Failure> {
    // SAFETY: passed on from the caller.
    unsafe {
        let count = args::output("the output length", out_len, 1, files.spans())?;
        let buffer = args::output("the output", out, count[0], files.spans().chain([args::span(count)]))?;
        Ok((&mut count[0], buffer))
    }
}

/// Lets `fill` write to `out`, whose capacity and then length is `*out_len`. After an error, what was
/// written is wiped.
unsafe fn fill_output(
    files: &Files<'_>,
    out: *mut u8,
    out_len: *mut usize,
    fill: impl FnOnce(&mut Bounded<'_>) -> Result<(), container::Error>,
) -> Result<(), Failure> {
    // SAFETY: passed on from the caller.
    let (count, buffer) = unsafe { output_and_len(files, out, out_len) }?;
    let mut sink = Bounded { buffer, len: 0 };
    let outcome = fill(&mut sink)
        .map_err(Failure::from)
        .and_then(|()| args::fits(sink.len, std::mem::replace(count, sink.len)));
    let written = sink.len.min(sink.buffer.len());
    outcome.inspect_err(|_| wipe(&mut sink.buffer[..written]))
}

/// The set among `files`, and the place of each. `places` may be NULL, for all in place 0.
unsafe fn placed_set<'a>(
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

/// The short way to fill `out`, as [`fill_output`] does, with `len` bytes. It does nothing about an error: the long
/// way meets it again, and reports it.
unsafe fn fill_in_place(
    files: &Files<'_>,
    out: *mut u8,
    out_len: *mut usize,
    len: usize,
    fill: &dyn Fn(&mut [u8]) -> Option<()>,
) -> Option<()> {
    // SAFETY: passed on from the caller.
    let (count, buffer) = unsafe { output_and_len(files, out, out_len) }.ok()?;
    fill(buffer.get_mut(..len)?)?;
    *count = len;
    Some(())
}

/// The short way of srfc_open_placed(), for files with nothing wrong.
unsafe fn open_in_place(
    files: &Files<'_>,
    places: *const u32,
    data: *mut u8,
    data_len: *mut usize,
    states: *mut u32,
) -> Option<()> {
    // SAFETY: passed on from the caller. `places` is no longer borrowed when anything is written.
    unsafe {
        let places =
            if places.is_null() { &[] } else { args::list("places", places, files.bytes.len()).ok()? };
        let places = places.iter().map(|&place| place as usize).chain(std::iter::repeat(0));
        let set = TidySet::new(&mut places.zip(files.bytes.iter().copied()))?;
        let thorough = !states.is_null();
        let states = if thorough { state_list(files, data, data_len, states).ok()? } else { &mut [] };
        fill_in_place(files, data, data_len, set.data_len(), &|data| set.open(data, thorough))?;
        for (state, file) in states.iter_mut().zip(&files.bytes) {
            *state = if file.is_empty() { SRFC_SHARD_FOREIGN } else { SRFC_SHARD_GOOD };
        }
    }
    Some(())
}

/// A state for each file, apart from the other outputs.
unsafe fn state_list<'a>(
    files: &Files<'_>,
    data: *mut u8,
    data_len: *mut usize,
    states: *mut u32,
) -> Result<&'a mut [u32], Failure> {
    // SAFETY: passed on from the caller.
    unsafe {
        let capacity = *args::handle("data_len", data_len)?;
        let outputs = [
            data.addr()..data.addr().saturating_add(capacity),
            data_len.addr()..data_len.addr() + size_of::<usize>(),
        ];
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
        if open_in_place(&files, places, data, data_len, states).is_some() {
            return Ok(());
        }
        let mut set = placed_set(&files, places)?.reading_only_what_is_needed();
        if !states.is_null() {
            let states = state_list(&files, data, data_len, states)?;
            let verdict = set.verify()?;
            for (state, &file) in states.iter_mut().zip(&files.bytes) {
                let shard = set.shards().iter().find(|shard| std::ptr::eq(*shard.get_ref().get_ref(), file));
                *state = shard.map_or(SRFC_SHARD_FOREIGN, |shard| state_of(shard.findings()));
            }
            verdict.loss.map_or(Ok(()), Err)?;
        }
        fill_output(&files, data, data_len, |sink| set.join(sink).map(drop))
    })
}

pub(super) fn state_of(findings: &Findings) -> u32 {
    if !findings.altered.is_empty() {
        SRFC_SHARD_ALTERED
    } else if findings.is_faulty() {
        SRFC_SHARD_DAMAGED
    } else if findings.is_clean() {
        SRFC_SHARD_GOOD
    } else {
        SRFC_SHARD_UNCHECKED
    }
}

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
        if let Some(set) = TidySet::new(&mut files.bytes.iter().map(|&file| (0, file)))
            && fill_in_place(&files, out, out_len, set.file_len(), &|out| {
                set.repair(target as usize, reach, out)
            })
            .is_some()
        {
            return Ok(());
        }
        let mut set = placed_set(&files, std::ptr::null())?;
        fill_output(&files, out, out_len, |sink| set.repair(target as usize, reach, sink).map(drop))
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
        let capacity = args::output("the output length", out_len, 1, files.spans())?[0];
        let length_bytes = args::input("the output length", out_len.cast::<u8>(), size_of::<usize>())?;
        let inputs = [&files.bytes[..], &[length_bytes]].concat();
        let buffers = args::outputs(outs, out_count, capacity, false, &inputs)?;
        let sinks = buffers.into_iter().map(|buffer| Bounded { buffer, len: 0 });
        let mut targets: Vec<_> = indices.into_iter().zip(sinks).collect();
        let source = Callback::optional(source, context);
        if source.is_some() {
            let data_len = set.join(io::sink())?;
            let len = set.header().file_len(data_len) as usize;
            if len > capacity {
                args::put("the output length", out_len, len)?;
                return args::fits(len, capacity);
            }
        }
        let outcome = set.refresh_from(&mut targets, source);
        let len = targets.iter().map(|(_, sink)| sink.len).max().unwrap_or(0);
        if outcome.is_err() || len > capacity {
            targets.iter_mut().for_each(|(_, sink)| wipe(&mut sink.buffer[..len.min(capacity)]));
        }
        outcome?;
        args::put("the output length", out_len, len)?;
        args::fits(len, capacity)
    })
}
