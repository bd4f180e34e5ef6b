//! Durability: the profiles' promises, the graph rule, and the searches against brute force.

mod common;

use common::*;
use fastrand::Rng;
use srfc::analysis::{Request, choose};
use srfc::{Code, Codec, Field, Params, Profile};

const PROMISES: [(Profile, usize); 3] = [(Profile::Paper, 3), (Profile::Default, 6), (Profile::Lrc, 7)];

fn survives(code: &Code, lost: &[usize]) -> bool {
    code.rank(&without(code.params().total_shards, lost)).unwrap() >= code.decode_rank()
}

/// How many sets of `size` losses pass `test`, and how many there are.
fn tally(n: usize, size: usize, test: impl Fn(&[usize]) -> bool) -> (usize, usize) {
    let mut counts = (0, 0);
    for_each_subset(n, size, &mut |lost| counts = (counts.0 + usize::from(test(lost)), counts.1 + 1));
    counts
}

fn small_codes(seed: u64) -> impl Iterator<Item = Code> {
    let mut rng = Rng::with_seed(seed);
    let params = std::iter::repeat_with(move || any_params(&mut rng));
    params.filter(|params| params.total_shards <= 14).take(80).map(|params| Code::new(params).unwrap())
}

#[test]
fn the_profiles_decode_after_every_pattern_that_they_promise() {
    for (profile, losses) in PROMISES {
        let codec = Codec::new(profile).unwrap();
        let message = bytes(&mut Rng::with_seed(1), 90);
        let shards = codec.encode(&message).unwrap();
        for_each_subset(20, losses, &mut |lost| {
            assert_eq!(
                codec.decode(&keeping(&shards, &without(20, lost)), 90).unwrap(),
                message,
                "{profile} {lost:?}"
            );
        });
        assert_eq!(codec.code().tolerance().exact(), Some(losses));
    }
}

#[test]
fn every_one_of_100_seeds_keeps_the_promises() {
    for (profile, losses) in PROMISES {
        let good =
            |&seed: &u64| Code::new(profile.params().with_seed(seed)).unwrap().tolerance().at_least >= losses;
        assert_eq!((0..100).filter(good).count(), 100, "{profile}");
    }
}

#[test]
fn groups_cover_the_outer_shards_evenly_at_every_n() {
    for (outer, locality) in [(10, 3), (12, 3), (14, 5), (7, 6), (50, 4), (9, 1)] {
        let code =
            Code::new(Params::new(outer - 1, 400).with_eavesdropper(1, 0).with_locality(locality)).unwrap();
        let mut cover = vec![0; outer];
        for parity in outer..400 {
            let row = code.row(parity).unwrap();
            assert!(
                row.len() == locality && row[0].1 == 1 && row.windows(2).all(|pair| pair[0].0 < pair[1].0)
            );
            row.iter().for_each(|&(member, _)| cover[member] += 1);
            assert!(cover.iter().max().unwrap() - cover.iter().min().unwrap() <= 1);
        }
    }
}

/// With no global parities, losing a shard and its groups is fatal, so no graph can do better than this.
#[test]
fn every_shape_survives_as_much_as_its_cover_allows_at_seed_0() {
    let mut shapes = 0;
    for (outer, locality, parities) in
        (4..=24).flat_map(|n| (2..=8).flat_map(move |x| (2..=12).map(move |p| (n, x, p))))
    {
        let bound = parities * locality.min(outer) / outer;
        if (1..=5).contains(&bound) {
            let params =
                Params::new(outer - 1, outer + parities).with_eavesdropper(1, 0).with_locality(locality);
            assert_eq!(Code::new(params).unwrap().tolerance().exact(), Some(bound), "{params:?}");
            shapes += 1;
        }
    }
    assert_eq!(shapes, 1127);
}

