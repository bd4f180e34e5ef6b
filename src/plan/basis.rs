//! Picks independent shards, preferring those that are cheap to decode from.

use crate::code::{Code, Row, spread};
use crate::field::Echelon;

/// Up to `limit` independent shards of `available`, which is sorted, each with its row.
///
/// The order of preference is: the first K outer shards, parities that peel one of those, the global
/// parities, parities that peel anything, and the rest.
pub(super) fn choose(code: &Code, available: &[usize], limit: usize) -> Vec<(usize, Row)> {
    let (rank, outer) = (code.decode_rank(), code.outer_shards());
    let (outers, parities) = available.split_at(available.partition_point(|&index| index < outer));
    let (leading, globals) = outers.split_at(outers.partition_point(|&index| index < rank));
    let mut basis =
        Basis { span: Echelon::new(outer), solved: vec![false; outer], chosen: Vec::new(), limit };

    basis.peel(&code.rows(leading.iter().copied()).collect::<Vec<_>>(), outer);
    if basis.chosen.len() < limit {
        let parities: Vec<_> = code.rows(parities.iter().copied()).collect();
        basis.peel(&parities, rank);
        basis.peel(&code.rows(globals.iter().copied()).collect::<Vec<_>>(), outer);
        basis.peel(&parities, outer);
        parities.iter().for_each(|parity| basis.offer(parity));
    }
    basis.chosen
}

/// The one member of `row` that is not yet solved, with its coefficient.
pub(super) fn sole_unknown(row: &Row, solved: impl Fn(usize) -> bool) -> Option<(usize, u8)> {
    let mut unknown = row.iter().copied().filter(|&(member, _)| !solved(member));
    unknown.next().filter(|_| unknown.next().is_none())
}

struct Basis {
    span: Echelon,
    solved: Vec<bool>,
    chosen: Vec<(usize, Row)>,
    limit: usize,
}

impl Basis {
    fn offer(&mut self, shard: &(usize, Row)) {
        if self.chosen.len() < self.limit && self.span.insert(spread(&shard.1)) {
            self.chosen.push(shard.clone());
        }
    }

    /// Takes every shard that solves one more outer shard below `below`, for as long as there are any.
    fn peel(&mut self, shards: &[(usize, Row)], below: usize) {
        let mut before = None;
        while before.replace(self.chosen.len()) != Some(self.chosen.len()) {
            for shard in shards {
                let unknown = sole_unknown(&shard.1, |member| self.solved[member]);
                if let Some((member, _)) = unknown.filter(|&(member, _)| member < below) {
                    self.solved[member] = true;
                    self.offer(shard);
                }
            }
        }
    }
}
