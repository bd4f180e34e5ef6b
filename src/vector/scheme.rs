//! The two constructions, behind one set of sizes and plans. Every plan's buffers are sub-shards.

use super::Shape;
use super::clay::Clay;
use crate::code::Layout;
use crate::plan::{self, Plan, Spare};
use crate::{Code, Error, MAX_SHARDS, Reach};

#[derive(Debug)]
pub(super) enum Scheme {
    /// The scalar planner does all of the work, on a code whose shards are the sub-shards.
    Layered(Code),
    Clay(Clay),
}

impl Scheme {
    pub(super) fn new(shape: &Shape) -> Result<Self, Error> {
        match shape {
            Shape::Layered(shape) => shape.code().map(Self::Layered),
            Shape::Msr(shape) => shape.clay().map(Self::Clay),
        }
    }

    /// α.
    pub(super) fn layers(&self) -> usize {
        match self {
            Self::Layered(code) => code.layers(),
            Self::Clay(clay) => clay.layers,
        }
    }

    /// n.
    pub(super) fn shards(&self) -> usize {
        match self {
            Self::Layered(code) => code.params().total_shards / code.layers(),
            Self::Clay(clay) => clay.shards(),
        }
    }

    /// Shard indices are below this.
    pub(super) fn index_limit(&self) -> usize {
        match self {
            Self::Layered(_) => MAX_SHARDS,
            Self::Clay(clay) => clay.shards(),
        }
    }

    /// u′.
    pub(super) fn pads(&self) -> usize {
        match self {
            Self::Layered(code) => code.pad_shards(),
            Self::Clay(clay) => clay.pad_cells(),
        }
    }

    /// How the message is cut into rows, each of which gives one block to each sub-shard.
    pub(super) fn layout(&self) -> Layout {
        match self {
            Self::Layered(code) => code.layout(),
            Self::Clay(clay) => clay.layout(),
        }
    }

    /// The numbers of the sub-shards of `shards`.
    pub(super) fn numbers(&self, shards: &[usize]) -> Vec<usize> {
        let layers = self.layers();
        shards.iter().flat_map(|shard| layers * shard..layers * (shard + 1)).collect()
    }

    pub(super) fn encode(&self) -> Result<Plan, Error> {
        match self {
            Self::Layered(code) => plan::encode(code, &Vec::from_iter(0..code.params().total_shards)),
            Self::Clay(clay) => clay.encode(),
        }
    }

    /// `shards` is sorted.
    pub(super) fn decode(&self, shards: &[usize]) -> Result<Plan, Error> {
        match self {
            Self::Layered(code) => {
                let positions = Vec::from_iter(0..code.params().message_shards);
                let plan = plan::decode(code, &self.numbers(shards), &positions, Spare::Work);
                plan.map_err(|error| self.in_shards(error))
            }
            Self::Clay(clay) => clay.decode(shards),
        }
    }

    /// `numbers` is sorted, and has no sub-shard of `target`.
    pub(super) fn repair(&self, target: usize, numbers: &[usize], reach: Reach) -> Result<Plan, Error> {
        match self {
            Self::Layered(code) => {
                plan::repair(code, target, numbers, reach).map_err(|error| self.in_shards(error))
            }
            Self::Clay(clay) => clay.repair(target, numbers, reach),
        }
    }

    /// The scalar planner counts what is lacking in sub-shards.
    fn in_shards(&self, error: Error) -> Error {
        match error {
            Error::TooFewShards { needed } => Error::TooFewShards { needed: needed.div_ceil(self.layers()) },
            other => other,
        }
    }
}
