//! Shapes to test, and what the tests share.

use fastrand::Rng;
use srfc::vector::{Layered, Msr, Profile, Shape, VectorCodec};

use crate::common::bytes;

pub fn named() -> impl Iterator<Item = Shape> {
    Profile::ALL.iter().map(|&profile| profile.into())
}

/// Every MSR shape of up to this many sub-shards in all, shortened ones included, with every eavesdropper.
pub fn small_msr(sub_shards: usize) -> Vec<Msr> {
    let mut shapes = Vec::new();
    for n in 3..=16usize {
        for k in (1..=n - 2).filter(|k| (n - k).pow(n.div_ceil(n - k) as u32) * n <= sub_shards) {
            for repairs in 0..k.min(n - k) {
                let spied = |nodes| Msr::new(k, n).with_eavesdropper(nodes, repairs).allowing_no_secrecy();
                shapes.extend((0..k - repairs).map(spied));
            }
        }
    }
    shapes
}

/// A small layered shape of any kind, fragile and plain ones included.
pub fn any_layered(rng: &mut Rng) -> Layered {
    let (layers, locality) = (rng.usize(1..=5), rng.usize(1..=4));
    let (nodes, repairs) = (rng.usize(0..=2), rng.usize(0..=1));
    let room = rng.usize(1..=5);
    let outer = nodes + locality * repairs + room;
    Layered::new(layers, outer, outer + rng.usize(0..=8))
        .with_locality(locality)
        .with_eavesdropper(nodes, repairs)
        .with_global_parities(rng.usize(..layers * room))
        .with_seed(rng.u64(..))
        .allowing_fragile()
        .allowing_no_secrecy()
}

/// The named shapes, then `count` small ones of each kind.
pub fn assorted(rng: &mut Rng, count: usize) -> Vec<Shape> {
    let msr = small_msr(700);
    let mut shapes: Vec<Shape> = named().collect();
    for _ in 0..count {
        shapes.extend([Shape::from(any_layered(rng)), msr[rng.usize(..msr.len())].into()]);
    }
    shapes
}

/// A message with its shards.
pub struct Stripe {
    pub codec: VectorCodec,
    pub message: Vec<u8>,
    pub shards: Vec<Vec<u8>>,
}

impl Stripe {
    pub fn new(shape: impl Into<Shape>, len: usize, rng: &mut Rng) -> Self {
        let (codec, message) = (VectorCodec::new(shape).unwrap(), bytes(rng, len));
        Self { shards: codec.encode(&message).unwrap(), codec, message }
    }

    /// Each of these sub-shards with its number.
    pub fn fetch(&self, numbers: &[usize]) -> Vec<(usize, &[u8])> {
        let alpha = self.codec.sub_shards();
        let len = self.shards[0].len() / alpha;
        numbers
            .iter()
            .map(|&number| (number, &self.shards[number / alpha][number % alpha * len..][..len]))
            .collect()
    }
}
