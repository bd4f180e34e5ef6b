//! Which wrong shards a comparison of shards can miss, or take for another.
//!
//! Each shard that follows from the others gives a *check*: a sum of shards that must be zero. An error in a shard
//! upsets the checks that the shard is in, in the proportions of its coefficients there. Call those proportions the
//! shard's *signature*. Then:
//!
//! - An error in a shard that is in no check is never seen.
//! - Errors in two shards with the same signature can cancel, as they do within a lone local group.
//! - Errors in two shards can pass for one in a third, if its signature is a sum of theirs.
//!
//! The outer code adds checks if the rank is above K. Being MDS, it is blind only where it has to be.

use crate::code::{Basis, Code, Row};
use crate::field::gf256;

/// What a set of shards cannot see, if up to two of them are wrong.
pub(crate) struct BlindSpots {
    /// The shards that can be wrong, alone or with one other, while all agree. In ascending order.
    pub(crate) hidden: Vec<usize>,
    /// How many different signatures there are.
    signatures: usize,
}

impl BlindSpots {
    /// `shards` must be valid and sorted.
    pub(crate) fn of(code: &Code, shards: &[usize]) -> Self {
        let none = Self { hidden: Vec::new(), signatures: shards.len() };
        let rank = code.decode_rank();
        if shards.partition_point(|&index| index < code.outer_shards()) >= rank + 2 {
            return none;
        }
        let basis = Basis::first(code, shards, code.outer_shards().min(rank + 2));
        let outer_checks = basis.shards.len().saturating_sub(rank);
        if outer_checks == 2 {
            return none;
        }
        let signatures = signatures(code, shards, &basis);
        let mut hidden: Vec<bool> = signatures.iter().map(Row::is_empty).collect();
        let in_no_check = hidden.iter().filter(|&&hidden| hidden).count();
        let mut count = shards.len() - in_no_check;
        if outer_checks == 1 {
            // The shards that are in no check of the inner code share a signature, and all others differ.
            if in_no_check < 2 {
                return none;
            }
            count += 1;
        } else {
            // Each shard outside the basis has a check of its own, so of any twins, all but one are in the basis.
            for at in basis.shards.iter().map(|&shard| position(shards, shard)) {
                if hidden[at] {
                    continue;
                }
                for twin in
                    (0..shards.len()).filter(|&other| other != at && signatures[other] == signatures[at])
                {
                    (hidden[at], hidden[twin], count) = (true, true, count - 1);
                }
            }
        }
        Self {
            hidden: (0..shards.len()).filter(|&at| hidden[at]).map(|at| shards[at]).collect(),
            signatures: count,
        }
    }

    /// Whether no errors in one or two other shards can pass for an error in `shard`. `rest` is for the same shards
    /// without it.
    ///
    /// Without the shard, two others get the same signature exactly if its own was a sum of theirs.
    pub(crate) fn is_unmistakable(&self, shard: usize, rest: &Self) -> bool {
        self.hidden.binary_search(&shard).is_err() && rest.signatures + 1 == self.signatures
    }
}

/// Each shard's signature in the inner code, scaled to start with 1. `basis` must span them all.
fn signatures(code: &Code, shards: &[usize], basis: &Basis) -> Vec<Row> {
    let mut signatures = vec![Row::new(); shards.len()];
    let spare = shards.iter().copied().filter(|index| basis.shards.binary_search(index).is_err());
    for (check, row) in code.rows(spare) {
        signatures[position(shards, check)].push((check, 1));
        for (member, weight) in basis.sum_for(&row).expect("the basis spans the shards") {
            signatures[position(shards, member)].push((check, weight));
        }
    }
    for signature in &mut signatures {
        let scale = signature.first().map_or(1, |first| gf256::inverse(first.1));
        signature.iter_mut().for_each(|term| term.1 = gf256::mul(term.1, scale));
    }
    signatures
}

fn position(shards: &[usize], shard: usize) -> usize {
    shards.partition_point(|&index| index < shard)
}
