//! What a code survives and reveals, and which code to choose.

use super::args;
use super::codec::{get, srfc_codec};
use super::params::{self, srfc_params, variant};
use super::status::{guard, srfc_status};
use crate::analysis::{Rates, Request, Watched, choose};
use crate::code::spread;
use crate::{Error, Field};

/// For srfc_watched.parity: the shard's first group, which is used when nothing else is missing.
pub const SRFC_FIRST_GROUP: u32 = 0;
/// For srfc_local_groups(): only a largest set found of groups with no helper in common.
pub const SRFC_DISJOINT_GROUPS: u32 = 1;

/// A local repair that the eavesdropper watched. For a wide one, list its helpers as shards seen.
#[repr(C)]
pub struct srfc_watched {
    /// The shard that was rebuilt.
    pub shard: u32,
    /// The parity of the group that was used, or SRFC_FIRST_GROUP.
    pub parity: u32,
}

/// What a code costs, survives and reveals. A pair of bounds that meet is exact; the rest always is.
#[repr(C)]
pub struct srfc_audit_report {
    /// Stored bytes for each byte of the message.
    pub overhead: f64,
    /// The most shards that the repair of a single loss reads; 0 if a single loss can be fatal.
    pub repair_reads: u32,
    /// The losses that are always survived: at least this many,
    pub survives_at_least: u32,
    /// and at most this many.
    pub survives_at_most: u32,
    /// The losses that local repairs always make good: at least this many,
    pub local_at_least: u32,
    /// and at most this many.
    pub local_at_most: u32,
    /// u: any this many shards reveal nothing.
    pub reveal_nothing: u32,
    /// K: the fewest shards that can decode.
    pub decode_rank: u32,
    /// Any this many shards decode.
    pub always_decode: u32,
}

/// The chance of surviving a number of losses.
#[repr(C)]
pub struct srfc_survival {
    /// How many shards are lost.
    pub losses: u32,
    /// How many random sets `chance` comes from, or 0 if it is exact.
    pub samples: u32,
    /// The share of such sets that leave rank K.
    pub chance: f64,
    /// The lower end of the 95% interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// How many shards' worth of the message, from 0 to k, the shards `seen` reveal.
///
/// Errors: SRFC_ERR_INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_exposure(
    codec: *const srfc_codec,
    seen: *const u32,
    seen_count: usize,
    leaked: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract.
    unsafe { srfc_view_exposure(codec, seen, seen_count, std::ptr::null(), 0, leaked) }
}

/// srfc_exposure() of the shards `seen` together with the repairs `watched`. One shard watched through two
/// groups counts both.
///
/// Errors: SRFC_ERR_INDEX_OUT_OF_RANGE, _NO_SUCH_GROUP.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_view_exposure(
    codec: *const srfc_codec,
    seen: *const u32,
    seen_count: usize,
    watched: *const srfc_watched,
    watched_count: usize,
    leaked: *mut u32,
) -> srfc_status {
    let convert = |c: &srfc_watched| repair_through(c.shard, c.parity);
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let watched: Vec<_> = args::list("watched", watched, watched_count)?.iter().map(convert).collect();
        let exposure =
            get(codec)?.code().view_exposure(&args::indices("seen", seen, seen_count)?, &watched)?;
        args::put("leaked", leaked, exposure.leaked as u32)
    })
}

/// How many of these shards are independent.
///
/// Errors: SRFC_ERR_INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_rank(
    codec: *const srfc_codec,
    indices: *const u32,
    count: usize,
    rank: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        args::put("rank", rank, get(codec)?.code().rank(&args::indices("indices", indices, count)?)? as u32)
    })
}

/// The coefficient of each of the N outer shards in shard `index`. `*count`: capacity in, N out.
///
/// Errors: SRFC_ERR_INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_shard_row(
    codec: *const srfc_codec,
    index: u32,
    coefficients: *mut u8,
    count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let code = get(codec)?.code();
        let mut dense = vec![0; code.outer_shards()];
        spread(&code.row(index as usize)?)(&mut dense);
        args::put_list(("coefficients", coefficients), ("count", count), dense.into_iter())
    })
}

/// The local groups of `shard`, each named by its parity, in the order that a repair tries them.
/// `flags`: SRFC_DISJOINT_GROUPS. `*count`: capacity in, count out.
///
/// Errors: SRFC_ERR_INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_local_groups(
    codec: *const srfc_codec,
    shard: u32,
    flags: u32,
    parities: *mut u32,
    count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, shard) = (get(codec)?.code(), shard as usize);
        let groups = if args::flag(flags, SRFC_DISJOINT_GROUPS)? {
            code.disjoint_groups(shard)
        } else {
            code.local_groups(shard)
        };
        args::put_list(
            ("parities", parities),
            ("count", count),
            groups?.iter().map(|group| group.parity as u32),
        )
    })
}

/// The shards that rebuild `shard` through the group of `parity`, or through SRFC_FIRST_GROUP. Pass
/// srfc_repair() just these to use that group. `*helper_count`: capacity in, count out.
///
/// Errors: SRFC_ERR_NO_SUCH_GROUP, _INDEX_OUT_OF_RANGE, _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_group_helpers(
    codec: *const srfc_codec,
    shard: u32,
    parity: u32,
    helpers: *mut u32,
    helper_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        args::put_helpers(
            helpers,
            helper_count,
            &get(codec)?.code().group(repair_through(shard, parity))?.helpers,
        )
    })
}

