//! From shards to other shards.

use super::builder::{Builder, shard};
use super::{Plan, Spare, basis, solve};
use crate::Error;
use crate::code::{Code, Row, sparse, spread};
use crate::field::{Echelon, gf256};

/// How many shards a repair may read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reach {
    /// At most ξ, which is what the secrecy promise counts on.
    #[default]
    Local,
    /// More than ξ where no local group is intact. Whoever watches such a repair may learn the message.
    Wide,
}

/// Rebuilds `target` from `available`, which is sorted and lacks it.
///
/// The first intact local group is always the one used, because each further group that a watcher sees
/// counts as another watched repair.
pub(crate) fn repair(code: &Code, target: usize, available: &[usize], reach: Reach) -> Result<Plan, Error> {
    let combination = local(code, target, available)
        .or_else(|| in_span(code, target, available))
        .filter(|terms| terms.len() <= code.decode_rank().max(code.params().locality));
    let plan = match combination {
        Some(terms) => {
            let mut builder = Builder::new(code);
            let value = builder.dot(terms.into_iter().map(|(index, factor)| (shard(index), factor)));
            builder.export(value, 0, 0);
            builder.finish_from_shards(vec![1])
        }
        None => from_outer_shards(code, &[target], available, Spare::Reads)?,
    };
    if reach == Reach::Local && plan.helpers.len() > code.params().locality {
        return Err(Error::WideRepairNeeded { target, helpers: plan.helpers.len() });
    }
    Ok(plan)
}

/// Rebuilds all of `targets` from `available`, which is sorted. It reads more than K if that saves work.
pub(crate) fn rebuild(code: &Code, targets: &[usize], available: &[usize]) -> Result<Plan, Error> {
    from_outer_shards(code, targets, available, Spare::Work)
}

pub(crate) fn from_outer_shards(
    code: &Code,
    targets: &[usize],
    available: &[usize],
    spare: Spare,
) -> Result<Plan, Error> {
    let mut is_member = vec![false; code.outer_shards()];
    for (_, row) in code.rows(targets.iter().copied()) {
        row.iter().for_each(|&(member, _)| is_member[member] = true);
    }
    let members: Vec<usize> = (0..code.outer_shards()).filter(|&index| is_member[index]).collect();
    let mut builder = Builder::new(code);
    let blocks = solve::outer_shards(code, &mut builder, available, &members, spare)?;
    builder
        .export_shards(code, targets, |member| blocks[members.partition_point(|&other| other < member)])?;
    Ok(builder.finish_from_shards(vec![1; targets.len()]))
}

/// `target` as a combination of the rest of its first intact group.
fn local(code: &Code, target: usize, available: &[usize]) -> Option<Row> {
    let outer = code.outer_shards();
    let own = [target];
    let parities =
        if target < outer { &available[available.partition_point(|&index| index < outer)..] } else { &own };
    code.rows(parities.iter().copied()).find_map(|(parity, mut group)| {
        group.push((parity, 1));
        let (_, factor) = group.remove(group.iter().position(|&(index, _)| index == target)?);
        let scale = gf256::inverse(factor);
        let intact = group.iter().all(|(index, _)| available.binary_search(index).is_ok());
        intact.then(|| group.into_iter().map(|(index, factor)| (index, gf256::mul(factor, scale))).collect())
    })
}

/// `target` as a combination of available shards in the inner code, if it is one.
fn in_span(code: &Code, target: usize, available: &[usize]) -> Option<Row> {
    let width = code.outer_shards();
    let chosen = basis::choose(code, available, width);
    let mut span = Echelon::with_extra(width, chosen.len());
    for (at, (_, row)) in chosen.iter().enumerate() {
        span.insert(spread(&[&row[..], &[(width + at, 1)]].concat()));
    }
    let mut dense = vec![0; width + chosen.len()];
    spread(&code.row(target).ok()?)(&mut dense);
    let found = span.absorb(&mut dense);
    found.then(|| sparse(&dense[width..]).into_iter().map(|(at, factor)| (chosen[at].0, factor)).collect())
}
