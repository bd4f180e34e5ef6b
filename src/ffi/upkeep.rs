//! Scrubbing raw shards, and rebuilding several at once.

use super::args::{self, Shards};
use super::codec::{get, srfc_codec};
use super::coding::reach;
use super::sealed::{SRFC_SHARD_ALTERED, SRFC_SHARD_FOREIGN, SRFC_SHARD_GOOD, SRFC_SHARD_UNCHECKED};
use super::status::{Failure, guard, srfc_status};

/// Checks raw shards against each other, and gives SRFC_ERR_DAMAGED if they disagree. It decodes no message.
/// `shards` is as for srfc_decode(), and may be just one local group. Unless `states` is NULL, `states[i]` gets:
///
///   SRFC_SHARD_GOOD       shard i agrees with the others
///   SRFC_SHARD_ALTERED    it is wrong, so repair it
///   SRFC_SHARD_UNCHECKED  no other shard can be held against it, or it is one of several that may be wrong
///   SRFC_SHARD_FOREIGN    it is NULL
///
/// It names a wrong shard if that is the only one in its row, and the shards given could lose any two and still
/// decode. It finds accidents, not attacks: changes that are made to fit each other can escape it or shift the
/// blame. srfc_open() catches those in sealed shards.
///
/// Errors: SRFC_ERR_DAMAGED, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE; _TOO_FEW_SHARDS if no shard says anything about
/// another.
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
        let (codec, shards) = (get(codec)?, Shards::new(shards, shard_count, shard_len)?);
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
/// Each target comes from its first intact local group, in which the targets that are already rebuilt count. So a
/// watcher sees no more than in that many single repairs, which MAY BE MORE THAN `spied_repairs`. With
/// SRFC_ALLOW_WIDE_REPAIR in `flags` it needs no groups, and reads K shards where the groups would come to more.
///
/// Errors: those of srfc_repair().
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
        let shards = Shards::new(shards, shard_count, shard_len)?;
        let slots = shards.slots_but(&targets);
        let inputs: Vec<&[u8]> = slots.iter().flatten().copied().collect();
        args::input("outs", outs, target_count)?;
        let mut outs = args::outputs(outs, target_count, shard_len, false, &inputs)?;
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
        args::put_indices(helpers, helper_count, &found)
    })
}
