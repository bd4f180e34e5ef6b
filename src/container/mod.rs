//! Shard files: shards that describe themselves, and show where they are damaged or altered.
//!
//! The input is cut into *frames*. Each shard holds its share of each frame under a CRC, so damage costs
//! one frame of one shard. Inside the secret, each frame carries a keyed hash, so an altered shard is
//! caught even if its CRC matches. `docs/format.md` has the bytes, and `docs/security.md` the promise.
//!
//! [`Writer`] and [`ShardSet`] work on streams of any length in bounded memory. [`seal`], [`check`] and
//! [`open`] do the same for buffers.
//!
//! ```
//! use std::io::{Read, Write};
//! use srfc::container::{Shard, ShardSet, Writer};
//! use srfc::{Codec, Profile};
//!
//! let mut writer = Writer::new(&Codec::new(Profile::Default)?, vec![Vec::new(); 20])?;
//! writer.write_all(b"the only copy")?;
//! let mut files = writer.finish()?;
//! files[3][150] ^= 1;
//!
//! let shards: Result<_, _> = files.iter().map(|file| Shard::open(&file[..])).collect();
//! let mut reader = ShardSet::new(shards?)?.into_reader();
//! let mut text = String::new();
//! reader.read_to_string(&mut text)?;
//! assert_eq!(text, "the only copy");
//! assert_eq!(reader.set().shards()[3].findings().damaged, [0..1]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Places
//!
//! A *place* is what is lost, read or taken over as a whole: a disk, a server, a provider. Number yours from 0, in
//! the order in which they were dealt their shards, and say where each shard was [found](Shard::found_in). If the
//! set survives the loss of any one place and no place can learn anything, then no one place can make a read give
//! other data or fail, and with [`Placement`] it cannot collect shards either. `docs/hostile-place.md` has the rules.
//!
//! Shards with no place are all in place 0. Nothing then shows which of two versions is genuine, so two are an
//! error, and whoever can replace enough of the shards can replace the data.

mod buffers;
mod codecs;
mod error;
mod format;
mod in_place;
mod join;
mod policy;
mod rebuild;
mod recovery;
mod refresh;
mod repair;
mod set;
mod verify;

pub use buffers::{check, open, open_placed, seal, seal_with_rng, sealed_len};
pub(crate) use buffers::{seal_to, set_of};
pub use error::Error;
pub use format::findings::Findings;
pub use format::header::{Header, MAX_SHARDS, SplitId};
pub use format::shard::Shard;
pub use format::writer::Writer;
pub(crate) use in_place::TidySet;
pub use join::Reader;
pub use policy::place_margin::PlaceMargin;
pub use policy::placement::Placement;
pub use rebuild::Repaired;
pub use set::ShardSet;
pub use verify::Verdict;
