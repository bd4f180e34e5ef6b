//! Several shards from one pass over their helpers.

use std::cell::LazyCell;

use super::builder::{Builder, shard};
use super::repair::{local, rebuild, span};
use super::{Plan, Reach, decode_helpers};
use crate::Error;
use crate::code::{Code, Row};
use crate::kernel::Block;

/// About how much of one sum is made before the next. A shared helper is then still in cache, and the CPU has time
/// to learn where each one is read.
const SUM_LEN: usize = 8 << 10;

/// Targets, each as a sum of available shards and of the targets before it.
type Sums = Vec<(usize, Row)>;

/// Rebuilds all of `targets` from `available`, which is sorted and lacks them.
///
/// With [`Reach::Local`], it is a chain of local repairs if there is one. Otherwise it is the way that reads the
/// fewest shards. Whichever is taken, its helpers alone are enough. So a caller may fetch just those, and ask again.
pub(crate) fn repair_many(
    code: &Code,
    targets: &[usize],
    available: &[usize],
    reach: Reach,
) -> Result<Plan, Error> {
    let (distinct, locality, rank) = (code.sorted(targets)?, code.params().locality, code.decode_rank());
    // Where a decode reads no more than a local repair, nothing is wide.
    let is_limited = reach == Reach::Local && rank > locality;
    let chain = in_rounds(code, &distinct, available, locality);
    if is_limited && let Ok(sums) = &chain {
        return Ok(plan_of(code, targets, sums));
    }
    let (singly, together) =
        (in_rounds(code, &distinct, available, usize::MAX), over_one_basis(code, &distinct, available));
    let mut fewest: Option<(usize, &Sums)> = None;
    for sums in [chain.as_ref().ok(), singly.as_ref().ok(), together.as_ref()].into_iter().flatten() {
        let count = reads(sums, available);
        fewest = fewest.filter(|fewest| fewest.0 <= count).or(Some((count, sums)));
    }
    let decoding = decode_helpers(code, available);
    // A chain is less work than a decode that reads as much, and long sums are more.
    let most = match (&decoding, &chain) {
        _ if is_limited => locality * distinct.len(),
        (Err(_), _) => usize::MAX,
        (Ok(_), Ok(sums)) if reads(sums, available) <= rank => rank,
        (Ok(_), _) => rank - 1,
    };
    match (fewest, &chain) {
        (Some((count, sums)), _) if count <= most => Ok(plan_of(code, targets, sums)),
        (Some((count, _)), &Err(target)) if is_limited => {
            Err(Error::WideRepairNeeded { target, helpers: count.min(rank) })
        }
        (None, &Err(target)) if is_limited => {
            Err(Error::WideRepairNeeded { target, helpers: decoding?.len() })
        }
        _ => rebuild(code, targets, &decoding?),
    }
}

/// Each round makes every target that a single repair would make as a sum of at most `most` shards, from the shards
/// known so far. The error is a target that no round makes.
fn in_rounds(code: &Code, targets: &[usize], available: &[usize], most: usize) -> Result<Sums, usize> {
    let (mut known, mut waiting, mut sums) = (available.to_vec(), targets.to_vec(), Sums::new());
    while let Some(&first) = waiting.first() {
        let before = sums.len();
        let basis = LazyCell::new(|| span(code, &known));
        waiting.retain(|&target| {
            let sum = local(code, target, &known).or_else(|| basis.sum_for(&code.row(target).ok()?));
            sum.filter(|sum| sum.len() <= most).map(|sum| sums.push((target, sum))).is_none()
        });
        drop(basis);
        if sums.len() == before {
            return Err(first);
        }
        known.extend(sums[before..].iter().map(|sum| sum.0));
        known.sort_unstable();
    }
    Ok(sums)
}

/// Each target as a sum of the same independent shards, if the inner code alone gives them all.
fn over_one_basis(code: &Code, targets: &[usize], available: &[usize]) -> Option<Sums> {
    let basis = span(code, available);
    code.rows(targets.iter().copied()).map(|(target, row)| Some((target, basis.sum_for(&row)?))).collect()
}

/// How many of the available shards the sums read.
fn reads(sums: &Sums, available: &[usize]) -> usize {
    let mut is_read = vec![false; available.len()];
    let terms = sums.iter().flat_map(|sum| &sum.1);
    terms.filter_map(|term| available.binary_search(&term.0).ok()).for_each(|at| is_read[at] = true);
    is_read.iter().filter(|&&is_read| is_read).count()
}

fn plan_of(code: &Code, targets: &[usize], sums: &Sums) -> Plan {
    // No byte of a sum depends on its place in the row, so several rows can run as one.
    let (field, block_len) = (code.outer().field, code.layout().block_len);
    let mut builder = Builder::over(field, block_len / field.planes * (SUM_LEN / block_len).max(1));
    let end = targets.iter().max().map_or(0, |last| last + 1);
    let mut made: Vec<Option<Block>> = vec![None; end];
    let block = |made: &[Option<Block>], index| made.get(index).copied().flatten().unwrap_or(shard(index));
    for (target, terms) in sums {
        made[*target] = Some(builder.dot(terms.iter().map(|&(index, factor)| (block(&made, index), factor))));
    }
    for (buffer, &target) in targets.iter().enumerate() {
        builder.export(block(&made, target), buffer, 0);
    }
    builder.finish_from_shards(vec![1; targets.len()])
}
