//! What a view reveals, by the rank of the real encoder's map.

use std::collections::HashSet;

use fastrand::Rng;
use srfc::vector::{Layered, Msr, Profile, VectorCodec};
use srfc::{Codec, Params, Precode, Reach};

use crate::common::{exhaustive, for_each_subset, sample, without};
use crate::linear_map::{LinearMap, View, rank_of};
use crate::shapes::{any_layered, assorted, named, small_msr};

/// What the repairs of these shards show, each when it is the only loss.
pub fn watching<'a>(codec: &VectorCodec, map: &'a LinearMap, targets: &[usize]) -> View<'a> {
    let all = without(codec.total_shards(), &[]);
    let reads = |&target: &usize| codec.repair_reads(target, &all, Reach::Wide).unwrap();
    map.view().with_sub_shards(&targets.iter().flat_map(reads).collect::<Vec<_>>()).with_shards(targets)
}

/// The largest rank and the largest leak among all views of `nodes` shards and `repairs` repairs of others.
pub fn worst_view(codec: &VectorCodec, map: &LinearMap, nodes: usize, repairs: usize) -> (usize, usize) {
    let n = codec.total_shards();
    let (mut rank, mut leaked) = (0, 0);
    for_each_subset(n, repairs, &mut |watched| {
        let (base, others) = (watching(codec, map, watched), without(n, watched));
        for_each_subset(others.len(), nodes, &mut |places| {
            let view = base.clone().with_shards(&places.iter().map(|&at| others[at]).collect::<Vec<_>>());
            rank = rank.max(view.rank());
            leaked = leaked.max(view.leaked());
        });
    });
    (rank, leaked)
}

#[test]
fn no_view_of_one_shard_and_one_repair_learns_anything_from_the_named_codes() {
    for shape in named() {
        let codec = VectorCodec::new(shape).unwrap();
        assert_eq!(
            worst_view(&codec, &LinearMap::of(&codec), 1, 1),
            (codec.pad_sub_shards(), 0),
            "{shape:?}"
        );
    }
}

#[test]
fn one_step_beyond_the_promise_leaks() {
    for (profile, extra_shard, extra_repair) in [(Profile::Layered, 6, 6), (Profile::Msr, 90, 80)] {
        let codec = VectorCodec::new(profile).unwrap();
        let map = LinearMap::of(&codec);
        let leaks = |seen: &[usize], watched: &[usize]| {
            let leaked = watching(&codec, &map, watched).with_shards(seen).leaked();
            assert_eq!(codec.exposure(seen, watched, &[]).unwrap().leaked, leaked);
            leaked
        };
        assert!((1..=extra_shard).contains(&leaks(&[1, 2], &[0])), "{profile}");
        assert!((1..=extra_repair).contains(&leaks(&[], &[0, 1])), "{profile}");
        let wide = codec.repair_reads(0, &without(20, &[1, 2, 3, 4, 5]), Reach::Wide).unwrap();
        assert_eq!(map.view().with_sub_shards(&wide).leaked(), codec.message_sub_shards(), "{profile}");
    }
}

#[test]
fn pads_in_each_layer_with_none_along_the_diagonals_leak_to_a_watched_repair() {
    let codec = VectorCodec::new(Msr::new(4, 6).with_eavesdropper(2, 0)).unwrap();
    assert_eq!(worst_view(&codec, &LinearMap::of(&codec), 1, 1), (24, 8));
}

#[test]
fn every_small_msr_code_hides_from_every_view_with_no_pad_to_spare() {
    for shape in small_msr(if exhaustive() { 330 } else { 250 }) {
        let codec = VectorCodec::new(shape).unwrap();
        let worst = worst_view(&codec, &LinearMap::of(&codec), shape.spied_nodes, shape.spied_repairs);
        assert_eq!(worst, (codec.pad_sub_shards(), 0), "{shape:?}");
    }
}

#[test]
fn a_layered_repair_through_any_groups_counts_as_one_and_so_does_a_mint() {
    let n = 24;
    let shape = Layered::new(6, 13, n).with_eavesdropper(1, 1).with_global_parities(14).with_seed(3);
    let codec = VectorCodec::new(shape).unwrap();
    let map = LinearMap::of(&codec);
    let mut different = HashSet::new();
    // The first 20 shards are those of the named code, so the other four are mints of it.
    for (target, lost) in (0..n).flat_map(|target| (0..20).map(move |lost| (target, lost))) {
        if let Ok(reads) = codec.repair_reads(target, &without(20, &[lost]), Reach::Local)
            && different.insert(reads.clone())
        {
            let repair = map.view().with_sub_shards(&reads).with_shards(&[target]);
            for seen in 0..n {
                assert_eq!(
                    repair.clone().with_shards(&[seen]).leaked(),
                    0,
                    "{target} without {lost}, and {seen}"
                );
            }
        }
    }
    assert!(different.len() > n, "some repairs went through a second group");
}

