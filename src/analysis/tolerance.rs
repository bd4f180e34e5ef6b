//! The smallest sets of losses that are fatal, or that stop local repair.
//!
//! Both are *closed*: a check with one lost shard would give that shard back, so every check that the set
//! touches, it touches twice. The search only grows a set through checks that it touches once, which takes
//! about ξ^t steps for t losses where trying every set takes n^t.

use super::checks::Checks;
use crate::{Code, Error};

/// The steps that one search may take: about a second's worth.
pub(super) const FULL_EFFORT: u64 = 300_000_000;

/// How many losses a code always withstands. It is exact if the two bounds meet.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tolerance {
    /// Every set of this many losses is withstood.
    pub at_least: usize,
    /// The smallest set found that is not, in ascending order.
    pub witness: Vec<usize>,
}

impl Tolerance {
    /// The upper bound that the witness gives.
    pub fn at_most(&self) -> usize {
        self.witness.len() - 1
    }

    /// The number itself, if the search finished.
    pub fn exact(&self) -> Option<usize> {
        (self.at_least == self.at_most()).then_some(self.at_least)
    }
}

impl Code {
    /// How many of the n shards can always be lost, with a smallest fatal set.
    pub fn tolerance(&self) -> Tolerance {
        let checks = Checks::new(self, self.params().total_shards);
        Search::new(&checks, Goal::Fatal, &[]).smallest(FULL_EFFORT, usize::MAX)
    }

    /// How many more losses the shards `available` can always take, or `None` if they do not decode.
    pub fn margin(&self, available: &[usize]) -> Result<Option<Tolerance>, Error> {
        self.margin_within(available, FULL_EFFORT)
    }

    pub(crate) fn margin_within(&self, available: &[usize], effort: u64) -> Result<Option<Tolerance>, Error> {
        let available = self.sorted(available)?;
        if self.rank(&available)? < self.decode_rank() {
            return Ok(None);
        }
        let checks = Checks::new(self, available.last().map_or(0, |last| last + 1));
        let gone: Vec<usize> =
            (0..checks.shards()).filter(|index| available.binary_search(index).is_err()).collect();
        Ok(Some(Search::new(&checks, Goal::Fatal, &gone).smallest(effort, usize::MAX)))
    }

    /// How many losses can always be made good by local repairs, one after another.
    pub fn local_tolerance(&self) -> Tolerance {
        let checks = Checks::new(self, self.params().total_shards);
        Search::new(&checks, Goal::Stuck, &[]).smallest(FULL_EFFORT, usize::MAX)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// The rank falls below K.
    Fatal,
    /// No lost shard has an intact group.
    Stuck,
}

pub(super) struct Search<'a> {
    checks: &'a Checks,
    /// The deficit that a set must pass, or `None` if being closed is enough.
    slack: Option<usize>,
    lost: Vec<bool>,
    /// Shards that this branch may not lose: an earlier branch has tried them, or they are lost already.
    barred: Vec<bool>,
    /// For each check, how many of its shards are lost.
    hits: Vec<usize>,
    chosen: Vec<usize>,
    pub(super) work: u64,
}

/// The search ran out of steps.
struct Exhausted;

impl<'a> Search<'a> {
    /// The shards `gone` are lost from the start, and must not be fatal on their own.
    pub(super) fn new(checks: &'a Checks, goal: Goal, gone: &[usize]) -> Self {
        let mut search = Self {
            checks,
            slack: (goal == Goal::Fatal).then_some(checks.slack),
            lost: vec![false; checks.shards()],
            barred: vec![false; checks.shards()],
            hits: vec![0; checks.rows.len()],
            chosen: Vec::new(),
            work: 0,
        };
        gone.iter().for_each(|&shard| search.lose(shard));
        search.chosen.clear();
        search.barred.clone_from(&search.lost);
        search
    }

    /// Searches within `effort` steps, and no further than it takes to prove `enough` losses safe.
    pub(super) fn smallest(&mut self, effort: u64, enough: usize) -> Tolerance {
        let mut witness = self.greedy(effort / 4);
        // A loss takes at most 1 from the rank.
        let mut at_least = self.wanted().saturating_sub(1);
        while at_least + 1 < witness.len() && at_least < enough {
            match self.grow(at_least + 1, effort) {
                Ok(Some(found)) => witness = found,
                Ok(None) => at_least += 1,
                Err(Exhausted) => break,
            }
        }
        witness.sort_unstable();
        Tolerance { at_least, witness }
    }

