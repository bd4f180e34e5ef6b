//! Bulk arithmetic on bytes, and the choice of back end. Knows nothing of codes.
//!
//! A list of [`Step`]s describes what to do to one row of blocks. `compile` turns it into calls of the
//! loops in `dot` and the three kinds of `mix`, which are written once over the traits in `vector` and `access`. A [`Program`]
//! keeps those tables, and `rows` runs them.
//! No branch or address here depends on the bytes being processed.

mod access;
mod backend;
mod call;
mod compile;
mod dot;
mod feed;
mod fixed_mix;
mod loops;
mod memory;
mod mix;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod nibbles;
mod pieces;
mod portable;
mod program;
mod rows;
mod schedule;
mod scheduled_mix;
mod stack;
mod step;
mod stores;
#[cfg(test)]
mod tests;
mod undumped;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backend::Backend;
pub(crate) use feed::{Demand, Feed, LONGEST_UNIT};
pub(crate) use memory::{Secret, wipe, zeroed};
pub(crate) use pieces::Pieces;
pub(crate) use program::Program;
pub(crate) use rows::Registers;
pub(crate) use stack::scrub_stack;
pub(crate) use step::{Block, MixOutput, Routine, Step};
pub(crate) use stores::Stores;
