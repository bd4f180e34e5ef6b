//! From shards to other shards.

use super::builder::{Builder, shard};
use super::{Plan, Spare, basis, solve};
use crate::Error;
use crate::code::{Basis, Code, Row};
use crate::field::gf256;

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
/// counts as another watched repair. In a code with layers, `target` is a whole shard, `available` lists
/// sub-shards, and each layer is an output and has a group of its own.
pub(crate) fn repair(code: &Code, target: usize, available: &[usize], reach: Reach) -> Result<Plan, Error> {
    let layers = code.layers();
    let locality = code.params().locality;
    let targets: Vec<usize> = (layers * target..layers * (target + 1)).collect();
    let in_layer_of = |shards: &[usize], target: usize| -> Vec<usize> {
        shards.iter().copied().filter(|index| index % layers == target % layers).collect()
    };
    let combination = |&target: &usize| {
        let available = in_layer_of(available, target);
        local(code, target, &available).or_else(|| span(code, &available).sum_for(&code.row(target).ok()?))
    };
    let is_short = |sums: &Vec<Row>| {
        sums.iter().map(Vec::len).sum::<usize>() <= code.decode_rank().max(layers * locality)
    };
    let plan = match targets.iter().map(combination).collect::<Option<Vec<Row>>>().filter(is_short) {
        Some(sums) => from_sums(code, &sums),
        None => from_outer_shards(code, &targets, available, Spare::Reads)?,
    };
    let is_wide = targets.iter().any(|&target| in_layer_of(&plan.helpers, target).len() > locality);
    if is_wide && reach == Reach::Local {
        let helpers = plan.helpers.chunk_by(|a, b| a / layers == b / layers).count();
        return Err(Error::WideRepairNeeded { target, helpers });
    }
    Ok(plan)
}

fn from_sums(code: &Code, sums: &[Row]) -> Plan {
    let mut builder = Builder::new(code);
    for (buffer, terms) in sums.iter().enumerate() {
        let value = builder.dot(terms.iter().map(|&(index, factor)| (shard(index), factor)));
        builder.export(value, buffer, 0);
    }
    builder.finish_from_shards(vec![1; sums.len()])
}

/// Rebuilds all of `targets` from `available`, which is sorted. It reads more than K if that saves work.
pub(crate) fn rebuild(code: &Code, targets: &[usize], available: &[usize]) -> Result<Plan, Error> {
    from_outer_shards(code, targets, available, Spare::Work)
}

fn from_outer_shards(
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
pub(super) fn local(code: &Code, target: usize, available: &[usize]) -> Option<Row> {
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

/// Independent shards of `available`, of which each other one is a sum in the inner code.
pub(super) fn span(code: &Code, available: &[usize]) -> Basis {
    let chosen = basis::choose(code, available, code.outer_shards());
    Basis::first(code, &chosen.iter().map(|shard| shard.0).collect::<Vec<_>>(), chosen.len())
}
