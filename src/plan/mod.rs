//! From the shards at hand to a list of kernel steps.

mod basis;
mod builder;
mod complete;
mod decode;
mod encode;
mod repair;
mod repair_many;
mod solve;
mod solver;
mod temps;
#[cfg(test)]
mod tests;

pub(crate) use builder::{Builder, shard};
pub(crate) use decode::{Spare, decode, decode_helpers};
pub(crate) use encode::encode;
pub use repair::Reach;
pub(crate) use repair::{rebuild, repair};
pub(crate) use repair_many::repair_many;
pub(crate) use temps::reuse_temps;

use crate::kernel::Routine;

/// The work on one row, and the shard that each of its inputs is.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) routine: Routine,
    /// In ascending order. Empty for an encode, whose inputs are the message and the pads.
    pub(crate) helpers: Vec<usize>,
}
