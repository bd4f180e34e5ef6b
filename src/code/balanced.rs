//! The members of the `balanced` graph's groups. This rule is part of the format: see `docs/format.md`.
//!
//! The outer shards are dealt out in rounds, each shard once a round, and every `width` in a row form a
//! group. So however many parities there are, no shard is in two more groups than another. A search then
//! reorders each of the first rounds to avoid short cycles, which are what small fatal sets are made of, and
//! so that when n cuts a round short, the shards that it has not reached are far from each other.

use std::ops::Range;

use super::rng::{Purpose, Rng};

/// Later rounds are only shuffled: by then every shard is in this many groups.
const SEARCHED_ROUNDS: usize = 8;
/// The swaps tried in a round, for each outer shard.
const SWAPS_PER_SHARD: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Deal {
    pub(super) outer: usize,
    pub(super) width: usize,
    pub(super) seed: u64,
}

impl Deal {
    /// The shortest run of groups around `group` that can be dealt without those before it.
    ///
    /// `width` rounds make exactly N groups, so a group and a round start together there.
    pub(super) fn run_of(&self, group: usize) -> Range<usize> {
        let searched = SEARCHED_ROUNDS.div_ceil(self.width) * self.outer;
        let start = group - group % self.outer;
        if group < searched { 0..searched } else { start..start + self.outer }
    }

    /// The members of each group in `groups`, which must start where a run starts.
    pub(super) fn members(&self, groups: Range<usize>) -> Vec<Vec<usize>> {
        let mut dealt: Vec<Vec<usize>> = Vec::with_capacity(groups.len());
        let mut open = Vec::new();
        let mut round = groups.start * self.width / self.outer;
        while dealt.len() < groups.len() {
            let mut rng = Rng::new(self.seed, Purpose::Round, round);
            let mut order = self.continue_group(&open, rng.permutation(self.outer));
            if (1..SEARCHED_ROUNDS).contains(&round) && (2..self.outer).contains(&self.width) {
                self.search(&mut order, open.len(), &Costs::after(&dealt, self.outer), &mut rng);
            }
            let whole = order.chunks_exact(self.width);
            open = whole.remainder().to_vec();
            dealt.extend(whole.map(<[usize]>::to_vec));
            round += 1;
        }
        dealt.truncate(groups.len());
        dealt.iter_mut().for_each(|group| group.sort_unstable());
        dealt
    }

    /// The unfinished group, then the first shards of `shuffled` that complete it, then the others.
    fn continue_group(&self, open: &[usize], shuffled: Vec<usize>) -> Vec<usize> {
        let mut order = open.to_vec();
        let mut rest = Vec::new();
        for shard in shuffled {
            if order.len() < self.width && !open.contains(&shard) {
                order.push(shard);
            } else {
                rest.push(shard);
            }
        }
        order.append(&mut rest);
        order
    }

    /// Tries random swaps among `order[fixed..]`, and keeps each one that does not raise the cost.
    fn search(&self, order: &mut [usize], fixed: usize, costs: &Costs, rng: &mut Rng) {
        let mut group_of = vec![0; self.outer];
        (fixed..order.len()).for_each(|place| group_of[order[place]] = place / self.width);
        for _ in 0..SWAPS_PER_SHARD * self.outer {
            let (i, j) = (fixed + rng.below(self.outer), fixed + rng.below(self.outer));
            let (a, b) = (order[i], order[j]);
            // What `shard` costs in the place of `holder`, apart from what a swap of a and b leaves alone.
            let cost = |shard: usize, holder: usize, place: usize| -> u64 {
                let group = group_of[holder];
                let members =
                    (group * self.width..order.len().min((group + 1) * self.width)).filter(|&at| at != place);
                let waiting = costs.neighbours[shard].iter().filter(|&&(other, _)| other != a && other != b);
                members.map(|at| costs.together[shard][order[at]]).sum::<u64>()
                    + waiting.map(|&(other, weight)| weight * group.min(group_of[other]) as u64).sum::<u64>()
            };
            if group_of[a] != group_of[b] && cost(b, a, i) + cost(a, b, j) <= cost(a, a, i) + cost(b, b, j) {
                order.swap(i, j);
                group_of.swap(a, b);
            }
        }
    }
}

/// What the groups so far make it cost to place shards in the next round.
struct Costs {
    /// For two shards in one group: much for each group that they already share, and a little for each
    /// third shard that links them.
    together: Vec<Vec<u64>>,
    /// For each shard, those that it shares a group with. Such a pair costs its weight for each group of the
    /// round that comes before them both.
    neighbours: Vec<Vec<(usize, u64)>>,
}

impl Costs {
    fn after(dealt: &[Vec<usize>], outer: usize) -> Self {
        let mut shared = vec![vec![0u64; outer]; outer];
        for group in dealt {
            for &a in group {
                group.iter().filter(|&&b| b != a).for_each(|&b| shared[a][b] += 1);
            }
        }
        let weights = |row: &Vec<u64>| {
            row.iter().map(|count| count * count).enumerate().filter(|pair| pair.1 != 0).collect()
        };
        let neighbours: Vec<Vec<(usize, u64)>> = shared.iter().map(weights).collect();
        let mut together = vec![vec![0; outer]; outer];
        for (a, costs) in together.iter_mut().enumerate() {
            for &(via, weight) in &neighbours[a] {
                costs[via] += weight << 32;
                costs
                    .iter_mut()
                    .zip(&shared[via])
                    .for_each(|(cost, onward)| *cost += shared[a][via] * onward);
            }
            costs[a] = 1 << 56;
        }
        Self { together, neighbours }
    }
}
