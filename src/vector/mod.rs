//! Secure codes in which a shard is α equal, contiguous *sub-shards*, and a repair reads only some of them.
//!
//! They are for engines that fetch byte ranges. A [`Layered`] code is a fountain that stores and downloads
//! less than a scalar one. An [`Msr`] code survives the most losses for its size, and cannot mint. Both run
//! as a [`VectorCodec`], on raw buffers. `docs/vector.md` says when to choose each.
//!
//! Sub-shard z of shard i has the *number* α·i + z.
//!
//! ```
//! use srfc::Reach;
//! use srfc::vector::{Profile, VectorCodec};
//!
//! let codec = VectorCodec::new(Profile::Msr)?;
//! let shards = codec.encode(&[7; 7200])?;
//! let (alpha, len) = (codec.sub_shards(), shards[0].len() / codec.sub_shards());
//!
//! let numbers = codec.repair_reads(4, &Vec::from_iter(0..20), Reach::Local)?;
//! let fetch = |number: usize| (number, &shards[number / alpha][number % alpha * len..][..len]);
//! let reads: Vec<_> = numbers.into_iter().map(fetch).collect();
//! assert_eq!(reads.len(), 190); // 1.9 shards
//! assert_eq!(codec.repair_from_reads(4, &reads, Reach::Local)?, shards[4]);
//! # Ok::<(), srfc::Error>(())
//! ```

mod audit;
mod clay;
mod codec;
mod coding;
mod exposure;
mod repair;
mod scheme;
mod shape;
mod sizing;
#[cfg(test)]
mod tests;

pub use audit::Audit;
pub use codec::VectorCodec;
pub use exposure::Exposure;
pub use shape::{Layered, MAX_SUB_SHARDS, Msr, Profile, Shape};
pub use sizing::Sizing;
