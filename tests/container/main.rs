//! Shard files, through the library.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/counterfeit.rs"]
mod counterfeit;
mod damage;
mod epochs;
#[path = "../common/forge.rs"]
mod forge;
mod format;
mod hostile;
mod in_places;
mod key_shares;
mod model;
mod realign;
mod repair;
mod source;
mod streams;

use std::io::Cursor;

use srfc::container::{self, Error, Shard, ShardSet};
use srfc::{Codec, Params, Profile};

type Files = Vec<Vec<u8>>;

/// Data of `frames` whole frames and `rest` bytes more, and its shard files.
fn sealed(params: impl Into<Params>, frames: usize, rest: usize) -> (Vec<u8>, Files) {
    let codec = Codec::new(params).unwrap();
    let frame_len = container::check(&container::seal(&codec, b"").unwrap()[0]).unwrap().0.frame_len();
    let data = common::bytes(&mut fastrand::Rng::with_seed(rest as u64), frames * frame_len + rest);
    let files = container::seal(&codec, &data).unwrap();
    (data, files)
}

/// Two codes with K = N = 10.
fn paper_in_both_kinds() -> [Params; 2] {
    [Profile::Paper.params(), Profile::Paper.params().to_compact()]
}

fn set_of(files: &[Vec<u8>]) -> ShardSet<Cursor<&[u8]>> {
    ShardSet::new(files.iter().map(|file| Shard::open_seekable(Cursor::new(&file[..])).unwrap()).collect())
        .unwrap()
}

/// Files, each with its place.
type Placed = Vec<(usize, Vec<u8>)>;

fn dealt(files: Files, places: usize) -> Placed {
    files.into_iter().enumerate().map(|(index, file)| (index % places, file)).collect()
}

/// The set that is meant among the files that have a header.
fn placed_set(files: &Placed) -> Result<ShardSet<Cursor<&[u8]>>, Error> {
    let shards = files.iter().filter_map(|(place, file)| {
        Some(Shard::open_seekable(Cursor::new(&file[..])).ok()?.found_in(*place))
    });
    ShardSet::take_obvious(&mut ShardSet::group(shards)?)
}

/// What a join wrote, even if it then failed.
fn join<R: std::io::Read + Send>(set: &mut ShardSet<R>) -> (Vec<u8>, Result<u64, Error>) {
    let mut out = Vec::new();
    let outcome = set.join(&mut out);
    (out, outcome)
}

/// The positions of the shards in which something was found.
fn blamed<R>(set: &ShardSet<R>) -> Vec<usize> {
    (0..set.shards().len()).filter(|&at| !set.shards()[at].findings().is_clean()).collect()
}
