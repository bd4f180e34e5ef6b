//! What losing whole shards does to a code with layers. Each layer loses some rank, and the sum is the set's
//! *deficit*. The data survives while that is at most g.

use std::ops::ControlFlow::{self, Break, Continue};

use super::checks::Checks;
use super::survival::MAX_SAMPLES;
use super::{Survival, Tolerance};
use crate::Code;
use crate::code::rng::{Purpose, Rng};
use crate::sort::sort_by_key;

/// The steps that trying every set may take: a few seconds' worth.
const EFFORT: u64 = 1_000_000_000;
/// The steps of a quick search for a bad set, and of a thorough one.
const GLANCE: u64 = 2_000_000;
const SEARCH: u64 = 50_000_000;

pub(crate) struct Losses {
    checks: Checks,
    layers: usize,
    shards: usize,
    /// For each sub-shard. All are false between calls.
    lost: Vec<bool>,
    /// For each check, how many of its sub-shards are lost. All are 0 between calls.
    hits: Vec<usize>,
    rng: Rng,
    work: u64,
}

impl Losses {
    pub(crate) fn new(code: &Code) -> Self {
        let checks = Checks::new(code, code.params().total_shards);
        Self {
            layers: code.layers(),
            shards: checks.shards() / code.layers(),
            lost: vec![false; checks.shards()],
            hits: vec![0; checks.rows.len()],
            checks,
            rng: Rng::new(0, Purpose::Sampling, 0),
            work: 0,
        }
    }

    /// A deficit that some set of `size` shards has, found quickly.
    pub(crate) fn glance(&mut self, size: usize) -> usize {
        self.climb(size, GLANCE).0
    }

    /// The largest deficit found among the sets of `size` shards, and whether every set was tried. The search
    /// stops once it has found `enough`.
    pub(crate) fn worst(&mut self, size: usize, enough: usize) -> (usize, bool) {
        if !self.can_try_all(size, self.work + EFFORT) {
            return (self.climb(size, SEARCH).0, false);
        }
        let mut worst = 0;
        let flow = self.each_set(size, |losses, set| {
            worst = worst.max(losses.deficit(set));
            if worst >= enough { Break(()) } else { Continue(()) }
        });
        (worst, flow.is_continue())
    }

    /// The losses that are always survived, and the chance of surviving each number of them.
    pub(crate) fn survival(&mut self) -> (Tolerance, Vec<Survival>) {
        let most = (self.checks.rows.len() + self.checks.slack) / self.layers;
        let limit = self.work + EFFORT;
        let mut curve = Vec::new();
        let mut witness = None;
        // One loss takes at most α from the rank.
        let safe = self.checks.slack / self.layers;
        curve.extend((0..=safe).map(|size| Survival::exact(size, 1.0)));
        while curve.len() <= most && self.can_try_all(curve.len(), limit) {
            let (mut survived, mut sets) = (0u32, 0u32);
            let _ = self.each_set(curve.len(), |losses, set| {
                sets += 1;
                if losses.is_fatal(set) {
                    witness.get_or_insert_with(|| set.to_vec());
                } else {
                    survived += 1;
                }
                Continue(())
            });
            curve.push(Survival::exact(curve.len(), f64::from(survived) / f64::from(sets)));
        }
        let at_least = curve.iter().take_while(|entry| entry.chance == 1.0).count() - 1;
        let witness = witness.unwrap_or_else(|| self.small_fatal_set(at_least, most + 1));
        if curve.len() <= most {
            let outlived = self.sample(most);
            curve.extend(
                (curve.len()..=most).map(|size| Survival::sampled(size, outlived[size], outlived[0])),
            );
        }
        curve.push(Survival::exact(most + 1, 0.0));
        (Tolerance { at_least, witness }, curve)
    }

    /// The losses that local repairs always make good. `fatal` is a set that they do not.
    pub(crate) fn local_tolerance(&mut self, fatal: &[usize]) -> Tolerance {
        let limit = self.work + EFFORT / 4;
        let mut tolerance = Tolerance { at_least: 0, witness: fatal.to_vec() };
        while tolerance.exact().is_none() && self.can_try_all(tolerance.at_least + 1, limit) {
            let flow = self.each_set(tolerance.at_least + 1, |losses, set| {
                if !losses.is_stuck(set) {
                    return Continue(());
                }
                tolerance.witness = set.to_vec();
                Break(())
            });
            tolerance.at_least += usize::from(flow.is_continue());
        }
        tolerance
    }

