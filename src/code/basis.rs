//! Independent shards, taken in the caller's order, and other shards as sums of them.

use super::{Code, Row, sparse, spread};
use crate::field::Echelon;

/// Shards that are independent in the inner code.
pub(crate) struct Basis {
    /// After each row's N entries come the weights with which the shards make it up.
    span: Echelon,
    outer: usize,
    limit: usize,
    pub(crate) shards: Vec<usize>,
}

impl Basis {
    /// Each of these valid indices that is independent of those before it, until there are `limit`.
    pub(crate) fn first(code: &Code, indices: &[usize], limit: usize) -> Self {
        let outer = code.outer_shards();
        let mut basis = Self { span: Echelon::with_extra(outer, limit), outer, limit, shards: Vec::new() };
        let mut rows = code.rows(indices.iter().copied());
        while basis.shards.len() < limit
            && let Some((index, mut row)) = rows.next()
        {
            row.push((outer + basis.shards.len(), 1));
            if basis.span.insert(spread(&row)) {
                basis.shards.push(index);
            }
        }
        basis
    }

    /// The shard with this row as (shard of the basis, weight) pairs, if it is such a sum.
    pub(crate) fn sum_for(&self, row: &Row) -> Option<Row> {
        let mut dense = vec![0; self.outer + self.limit];
        spread(row)(&mut dense);
        self.span.absorb(&mut dense).then(|| {
            sparse(&dense[self.outer..]).into_iter().map(|(at, weight)| (self.shards[at], weight)).collect()
        })
    }
}
