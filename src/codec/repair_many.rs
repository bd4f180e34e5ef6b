//! Several shards from one pass over their helpers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cache::{Compiled, Recent, digest};
use super::engine::stores_for;
use super::shelf::common_len;
use super::{Codec, Presence, Shelf, check_len};
use crate::code::{Basis, Code, Row};
use crate::field::gf256;
use crate::kernel::{Block, Program, Stores};
use crate::plan::{self, Builder, Plan, shard};
use crate::{Error, Reach};

/// About how much of one sum is made before the next. A shared helper is then still in cache, and the CPU has time
/// to learn where each one is read.
const SUM_LEN: usize = 8 << 10;

/// The programs for targets, a reach, the shards at hand and a way to store.
pub(super) type Repairs = Recent<(Vec<usize>, Reach, Presence, Stores), Compiled>;

impl Codec {
    /// Rebuilds or mints shard `targets[i]` into `outs[i]`, in one pass that reads each helper once.
    ///
    /// `shards[i]` is shard i, or `None`; the targets among them are ignored. With [`Reach::Local`], each target
    /// comes from its first intact local group, in which the targets that are already rebuilt count. So a watcher
    /// sees no more than in that many single repairs, which **may be more than the code's `spied_repairs`**.
    /// With [`Reach::Wide`] it needs no groups, and reads K shards where the groups would come to more.
    ///
    /// ```
    /// use srfc::{Codec, Profile, Reach};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let shards = codec.encode(b"the only copy")?;
    ///
    /// let helpers = codec.repair_many_helpers(&[2, 7], &(0..20).collect::<Vec<_>>(), Reach::Local)?;
    /// let fetched: Vec<_> = (0..20).map(|i| helpers.contains(&i).then(|| &shards[i])).collect();
    /// let mut rebuilt = vec![vec![0; shards[0].len()]; 2];
    /// codec.repair_many_into(&[2, 7], &fetched, Reach::Local, &mut rebuilt)?;
    /// assert!(rebuilt[0] == shards[2] && rebuilt[1] == shards[7]);
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn repair_many_into(
        &self,
        targets: &[usize],
        shards: &[Option<impl AsRef<[u8]>>],
        reach: Reach,
        outs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        if outs.len() != targets.len() {
            return Err(Error::WrongShardCount { expected: targets.len(), actual: outs.len() });
        }
        let available = self.all_but(targets, &shards.present().indices())?;
        let Some(first) = outs.first_mut() else { return Ok(()) };
        let shard_len = common_len(shards, available.iter().copied())?.unwrap_or(first.as_mut().len());
        self.check_shard_len(shard_len)?;
        outs.iter_mut().try_for_each(|out| check_len("an output", shard_len, out.as_mut().len()))?;
        let touched = targets.len() + available.len().min(targets.len() * self.params().locality);
        let compiled = self.repairs_of(targets, &available, reach, stores_for(touched, shard_len))?;
        let helpers = shards.pick(&compiled.helpers);
        self.engine.run_between_shards(&compiled.program, shard_len, self.key_share_len, helpers, outs)
    }

    /// The shards of `available` that [`repair_many_into`](Self::repair_many_into) would read, in ascending order.
    pub fn repair_many_helpers(
        &self,
        targets: &[usize],
        available: &[usize],
        reach: Reach,
    ) -> Result<Vec<usize>, Error> {
        let available = self.all_but(targets, available)?;
        Ok(self.repairs_of(targets, &available, reach, Stores::Cached)?.helpers.clone())
    }

    /// `available` without the targets, checked and sorted.
    fn all_but(&self, targets: &[usize], available: &[usize]) -> Result<Vec<usize>, Error> {
        let (targets, mut available) = (self.code.sorted(targets)?, self.code.sorted(available)?);
        available.retain(|index| targets.binary_search(index).is_err());
        Ok(available)
    }

    /// The program that makes `targets` from `available`, which is sorted and lacks them.
    pub(super) fn repairs_of(
        &self,
        targets: &[usize],
        available: &[usize],
        reach: Reach,
        stores: Stores,
    ) -> Result<Arc<Compiled>, Error> {
        let key = (targets.to_vec(), reach, Presence::listing(available), stores);
        let digest = digest(0, targets.iter().chain(available).map(|&index| index as u64));
        let make = |_: &_| {
            let Plan { routine, helpers } = plan_repairs(&self.code, targets, available, reach)?;
            Ok(Compiled { program: Program::new(routine, self.backend, stores), helpers })
        };
        self.repairs.get_or_make(digest, key, make, |compiled| compiled.program.size())
    }
}

