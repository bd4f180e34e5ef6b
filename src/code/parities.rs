//! The rows of a graph, packed into two bytes for each member.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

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

/// The first run of rows, kept once a shard past n has needed it, since only that run takes a search to draw.
#[derive(Debug, Default)]
pub(super) struct FirstRun {
    rows: OnceLock<Arc<[Row]>>,
    /// Only one thread ever sets `rows`. So none waits for another, and the child of a `fork` cannot hang.
    claimed: AtomicBool,
}

impl FirstRun {
    pub(super) fn get_or_draw(&self, draw: impl FnOnce() -> Arc<[Row]>) -> Arc<[Row]> {
        if let Some(rows) = self.rows.get() {
            return rows.clone();
        }
        let rows = draw();
        if !self.claimed.swap(true, Ordering::Relaxed) {
            self.rows.get_or_init(|| rows.clone());
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use crate::{Code, Profile};

    #[test]
    fn a_minted_shard_draws_the_searched_rows_only_once() {
        let code = Code::new(Profile::Default).unwrap();
        let row = code.row(25).unwrap();
        let kept = code.clone().first_run.get_or_draw(|| panic!("the rows were drawn again"));
        assert_eq!((&kept[25 - 12], code.row(25).unwrap()), (&row, row.clone()));
    }
}
