//! The chance of surviving each number of losses, with every set of that size equally likely.

use super::checks::Checks;
use crate::code::rng::{Purpose, Rng};
use crate::code::spread;
use crate::field::Echelon;

/// The steps that counting may take, and those that sampling may: each about a second's worth.
const EFFORT: f64 = 1e9;
pub(super) const MAX_SAMPLES: usize = 100_000;

/// The chance that the data survives a number of losses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survival {
    /// How many shards are lost.
    pub losses: usize,
    /// The share of such sets that leave rank K.
    pub chance: f64,
    /// How many random sets `chance` comes from, or 0 if it is exact.
    pub samples: usize,
    /// The lower end of the 95% Wilson interval, or `chance` if it is exact.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Survival {
    pub(crate) fn exact(losses: usize, chance: f64) -> Self {
        Self { losses, chance, samples: 0, low: chance, high: chance }
    }

    pub(super) fn sampled(losses: usize, survived: usize, samples: usize) -> Self {
        let (n, z) = (samples as f64, 1.959_964);
        let chance = survived as f64 / n;
        let centre = chance + z * z / (2.0 * n);
        let spread = z * (chance * (1.0 - chance) / n + z * z / (4.0 * n * n)).sqrt();
        let end = |offset: f64| (centre + offset) / (1.0 + z * z / n);
        Self {
            losses,
            chance,
            samples,
            low: end(-spread).clamp(0.0, chance),
            high: end(spread).clamp(chance, 1.0),
        }
    }
}

/// One entry for each number of losses from 0 to n − K + 1. Up to `safe` losses are known to be survived.
pub(super) fn curve(checks: &Checks, safe: usize) -> Vec<Survival> {
    let n = checks.shards();
    let most = checks.rows.len() + checks.slack;
    let sets: Vec<f64> = (0..=most)
        .scan(1.0, |sets, t| Some(std::mem::replace(sets, *sets * (n - t) as f64 / (t + 1) as f64)))
        .collect();
    let mut cost = 0.0;
    let countable = sets.iter().enumerate().take_while(|&(losses, sets)| {
        cost += sets * (30.0 + (checks.rows.len() * losses) as f64 / 2.0);
        cost <= EFFORT
    });
    let counted = countable.count();
    let mut survived = vec![0; counted];
    if counted > safe + 1 {
        count(checks, 0, 0, &mut Echelon::new(checks.rows.len()), &mut survived);
    }
    let sampled = if counted.max(safe + 1) <= most { sample(checks) } else { Vec::new() };
    let entry = |losses: usize| match losses {
        _ if losses <= safe => Survival::exact(losses, 1.0),
        _ if losses > most => Survival::exact(losses, 0.0),
        _ if losses < counted => Survival::exact(losses, survived[losses] as f64 / sets[losses].round()),
        _ => Survival::sampled(losses, sampled[losses], sampled[0]),
    };
    (0..=most + 1).map(entry).collect()
}

/// Counts a survivable set of `size` losses, and all the larger ones that add shards from `from` on. The
/// rank that a set takes away is the number of dependencies among its columns of the checks.
fn count(checks: &Checks, from: usize, size: usize, columns: &mut Echelon, survived: &mut [u64]) {
    survived[size] += 1;
    let rank = columns.rank();
    let end = if size + 1 < survived.len() { checks.shards() } else { from };
    for shard in from..end {
        columns.insert(spread(&checks.columns[shard]));
        if size + 1 - columns.rank() <= checks.slack {
            count(checks, shard + 1, size + 1, columns, survived);
        }
        columns.truncate(rank);
    }
}

/// For each number of losses, how many random orders of loss the data outlives. Entry 0 is their number.
fn sample(checks: &Checks) -> Vec<usize> {
    let (n, outer) = (checks.shards(), checks.outer);
    let mut rng = Rng::new(0, Purpose::Sampling, 0);
    let mut order: Vec<usize> = (0..n).collect();
    let (mut outlived, mut work) = (vec![0; n + 1], 0.0);
    let mut span = Echelon::new(outer);
    for _ in 0..MAX_SAMPLES {
        // The order in reverse: shards come back until they decode.
        span.truncate(0);
        let mut kept = 0;
        while span.rank() < outer - checks.slack {
            order.swap(kept, kept + rng.below(n - kept));
            let unit = [(order[kept], 1)];
            span.insert(spread(order[kept].checked_sub(outer).map_or(&unit, |check| &checks.rows[check])));
            kept += 1;
            work += (40 + outer * (8 + span.rank()) / 16) as f64;
        }
        outlived[n - kept] += 1;
        if work > EFFORT {
            break;
        }
    }
    (0..n).rev().for_each(|losses| outlived[losses] += outlived[losses + 1]);
    outlived
}
