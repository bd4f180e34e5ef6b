//! Bulk arithmetic on bytes, and the choice of back end. Knows nothing of codes.
//!
//! A list of [`Step`]s describes what to do to one row of blocks. [`Program`] turns it into calls of the
//! two loops in `loops`, which are written once over the traits in `vector`, and runs them row by row.
//! No branch or address here depends on the bytes being processed.

mod backend;
mod compile;
mod feed;
mod loops;
mod memory;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod nibbles;
mod portable;
mod program;
mod step;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backend::Backend;
pub(crate) use feed::Feed;
pub(crate) use memory::{Scratch, Secret, wipe, zeroed};
pub(crate) use program::{Program, Registers, Stores};
pub(crate) use step::{Block, MixOutput, Routine, Step};
