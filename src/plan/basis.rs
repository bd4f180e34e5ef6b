//! Picks independent shards, preferring those that are cheap to decode from.

use crate::code::{Code, Row, spread};
use crate::field::Echelon;

/// Parities are weighed this many times N at a time, so that memory does not grow with n.
const BATCH_ROUNDS: usize = 4;

/// Up to `limit` independent shards of `available`, which is sorted, each with its row.
///
/// The order of preference is: the first K outer shards, parities that peel one of those, the global
/// parities, parities that peel anything, and those that bring in the fewest unsolved outer shards.
pub(super) fn choose(code: &Code, available: &[usize], limit: usize) -> Vec<(usize, Row)> {
    let (rank, outer) = (code.decode_rank(), code.outer_shards());
    let (outers, parities) = available.split_at(available.partition_point(|&index| index < outer));
    let (leading, globals) = outers.split_at(outers.partition_point(|&index| index < rank));
    let mut basis =
        Basis { span: Echelon::new(outer), solved: vec![false; outer], chosen: Vec::new(), limit };

    basis.peel(&code.rows(leading.iter().copied()).collect::<Vec<_>>(), outer);
    let globals: Vec<_> = code.rows(globals.iter().copied()).collect();
    let mut parities = code.rows(parities.iter().copied()).peekable();
    while basis.chosen.len() < limit {
        let batch: Vec<_> = parities.by_ref().take(BATCH_ROUNDS * outer).collect();
        basis.peel(&batch, rank);
        basis.peel(&globals, outer);
        basis.peel(&batch, outer);
        basis.offer_narrowest_first(&batch);
        if parities.peek().is_none() {
            break;
        }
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

    /// The fewer outer shards the chosen ones touch, the smaller is the system that is left to solve.
    fn offer_narrowest_first(&mut self, shards: &[(usize, Row)]) {
        if self.chosen.len() == self.limit {
            return;
        }
        let mut touched = Members::default();
        self.chosen.iter().for_each(|(_, row)| touched.add(row));
        let tangles = |shard: &&(usize, Row)| shard.1.iter().any(|&(member, _)| !self.solved[member]);
        let mut waiting: Vec<_> =
            shards.iter().filter(tangles).map(|shard| (Members::of(&shard.1), shard)).collect();
        while self.chosen.len() < self.limit
            && let Some(at) = (0..waiting.len()).min_by_key(|&at| waiting[at].0.count_outside(&touched))
        {
            let (_, shard) = waiting.remove(at);
            self.offer(shard);
            touched.add(&shard.1);
        }
    }
}

/// A set of outer shards.
#[derive(Default)]
struct Members([u64; 4]);

impl Members {
    fn of(row: &Row) -> Self {
        let mut members = Self::default();
        members.add(row);
        members
    }

    fn add(&mut self, row: &Row) {
        row.iter().for_each(|&(member, _)| self.0[member / 64] |= 1 << (member % 64));
    }

    fn count_outside(&self, other: &Self) -> u32 {
        self.0.iter().zip(other.0).map(|(own, other)| (own & !other).count_ones()).sum()
    }
}
