//! Solves for outer shards in the inner code: by peeling, and by elimination over GF(256).

use super::basis::sole_unknown;
use super::builder::{Builder, shard};
use crate::code::{Code, Row, sparse};
use crate::field::{Echelon, gf256};
use crate::kernel::Block;
use crate::sort::sort_by_key;

/// A block that is known to equal a combination of outer shards.
type Equation = (Block, Row);

/// An equation among the unknown outer shards, in reduced echelon form: its pivot is in no other.
pub(super) struct Reduced {
    /// Its coefficient is 1.
    pub(super) pivot: usize,
    pub(super) others: Row,
    /// The sum that the equation's members come to.
    pub(super) value: Vec<(Block, u8)>,
}

#[derive(Clone)]
pub(super) struct Solver<'a> {
    pub(super) code: &'a Code,
    pub(super) builder: Builder,
    pub(super) known: Vec<Option<Block>>,
    unused: Vec<Equation>,
}

impl<'a> Solver<'a> {
    pub(super) fn new(code: &'a Code, builder: Builder, shards: Vec<(usize, Row)>) -> Self {
        let unused = shards.into_iter().map(|(index, row)| (shard(index), row)).collect();
        Self { code, builder, known: vec![None; code.outer_shards()], unused }
    }

    /// The blocks of these outer shards, if all are known.
    pub(super) fn blocks(&self, shards: &[usize]) -> Option<Vec<Block>> {
        shards.iter().map(|&index| self.known[index]).collect()
    }

    pub(super) fn unknown(&self) -> Vec<usize> {
        (0..self.known.len()).filter(|&index| self.known[index].is_none()).collect()
    }

    /// `scale` times what is left of an equation's block once its known members are taken off.
    fn remainder(&mut self, (block, row): &Equation, scale: u8) -> Block {
        let members = row.iter().filter_map(|&(member, factor)| Some((self.known[member]?, factor)));
        let terms = [(*block, 1)].into_iter().chain(members);
        self.builder.dot(terms.map(|(block, factor)| (block, gf256::mul(factor, scale))))
    }

    /// Solves every equation that has one unknown, until none has.
    pub(super) fn peel(&mut self) {
        while let Some((at, (member, factor))) =
            self.unused.iter().enumerate().find_map(|(at, (_, row))| {
                Some((at, sole_unknown(row, |member| self.known[member].is_some())?))
            })
        {
            let equation = self.unused.remove(at);
            self.known[member] = Some(self.remainder(&equation, gf256::inverse(factor)));
        }
    }

    /// Solves whatever else the inner code determines.
    pub(super) fn eliminate(&mut self) {
        let mut determined = self.reduce(&self.unknown());
        determined.retain(|equation| equation.others.is_empty());
        sort_by_key(&mut determined, |equation| equation.value.len());
        for equation in determined {
            if self.known[equation.pivot].is_none() {
                // One dense sum often unlocks the rest for peeling, which is cheaper.
                self.known[equation.pivot] = Some(self.builder.dot(equation.value));
                self.peel();
            }
        }
    }

    /// Reduces the equations that are left. `order` has every unknown, and pivots come as early in it as
    /// they can.
    pub(super) fn reduce(&mut self, order: &[usize]) -> Vec<Reduced> {
        let mut columns = vec![None; self.known.len()];
        order.iter().enumerate().for_each(|(column, &index)| columns[index] = Some(column));
        let mut system = Echelon::with_extra(order.len(), self.unused.len());
        let mut remainders = Vec::new();
        for equation in self.unused.clone() {
            let independent = system.insert(|dense| {
                let terms =
                    equation.1.iter().filter_map(|&(member, factor)| Some((columns[member]?, factor)));
                terms.for_each(|(column, factor)| dense[column] = factor);
                dense[order.len() + remainders.len()] = 1;
            });
            if independent {
                remainders.push(self.remainder(&equation, 1));
            }
        }
        system.reduce();
        let reduced = |(pivot, row): (usize, &[u8])| {
            let (members, weights) = row.split_at(order.len());
            Reduced {
                pivot: order[pivot],
                others: sparse(members)[1..]
                    .iter()
                    .map(|&(column, factor)| (order[column], factor))
                    .collect(),
                value: sparse(weights).into_iter().map(|(at, weight)| (remainders[at], weight)).collect(),
            }
        };
        system.rows().map(reduced).collect()
    }
}