fn repair_through(shard: u32, parity: u32) -> Watched {
    Watched { shard: shard as usize, parity: (parity != SRFC_FIRST_GROUP).then_some(parity as usize) }
}

/// Audits the code, which takes up to a few seconds. `report_size` is sizeof(srfc_audit_report). `fatal`
/// gets the smallest fatal set found, and `survival` an entry for each number of losses up to the first
/// that is always fatal. Their counts are capacity in, count out; n + 1 is always enough, and a NULL count
/// skips that list.
///
/// Errors: SRFC_ERR_BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_audit(
    codec: *const srfc_codec,
    report: *mut srfc_audit_report,
    report_size: usize,
    fatal: *mut u32,
    fatal_count: *mut usize,
    survival: *mut srfc_survival,
    survival_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let code = get(codec)?.code();
        let audit = code.audit();
        let summary = srfc_audit_report {
            overhead: audit.overhead,
            repair_reads: audit.repair_reads.unwrap_or(0) as u32,
            survives_at_least: audit.survives.at_least as u32,
            survives_at_most: audit.survives.at_most() as u32,
            local_at_least: audit.repairs_locally.at_least as u32,
            local_at_most: audit.repairs_locally.at_most() as u32,
            reveal_nothing: audit.reveal_nothing as u32,
            decode_rank: audit.decode_rank as u32,
            always_decode: (code.params().total_shards - audit.survives.at_least) as u32,
        };
        args::put_sized("report", report, report_size, summary)?;
        if !fatal_count.is_null() {
            args::put_indices(("fatal", fatal), ("fatal_count", fatal_count), &audit.survives.witness)?;
        }
        let curve = audit.survival.iter().map(|entry| srfc_survival {
            losses: entry.losses as u32,
            samples: entry.samples as u32,
            chance: entry.chance,
            low: entry.low,
            high: entry.high,
        });
        if survival_count.is_null() {
            Ok(())
        } else {
            args::put_list(("survival", survival), ("survival_count", survival_count), curve)
        }
    })
}

/// Bounds on how many more losses the shards `available` can always take. They are nearly always equal.
///
/// Errors: SRFC_ERR_TOO_FEW_SHARDS if they do not decode, _INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_margin(
    codec: *const srfc_codec,
    available: *const u32,
    available_count: usize,
    at_least: *mut u32,
    at_most: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, available) = (get(codec)?.code(), args::indices("available", available, available_count)?);
        let Some(margin) = code.margin(&available)? else {
            return Err(Error::TooFewShards { needed: code.decode_rank() - code.rank(&available)? }.into());
        };
        args::put("at_least", at_least, margin.at_least as u32)?;
        args::put("at_most", at_most, margin.at_most() as u32)
    })
}

/// Finds codes of `total_shards` shards in SRFC_FIELD_* that survive any `survive` losses: lowest overhead
/// first, each with a cheaper repair than the one before. There may be none. `codes` is an array of structs
/// of `params_size` = sizeof(srfc_params) bytes. `*count`: capacity in, count out; 32 is always enough.
///
/// Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE above 1024, _BUFFER_TOO_SMALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_choose(
    total_shards: u32,
    survive: u32,
    spied_nodes: u32,
    spied_repairs: u32,
    field: u32,
    codes: *mut srfc_params,
    params_size: usize,
    count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract. Each write checks its own pointer and size before the next moves on.
    guard(|| unsafe {
        let mut request = Request::new(
            total_shards as usize,
            survive as usize,
            spied_nodes as usize,
            spied_repairs as usize,
        );
        request.field = variant("field", Field::ALL, field)?;
        let (capacity, found) = (*args::handle("count", count)?, choose(&request)?.codes);
        args::put("count", count, found.len())?;
        args::fits(found.len(), capacity)?;
        let mut found = found.iter().enumerate();
        found.try_for_each(|(at, code)| {
            params::write(&code.params, "codes", codes.wrapping_byte_add(at * params_size), params_size)
        })
    })
}

/// The largest secure rates of the paper's Fig. 3, for an inner code of `dimension` K and rate K/n. The MSR
/// figure is the paper's formula. The MSR code of srfc_vector_new() meets it for up to one watched repair.
///
/// Errors: SRFC_ERR_ZERO_PARAMETER, _INVALID_ARGUMENT unless 0 < `inner_rate` < 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_rates(
    dimension: u32,
    inner_rate: f64,
    locality: u32,
    spied_nodes: u32,
    spied_repairs: u32,
    rfc: *mut f64,
    lrc: *mut f64,
    msr: *mut f64,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let rates = Rates::new(
            dimension as usize,
            inner_rate,
            locality as usize,
            spied_nodes as usize,
            spied_repairs as usize,
        )?;
        args::put("rfc", rfc, rates.rfc)?;
        args::put("lrc", lrc, rates.lrc)?;
        args::put("msr", msr, rates.msr)
    })
}
