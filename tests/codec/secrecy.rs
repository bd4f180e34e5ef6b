//! Secrecy, by the rank of the real encoder's linear map. A round trip cannot see a leak.

use std::collections::HashSet;

use fastrand::Rng;
use srfc::analysis::Watched;
use srfc::{Code, Codec, Profile};

use crate::common::*;
use crate::linear_map::LinearMap;

/// Everything that a watcher of one repair may see: each shard with each of its groups.
fn watched_repairs(code: &Code) -> Vec<Vec<usize>> {
    let groups = |node| {
        code.local_groups(node).unwrap().into_iter().map(move |group| [group.helpers, vec![node]].concat())
    };
    (0..code.params().total_shards).flat_map(groups).collect()
}

#[test]
fn no_eavesdropper_on_the_paper_profile_learns_anything() {
    for params in variants(Profile::Paper) {
        let codec = Codec::new(params).unwrap();
        let (map, repairs) = (LinearMap::of(&codec), watched_repairs(codec.code()));
        assert_eq!(repairs.len(), 40);
        for repair in repairs {
            for node in 0..20 {
                assert_eq!(
                    map.view(&[&repair[..], &[node]].concat()).leaked,
                    0,
                    "{params:?} {repair:?} {node}"
                );
            }
        }
    }
}

#[test]
fn no_sampled_eavesdropper_on_the_other_profiles_learns_anything() {
    let mut rng = Rng::with_seed(1);
    for (profile, samples) in
        [(Profile::Default, 80), (Profile::Lrc, 80), (Profile::Disks, 80), (Profile::Wide, 4)]
    {
        for params in variants(profile) {
            let codec = Codec::new(params).unwrap();
            let (map, repairs) = (LinearMap::of(&codec), watched_repairs(codec.code()));
            for _ in 0..samples {
                let mut view = sample(&mut rng, params.total_shards, params.spied_nodes);
                (0..params.spied_repairs).for_each(|_| view.extend(rng.choice(&repairs).unwrap()));
                assert_eq!(map.view(&view).leaked, 0, "{params:?} {view:?}");
            }
        }
    }
}

#[test]
fn one_independent_shard_too_many_leaks_exactly_one_shards_worth() {
    let mut rng = Rng::with_seed(2);
    for params in variants(Profile::Paper).chain(variants(Profile::Default)) {
        let codec = Codec::new(params).unwrap();
        let map = LinearMap::of(&codec);
        let views = std::iter::repeat_with(|| sample(&mut rng, 20, 5));
        for view in views.filter(|view| codec.code().rank(view).unwrap() == 5).take(20) {
            assert_eq!(map.view(&view).leaked, map.degree(), "{params:?} {view:?}");
        }
    }
}

#[test]
fn exposure_is_the_real_leak_for_any_code_and_view() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..25 {
        let codec = Codec::new(any_params(&mut rng)).unwrap();
        let (map, n) = (LinearMap::of(&codec), codec.params().total_shards);
        for _ in 0..3 {
            let count = rng.usize(..=n);
            let view = sample(&mut rng, n, count);
            assert_eq!(
                codec.code().exposure(&view).unwrap() * map.degree(),
                map.view(&view).leaked,
                "{codec:?} {view:?}"
            );
        }
    }
}

#[test]
fn watching_one_node_through_two_groups_counts_both() {
    let codec = Codec::new(Profile::Paper).unwrap();
    let (code, map) = (codec.code(), LinearMap::of(&codec));
    let groups = code.local_groups(5).unwrap();
    let watched =
        [Watched::new(5), Watched::through(5, groups[0].parity), Watched::through(5, groups[1].parity)];
    assert_eq!(code.view_exposure(&[], &watched[..2]).unwrap().leaked, 0);
    let both = code.view_exposure(&[], &watched).unwrap();
    let shards = [&groups[0].helpers[..], &groups[1].helpers].concat();
    assert_eq!((both.rank, both.leaked, map.view(&shards).leaked), (5, 1, map.degree()));
}

/// The control: the same Reed–Solomon code with no rotation round-trips just as well, and leaks.
#[test]
fn the_code_without_its_rotation_is_caught() {
    let codec = Codec::new(Profile::Paper).unwrap();
    // Multiplies by x^-places in GF(256)[x]/(x^15 − 2).
    let unrotate = |symbol: &[u8], places: usize| -> Vec<u8> {
        symbol[places..]
            .iter()
            .copied()
            .chain(symbol[..places].iter().map(|&c| gf_mul(c, gf_inverse(2))))
            .collect()
    };
    let unrotated = LinearMap::recover(&codec, 4, |message, pads| {
        let real = codec.encode_with_randomness(message, pads).unwrap();
        let outer: Vec<_> = (0..10).map(|i| Some(unrotate(&real[i], i))).collect();
        let parities = (10..20).map(|target| codec.repair(target, &outer, srfc::Reach::Local).unwrap());
        outer.iter().flatten().cloned().chain(parities).collect()
    });
    let (real, mut caught) = (LinearMap::of(&codec), 0);
    for_each_subset(20, 4, &mut |view| {
        assert_eq!(real.view(view).leaked, 0, "{view:?}");
        caught += usize::from(unrotated.view(view).leaked > 0);
    });
    assert!(caught > 0);
}

#[test]
fn u_shards_before_a_refresh_and_u_after_reveal_nothing() {
    let mut rng = Rng::with_seed(4);
    for params in variants(Profile::Default) {
        let codec = Codec::new(params).unwrap();
        let map = LinearMap::recover(&codec, 8, |message, pads| {
            let (old_pads, new_pads) = pads.split_at(pads.len() / 2);
            let old = codec.encode_with_randomness(message, old_pads).unwrap();
            let mut new: Vec<_> = old.iter().cloned().map(Some).collect();
            codec.refresh_with_randomness(&mut new, new_pads).unwrap();
            old.into_iter().chain(new.into_iter().flatten()).collect()
        });
        for _ in 0..30 {
            let new = sample(&mut rng, 20, 4).into_iter().map(|index| 20 + index);
            let view: Vec<usize> = sample(&mut rng, 20, 4).into_iter().chain(new).collect();
            assert_eq!(map.view(&view).leaked, 0, "{params:?} {view:?}");
        }
        assert!(
            map.view(&[0, 1, 2, 3, 4, 5, 6, 7]).leaked > 0,
            "without a refresh between them, 8 shards leak"
        );
    }
}

/// The rank tests use the caller's randomness, so this checks that fresh pads reach every byte as well.
#[test]
fn fresh_pads_never_repeat_between_rows_threads_or_calls() {
    for params in [Profile::Paper.params(), Profile::Disks.params().with_field(srfc::Field::Binary)] {
        let codec = Codec::new(params).unwrap();
        let threaded = codec.clone().with_threads(if cfg!(feature = "threads") { 3 } else { 1 }).unwrap();
        let mut seen = HashSet::new();
        for (codec, len) in [
            (&codec, 700),
            (&codec, 700),
            (&codec, 100_000),
            (&codec, 330_000),
            (&threaded, 1_000_001),
            (&codec, 7 << 20),
        ] {
            for pad in &codec.encode(&vec![0; len]).unwrap()[..codec.code().pad_shards()] {
                assert!(
                    pad.rchunks_exact(16).all(|piece| seen.insert(<[u8; 16]>::try_from(piece).unwrap())),
                    "{len}"
                );
            }
        }
    }
}
