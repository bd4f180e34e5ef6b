//! Prepared plans.

use super::args::{self, Shards};
use super::codec::{get, srfc_codec};
use super::coding::reach;
use super::status::{guard, srfc_status};
use crate::{DecodePlan, RepairPlan};

/// A decode or a repair, planned once for one loss pattern and any length. It runs on the caller's thread
/// and does not allocate. Threads may share it; each one that runs at the same time as another allocates
/// its scratch memory once.
pub struct srfc_plan(Kind);

enum Kind {
    Decode(DecodePlan),
    Repair(RepairPlan),
}

impl Kind {
    fn helpers(&self) -> &[usize] {
        match self {
            Self::Decode(plan) => plan.helpers(),
            Self::Repair(plan) => plan.helpers(),
        }
    }
}

/// Plans a decode from the shards `available`. The caller owns `*out` and frees it with srfc_plan_free();
/// it may outlive the codec. After an error it is NULL.
///
/// Errors: SRFC_ERR_TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_prepare_decode(
    codec: *const srfc_codec,
    available: *const u32,
    available_count: usize,
    out: *mut *mut srfc_plan,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        args::create(out, || {
            let available = args::indices("available", available, available_count)?;
            Ok(srfc_plan(Kind::Decode(get(codec)?.prepare_decode(&available)?)))
        })
    })
}

/// Plans a repair of `target`, like srfc_prepare_decode(). `flags`: SRFC_ALLOW_WIDE_REPAIR.
///
/// Errors: SRFC_ERR_WIDE_REPAIR_NEEDED, _TOO_FEW_SHARDS, _INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_prepare_repair(
    codec: *const srfc_codec,
    target: u32,
    available: *const u32,
    available_count: usize,
    flags: u32,
    out: *mut *mut srfc_plan,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        args::create(out, || {
            let available = args::indices("available", available, available_count)?;
            Ok(srfc_plan(Kind::Repair(get(codec)?.prepare_repair(
                target as usize,
                &available,
                reach(flags)?,
            )?)))
        })
    })
}

/// The shards that the plan reads, in ascending order. `*helper_count`: capacity in, count out.
///
/// Errors: SRFC_ERR_BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_plan_helpers(
    plan: *const srfc_plan,
    helpers: *mut u32,
    helper_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { args::put_helpers(helpers, helper_count, args::handle("plan", plan)?.0.helpers()) })
}

/// Runs a plan. `shards[i]` is shard i; only the helpers are read, and the others may be NULL. `out_len` is
/// the message's length for a decode, and `shard_len` for a repair.
///
/// Errors: SRFC_ERR_MISSING_HELPER, _WRONG_LENGTH.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_plan_run(
    plan: *const srfc_plan,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    out: *mut u8,
    out_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (plan, shards) =
            (&args::handle("plan", plan)?.0, Shards::new("shards", shards, shard_count, shard_len)?);
        let out = shards.output_apart_from("out", out, out_len, plan.helpers().iter().copied())?;
        Ok(match plan {
            Kind::Decode(plan) => plan.run_from(&shards, out),
            Kind::Repair(plan) => plan.run_from(&shards, out),
        }?)
    })
}

/// Frees a plan that no call is using. NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_plan_free(plan: *mut srfc_plan) {
    // SAFETY: the header's contract.
    unsafe { args::destroy(plan) }
}
