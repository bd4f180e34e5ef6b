//! Which epochs of a split are left over from before a refresh.
//!
//! The tag leaves the epoch out, and any place can write any number there. So the places decide, as they do
//! between versions of a frame. `docs/format.md` has the rule.

use crate::container::{Header, ShardSet};

/// What the headers show of one epoch.
struct Standing {
    position: usize,
    /// The header without its epoch.
    split: Header,
    epoch: u32,
    /// It can be joined without any one of its places, so no one place has made it look whole.
    independent: bool,
    /// It can be joined from just those of its places that cannot learn anything.
    spread_thinly: bool,
}

impl Standing {
    fn of<R>(position: usize, set: &ShardSet<R>) -> Self {
        let (code, places) = (set.code(), set.places());
        let held = |is_counted: &dyn Fn(usize) -> bool| -> Vec<usize> {
            set.shards
                .iter()
                .filter(|shard| is_counted(shard.place))
                .map(|shard| shard.header().index)
                .collect()
        };
        let joins = |is_counted: &dyn Fn(usize) -> bool| code.reaches(&held(is_counted), code.decode_rank());
        let learns = |&place: &usize| code.reaches(&held(&|other| other == place), code.pad_shards() + 1);
        let knowing: Vec<usize> = places.iter().copied().filter(learns).collect();
        Self {
            position,
            split: split_of(set),
            epoch: set.header.epoch,
            independent: places.iter().all(|&lost| joins(&|place| place != lost)),
            spread_thinly: joins(&|place| !knowing.contains(&place)),
        }
    }

    fn supersedes(&self, other: &Self) -> bool {
        let is_better = self.independent || self.spread_thinly && self.epoch > other.epoch;
        self.split == other.split && !other.independent && is_better
    }
}

fn split_of<R>(set: &ShardSet<R>) -> Header {
    Header { epoch: 0, ..set.header }
}

/// Those of `candidates`, which are positions in `sets`, that give way to another epoch of their split.
pub(crate) fn superseded<R>(sets: &[ShardSet<R>], candidates: &[usize]) -> Vec<usize> {
    let has_a_sibling = |&at: &usize| {
        candidates.iter().any(|&other| other != at && split_of(&sets[other]) == split_of(&sets[at]))
    };
    let standings: Vec<Standing> =
        candidates.iter().copied().filter(has_a_sibling).map(|at| Standing::of(at, &sets[at])).collect();
    let gives_way = |old: &&Standing| standings.iter().any(|new| new.supersedes(old));
    standings.iter().filter(gives_way).map(|old| old.position).collect()
}
