//! The rows of a graph, packed into two bytes for each member.

use super::{Params, Row, check_headroom, layers};
use crate::Error;

/// A graph of this many members checks that there is memory to draw it.
const LARGE: usize = 1 << 16;

#[derive(Clone, Debug)]
pub(super) struct Parities {
    /// (member, coefficient), row after row.
    terms: Vec<(u8, u8)>,
    /// Where each row starts, and where the last one ends.
    bounds: Vec<u32>,
}

impl Parities {
    pub(super) fn with_room(params: &Params, rows: usize) -> Result<Self, Error> {
        let members = rows * params.locality.min(params.outer_shards());
        let mut parities = Self { terms: Vec::new(), bounds: vec![0] };
        let reserved = parities.terms.try_reserve_exact(members).and(parities.bounds.try_reserve_exact(rows));
        reserved.map_err(|_| Error::OutOfMemory { bytes: 2 * members + 4 * rows })?;
        if members >= LARGE {
            check_headroom(0)?;
        }
        Ok(parities)
    }

    /// The rows of shards N to n − 1.
    pub(super) fn drawn(params: &Params, layer_count: usize) -> Result<Self, Error> {
        let rows = params.total_shards - params.outer_shards();
        let mut parities = Self::with_room(params, rows)?;
        while parities.len() < rows {
            let run = layers::run_of(params, layer_count, parities.len());
            let drawn = layers::generate(params, layer_count, run.start..run.end.min(rows));
            drawn.iter().for_each(|row| parities.push(row));
        }
        Ok(parities)
    }

    pub(super) fn push(&mut self, row: &Row) {
        self.terms.extend(row.iter().map(|&(member, coefficient)| (member as u8, coefficient)));
        self.bounds.push(self.terms.len() as u32);
    }

    pub(super) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn get(&self, parity: usize) -> Option<Row> {
        let end = *self.bounds.get(parity + 1)? as usize;
        let terms = &self.terms[self.bounds[parity] as usize..end];
        Some(terms.iter().map(|&(member, coefficient)| (member.into(), coefficient)).collect())
    }
}
