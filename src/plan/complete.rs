//! Finishes a solution with the outer code, in which any g *absent* shards follow from the other K.
//!
//! If more than g are unknown, some of the other K are too. The inner code gives most of those in terms of a
//! few *free* ones, which a system over the symbol field then finds. That system has at most g unknowns.
//! Each of its entries costs up to p multiplications, so the absent shards are chosen to keep it small.

use super::builder::shifted;
use super::solver::{Reduced, Solver};
use crate::field::{Arithmetic, reduce};
use crate::kernel::Block;
use crate::sort::sort_by_key;

/// With at most this many unknowns and planes, every choice of absent shards is tried.
const FEW_UNKNOWNS: usize = 6;
const FEW_PLANES: usize = 17;

/// The outer code, solved for one choice of absent shards.
struct Completion {
    absent: Vec<usize>,
    others: Vec<usize>,
    /// For each absent shard, the weight of each of the others.
    weights: Vec<Vec<u64>>,
}

impl Completion {
    fn weight(&self, absent: usize, other: usize) -> u64 {
        self.weights[place(&self.absent, absent)][place(&self.others, other)]
    }
}

/// The position of `index` in a sorted list that holds it.
fn place(sorted: &[usize], index: usize) -> usize {
    sorted.partition_point(|&other| other < index)
}

