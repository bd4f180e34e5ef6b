//! Recovers outer shards from any shards of rank K, by the cheapest means that works.

use super::basis::{choose, sole_unknown};
use super::builder::{Builder, shard};
use crate::Error;
use crate::code::{Code, Row, sparse, spread};
use crate::field::{Arithmetic, Echelon, gf256, reduce};
use crate::kernel::Block;

/// The block of each outer shard in `wanted`, computed from at most K of `available`, which is sorted.
///
/// With a rank below K this still succeeds if the inner code alone gives all that is wanted.
pub(super) fn outer_shards(
    code: &Code,
    builder: &mut Builder,
    available: &[usize],
    wanted: &[usize],
) -> Result<Vec<Block>, Error> {
    let chosen = choose(code, available, code.decode_rank());
    let needed = code.decode_rank() - chosen.len();
    let mut solver = Solver::new(code, builder, chosen);
    solver.peel();
    let tangled = solver.eliminate();
    if wanted.iter().any(|&index| solver.known[index].is_none()) {
        if needed > 0 {
            return Err(Error::TooFewShards { needed });
        }
        solver.complete(&tangled);
    }
    Ok(wanted.iter().map(|&index| solver.known[index].expect("rank K gives every outer shard")).collect())
}

/// The same by local groups alone, if they are enough. That may read more than K shards, but it takes far
/// fewer multiplications than the outer code does.
pub(super) fn by_peeling(
    code: &Code,
    builder: &mut Builder,
    available: &[usize],
    wanted: &[usize],
) -> Option<Vec<Block>> {
    let mut solver = Solver::new(code, builder, choose(code, available, code.outer_shards()));
    solver.peel();
    wanted.iter().map(|&index| solver.known[index]).collect()
}

/// A block that is known to equal a combination of outer shards.
type Equation = (Block, Row);

struct Solver<'a> {
    code: &'a Code,
    builder: &'a mut Builder,
    known: Vec<Option<Block>>,
    unused: Vec<Equation>,
}

impl<'a> Solver<'a> {
    fn new(code: &'a Code, builder: &'a mut Builder, shards: Vec<(usize, Row)>) -> Self {
        let unused = shards.into_iter().map(|(index, row)| (shard(index), row)).collect();
        Self { code, builder, known: vec![None; code.outer_shards()], unused }
    }

    /// `scale` times what is left of an equation's block once its known members are taken off.
    fn remainder(&mut self, (block, row): &Equation, scale: u8) -> Block {
        let members = row.iter().filter_map(|&(member, factor)| Some((self.known[member]?, factor)));
        let terms = [(*block, 1)].into_iter().chain(members);
        self.builder.dot(terms.map(|(block, factor)| (block, gf256::mul(factor, scale))))
    }

    /// Solves every equation that has one unknown, until none has.
    fn peel(&mut self) {
        while let Some((at, (member, factor))) =
            self.unused.iter().enumerate().find_map(|(at, (_, row))| {
                Some((at, sole_unknown(row, |member| self.known[member].is_some())?))
            })
        {
            let equation = self.unused.remove(at);
            self.known[member] = Some(self.remainder(&equation, gf256::inverse(factor)));
        }
    }

    /// Solves whatever else the inner code determines. Returns the equations that remain, in reduced
    /// echelon form: the first member of each is in no other.
    fn eliminate(&mut self) -> Vec<Equation> {
        let (width, equations) = (self.code.outer_shards(), self.unused.clone());
        let mut system = Echelon::with_extra(width, equations.len());
        for (at, (_, row)) in equations.iter().enumerate() {
            let unknown: Row =
                row.iter().copied().filter(|&(member, _)| self.known[member].is_none()).collect();
            system.insert(spread(&[&unknown[..], &[(width + at, 1)]].concat()));
        }
        system.reduce();
        let remainders: Vec<Block> = equations.iter().map(|equation| self.remainder(equation, 1)).collect();
        let mut tangled = Vec::new();
        for (pivot, row) in system.rows() {
            let (members, weights) = (sparse(&row[..width]), &row[width..]);
            if self.known[pivot].is_some() {
                continue;
            }
            let value = self.builder.dot(remainders.iter().copied().zip(weights.iter().copied()));
            if members.len() == 1 {
                // One dense sum often unlocks the rest for peeling, which is cheaper.
                self.known[pivot] = Some(value);
                self.peel();
            } else {
                tangled.push((value, members));
            }
        }
        tangled
    }