    /// The sub-shards that a local repair of `shard` reads when it is the only loss, if it has a group in
    /// every layer.
    pub(crate) fn first_groups(&self, shard: usize) -> Option<Vec<usize>> {
        let mut reads = Vec::new();
        for sub_shard in sub_shards(&[shard], self.layers) {
            let &(check, _) = self.checks.columns[sub_shard].first()?;
            reads.extend(self.checks.members(check).filter(|&member| member != sub_shard));
        }
        reads.sort_unstable();
        Some(reads)
    }

    fn deficit(&mut self, set: &[usize]) -> usize {
        self.work += (set.len() * self.layers) as u64;
        sub_shards(set, self.layers).for_each(|sub_shard| self.lost[sub_shard] = true);
        let deficit = self.checks.deficit(&self.lost, &mut self.work);
        sub_shards(set, self.layers).for_each(|sub_shard| self.lost[sub_shard] = false);
        deficit
    }

    fn is_fatal(&mut self, set: &[usize]) -> bool {
        self.deficit(set) > self.checks.slack
    }

    /// What `look` makes of the checks while `hits` counts the losses of `set`.
    fn with_hits<T>(&mut self, set: &[usize], look: impl FnOnce(&Self) -> T) -> T {
        let touched = || sub_shards(set, self.layers).flat_map(|sub_shard| &self.checks.columns[sub_shard]);
        touched().for_each(|&(check, _)| self.hits[check] += 1);
        let seen = look(self);
        touched().for_each(|&(check, _)| self.hits[check] = 0);
        self.work += 3 * touched().count() as u64;
        seen
    }

    /// The checks of `sub_shard` in which it is the only loss.
    fn intact_groups(&self, sub_shard: usize) -> usize {
        self.checks.columns[sub_shard].iter().filter(|&&(check, _)| self.hits[check] == 1).count()
    }

    /// Whether no shard of `set` has an intact group in every layer.
    fn is_stuck(&mut self, set: &[usize]) -> bool {
        self.with_hits(set, |losses| {
            set.iter()
                .all(|&shard| sub_shards(&[shard], losses.layers).any(|sub| losses.intact_groups(sub) == 0))
        })
    }

    /// Whether every set of `size` shards can be tried before the work reaches `limit`, judged by a few.
    fn can_try_all(&mut self, size: usize, limit: u64) -> bool {
        const TRIALS: u64 = 16;
        let sets: f64 = (0..size).map(|taken| (self.shards - taken) as f64 / (taken + 1) as f64).product();
        let before = self.work;
        for _ in 0..TRIALS {
            let order = self.rng.permutation(self.shards);
            self.deficit(&order[..size]);
        }
        sets * ((self.work - before) / TRIALS) as f64 <= limit.saturating_sub(self.work) as f64
    }