/// Whichever way is taken, its helpers alone are enough for it. So a caller may fetch just those, and ask again.
fn plan_repairs(code: &Code, targets: &[usize], available: &[usize], reach: Reach) -> Result<Plan, Error> {
    let (local, stuck) = match through_groups(code, targets, available) {
        Ok(plan) if reach == Reach::Local || plan.helpers.len() <= code.decode_rank() => return Ok(plan),
        Ok(plan) => (Some(plan), targets[0]),
        Err(stuck) => (None, stuck),
    };
    let others = local.into_iter().chain(as_sums(code, targets, available));
    let shortest = others.min_by_key(|plan| plan.helpers.len());
    let plan = match (shortest, plan::decode_helpers(code, available)) {
        (Some(plan), decoding) if decoding.is_err() || plan.helpers.len() < code.decode_rank() => plan,
        (_, decoding) => plan::rebuild(code, targets, &decoding?)?,
    };
    if reach == Reach::Local && plan.helpers.len() > code.params().locality {
        return Err(Error::WideRepairNeeded { target: stuck, helpers: plan.helpers.len() });
    }
    Ok(plan)
}

/// Each target from its first intact local group. The error is a target that has none.
fn through_groups(code: &Code, targets: &[usize], available: &[usize]) -> Result<Plan, usize> {
    let outer = code.outer_shards();
    let with_parity = |(parity, row): (usize, Row)| [row, vec![(parity, 1)]].concat();
    let mut builder = new_builder(code);
    let mut known: BTreeMap<usize, Block> = available.iter().map(|&index| (index, shard(index))).collect();
    let mut waiting = targets.to_vec();
    while let Some(&first) = waiting.first() {
        let before = waiting.len();
        waiting.retain(|&target| {
            let own = [target];
            let parities = if target < outer {
                &available[available.partition_point(|&index| index < outer)..]
            } else {
                &own
            };
            let mut groups = code.rows(parities.iter().copied()).map(with_parity);
            let Some(terms) = groups.find_map(|group| solve_for(target, &group, &known)) else { return true };
            known.entry(target).or_insert_with(|| builder.dot(terms));
            false
        });
        if waiting.len() == before {
            return Err(first);
        }
    }
    Ok(finish(builder, targets.iter().map(|target| known[target]).collect()))
}

/// A group sums to zero. These are the terms that give `target`, if it is a member and the others are known.
fn solve_for(target: usize, group: &Row, known: &BTreeMap<usize, Block>) -> Option<Vec<(Block, u8)>> {
    let scale = gf256::inverse(group.iter().find(|member| member.0 == target)?.1);
    let others = group.iter().filter(|member| member.0 != target);
    others.map(|(index, factor)| Some((*known.get(index)?, gf256::mul(*factor, scale)))).collect()
}

/// Each target as a sum of available shards, if the inner code alone gives them all.
fn as_sums(code: &Code, targets: &[usize], available: &[usize]) -> Option<Plan> {
    let (basis, mut builder) = (Basis::first(code, available, code.outer_shards()), new_builder(code));
    let values = code.rows(targets.iter().copied()).map(|(_, row)| {
        Some(builder.dot(basis.sum_for(&row)?.into_iter().map(|(index, weight)| (shard(index), weight))))
    });
    let values = values.collect::<Option<_>>()?;
    Some(finish(builder, values))
}

/// No byte of a sum depends on its place in the row, so several rows can run as one.
fn new_builder(code: &Code) -> Builder {
    let (field, block_len) = (code.outer().field, code.layout().block_len);
    Builder::over(field, block_len / field.planes * (SUM_LEN / block_len).max(1))
}

fn finish(mut builder: Builder, outputs: Vec<Block>) -> Plan {
    outputs.iter().enumerate().for_each(|(buffer, &value)| builder.export(value, buffer, 0));
    builder.finish_from_shards(vec![1; outputs.len()])
}
