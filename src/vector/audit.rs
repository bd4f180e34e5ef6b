//! What a vector code costs and survives.

use std::ops::RangeInclusive;

use super::VectorCodec;
use super::clay::Clay;
use super::scheme::Scheme;
use crate::Code;
use crate::analysis::{Losses, Survival, Tolerance};

/// What a vector code costs and survives, in whole shards. A figure is exact unless its type says otherwise.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Audit {
    /// Stored bytes for each byte of the message: α·n/k′.
    pub overhead: f64,
    /// The most shards' worth of bytes that the repair of a single loss reads.
    pub download: f64,
    /// How many shards such a repair reads from. A loss that is fatal is left out, here and above.
    pub contacts: RangeInclusive<usize>,
    /// The losses that are always survived, with a smallest fatal set.
    pub survives: Tolerance,
    /// The losses that are always made good, one after another, without a wide repair.
    pub repairs_locally: Tolerance,
    /// The chance of surviving each number of losses, from 0 to the first that is always fatal.
    pub survival: Vec<Survival>,
}

impl VectorCodec {
    /// Audits the n shards of this code. For a layered code that takes seconds, and with thousands of shards minutes.
    pub fn audit(&self) -> Audit {
        match &*self.scheme {
            Scheme::Layered(code) => self.audit_layered(code),
            Scheme::Clay(clay) => self.audit_clay(clay),
        }
    }

    fn overhead(&self) -> f64 {
        (self.sub_shards() * self.total_shards()) as f64 / self.message_sub_shards() as f64
    }

    fn audit_layered(&self, code: &Code) -> Audit {
        let mut losses = Losses::new(code);
        let (survives, survival) = losses.survival();
        let layers = self.sub_shards();
        let reads = |shard| losses.first_groups(shard).or_else(|| self.usual_reads(shard).ok());
        let repairs: Vec<Vec<usize>> = (0..self.total_shards()).filter_map(reads).collect();
        let contacts = repairs.iter().map(|reads| reads.chunk_by(|a, b| a / layers == b / layers).count());
        Audit {
            overhead: self.overhead(),
            download: repairs.iter().map(Vec::len).max().unwrap_or(0) as f64 / layers as f64,
            contacts: contacts.clone().min().unwrap_or(0)..=contacts.max().unwrap_or(0),
            repairs_locally: losses.local_tolerance(&survives.witness),
            survives,
            survival,
        }
    }

    /// Any K shards decode, and a repair that is not wide needs all of the others.
    fn audit_clay(&self, clay: &Clay) -> Audit {
        let exactly = |losses: usize| Tolerance { at_least: losses, witness: (0..=losses).collect() };
        let chance = |losses| Survival::exact(losses, f64::from(losses <= clay.rows));
        let helpers = clay.shards() - 1;
        Audit {
            overhead: self.overhead(),
            download: helpers as f64 / clay.rows as f64,
            contacts: helpers..=helpers,
            survives: exactly(clay.rows),
            repairs_locally: exactly(1),
            survival: (0..=clay.rows + 1).map(chance).collect(),
        }
    }
}
