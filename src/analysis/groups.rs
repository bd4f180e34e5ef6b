//! The local groups of a shard.

use crate::code::Row;
use crate::sort::sort_by_key;
use crate::{Code, Error};

/// How many branches the search for disjoint groups may visit.
const SEARCH_STEPS: usize = 100_000;

/// One way to rebuild a shard from at most ξ others.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocalGroup {
    /// The index of the group's parity, which names the group.
    pub parity: usize,
    /// The shards to read, in ascending order.
    pub helpers: Vec<usize>,
}

/// The group of `parity`, whose row this is, if `shard` is in it.
pub(super) fn group_for(shard: usize, parity: usize, row: &Row) -> Option<LocalGroup> {
    let everyone = row.iter().map(|&(member, _)| member).chain([parity]);
    let helpers: Vec<usize> = everyone.filter(|&index| index != shard).collect();
    (helpers.len() == row.len()).then_some(LocalGroup { parity, helpers })
}

impl Code {
    /// All the local groups of `shard` among the first n shards, in the order that a repair tries them.
    ///
    /// A parity has just its own. Reading through two groups shows a watcher as much as two repairs.
    pub fn local_groups(&self, shard: usize) -> Result<Vec<LocalGroup>, Error> {
        self.check_index(shard)?;
        let outer = self.outer_shards();
        let parities = if shard < outer { outer..self.params().total_shards } else { shard..shard + 1 };
        Ok(self.rows(parities).filter_map(|(parity, row)| group_for(shard, parity, &row)).collect())
    }

    /// Groups of `shard` with no helper in common, for reading it several times in parallel.
    ///
    /// The set is a largest one, unless the shard has so many groups that the search is cut short.
    pub fn disjoint_groups(&self, shard: usize) -> Result<Vec<LocalGroup>, Error> {
        let groups = self.local_groups(shard)?;
        // Each group has its own parity, so only outer shards can be shared. Those in no other's way are in.
        let (free, mut rivals): (Vec<_>, Vec<_>) =
            groups.into_iter().partition(|group| group.helpers.len() < 2);
        sort_by_key(&mut rivals, |group| group.helpers.len());
        let mut search = Packing { best: Vec::new(), chosen: Vec::new(), steps: SEARCH_STEPS };
        search.extend(&rivals.iter().collect::<Vec<_>>());
        let mut best: Vec<LocalGroup> = free.into_iter().chain(search.best.into_iter().cloned()).collect();
        sort_by_key(&mut best, |group| group.parity);
        Ok(best)
    }
}

struct Packing<'a> {
    best: Vec<&'a LocalGroup>,
    chosen: Vec<&'a LocalGroup>,
    steps: usize,
}

impl<'a> Packing<'a> {
    /// Tries each of `open`, all of which fit beside the groups chosen so far.
    fn extend(&mut self, open: &[&'a LocalGroup]) {
        if self.chosen.len() > self.best.len() {
            self.best.clone_from(&self.chosen);
        }
        for (at, group) in open.iter().enumerate() {
            if self.chosen.len() + open.len() - at <= self.best.len() || (self.steps == 0 && at > 0) {
                return;
            }
            self.steps = self.steps.saturating_sub(1 + open.len() / 16);
            let fits =
                |other: &&LocalGroup| !other.helpers.iter().any(|helper| group.helpers.contains(helper));
            self.chosen.push(group);
            self.extend(&open[at + 1..].iter().copied().filter(fits).collect::<Vec<_>>());
            self.chosen.pop();
        }
    }
}