    /// Visits every set of `size` shards, in lexicographic order.
    fn each_set(
        &mut self,
        size: usize,
        mut visit: impl FnMut(&mut Self, &[usize]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut set: Vec<usize> = (0..size).collect();
        loop {
            visit(self, &set)?;
            let Some(moved) = (0..size).rfind(|&at| set[at] + size - at < self.shards) else {
                return Continue(());
            };
            let first = set[moved] + 1;
            set[moved..].iter_mut().zip(first..).for_each(|(shard, next)| *shard = next);
        }
    }

    /// A set of `size` shards with a large deficit. From cornered and random starts in turn, it keeps each swap that neither
    /// lowers the deficit nor, at the same deficit, leaves more groups intact.
    fn climb(&mut self, size: usize, effort: u64) -> (usize, Vec<usize>) {
        let score = |losses: &mut Self, set: &[usize]| {
            let intact = losses.with_hits(set, |losses| {
                sub_shards(set, losses.layers).map(|sub_shard| losses.intact_groups(sub_shard)).sum::<usize>()
            });
            (losses.deficit(set), std::cmp::Reverse(intact))
        };
        let limit = self.work + effort;
        let mut best = (0, (0..size).collect());
        for start in 0.. {
            if self.work >= limit {
                break;
            }
            let mut order = self.rng.permutation(self.shards);
            self.work += self.shards as u64;
            if start % 2 == 0 {
                self.corner(size, &mut order);
            }
            let mut current = score(self, &order[..size]);
            for _ in 0..3 * size * (self.shards - size) {
                let inside = self.rng.below(size);
                let outside = size + self.rng.below(self.shards - size);
                order.swap(inside, outside);
                let next = score(self, &order[..size]);
                if next >= current {
                    current = next;
                } else {
                    order.swap(inside, outside);
                }
                if self.work >= limit {
                    break;
                }
            }
            if current.0 > best.0 {
                best = (current.0, order[..size].to_vec());
            }
        }
        best.1.sort_unstable();
        best
    }

    /// Moves to the front of `order` up to `size` shards that leave outer sub-shards in no group: again and again,
    /// the one that takes the fewest more. Single swaps do not find those where a shard has many groups.
    fn corner(&mut self, size: usize, order: &mut [usize]) {
        let mut taken = vec![false; self.shards];
        let mut room = size;
        let outer = self.rng.permutation(self.checks.outer);
        loop {
            let still_needed = |&sub_shard: &usize| {
                let parities =
                    self.checks.columns[sub_shard].iter().map(|&(check, _)| self.checks.outer + check);
                let shards = parities.chain([sub_shard]).map(|sub_shard| sub_shard / self.layers);
                shards.filter(|&shard| !taken[shard]).collect::<Vec<usize>>()
            };
            let needs = outer.iter().map(still_needed).filter(|shards| (1..=room).contains(&shards.len()));
            let Some(cheapest) = needs.min_by_key(Vec::len) else { break };
            self.work +=
                outer.iter().map(|&sub_shard| 1 + self.checks.columns[sub_shard].len() as u64).sum::<u64>();
            room -= cheapest.len();
            cheapest.into_iter().for_each(|shard| taken[shard] = true);
        }
        sort_by_key(order, |&shard| usize::from(!taken[shard]));
    }

    /// Every set of `fatal` shards is fatal, and none of `safe`. Searches between the two by halving.
    fn small_fatal_set(&mut self, mut safe: usize, fatal: usize) -> Vec<usize> {
        let mut smallest: Vec<usize> = (0..fatal).collect();
        while safe + 1 < smallest.len() {
            let size = safe.midpoint(smallest.len());
            match self.climb(size, SEARCH) {
                (deficit, set) if deficit > self.checks.slack => smallest = set,
                _ => safe = size,
            }
        }
        smallest
    }

    /// For each number of losses up to `most`, how many random orders of loss the data outlives.
    fn sample(&mut self, most: usize) -> Vec<usize> {
        let limit = self.work + EFFORT / 4;
        let sizes: Vec<usize> = (1..=most).collect();
        let mut outlived = vec![0; most + 1];
        while outlived[0] < MAX_SAMPLES && self.work < limit {
            let order = self.rng.permutation(self.shards);
            let survived = sizes.partition_point(|&size| !self.is_fatal(&order[..size]));
            outlived[..=survived].iter_mut().for_each(|count| *count += 1);
            self.work += 4 * self.shards as u64;
        }
        outlived
    }
}

fn sub_shards(shards: &[usize], layers: usize) -> impl Iterator<Item = usize> {
    shards.iter().flat_map(move |shard| layers * shard..layers * (shard + 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Params;

    #[test]
    fn the_search_that_stands_in_for_a_proof_finds_the_worst_set_of_small_codes() {
        for (seed, size) in [(0, 3), (1, 4), (2, 5), (3, 6)] {
            let params = Params::new(4 * 13, 4 * 20).with_locality(2).with_seed(seed).allowing_no_secrecy();
            let mut losses = Losses::new(&Code::layered(params, 4).unwrap());
            let (found, set) = losses.climb(size, SEARCH / 10);
            assert_eq!((found, true), losses.worst(size, usize::MAX));
            assert_eq!((set.len(), losses.deficit(&set)), (size, found));
        }
    }

    #[test]
    fn it_finds_an_outer_sub_shard_with_all_its_parities_among_many_shards() {
        for (shards, size) in [(60, 10), (100, 18)] {
            let params = Params::new(4 * 15, 4 * shards).allowing_no_secrecy();
            assert!(Losses::new(&Code::layered(params, 4).unwrap()).glance(size) > 0, "{shards}");
        }
    }
}