#[test]
fn with_global_parities_seed_0_is_nearly_always_as_good_as_hunting() {
    let (mut best, mut shapes) = (0, 0);
    for (rank, locality, g) in
        (6..=16).step_by(2).flat_map(|k| (2..=5).flat_map(move |x| (1..=3).map(move |g| (k, x, g))))
    {
        for parities in [4, 6, 8, 10] {
            let params =
                Params::new(rank - 1, rank + g + parities).with_eavesdropper(1, 0).with_locality(locality);
            let survived = |seed| {
                Code::new(params.with_global_parities(g).with_seed(seed)).unwrap().tolerance().at_least
            };
            let (first, hunted) = (survived(0), (1..6).map(survived).max().unwrap());
            assert!(first + 1 >= hunted, "{params:?} g={g}");
            (best, shapes) = (best + usize::from(first >= hunted), shapes + 1);
        }
    }
    assert_eq!((best, shapes), (282, 288));
}

#[test]
fn a_locality_of_n_gives_an_mds_code() {
    let code = Code::new(Params::new(9, 16).with_eavesdropper(1, 0).with_locality(10)).unwrap();
    assert_eq!(code.tolerance().exact(), Some(6));
}

#[test]
fn the_audit_agrees_with_brute_force() {
    for code in small_codes(2) {
        let (n, audit) = (code.params().total_shards, code.audit());
        for entry in &audit.survival {
            let (survived, sets) = tally(n, entry.losses, |lost| survives(&code, lost));
            assert!(
                entry.samples == 0 && (entry.chance - survived as f64 / sets as f64).abs() < 1e-12,
                "{code:?}"
            );
            assert_eq!(survived == sets, entry.losses <= audit.survives.exact().unwrap(), "{code:?}");
        }
        assert!(!survives(&code, &audit.survives.witness));

        let groups: Vec<_> = (0..n).map(|shard| code.local_groups(shard).unwrap()).collect();
        let heals = |lost: &[usize]| {
            let mut lost = lost.to_vec();
            let intact = |lost: &[usize], shard: usize| {
                groups[shard].iter().any(|g| !g.helpers.iter().any(|h| lost.contains(h)))
            };
            while let Some(at) = lost.iter().position(|&shard| intact(&lost, shard)) {
                lost.remove(at);
            }
            lost.is_empty()
        };
        let (healed, sets) = tally(n, audit.repairs_locally.exact().unwrap(), heals);
        assert!(healed == sets && !heals(&audit.repairs_locally.witness), "{code:?}");
    }
}

#[test]
fn the_margin_after_losses_agrees_with_brute_force() {
    let mut rng = Rng::with_seed(3);
    for code in small_codes(4) {
        let n = code.params().total_shards;
        let count = rng.usize(..=n / 3);
        let gone = sample(&mut rng, n, count);
        let Some(margin) = code.margin(&without(n, &gone)).unwrap() else {
            assert!(!survives(&code, &gone));
            continue;
        };
        let (survived, sets) =
            tally(n, margin.exact().unwrap(), |more| survives(&code, &[more, &gone].concat()));
        assert!(survived == sets && !survives(&code, &[margin.witness, gone].concat()), "{code:?}");
    }
}

#[test]
fn sampled_chances_agree_with_independent_samples() {
    let (code, mut rng) = (Code::new(Profile::Wide).unwrap(), Rng::with_seed(5));
    let audit = code.audit();
    assert_eq!((audit.survives.exact(), audit.repair_reads), (Some(3), Some(3)));
    for entry in [audit.survival[30], audit.survival[40]] {
        let survived = (0..2000).filter(|_| survives(&code, &sample(&mut rng, 100, entry.losses))).count();
        assert!(entry.samples > 1000 && entry.low < entry.chance && entry.chance < entry.high);
        assert!((survived as f64 / 2000.0 - entry.chance).abs() < 0.04, "{entry:?} {survived}");
    }
}