    /// Finishes with the outer code. The known shards and the pivots of `tangled` are K in all, so the
    /// other g are combinations of them.
    fn complete(&mut self, tangled: &[Equation]) {
        let pivots: Vec<usize> = tangled.iter().map(|(_, row)| row[0].0).collect();
        let absent: Vec<usize> =
            (0..self.known.len()).filter(|&i| self.known[i].is_none() && !pivots.contains(&i)).collect();
        let weights = self.code.outer().completion(&absent);
        let known: Vec<_> =
            self.known.iter().enumerate().filter_map(|(i, block)| Some((i, (*block)?))).collect();
        let mut values = self.add_weighted(&known, &absent, &weights, None);
        if !tangled.is_empty() {
            let solved: Vec<_> =
                pivots.into_iter().zip(self.untangle(tangled, &absent, &weights, &values)).collect();
            values = self.add_weighted(&solved, &absent, &weights, Some(&values));
            solved.into_iter().for_each(|(index, block)| self.known[index] = Some(block));
        }
        absent.into_iter().zip(values).for_each(|(index, block)| self.known[index] = Some(block));
    }

    /// The part of each absent shard that comes from `sources`, added to `sums`.
    fn add_weighted(
        &mut self,
        sources: &[(usize, Block)],
        absent: &[usize],
        weights: &[Vec<u64>],
        sums: Option<&[Block]>,
    ) -> Vec<Block> {
        let outer = self.code.outer();
        let outputs = absent.iter().zip(weights).enumerate().map(|(at, (&index, row))| {
            (sums.map(|sums| sums[at]), outer.shift(index), sources.iter().map(|&(i, _)| row[i]).collect())
        });
        self.builder.mix(self.builder.shifted(sources.iter().copied()), outputs)
    }

    /// Solves for the pivots over the symbol field. Each absent shard is its `partial` sum plus a
    /// combination of the pivots, and putting that into the equations leaves a square system.
    fn untangle(
        &mut self,
        tangled: &[Equation],
        absent: &[usize],
        weights: &[Vec<u64>],
        partial: &[Block],
    ) -> Vec<Block> {
        let outer = self.code.outer();
        let (field, size) = (outer.field, tangled.len());
        let (mut system, mut sums) = (Vec::new(), Vec::new());
        for (at, (value, row)) in tangled.iter().enumerate() {
            let mut equation = vec![field.zero(); 2 * size];
            equation[at][0] = 1;
            equation[size + at][0] = 1;
            let mut terms = vec![(*value, 1)];
            for &(member, factor) in &row[1..] {
                let place = absent.partition_point(|&index| index < member);
                terms.push((partial[place], factor));
                for (entry, (_, other)) in equation.iter_mut().zip(tangled) {
                    let pivot = other[0].0;
                    let weight =
                        field.monomial(weights[place][pivot], outer.shift(member), outer.shift(pivot));
                    field.mul_add(entry, &field.monomial(factor.into(), 0, 0), &weight);
                }
            }
            system.push(equation);
            sums.push(self.builder.dot(terms));
        }
        reduce(&field, &mut system, 0..size);
        // A general symbol is a sum of p terms γ·x^s, so each sum enters the mix once for each s.
        let top = field.planes - 1;
        let inputs = sums.iter().flat_map(|&sum| (0..=top).map(move |power| (sum, top - power))).collect();
        self.builder.mix(inputs, system.iter().map(|row| (None, top, row[size..].concat())))
    }
}
