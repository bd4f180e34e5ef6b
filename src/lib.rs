//! A codec for storage software: an erasure code that also keeps a secret, with no key.
//!
//! It turns a *message* into pieces, called *shards*, that you store in different places. The default code makes 20.
//! Any 6 may be lost, and any 4 reveal nothing but the message's length. A lost shard is rebuilt from 3 others, and new
//! shards can be added, or *minted*, at any time. The construction is from the paper *Secure Repairable Fountain Codes*
//! by Siddhartha Kumar, Eirik Rosnes and Alexandre Graell i Amat.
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
//! Those are *raw* shards: bare bytes. Keep each one's index, the [`Params`] and the message's length, since a decode
//! needs them. It does not notice damage, so an altered raw shard gives a wrong message. *Sealed* shards, from the
//! [`container`] module, describe and check themselves.
//!
//! Unlike with Reed–Solomon, not every 10 of the 20 shards decode. Pass all that you have, or let
//! [`Codec::preferred_helpers`] say which to fetch.
//!
//! | You want | Use |
//! | --- | --- |
//! | one call | [`encode`], [`decode`], [`repair`] |
//! | many calls, or your own buffers | [`Codec`] |
//! | no planning or allocation on the hot path | [`DecodePlan`], [`RepairPlan`] |
//! | to check raw shards against each other, or repair several at once | [`Codec::scrub`], [`Codec::repair_many_into`] |
//! | sealed shards, in memory or as streams | [`container`] |
//! | shard files in folders and on remotes, as the command keeps them | `store` |
//! | less storage, with secrecy that depends on AES | [`Profile::Compact`], [`Params::to_compact`] |
//! | secrecy that depends on no cipher | [`Codec::encode_with_rng`], [`container::Writer::with_rng`] |
//! | repairs that download less, by byte ranges | [`vector`] |
//! | what a code survives and reveals | [`Code`], [`analysis`] |
//!
//! `docs/how-it-works.md` explains the terms, and `docs/security.md` says what is promised, and against whom.
//!
//! # Features
//!
//! All but `header` are on by default. The codec and sealed shards need none of them.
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
mod sort;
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
