//! Everything that a storage engineer asks of a code, in one report.

use super::checks::Checks;
use super::{Survival, Tolerance, survival};
use crate::Code;

/// What a code costs, survives and reveals. A figure is exact unless its type says otherwise.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Audit {
    /// Stored bytes for each byte of the message: n/k. A compact shard has its key share besides.
    pub overhead: f64,
    /// The most shards that the repair of a single loss reads, or `None` if a single loss can be fatal.
    /// A shard that is in no group counts as K.
    pub repair_reads: Option<usize>,
    /// The losses that are always survived, with a smallest fatal set.
    pub survives: Tolerance,
    /// The losses that local repairs always make good.
    pub repairs_locally: Tolerance,
    /// The chance of surviving each number of losses, from 0 to the first that is always fatal.
    pub survival: Vec<Survival>,
    /// Any this many shards reveal nothing: u. Some sets of one more do.
    pub reveal_nothing: usize,
    /// The fewest shards that can decode: K. Any n − `survives.at_least` can.
    pub decode_rank: usize,
}

impl Code {
    /// Audits the n shards of this code. It takes a few seconds at most.
    pub fn audit(&self) -> Audit {
        let params = self.params();
        let (checks, survives) = (Checks::new(self, params.total_shards), self.tolerance());
        Audit {
            overhead: params.total_shards as f64 / params.message_shards as f64,
            repair_reads: (survives.at_most() > 0).then(|| repair_reads(&checks)),
            survival: survival::curve(&checks, survives.at_least),
            survives,
            repairs_locally: self.local_tolerance(),
            reveal_nothing: self.pad_shards(),
            decode_rank: self.decode_rank(),
        }
    }
}

pub(super) fn repair_reads(checks: &Checks) -> usize {
    let first_groups =
        checks.columns.iter().map(|column| column.first().map(|&(check, _)| checks.rows[check].len()));
    first_groups.map(|reads| reads.unwrap_or(checks.outer - checks.slack)).max().unwrap_or(0)
}
