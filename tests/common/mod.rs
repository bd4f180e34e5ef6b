//! Helpers for every test crate.
#![allow(dead_code, reason = "each test crate uses some of them")]

use fastrand::Rng;
use srfc::{Backend, Codec, Field, Graph, Params, Precode, Profile};

/// Whether the sweeps that sample are to run in full.
pub fn exhaustive() -> bool {
    std::env::var_os("SRFC_EXHAUSTIVE").is_some()
}

pub fn bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

/// A codec for each back end that this CPU can run.
pub fn on_every_backend(params: Params) -> Vec<Codec> {
    let codec = Codec::new(params).unwrap();
    Backend::available().map(|backend| codec.clone().with_backend(backend)).collect()
}

/// The profile in both fields and with both precodes.
pub fn variants(profile: Profile) -> impl Iterator<Item = Params> {
    Field::ALL.iter().flat_map(move |&field| {
        Precode::ALL.iter().map(move |&precode| profile.params().with_field(field).with_precode(precode))
    })
}

/// Small parameters of any kind, fragile and plain ones included.
pub fn any_params(rng: &mut Rng) -> Params {
    let (k, locality, g) = (rng.usize(1..=14), rng.usize(1..=11), rng.usize(0..=1) * rng.usize(1..=5));
    let (nodes, repairs) = (rng.usize(0..=3), rng.usize(0..=1));
    Params::new(k, k + nodes + locality * repairs + g + rng.usize(0..=14))
        .with_eavesdropper(nodes, repairs)
        .with_locality(locality)
        .with_global_parities(g)
        .with_field(*rng.choice(Field::ALL).unwrap())
        .with_precode(*rng.choice(Precode::ALL).unwrap())
        .with_graph(if rng.usize(..4) == 0 { Graph::Random } else { Graph::Balanced })
        .with_seed(rng.u64(..))
        .allowing_fragile()
        .allowing_no_secrecy()
}

/// The same, but compact.
pub fn any_compact_params(rng: &mut Rng) -> Params {
    loop {
        let params = any_params(rng).to_compact();
        if params.message_shards >= 2 {
            return params;
        }
    }
}

/// Either of those.
pub fn any_params_that_are(compact: bool, rng: &mut Rng) -> Params {
    if compact { any_compact_params(rng) } else { any_params(rng) }
}

/// The two profiles that have 20 shards, K = 10 and g = 2.
pub const BOTH_KINDS: [Profile; 2] = [Profile::Default, Profile::Compact];

/// `count` different numbers below `len`, in random order.
pub fn sample(rng: &mut Rng, len: usize, count: usize) -> Vec<usize> {
    let mut all: Vec<usize> = (0..len).collect();
    rng.shuffle(&mut all);
    all[..count].to_vec()
}

/// The numbers below `len` that are not in `lost`.
pub fn without(len: usize, lost: &[usize]) -> Vec<usize> {
    (0..len).filter(|index| !lost.contains(index)).collect()
}

/// Only the shards at `kept`.
pub fn keeping<'a>(shards: &'a [Vec<u8>], kept: &[usize]) -> Vec<Option<&'a [u8]>> {
    shards.iter().enumerate().map(|(index, shard)| kept.contains(&index).then_some(&shard[..])).collect()
}

/// Calls `visit` with every set of `size` numbers below `len`.
pub fn for_each_subset(len: usize, size: usize, visit: &mut impl FnMut(&[usize])) {
    fn extend(set: &mut Vec<usize>, from: usize, len: usize, size: usize, visit: &mut impl FnMut(&[usize])) {
        if set.len() == size {
            return visit(set);
        }
        for next in from..len {
            set.push(next);
            extend(set, next + 1, len, size, visit);
            set.pop();
        }
    }
    extend(&mut Vec::new(), 0, len, size, visit);
}

/// GF(256) by shifts and adds. On 0 and 1 it is GF(2).
pub fn gf_mul(mut a: u8, mut b: u8) -> u8 {
    let mut product = 0;
    while b != 0 {
        product ^= a * (b & 1);
        a = (a << 1) ^ ((a >> 7) * 0x1d);
        b >>= 1;
    }
    product
}

pub fn gf_inverse(a: u8) -> u8 {
    (1..=255).find(|&b| gf_mul(a, b) == 1).unwrap()
}