impl Solver<'_> {
    /// Solutions for every outer shard, one for each promising choice of absent shards. The rank must be at
    /// least K.
    pub(super) fn completions(mut self, wanted: &[usize]) -> Vec<Self> {
        let complete = |solver: &Self, absent| {
            let mut solver = solver.clone();
            solver.complete(absent);
            solver
        };
        self.absent_sets(wanted).into_iter().map(|absent| complete(&self, absent)).collect()
    }

    fn absent_sets(&mut self, wanted: &[usize]) -> Vec<Vec<usize>> {
        let (unknown, globals) = (self.unknown(), self.code.params().global_parities);
        if unknown.len() <= globals {
            // The outer code then does without some known shards: best those that nothing else needs made.
            let mut all: Vec<usize> = (0..self.known.len()).rev().collect();
            sort_by_key(&mut all, |index| {
                let idle = matches!(self.known[*index], Some(Block::Temp(_))) && !wanted.contains(index);
                2 * usize::from(self.known[*index].is_some()) + usize::from(!idle)
            });
            vec![all[..globals].to_vec()]
        } else if unknown.len() <= FEW_UNKNOWNS && self.code.outer().field.planes <= FEW_PLANES {
            let masks = (0..1u32 << unknown.len()).filter(|mask| mask.count_ones() as usize == globals);
            let subset = |mask: u32| (0..unknown.len()).filter(move |at| mask >> at & 1 == 1);
            masks.map(|mask| subset(mask).map(|at| unknown[at]).collect()).collect()
        } else {
            vec![self.smallest_tangles(&unknown, globals)]
        }
    }

    /// `count` of the unknowns that take in as many whole tangles as they can. A *tangle* is an unknown that
    /// the inner code leaves free, with those that depend on it. Each one taken in shrinks the system by one.
    fn smallest_tangles(&mut self, unknown: &[usize], count: usize) -> Vec<usize> {
        let mut tangles: Vec<Vec<usize>> = unknown.iter().map(|&index| vec![index]).collect();
        for equation in self.reduce(unknown) {
            tangles[place(unknown, equation.pivot)].clear();
            equation.others.iter().for_each(|&(free, _)| tangles[place(unknown, free)].push(equation.pivot));
        }
        let mut absent = Vec::new();
        while absent.len() < count {
            let smallest =
                tangles.iter().filter(|tangle| !tangle.is_empty()).min_by_key(|tangle| tangle.len());
            absent.extend(smallest.expect("elimination has solved each unknown that is in no tangle"));
            tangles.iter_mut().for_each(|tangle| tangle.retain(|index| !absent.contains(index)));
        }
        absent.truncate(count);
        absent
    }

    fn complete(&mut self, mut absent: Vec<usize>) {
        absent.sort_unstable();
        let others = (0..self.known.len()).filter(|index| !absent.contains(index)).collect();
        let completion = Completion { weights: self.code.outer().completion(&absent), absent, others };
        let (missing, rest): (Vec<usize>, Vec<usize>) =
            self.unknown().into_iter().partition(|index| completion.absent.contains(index));
        if rest.is_empty() {
            let sources = self.known_among(&completion.others);
            let values = self.add_weighted(&completion, &sources, &missing, None);
            missing.into_iter().zip(values).for_each(|(index, block)| self.known[index] = Some(block));
        } else {
            self.untangle(&completion, &rest);
        }
    }

    fn known_among(&self, shards: &[usize]) -> Vec<(usize, Block)> {
        shards.iter().filter_map(|&index| Some((index, self.known[index]?))).collect()
    }

    /// The part of each absent shard in `targets` that comes from `sources`, added to `sums`.
    fn add_weighted(
        &mut self,
        completion: &Completion,
        sources: &[(usize, Block)],
        targets: &[usize],
        sums: Option<&[Block]>,
    ) -> Vec<Block> {
        let outer = self.code.outer();
        let outputs = targets.iter().enumerate().map(|(at, &target)| {
            let weights = sources.iter().map(|&(source, _)| completion.weight(target, source)).collect();
            (sums.map(|sums| sums[at]), outer.shift(target), weights)
        });
        self.builder.mix(shifted(self.code, sources.iter().copied()), outputs)
    }

    /// Solves for the absent shards, which are all unknown, and for `rest`, the other unknowns.
    ///
    /// It first works everything out as if the free shards were zero. The equations that hold an absent shard
    /// then miss by a sum from which the free shards follow, and they correct the others.
    fn untangle(&mut self, completion: &Completion, rest: &[usize]) {
        let absent = &completion.absent;
        let (mut checks, dependent): (Vec<Reduced>, Vec<Reduced>) = self
            .reduce(&[absent, rest].concat())
            .into_iter()
            .partition(|equation| absent.contains(&equation.pivot));
        let free: Vec<usize> = rest
            .iter()
            .copied()
            .filter(|&index| dependent.iter().all(|other| other.pivot != index))
            .collect();
        // Any of them will do: with the known shards they have rank K.
        sort_by_key(&mut checks, |check| check.others.len() + check.value.len());
        checks.truncate(free.len());

        let guesses: Vec<(usize, Block)> = dependent
            .iter()
            .map(|equation| (equation.pivot, self.builder.dot(equation.value.clone())))
            .collect();
        let sources = [self.known_among(&completion.others), guesses.clone()].concat();
        let partial = self.add_weighted(completion, &sources, absent, None);
        let mut misses = Vec::new();
        for check in &checks {
            let members = members(check).filter(|(member, _)| absent.contains(member));
            let terms = members.map(|(member, factor)| (partial[place(absent, member)], factor));
            misses.push(self.builder.dot(check.value.iter().copied().chain(terms)));
        }

        let system = self.system(completion, &checks, &dependent, &free);
        let solved = self.divide(&misses, system);
        let mut corrections: Vec<(usize, Block)> = free.iter().copied().zip(solved.iter().copied()).collect();
        corrections.iter().for_each(|&(index, block)| self.known[index] = Some(block));
        for (equation, (index, guess)) in dependent.iter().zip(guesses) {
            let terms =
                equation.others.iter().map(|&(member, factor)| (solved[place(&free, member)], factor));
            self.known[index] = Some(self.builder.dot(terms.clone().chain([(guess, 1)])));
            corrections.push((index, self.builder.dot(terms)));
        }
        self.peel();
        let values = self.add_weighted(completion, &corrections, absent, Some(&partial));
        for (&index, block) in absent.iter().zip(values) {
            self.known[index].get_or_insert(block);
        }
    }

    /// For each check, the symbol by which each free shard makes it miss.
    fn system(
        &self,
        completion: &Completion,
        checks: &[Reduced],
        dependent: &[Reduced],
        free: &[usize],
    ) -> Vec<Vec<Vec<u64>>> {
        let outer = self.code.outer();
        let field = outer.field;
        let mut tangles: Vec<Vec<(usize, u8)>> = free.iter().map(|&index| vec![(index, 1)]).collect();
        for equation in dependent {
            for &(member, factor) in &equation.others {
                tangles[place(free, member)].push((equation.pivot, factor));
            }
        }
        let entry = |check: &Reduced, tangle: &[(usize, u8)]| {
            let mut symbol = field.zero();
            for (member, factor) in members(check) {
                if member == tangle[0].0 {
                    symbol[0] ^= u64::from(factor);
                } else if completion.absent.contains(&member) {
                    for &(source, share) in tangle {
                        let scale = field.scalars.mul(&factor.into(), &share.into());
                        let weight = field.scalars.mul(&scale, &completion.weight(member, source));
                        field.add_monomial(&mut symbol, weight, outer.shift(member), outer.shift(source));
                    }
                }
            }
            symbol
        };
        checks.iter().map(|check| tangles.iter().map(|tangle| entry(check, tangle)).collect()).collect()
    }

    /// The blocks that the square matrix `system` turns into `sums`.
    fn divide(&mut self, sums: &[Block], mut system: Vec<Vec<Vec<u64>>>) -> Vec<Block> {
        let (field, size) = (self.code.outer().field, sums.len());
        for (at, row) in system.iter_mut().enumerate() {
            row.extend((0..size).map(|column| if column == at { field.one() } else { field.zero() }));
        }
        reduce(&field, &mut system, 0..size);
        // A symbol is a sum of terms γ·x^s, so each sum enters the mix once for each s that is in use.
        let terms: Vec<(usize, usize)> = (0..size)
            .flat_map(|sum| (0..field.planes).map(move |power| (sum, power)))
            .filter(|&(sum, power)| system.iter().any(|row| row[size + sum][power] != 0))
            .collect();
        let top = field.planes - 1;
        let inputs = terms.iter().map(|&(sum, power)| (sums[sum], top - power)).collect();
        let factors = |row: &[Vec<u64>]| terms.iter().map(|&(sum, power)| row[size + sum][power]).collect();
        self.builder.mix(inputs, system.iter().map(|row| (None, top, factors(row))))
    }
}

fn members(equation: &Reduced) -> impl Iterator<Item = (usize, u8)> {
    [(equation.pivot, 1)].into_iter().chain(equation.others.iter().copied())
}