    fn lose(&mut self, shard: usize) {
        self.lost[shard] = true;
        self.chosen.push(shard);
        self.checks.columns[shard].iter().for_each(|&(check, _)| self.hits[check] += 1);
        self.work += 4 + 2 * self.checks.columns[shard].len() as u64;
    }

    fn restore_to(&mut self, len: usize) {
        for shard in self.chosen.drain(len..) {
            self.lost[shard] = false;
            self.checks.columns[shard].iter().for_each(|&(check, _)| self.hits[check] -= 1);
        }
    }

    /// At least how many more losses it takes to reach the goal, if the set is closed.
    fn wanted(&mut self) -> usize {
        match self.slack {
            Some(slack) => (slack + 1).saturating_sub(self.checks.deficit(&self.lost, &mut self.work)),
            None => self.chosen.is_empty().into(),
        }
    }

    /// A small set that reaches the goal, found quickly: lose an outer shard with all of its parities, then
    /// the one that adds the fewest losses, and so on. It is tried from each outer shard.
    pub(super) fn greedy(&mut self, effort: u64) -> Vec<usize> {
        let checks = self.checks;
        let with_parities =
            |shard: usize| checks.columns[shard].iter().map(|(check, _)| checks.outer + check).chain([shard]);
        let mut best: Vec<usize> = (0..checks.shards()).filter(|&shard| !self.lost[shard]).collect();
        for start in 0..checks.outer {
            let (mut next, mut taken) = (Some(start), vec![false; checks.outer]);
            while let Some(shard) = next.filter(|_| self.chosen.len() < 2 * best.len() && self.wanted() > 0) {
                taken[shard] = true;
                for shard in with_parities(shard) {
                    if !self.lost[shard] {
                        self.lose(shard);
                    }
                }
                let cost = |&shard: &usize| with_parities(shard).filter(|&shard| !self.lost[shard]).count();
                next = (0..checks.outer).filter(|&shard| !taken[shard]).min_by_key(cost);
                self.work += (checks.outer * (1 + checks.columns[shard].len())) as u64;
            }
            if self.wanted() == 0 {
                let needed = self.trimmed(effort);
                if needed.len() < best.len() {
                    best = needed;
                }
            }
            self.restore_to(0);
            if self.work > effort {
                break;
            }
        }
        best
    }

    /// The chosen set, less any shards that it is fatal without.
    fn trimmed(&mut self, effort: u64) -> Vec<usize> {
        let mut needed = self.chosen.clone();
        if self.slack.is_some() {
            needed.retain(|&shard| {
                self.lost[shard] = false;
                self.lost[shard] = self.work > effort || self.wanted() > 0;
                self.lost[shard]
            });
        }
        needed
    }

    /// Adds up to `room` losses to the chosen ones so as to reach the goal, if that can be done.
    fn grow(&mut self, room: usize, effort: u64) -> Result<Option<Vec<usize>>, Exhausted> {
        if self.work > effort {
            return Err(Exhausted);
        }
        let checks = self.checks;
        let touched = self.chosen.iter().flat_map(|&shard| &checks.columns[shard]).map(|&(check, _)| check);
        self.work += 10 + self.chosen.iter().map(|&shard| checks.columns[shard].len() as u64).sum::<u64>();
        let open =
            touched.filter(|&check| self.hits[check] == 1).min_by_key(|&check| checks.rows[check].len());
        let wanted = if open.is_none() || (room > 0 && self.slack >= Some(room)) { self.wanted() } else { 0 };
        let options: Vec<usize> = match open {
            None if wanted == 0 => return Ok(Some(self.chosen.clone())),
            _ if room == 0 || wanted > room => return Ok(None),
            Some(check) => checks.members(check).filter(|&shard| !self.barred[shard]).collect(),
            None => (0..checks.shards()).filter(|&shard| !self.barred[shard]).collect(),
        };
        let (depth, mut found) = (self.chosen.len(), Ok(None));
        self.work += 10 + options.len() as u64;
        for &shard in &options {
            self.barred[shard] = true;
            self.lose(shard);
            found = self.grow(room - 1, effort);
            self.restore_to(depth);
            if !matches!(found, Ok(None)) {
                break;
            }
        }
        options.into_iter().for_each(|shard| self.barred[shard] = false);
        found
    }
}
