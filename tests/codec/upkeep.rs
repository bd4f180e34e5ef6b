//! Choosing shards by preference, scrubbing them, and rebuilding several at once. Each is held against ranks.

use fastrand::Rng;
use srfc::{Code, Codec, Error, Profile, Reach, Scrub};

use crate::common::*;

/// How many of these shards are independent, once the outer code counts too.
fn rank(code: &Code, shards: &[usize]) -> usize {
    code.rank(shards).unwrap().min(code.decode_rank())
}

fn minus(shards: &[usize], left_out: &[usize]) -> Vec<usize> {
    shards.iter().copied().filter(|index| !left_out.contains(index)).collect()
}

/// A code on any back end, the shards of some message, and which of them are left.
fn any_stripe(rng: &mut Rng) -> (Codec, Vec<Vec<u8>>, Vec<usize>) {
    let params = any_params_that_are(rng.usize(..3) == 0, rng);
    let codec = rng.choice(on_every_backend(params)).unwrap();
    let (len, n) = (rng.usize(1..3 * codec.row_len()), params.total_shards);
    let lost = rng.usize(..=n).min(rng.usize(..=n));
    let shards = codec.encode(&bytes(rng, len)).unwrap();
    (codec, shards, without(n, &sample(rng, n, lost)))
}

#[test]
fn the_preferred_helpers_are_each_shard_that_raises_the_rank() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..200 {
        let codec = Codec::new(any_params(&mut rng)).unwrap();
        let (code, n) = (codec.code(), codec.params().total_shards);
        let order: Vec<usize> = (0..rng.usize(..3 * n)).map(|_| rng.usize(..n + 3)).collect();
        let raises = |&at: &usize| rank(code, &order[..=at]) > rank(code, &order[..at]);
        let expected: Vec<usize> = (0..order.len()).filter(raises).map(|at| order[at]).collect();
        match codec.preferred_helpers(&order) {
            Err(Error::TooFewShards { needed, .. }) => {
                assert_eq!(expected.len() + needed, code.decode_rank())
            }
            helpers => assert!(helpers.unwrap() == expected && expected.len() == code.decode_rank()),
        }
    }
    let codec = Codec::new(Profile::Default).unwrap();
    let outcome = codec.preferred_helpers(&[without(20, &[]), vec![1 << 16]].concat());
    assert!(matches!(outcome, Err(Error::IndexOutOfRange { .. })));
}

#[test]
fn over_a_third_of_the_sets_of_ten_do_not_decode_default() {
    let (codec, mut sets, mut failing) = (Codec::new(Profile::Default).unwrap(), 0, 0);
    for_each_subset(20, 10, &mut |set| {
        sets += 1;
        failing += usize::from(codec.preferred_helpers(set).is_err());
    });
    assert_eq!((failing, sets), (68_944, 184_756));
}

fn findings(scrub: Scrub) -> (bool, Vec<usize>, Vec<usize>) {
    (scrub.agree, scrub.wrong, scrub.unchecked)
}

/// The subsets of at most `most` shards whose loss lowers the rank, with none to spare. Errors in just those shards
/// can be such that all of `set` agree.
fn small_cuts(code: &Code, set: &[usize], most: usize) -> Vec<Vec<usize>> {
    let (full, mut cuts) = (rank(code, set), Vec::<Vec<usize>>::new());
    for size in 1..=most.min(set.len()) {
        for_each_subset(set.len(), size, &mut |positions| {
            let lost: Vec<usize> = positions.iter().map(|&at| set[at]).collect();
            if cuts.iter().all(|cut| !minus(cut, &lost).is_empty()) && rank(code, &minus(set, &lost)) < full {
                cuts.push(lost);
            }
        });
    }
    cuts
}

#[test]
fn a_scrub_tells_all_that_can_be_told_of_one_wrong_shard() {
    let (mut rng, mut outcomes) = (Rng::with_seed(2), [0; 3]);
    for _ in 0..400 {
        let (codec, mut shards, mut kept) = any_stripe(&mut rng);
        kept.truncate(14);
        let cuts = small_cuts(codec.code(), &kept, 3);
        if kept.iter().all(|&index| cuts.contains(&vec![index])) {
            assert!(matches!(codec.scrub(&keeping(&shards, &kept)), Err(Error::TooFewShards { .. })));
            continue;
        }
        let members = |is_meant: &dyn Fn(&Vec<usize>) -> bool| -> Vec<usize> {
            let is_member = |index: &usize| cuts.iter().any(|cut| is_meant(cut) && cut.contains(index));
            kept.iter().copied().filter(is_member).collect()
        };
        let hidden = members(&|cut| cut.len() <= 2);
        assert_eq!(findings(codec.scrub(&keeping(&shards, &kept)).unwrap()), (true, vec![], hidden.clone()));

        let (culprit, len) = (*rng.choice(&kept).unwrap(), shards[0].len());
        shards[culprit][if rng.bool() { len - 1 } else { rng.usize(..len) }] ^= rng.u8(1..);
        let (outcome, expected) = if cuts.contains(&vec![culprit]) {
            (0, (true, vec![], hidden))
        } else if cuts.iter().all(|cut| !cut.contains(&culprit)) {
            (1, (false, vec![culprit], hidden))
        } else {
            (2, (false, vec![], members(&|cut| cut.len() <= 2 || cut.contains(&culprit))))
        };
        assert_eq!(findings(codec.scrub(&keeping(&shards, &kept)).unwrap()), expected, "{codec:?} {kept:?}");
        outcomes[outcome] += 1;
    }
    assert!(outcomes.iter().all(|&count| count >= 10), "{outcomes:?}");
}

