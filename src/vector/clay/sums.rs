//! Sums of blocks that are not yet steps, and the Reed–Solomon code that each layer is a word of.

use super::GAMMA;
use crate::field::{gf256, lagrange};
use crate::kernel::Block;
use crate::plan::Builder;

/// `Σ factor · block`. It stays a list for as long as only one step needs it, which saves storing it.
#[derive(Clone, Default)]
pub(super) struct Sum(Vec<(Block, u8)>);

impl Sum {
    pub(super) fn of(block: Block) -> Self {
        Self(vec![(block, 1)])
    }

    /// This sum plus `factor` times another.
    pub(super) fn plus(mut self, factor: u8, other: &Self) -> Self {
        for &(block, share) in &other.0 {
            let share = gf256::mul(factor, share);
            match self.0.iter_mut().find(|term| term.0 == block) {
                Some(term) => term.1 ^= share,
                None => self.0.push((block, share)),
            }
        }
        self
    }

    pub(super) fn plus_all<'a>(self, factors: &[u8], others: impl IntoIterator<Item = &'a Self>) -> Self {
        factors.iter().zip(others).fold(self, |sum, (&factor, other)| sum.plus(factor, other))
    }

    pub(super) fn over(mut self, divisor: u8) -> Self {
        self.0.iter_mut().for_each(|term| term.1 = gf256::div(term.1, divisor));
        self
    }

    /// C of a cell, from its U and that of its mate.
    pub(super) fn coupled(own: &Self, mate: &Self) -> Self {
        own.clone().plus(GAMMA, mate).over(1 ^ gf256::mul(GAMMA, GAMMA))
    }

    pub(super) fn block(&self, builder: &mut Builder) -> Block {
        builder.dot(self.0.iter().copied())
    }

    /// The same value in one block, for several steps to read. Zero needs none.
    pub(super) fn stored(self, builder: &mut Builder) -> Self {
        if self.0.is_empty() { self } else { Self::of(self.block(builder)) }
    }
}

/// Completes words w that have Σ a^(vj)·w\[v\] = 0 for as many j as there are unknown places v.
pub(super) struct Extension {
    pub(super) known: Vec<usize>,
    pub(super) unknown: Vec<usize>,
    /// For each unknown place, the weight of each known one.
    pub(super) weights: Vec<Vec<u8>>,
}

impl Extension {
    pub(super) fn new(len: usize, is_unknown: impl Fn(usize) -> bool) -> Self {
        let (unknown, known): (Vec<usize>, Vec<usize>) = (0..len).partition(|&place| is_unknown(place));
        let points: Vec<u8> = unknown.iter().map(|&place| gf256::power(place)).collect();
        // The checks hold for any polynomial of low degree: take the one that is 1 at a single unknown place.
        let columns = lagrange(&points, known.iter().map(|&place| gf256::power(place)));
        let weights =
            (0..unknown.len()).map(|at| columns.iter().map(|column| column[at]).collect()).collect();
        Self { known, unknown, weights }
    }

    /// The unknown values from the known ones, as one mix.
    pub(super) fn apply(&self, builder: &mut Builder, values: &[Sum]) -> Vec<Sum> {
        self.apply_and_add(builder, values, std::iter::repeat(None))
    }

    /// The same, each plus its addend.
    pub(super) fn apply_and_add(
        &self,
        builder: &mut Builder,
        values: &[Sum],
        addends: impl Iterator<Item = Option<Block>>,
    ) -> Vec<Sum> {
        let used: Vec<usize> = (0..values.len()).filter(|&at| !values[at].0.is_empty()).collect();
        let inputs = used.iter().map(|&at| (values[at].block(builder), 0)).collect();
        let factors = |weights: &[u8]| used.iter().map(|&at| weights[at].into()).collect();
        let outputs = self.weights.iter().zip(addends).map(|(weights, addend)| (addend, 0, factors(weights)));
        builder.mix(inputs, outputs).into_iter().map(Sum::of).collect()
    }
}
