//! Secure Repairable Fountain Codes: an erasure code that also keeps a secret, with no key.
//!
//! A message becomes n shards. A lost shard is rebuilt from a few others, new shards can be minted at any
//! time, and someone who reads a few shards and watches a few repairs learns nothing but the length. The
//! construction is by Siddhartha Kumar, Eirik Rosnes and Alexandre Graell i Amat.
//!
//! ```
//! use srfc::Profile;
//!
//! let message = b"the only copy";
//! let mut shards: Vec<_> = srfc::encode(Profile::Default, message)?.into_iter().map(Some).collect();
//! shards[..6].fill(None);
//! assert_eq!(srfc::decode(Profile::Default, &shards, message.len())?, message);
//! # Ok::<(), srfc::Error>(())
//! ```
//!
//! | You want | Use |
//! | --- | --- |
//! | one call | [`encode`], [`decode`], [`repair`] |
//! | many calls, or your own buffers | [`Codec`] |
//! | no planning or allocation on the hot path | [`DecodePlan`], [`RepairPlan`] |
//! | the nearest shards, a scrub, or several repairs at once | [`Codec::preferred_helpers`], [`Codec::scrub`], [`Codec::repair_many_into`] |
//! | shards that describe and check themselves, as streams | [`container`] |
//! | shard files in folders and on remotes, as the command keeps them | `store` |
//! | less storage, with secrecy that rests on AES | [`Profile::Compact`], [`Params::to_compact`] |
//! | secrecy that rests on no cipher | [`Codec::encode_with_rng`], [`container::Writer::with_rng`] |
//! | repairs that download less, by byte ranges | [`vector`] |
//! | what a code survives and reveals | [`Code`], [`analysis`] |
//!
//! Only the [`container`] detects damage: the codec alone turns an altered shard into a wrong message.
//! `docs/security.md` says what is promised, and against whom.
//!
//! # Features
//!
//! All are on by default. With `default-features = false` the library is whole but for these:
//!
//! - `threads`: [`Codec::with_threads`] can start threads, through rayon.
//! - `bytes`: `Bytes` in and out, and `Buf` input.
//! - `store`: the `store` module, which keeps sets of shard files in folders and on remotes.
//! - `cli`: the `srfc` command.
//! - `header`: the build generates the C header, for the test that keeps `include/srfc.h` current.
#![deny(unsafe_code)]

pub mod analysis;
mod code;
mod codec;
pub mod container;
mod error;
#[allow(unsafe_code)]
mod ffi;
mod field;
#[allow(unsafe_code)]
mod kernel;
mod plan;
#[cfg(feature = "store")]
pub mod store;
#[allow(unsafe_code)]
mod system;
pub mod vector;

pub use code::{Code, Field, Graph, MAX_SHARDS, Params, Precode, Profile};
pub use codec::{Codec, DecodePlan, Gabidulin, NoRng, RangeParts, RangeRead, ReadRng, RepairPlan, Scrub};
pub use error::Error;
pub use kernel::Backend;
pub use plan::Reach;
/// The traits of the generators that [`Codec::encode_with_rng`] takes.
pub use rand_core;

/// [`Codec::encode`] in one call.
pub fn encode(params: impl Into<Params>, message: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    Codec::new(params)?.encode(message)
}

/// [`Codec::decode`] in one call.
pub fn decode(
    params: impl Into<Params>,
    shards: &[Option<impl AsRef<[u8]>>],
    message_len: usize,
) -> Result<Vec<u8>, Error> {
    Codec::new(params)?.decode(shards, message_len)
}

/// [`Codec::repair`] in one call.
pub fn repair(
    params: impl Into<Params>,
    target: usize,
    shards: &[Option<impl AsRef<[u8]>>],
    reach: Reach,
) -> Result<Vec<u8>, Error> {
    Codec::new(params)?.repair(target, shards, reach)
}

/// Runs the README's Rust as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
