//! The inner code as parity checks: each local group sums to zero.

use crate::Code;
use crate::code::Row;
use crate::field::Echelon;

/// The checks of the first `shards` shards. Check j belongs to parity N + j.
pub(super) struct Checks {
    pub(super) outer: usize,
    /// g: how much rank may be lost.
    pub(super) slack: usize,
    /// For each check, its outer members.
    pub(super) rows: Vec<Row>,
    /// For each shard, the checks that it is in, with its coefficient there.
    pub(super) columns: Vec<Row>,
}

impl Checks {
    pub(super) fn new(code: &Code, shards: usize) -> Self {
        let outer = code.outer_shards();
        let rows: Vec<Row> = code.rows(outer..shards).map(|(_, row)| row).collect();
        let mut columns = vec![Vec::new(); outer];
        for (check, row) in rows.iter().enumerate() {
            row.iter().for_each(|&(member, coefficient)| columns[member].push((check, coefficient)));
            columns.push(vec![(check, 1)]);
        }
        Self { outer, slack: code.params().global_parities, rows, columns }
    }

    pub(super) fn shards(&self) -> usize {
        self.columns.len()
    }

    /// Every shard in a check, its parity last.
    pub(super) fn members(&self, check: usize) -> impl Iterator<Item = usize> {
        self.rows[check].iter().map(|&(member, _)| member).chain([self.outer + check])
    }

    /// By how much the survivors' rank falls short of N. Past `slack`, the data is gone. The steps that
    /// this takes are added to `work`.
    pub(super) fn deficit(&self, lost: &[bool], work: &mut u64) -> usize {
        let missing: Vec<usize> = (0..self.outer).filter(|&shard| lost[shard]).collect();
        let mut span = Echelon::new(missing.len());
        *work += self.outer as u64 / 4 + 20;
        for &shard in &missing {
            *work += self.columns[shard].len() as u64;
            for &(check, _) in self.columns[shard].iter().filter(|(check, _)| !lost[self.outer + check]) {
                let row = &self.rows[check];
                *work += row.len() as u64;
                // Each check once, by way of its first missing member.
                if row.iter().find(|(member, _)| lost[*member]).is_some_and(|first| first.0 == shard) {
                    *work += 4 + (span.rank() * missing.len()) as u64 / 4;
                    let terms = row
                        .iter()
                        .filter_map(|(member, factor)| Some((missing.binary_search(member).ok()?, *factor)));
                    span.insert(|dense| terms.for_each(|(at, factor)| dense[at] = factor));
                    if span.rank() == missing.len() {
                        return 0;
                    }
                }
            }
        }
        missing.len() - span.rank()
    }
}
