//! What a set survives and reveals, counted in places.

use crate::analysis::subsets;
use crate::container::set::distinct;
use crate::container::{Shard, ShardSet};

/// The work that each of the two searches may take. One group of places costs the files times N.
const EFFORT: usize = 30_000_000;

/// What a set survives and reveals where it lies now. A link is lost with, and exposed in, both of its places.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaceMargin {
    /// How many places hold some of it.
    pub places: usize,
    /// The shards in which nothing was found wrong decode after the loss of any this many places.
    pub can_lose: usize,
    /// Any this many places together learn nothing from the files that they show.
    pub secret_from: usize,
    /// Whether those two are the largest such numbers, and no damaged shard could add to the first.
    pub exact: bool,
    /// The places that can learn something alone.
    pub revealing: Vec<usize>,
}

fn places_of<R>(shard: &Shard<R>) -> [usize; 2] {
    [shard.place, shard.linked_to.unwrap_or(shard.place)]
}

/// The largest size at which every group of `places` passes, and whether a larger group was seen to fail.
fn largest_passing(places: &[usize], mut tries: usize, passes: impl Fn(&[usize]) -> bool) -> (usize, bool) {
    for size in 1..=places.len() {
        for group in subsets(places.len(), size) {
            let group: Vec<usize> = group.into_iter().map(|at| places[at]).collect();
            if tries == 0 || !passes(&group) {
                return (size - 1, tries > 0);
            }
            tries -= 1;
        }
    }
    (places.len(), true)
}

impl<R> ShardSet<R> {
    /// What the set survives and reveals, in [places](crate::container#places). Call it after [`verify`](Self::verify).
    pub fn place_margin(&self) -> PlaceMargin {
        let code = self.code();
        let places = distinct(self.shards.iter().flat_map(places_of));
        let is_within =
            |shard: &Shard<R>, group: &[usize]| places_of(shard).iter().any(|it| group.contains(it));
        let index = |shard: &Shard<R>| shard.header().index;
        let can_be_lost = |group: &[usize]| {
            let left =
                self.shards.iter().filter(|shard| shard.findings.is_clean() && !is_within(shard, group));
            code.reaches(&left.map(index).collect::<Vec<_>>(), code.decode_rank())
        };
        let is_blind = |group: &[usize]| {
            let seen = self.shards.iter().filter(|shard| is_within(shard, group));
            code.exposure(&seen.map(index).collect::<Vec<_>>()).is_ok_and(|leaked| leaked == 0)
        };
        let tries = (EFFORT / (self.shards.len() * code.outer_shards())).max(places.len() + 1);
        let (can_lose, loss_is_exact) = largest_passing(&places, tries, can_be_lost);
        let (secret_from, secrecy_is_exact) = largest_passing(&places, tries, is_blind);
        let all_clean = self.shards.iter().all(|shard| shard.findings.is_clean());
        PlaceMargin {
            places: places.len(),
            can_lose,
            secret_from,
            exact: loss_is_exact && secrecy_is_exact && all_clean,
            revealing: places.into_iter().filter(|&place| !is_blind(&[place])).collect(),
        }
    }
}