#[test]
fn disjoint_groups_are_a_largest_set() {
    let code = Code::new(Params::new(8, 50).with_eavesdropper(2, 0)).unwrap();
    for shard in [0, 4, 9, 30] {
        let (all, found) = (code.local_groups(shard).unwrap(), code.disjoint_groups(shard).unwrap());
        let disjoint = |groups: Vec<&srfc::analysis::LocalGroup>| {
            let helpers: Vec<_> = groups.iter().flat_map(|group| &group.helpers).collect();
            helpers.iter().collect::<std::collections::HashSet<_>>().len() == helpers.len()
        };
        assert!(
            !found.is_empty()
                && disjoint(found.iter().collect())
                && found.iter().all(|group| all.contains(group))
        );
        assert_eq!(
            tally(all.len(), found.len() + 1, |set| disjoint(set.iter().map(|&at| &all[at]).collect())).0,
            0
        );
    }
}

#[test]
fn chosen_codes_meet_the_request_and_trade_overhead_for_repair_cost() {
    for &field in Field::ALL {
        let mut request = Request::new(16, 3, 2, 0);
        request.field = field;
        let choice = choose(&request).unwrap();
        assert!(choice.complete && choice.codes.len() >= 3 && choice.relaxed.is_empty());
        for pair in choice.codes.windows(2) {
            assert!(pair[0].overhead < pair[1].overhead && pair[0].repair_reads > pair[1].repair_reads);
        }
        for candidate in choice.codes {
            let code = Code::new(candidate.params).unwrap();
            assert_eq!((tally(16, 3, |lost| survives(&code, lost)), code.pad_shards()), ((560, 560), 2));
        }
    }
}

#[test]
fn a_request_too_large_to_search_still_gets_codes() {
    let choice = choose(&Request::new(300, 20, 1, 1)).unwrap();
    assert!(!choice.complete && Code::new(choice.codes[0].params).unwrap().tolerance().at_least >= 20);
}

#[test]
fn an_impossible_request_comes_back_with_possible_ones() {
    let choice = choose(&Request::new(8, 5, 3, 1)).unwrap();
    assert!(choice.codes.is_empty() && choice.relaxed.len() >= 2);
    assert!(choice.relaxed.iter().all(|request| !choose(request).unwrap().codes.is_empty()));
}

#[test]
fn the_random_graph_is_far_weaker() {
    let params = Profile::Paper.params().with_graph(srfc::Graph::Random).allowing_fragile();
    let survived: Vec<_> =
        (0..1000).map(|seed| Code::new(params.with_seed(seed)).unwrap().tolerance().at_most()).collect();
    assert_eq!(
        (survived.iter().filter(|&&losses| losses == 0).count(), survived.iter().max()),
        (382, Some(&2))
    );
}

#[test]
fn chosen_compact_codes_pay_nothing_for_the_eavesdropper_and_still_outlast_them() {
    let request = Request::new(16, 3, 2, 1);
    let (padded, compact) = (choose(&request).unwrap(), choose(&request.with_compact(true)).unwrap());
    assert!(compact.complete && compact.codes[0].overhead < padded.codes[0].overhead);
    for candidate in compact.codes {
        let code = Code::new(candidate.params).unwrap();
        assert!(candidate.params.compact && code.pad_shards() >= 2 + candidate.params.locality);
        assert_eq!(tally(16, 3, |lost| survives(&code, lost)), (560, 560));
        assert_eq!(candidate.overhead, code.audit().overhead);
    }
    let nobody = choose(&Request::new(8, 2, 0, 0).with_compact(true)).unwrap();
    assert!(!nobody.codes.is_empty() && nobody.codes.iter().all(|code| code.params.spied_nodes == 1));
    let too_many = choose(&Request::new(8, 2, 6, 0).with_compact(true)).unwrap();
    assert!(too_many.codes.is_empty() && too_many.relaxed.iter().all(|request| request.compact));
    assert!(too_many.relaxed.iter().any(|request| request.spied_nodes == 5));
}
