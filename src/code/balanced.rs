//! The members of the `balanced` graph's groups. This rule is part of the format: see `docs/format.md`.
//!
//! The outer shards are dealt out in rounds, each shard once a round, and every `width` in a row form a
//! group. So however many parities there are, no shard is in two more groups than another. A search then
//! reorders each of the first rounds to avoid short cycles, which are what small fatal sets are made of.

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
                self.search(&mut order, open.len(), &self.pair_costs(&dealt), &mut rng);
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

    /// What it costs to put two shards in one group: much for each group that they already share, and a
    /// little for each third shard that links them.
    fn pair_costs(&self, dealt: &[Vec<usize>]) -> Vec<Vec<u64>> {
        let mut shared = vec![vec![0u64; self.outer]; self.outer];
        for group in dealt {
            for &a in group {
                group.iter().filter(|&&b| b != a).for_each(|&b| shared[a][b] += 1);
            }
        }
        let mut costs: Vec<Vec<u64>> =
            shared.iter().map(|row| row.iter().map(|count| (count * count) << 20).collect()).collect();
        for (a, costs) in costs.iter_mut().enumerate() {
            for (via, &count) in shared[a].iter().enumerate().filter(|(_, count)| **count != 0) {
                costs.iter_mut().zip(&shared[via]).for_each(|(cost, onward)| *cost += count * onward);
            }
            costs[a] = 1 << 48;
        }
        costs
    }

    /// Tries random swaps among `order[fixed..]`, and keeps each one that does not raise the cost.
    fn search(&self, order: &mut [usize], fixed: usize, costs: &[Vec<u64>], rng: &mut Rng) {
        let cost_at = |order: &[usize], place: usize, shard: usize| -> u64 {
            let start = place - place % self.width;
            let others = (start..order.len().min(start + self.width)).filter(|&other| other != place);
            others.map(|other| costs[shard][order[other]]).sum()
        };
        for _ in 0..SWAPS_PER_SHARD * self.outer {
            let (i, j) = (fixed + rng.below(self.outer), fixed + rng.below(self.outer));
            let (a, b) = (order[i], order[j]);
            if i / self.width != j / self.width
                && cost_at(order, i, b) + cost_at(order, j, a) <= cost_at(order, i, a) + cost_at(order, j, b)
            {
                order.swap(i, j);
            }
        }
    }
}
