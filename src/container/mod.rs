//! Shard files: shards that describe themselves, show where they are damaged, and never give wrong bytes.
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

mod buffers;
mod error;
mod frame;
mod header;
mod join;
mod recover;
mod repair;
mod scan;
mod set;
mod shard;
mod verify;
mod writer;

pub use buffers::{check, open, seal, sealed_len};
pub(crate) use buffers::{seal_to, set_of};
pub use error::Error;
pub use header::{Header, MAX_SHARDS, SplitId};
pub use join::Reader;
pub use repair::Repaired;
pub use set::ShardSet;
pub use shard::{Findings, Shard};
pub use verify::Verdict;
pub use writer::Writer;