#[test]
fn a_scrub_neither_vouches_for_two_swapped_shards_nor_blames_a_third() {
    let mut rng = Rng::with_seed(5);
    let lone_group =
        |codec: &Codec| [codec.code().local_groups(12).unwrap()[0].helpers.clone(), vec![12]].concat();
    let (default, disks) = (Codec::new(Profile::Default).unwrap(), Codec::new(Profile::Disks).unwrap());
    let mut cases = vec![(default.clone(), lone_group(&default)), (disks, without(21, &[]))];
    for profile in [Profile::Paper, Profile::Compact] {
        cases.push((Codec::new(profile).unwrap(), without(20, &sample(&mut rng, 20, 4))));
    }
    for (codec, kept) in cases {
        let mut shards = codec.encode(&bytes(&mut rng, 500)).unwrap();
        for_each_subset(kept.len(), 2, &mut |pair| {
            let swapped = [kept[pair[0]], kept[pair[1]]];
            shards.swap(swapped[0], swapped[1]);
            let scrub = codec.scrub(&keeping(&shards, &kept)).unwrap();
            let vouched_for = minus(&minus(&swapped, &scrub.wrong), &scrub.unchecked);
            assert!(
                vouched_for.is_empty() && minus(&scrub.wrong, &swapped).is_empty(),
                "{swapped:?} {scrub:?}"
            );
            shards.swap(swapped[0], swapped[1]);
        });
    }
}

#[test]
fn a_scrub_names_shards_that_are_wrong_in_different_rows_and_blames_no_one_for_two_in_one() {
    let (mut rng, all) = (Rng::with_seed(3), without(20, &[]));
    for profile in BOTH_KINDS {
        let codec = Codec::new(profile).unwrap();
        let mut shards = codec.encode(&bytes(&mut rng, 300_001)).unwrap();
        let len = shards[0].len();
        for (index, at) in [(17, 0), (2, codec.block_len()), (2, 20_000), (11, len - 1)] {
            shards[index][at] ^= 0x10;
        }
        assert_eq!(findings(codec.scrub(&keeping(&shards, &all)).unwrap()), (false, vec![2, 11, 17], vec![]));
        shards[5][10_000] ^= 1;
        shards[6][10_000] ^= 1;
        let expected = (false, vec![2, 17], without(20, &[2, 17]));
        assert_eq!(findings(codec.scrub(&keeping(&shards, &all)).unwrap()), expected);

        shards[0].pop();
        assert!(matches!(codec.scrub(&keeping(&shards, &all)), Err(Error::UnequalShards { .. })));
    }
}

#[test]
fn several_shards_are_rebuilt_from_their_helpers_alone() {
    let (mut rng, mut outcomes) = (Rng::with_seed(4), [0; 3]);
    for _ in 0..400 {
        let (codec, mut shards, kept) = any_stripe(&mut rng);
        let (code, n, reach) = (codec.code(), shards.len(), rng.choice([Reach::Local, Reach::Wide]).unwrap());
        shards.push(codec.repair(n, &keeping(&shards, &without(n, &[])), Reach::Local).unwrap());
        let targets: Vec<usize> = (0..rng.usize(1..6)).map(|_| rng.usize(..=n)).collect();
        let others = minus(&kept, &targets);
        let is_possible = rank(code, &[&others[..], &targets].concat()) == rank(code, &others);
        match codec.repair_many_helpers(&targets, &kept, reach) {
            Ok(helpers) => {
                let most = if reach == Reach::Local {
                    targets.len() * codec.params().locality
                } else {
                    code.decode_rank()
                };
                assert!(helpers.len() <= most && minus(&helpers, &others).is_empty());
                let mut outs = vec![vec![0xa5; shards[0].len()]; targets.len()];
                codec.repair_many_into(&targets, &keeping(&shards, &helpers), reach, &mut outs).unwrap();
                assert!(targets.iter().zip(&outs).all(|(&target, out)| *out == shards[target]), "{codec:?}");
                outcomes[0] += 1;
            }
            Err(Error::WideRepairNeeded { .. }) if is_possible && reach == Reach::Local => outcomes[1] += 1,
            Err(Error::TooFewShards { .. }) if !is_possible => outcomes[2] += 1,
            Err(error) => panic!("{error}: {codec:?} {targets:?} {kept:?}"),
        }
    }
    assert!(outcomes.iter().all(|&count| count >= 10), "{outcomes:?}");
}

