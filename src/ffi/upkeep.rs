//! Scrubbing raw shards, and rebuilding several at once.

use super::args::{self, Shards};
use super::codec::{get, srfc_codec};
use super::coding::reach;
use super::states::{SRFC_SHARD_ALTERED, SRFC_SHARD_FOREIGN, SRFC_SHARD_GOOD, SRFC_SHARD_UNCHECKED};
use super::status::{Failure, guard, srfc_status};

/// Checks raw shards against each other, and gives SRFC_ERR_DAMAGED if they disagree. It decodes no message.
/// `shards` is as for srfc_decode(), and may be just one local group. Unless `states` is NULL, `states[i]` gets:
///
///   SRFC_SHARD_GOOD       shard i is right
///   SRFC_SHARD_ALTERED    it is wrong, so repair it
///   SRFC_SHARD_UNCHECKED  the others cannot vouch for it. Keep it, but after _DAMAGED rebuild nothing from it
///   SRFC_SHARD_FOREIGN    it is NULL
///
/// The states are true provided that at most two shards are wrong in any one row, as when two were swapped. It names
/// a wrong shard if that is the only one in its row, and the shards given could lose any three and still decode. With
/// less to spare, errors in two shards can look like an error in a third, or like none, and those shards are
/// _UNCHECKED. So are all those of a local group that is given alone.
///
/// It finds accidents, not attacks: changes to three or more shards that are made to fit each other can escape it or
/// shift the blame. srfc_open() catches those in sealed shards.
///
/// Errors: SRFC_ERR_DAMAGED, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE; _TOO_FEW_SHARDS if no shard says anything about
/// another. A NULL shard is missing, even if `shard_len` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_scrub(
    codec: *const srfc_codec,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    states: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, shards) = (get(codec)?, Shards::new("shards", shards, shard_count, shard_len)?);
        let states =
            args::output("states", states, if states.is_null() { 0 } else { shard_count }, shards.spans())?;
        let slots = shards.slots_but(&[]);
        let scrub = codec.scrub(&slots)?;
        for (index, state) in states.iter_mut().enumerate() {
            *state = match slots[index] {
                None => SRFC_SHARD_FOREIGN,
                _ if scrub.wrong.binary_search(&index).is_ok() => SRFC_SHARD_ALTERED,
                _ if scrub.unchecked.binary_search(&index).is_ok() => SRFC_SHARD_UNCHECKED,
                _ => SRFC_SHARD_GOOD,
            };
        }
        let damaged = |message| Err(Failure::new(srfc_status::SRFC_ERR_DAMAGED, message));
        match &scrub.wrong[..] {
            _ if scrub.agree => Ok(()),
            [] => damaged("the shards disagree, and it cannot be told which is wrong".into()),
            wrong => damaged(format!("the shards disagree, and these are wrong: {wrong:?}")),
        }
    })
}

/// Rebuilds or mints shard `targets[i]` into the `shard_len` bytes at `outs[i]`, in one pass that reads each helper
/// once. `shards` is as for srfc_decode(); the targets in it are ignored, and may be the outputs.
///
/// It never reads more shards than srfc_repair() of each target would in all, and a target that is rebuilt can help
/// to rebuild the next. List every missing shard as a target: it rebuilds no other on the way. It reads at most
/// `locality` shards for each target, so it counts as that many watched repairs, which MAY BE MORE THAN
/// `spied_repairs`. With SRFC_ALLOW_WIDE_REPAIR in `flags` it needs no local groups, and reads at most K shards if K
/// decode.
///
/// Errors: those of srfc_repair(). A NULL shard is missing, even if `shard_len` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_repair_many(
    codec: *const srfc_codec,
    targets: *const u32,
    target_count: usize,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    flags: u32,
    outs: *const *mut u8,
) -> srfc_status {
    // SAFETY: the header's contract. `targets` and `shards` are copied before anything is written.
    guard(|| unsafe {
        let (codec, targets) = (get(codec)?, args::indices("targets", targets, target_count)?);
        let shards = Shards::new("shards", shards, shard_count, shard_len)?;
        let slots = shards.slots_but(&targets);
        let span =
            |(at, slot): (usize, &Option<&[u8]>)| Some(args::span(args::entry("shards", at), (*slot)?));
        let inputs: Vec<_> = slots.iter().enumerate().filter_map(span).collect();
        let mut outs = args::outputs("outs", outs, target_count, shard_len, false, &inputs)?;
        Ok(codec.repair_many_into(&targets, &slots, reach(flags)?, &mut outs)?)
    })
}

/// The shards to fetch for that repair, in ascending order. `*helper_count`: capacity in, count out;
/// `available_count` is always enough.
///
/// Errors: those of srfc_repair_helpers().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_repair_many_helpers(
    codec: *const srfc_codec,
    targets: *const u32,
    target_count: usize,
    available: *const u32,
    available_count: usize,
    flags: u32,
    helpers: *mut u32,
    helper_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let targets = args::indices("targets", targets, target_count)?;
        let available = args::indices("available", available, available_count)?;
        let found = get(codec)?.repair_many_helpers(&targets, &available, reach(flags)?)?;
        args::put_helpers(helpers, helper_count, &found)
    })
}