#[test]
fn exposure_is_the_real_leak_for_any_code_and_view() {
    let mut rng = Rng::with_seed(2);
    let mut leaks = HashSet::new();
    for shape in assorted(&mut rng, 30) {
        let codec = VectorCodec::new(shape).unwrap();
        let (map, n) = (LinearMap::of(&codec), codec.total_shards());
        for _ in 0..4 {
            let [seen, mut watched] =
                [3, 2].map(|most| (0..rng.usize(..=most)).map(|_| rng.usize(..n)).collect::<Vec<_>>());
            watched.retain(|&target| codec.repair_reads(target, &without(n, &[]), Reach::Wide).is_ok());
            let reads: Vec<usize> =
                (0..rng.usize(..12)).map(|_| rng.usize(..n * codec.sub_shards())).collect();
            let real = watching(&codec, &map, &watched).with_shards(&seen).with_sub_shards(&reads).leaked();
            let exposure = codec.exposure(&seen, &watched, &reads).unwrap();
            assert_eq!(
                (exposure.leaked, exposure.exact),
                (real, true),
                "{shape:?} {seen:?} {watched:?} {reads:?}"
            );
            leaks.insert(real);
        }
    }
    assert!(leaks.contains(&0) && leaks.len() > 10);
}

#[test]
fn a_large_msr_code_marks_a_bound_as_one() {
    let codec = VectorCodec::new(Msr::new(16, 20).with_eavesdropper(1, 1)).unwrap();
    let exposure = |seen: &[usize], watched: &[usize]| {
        let exposure = codec.exposure(seen, watched, &[]).unwrap();
        (exposure.leaked, exposure.exact)
    };
    assert_eq!(exposure(&[3], &[17]), (0, true));
    assert_eq!(exposure(&[3, 17], &[]), (0, true));
    assert_eq!(exposure(&[3, 4], &[17]), (1024 - 256, false));
    assert!(matches!(exposure(&[], &[3, 17]), (1.., false)));
}

#[test]
fn any_layered_code_hides_any_u_sub_shards() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..40 {
        let codec = VectorCodec::new(any_layered(&mut rng)).unwrap();
        let (map, all) = (LinearMap::of(&codec), codec.total_shards() * codec.sub_shards());
        let Some(all_but_one) = codec.pad_sub_shards().checked_sub(1) else { continue };
        for _ in 0..3 {
            let most = map.view().with_sub_shards(&sample(&mut rng, all, all_but_one));
            assert!((0..all).all(|last| most.clone().with_sub_shards(&[last]).leaked() == 0), "{codec:?}");
        }
    }
}

/// The paper's form: a Gabidulin code over all K·α sub-shards, under a Clay code that keeps no secret.
#[test]
fn the_papers_precode_needs_as_many_pads_as_the_one_that_is_built() {
    for (shape, nodes) in [(Msr::new(2, 4), 0), (Msr::new(2, 5), 0), (Msr::new(3, 5), 1)] {
        let built = VectorCodec::new(shape.with_eavesdropper(nodes, 1)).unwrap();
        let clay = VectorCodec::new(shape.allowing_no_secrecy()).unwrap();
        let outer = clay.message_sub_shards();
        for (pads, leak) in [(built.pad_sub_shards(), 0), (built.pad_sub_shards() - 1, 1)] {
            let params =
                Params::new(outer - pads, outer).with_eavesdropper(pads, 0).with_precode(Precode::Full);
            let gabidulin = Codec::new(params.allowing_fragile()).unwrap();
            let sizes = [clay.sub_shards(), gabidulin.shard_len(1).unwrap(), pads, outer - pads];
            let map = LinearMap::recover(sizes, |message, randomness| {
                clay.encode(&gabidulin.encode_with_randomness(message, randomness).unwrap().concat()).unwrap()
            });
            let view = watching(&clay, &map, &[0]).with_shards(&[1][..nodes]);
            assert_eq!((view.rank(), view.leaked()), (built.pad_sub_shards(), leak), "{shape:?}");
        }
    }
}

#[test]
fn fresh_pads_fill_every_pad_and_never_repeat() {
    for shape in named() {
        let codec = VectorCodec::new(shape).unwrap();
        let mut seen = HashSet::new();
        for len in [40_000, 40_000, 1_600_000] {
            let shards = codec.encode(&vec![0; len]).unwrap().concat();
            assert!(shards.chunks_exact(16).step_by(3).all(|piece| seen.insert(piece.to_vec())), "{shape:?}");
        }
        // With a message of zeros, the sub-shards have the rank of the pads at least.
        let (len, alpha) = (400 * codec.message_sub_shards(), codec.sub_shards());
        let shards = codec.encode(&vec![0; len]).unwrap();
        let outer = shards[..10].iter().flat_map(|shard| shard.chunks(shard.len() / alpha));
        assert!(rank_of(outer) >= codec.pad_sub_shards(), "{shape:?}");
    }
}