/// The shards that single repairs read in all, if they can rebuild every target. With `chained`, those that are
/// rebuilt help with the rest.
fn one_by_one(
    codec: &Codec,
    targets: &[usize],
    kept: &[usize],
    reach: Reach,
    chained: bool,
) -> Option<Vec<usize>> {
    let (mut known, mut waiting, mut read) = (kept.to_vec(), targets.to_vec(), Vec::new());
    while !waiting.is_empty() {
        let repair = |&target: &usize| Some((target, codec.repair_helpers(target, &known, reach).ok()?));
        let (target, helpers) = waiting.iter().find_map(repair)?;
        waiting = minus(&waiting, &[target]);
        known.extend(chained.then_some(target));
        read.extend(minus(&minus(&helpers, &read), targets));
    }
    Some(read)
}

#[test]
fn a_rebuild_does_whatever_single_repairs_can_and_reads_no_more() {
    let (mut rng, mut chains) = (Rng::with_seed(6), 0);
    let profiles =
        [Profile::Paper, Profile::Default, Profile::Lrc, Profile::Disks].map(|it| Codec::new(it).unwrap());
    for round in 0..400 {
        let codec =
            profiles.get(round % 12).cloned().unwrap_or_else(|| Codec::new(any_params(&mut rng)).unwrap());
        let n = codec.params().total_shards;
        for _ in 0..8 {
            let count = rng.usize(1..=n.div_ceil(2));
            let lost = sample(&mut rng, n, count);
            let (targets, kept) = (&lost[..rng.usize(1..=count.min(6))], without(n, &lost));
            for reach in [Reach::Local, Reach::Wide] {
                let many = codec.repair_many_helpers(targets, &kept, reach);
                let case = format!("{codec:?} {targets:?} {lost:?} {reach:?}: {many:?}");
                if let Some(read) = one_by_one(&codec, targets, &kept, reach, false) {
                    assert!(
                        many.as_ref().is_ok_and(|helpers| helpers.len() <= read.len()),
                        "{read:?} {case}"
                    );
                } else if one_by_one(&codec, targets, &kept, reach, true).is_some() {
                    assert!(many.is_ok(), "{case}");
                    chains += 1;
                }
                if let Ok(helpers) = many {
                    assert!(codec.repair_many_helpers(targets, &helpers, reach).is_ok(), "{case}");
                }
            }
        }
    }
    assert!(chains >= 100, "{chains}");
}

#[test]
fn a_local_rebuild_shows_no_more_than_the_single_repairs_would() {
    let (codec, all) = (Codec::new(Profile::Default).unwrap(), without(20, &[]));
    for target in 0..20 {
        let helpers = codec.repair_many_helpers(&[target], &all, Reach::Local).unwrap();
        assert_eq!(helpers, codec.repair_helpers(target, &all, Reach::Local).unwrap());
        assert_eq!(codec.code().exposure(&helpers).unwrap(), 0);
    }
    // The parity can only be rebuilt once its member is.
    let member = codec.code().local_groups(12).unwrap()[0].helpers[0];
    assert!(codec.repair_helpers(12, &without(20, &[member]), Reach::Local).is_err());
    assert!(codec.repair_many_helpers(&[12, member], &all, Reach::Local).unwrap().len() <= 5);
}

#[test]
fn a_rebuild_ignores_its_targets_and_checks_its_buffers() {
    let codec = Codec::new(Profile::Default).unwrap();
    let mut shards = codec.encode(&[1; 1000]).unwrap();
    let lost = [2, 7].map(|index| std::mem::replace(&mut shards[index], vec![9; index]));
    let (all, mut outs) = (keeping(&shards, &without(20, &[])), [(); 2].map(|()| vec![0; lost[0].len()]));
    let rebuild =
        |targets: &[usize], outs: &mut [Vec<u8>]| codec.repair_many_into(targets, &all, Reach::Local, outs);
    assert!(rebuild(&[2, 7], &mut outs).is_ok() && outs == lost && rebuild(&[], &mut []).is_ok());
    assert!(matches!(rebuild(&[2, 3], &mut outs), Err(Error::UnequalShards { shard: 7, .. })));
    assert!(matches!(rebuild(&[2, 7], &mut outs[1..]), Err(Error::WrongShardCount { .. })));
    assert!(matches!(rebuild(&[2, 1 << 16], &mut outs), Err(Error::IndexOutOfRange { .. })));
    outs[1].pop();
    assert!(matches!(rebuild(&[2, 7], &mut outs), Err(Error::WrongLength { .. })));
}
