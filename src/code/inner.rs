//! The inner code: which combination of outer shards each parity is.

use std::ops::Range;

use super::balanced::Deal;
use super::rng::{Purpose, Rng};
use super::{Field, Graph, Params};
use crate::Error;
use crate::field::gf256;

/// A shard as a combination of outer shards: (index, non-zero coefficient), by index.
pub(crate) type Row = Vec<(usize, u8)>;

/// The parities, numbered from 0, that are made together with `parity`.
pub(super) fn run_of(params: &Params, parity: usize) -> Range<usize> {
    let (deal, skipped) = deal(params);
    if params.graph == Graph::Random {
        return parity..parity + 1;
    }
    let run = deal.run_of(parity.saturating_sub(skipped));
    (if run.start == 0 { 0 } else { run.start + skipped })..run.end + skipped
}

/// The rows of `parities`, which must start where a run starts.
pub(super) fn generate(params: &Params, parities: Range<usize>) -> Vec<Row> {
    match params.graph {
        Graph::Random => parities.map(|parity| random_row(params, parity)).collect(),
        Graph::Balanced => balanced_rows(params, parities),
    }
}

/// The paper's sampler: ξ draws with replacement, each with a uniform coefficient.
fn random_row(params: &Params, parity: usize) -> Row {
    let mut rng = Rng::new(params.seed, Purpose::RandomRow, parity);
    let mut dense = vec![0; params.outer_shards()];
    for _ in 0..params.locality {
        let member = rng.below(dense.len());
        dense[member] ^= rng.below(if params.field == Field::Binary { 2 } else { 256 }) as u8;
    }
    sparse(&dense)
}

pub(crate) fn sparse(dense: &[u8]) -> Row {
    dense.iter().copied().enumerate().filter(|&(_, coefficient)| coefficient != 0).collect()
}

/// How the groups are dealt, and how many parities come before the dealt ones.
///
/// In `binary`, groups of all N shards would all be the same XOR. So only the first is, and the others take
/// half of the shards each.
fn deal(params: &Params) -> (Deal, usize) {
    let outer = params.outer_shards();
    let halved = params.field == Field::Binary && params.locality >= outer;
    let width = if halved { outer.div_ceil(2) } else { params.locality.min(outer) };
    (Deal { outer, width, seed: params.seed }, halved.into())
}

fn balanced_rows(params: &Params, parities: Range<usize>) -> Vec<Row> {
    let (deal, skipped) = deal(params);
    let everything = (parities.start..skipped.min(parities.end)).map(|_| (0..deal.outer).collect());
    let dealt = deal.members(parities.start.saturating_sub(skipped)..parities.end.saturating_sub(skipped));
    // Entries of one Cauchy matrix while its points last: no minor made of them alone can vanish, so with
    // ξ ≥ N the code is MDS.
    let points = Rng::new(params.seed, Purpose::CauchyPoints, 0).permutation(256);
    let row = |(parity, members): (usize, Vec<usize>)| {
        let mut rng = Rng::new(params.seed, Purpose::Coefficients, parity);
        let mut coefficient = |member: usize| match (params.field, points.get(deal.outer + parity)) {
            (Field::Binary, _) => 1,
            (Field::Sliced, Some(point)) => gf256::inverse((point ^ points[member]) as u8),
            (Field::Sliced, None) => 1 + rng.below(255) as u8,
        };
        let mut row: Row = members.into_iter().map(|member| (member, coefficient(member))).collect();
        let scale = gf256::inverse(row[0].1);
        row.iter_mut().for_each(|(_, coefficient)| *coefficient = gf256::mul(*coefficient, scale));
        row
    };
    parities.zip(everything.chain(dealt)).map(row).collect()
}

/// Checks row number `row` of a caller's graph, and puts it in order.
pub(super) fn adopt(params: &Params, row: usize, terms: &[(usize, u8)]) -> Result<Row, Error> {
    let mut terms = terms.to_vec();
    terms.sort_unstable();
    let reason = if terms.iter().any(|&(member, _)| member >= params.outer_shards()) {
        "names a shard that is not an outer shard"
    } else if terms.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        "names a shard twice"
    } else if terms.iter().any(|&(_, coefficient)| coefficient == 0) {
        "has a coefficient of 0; leave that shard out"
    } else if params.field == Field::Binary && terms.iter().any(|&(_, coefficient)| coefficient > 1) {
        "has a coefficient above 1, which the binary field lacks"
    } else if terms.len() > params.locality {
        "has more members than the locality"
    } else {
        return Ok(terms);
    };
    Err(Error::InvalidGraph { row, reason })
}
