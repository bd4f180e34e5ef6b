//! Decoding and repair after losses, with the bytes checked.

use fastrand::Rng;
use srfc::vector::{Layered, Msr, Profile, Shape, VectorCodec};
use srfc::{Error, Reach};

use crate::common::{exhaustive, for_each_subset, keeping, sample, without};
use crate::shapes::{Stripe, any_layered, assorted, named, small_msr};

/// Whether the stripe decodes without `lost`. If so, the message is right, and so is a repair of one of them.
fn survives(stripe: &Stripe, lost: &[usize], rng: &mut Rng) -> bool {
    let Stripe { codec, message, shards } = stripe;
    let kept = keeping(shards, &without(shards.len(), lost));
    match codec.decode(&kept, message.len()) {
        Ok(decoded) => assert!(decoded == *message, "{codec:?} without {lost:?}"),
        Err(Error::TooFewShards { needed: 1.., .. }) => return false,
        Err(error) => panic!("{codec:?} without {lost:?}: {error}"),
    }
    if let Some(&target) = rng.choice(lost) {
        assert!(
            codec.repair(target, &kept, Reach::Wide).unwrap() == shards[target],
            "{codec:?} without {lost:?}"
        );
    }
    true
}

#[test]
fn small_msr_codes_survive_every_promised_loss_and_no_more() {
    let mut rng = Rng::with_seed(1);
    let is_tried = |shape: &Msr| shape.spied_nodes == (shape.decode_shards - shape.spied_repairs) / 2;
    for shape in small_msr(if exhaustive() { 500 } else { 330 }).into_iter().filter(is_tried) {
        let (stripe, n) = (Stripe::new(shape, 700, &mut rng), shape.total_shards);
        let promised = stripe.codec.audit().survives.exact().unwrap();
        assert_eq!(promised, n - shape.decode_shards);
        for_each_subset(n, promised, &mut |lost| assert!(survives(&stripe, lost, &mut rng)));
        assert!(!survives(&stripe, &sample(&mut rng, n, promised + 1), &mut rng));
    }
}

#[test]
fn the_audit_of_a_small_layered_code_is_what_decodes_and_repairs_do() {
    let mut rng = Rng::with_seed(2);
    let shapes = std::iter::repeat_with(|| any_layered(&mut rng))
        .filter(|shape| (5..=10).contains(&shape.total_shards));
    for shape in shapes.take(25).collect::<Vec<_>>() {
        let (stripe, n) = (Stripe::new(shape, 300, &mut rng), shape.total_shards);
        let audit = stripe.codec.audit();
        for entry in &audit.survival {
            let (mut survived, mut sets) = (0, 0);
            for_each_subset(n, entry.losses, &mut |lost| {
                survived += u32::from(survives(&stripe, lost, &mut rng));
                sets += 1;
            });
            assert_eq!(
                (entry.chance, entry.samples),
                (f64::from(survived) / f64::from(sets), 0),
                "{shape:?}"
            );
            assert_eq!(survived == sets, entry.losses <= audit.survives.exact().unwrap(), "{shape:?}");
        }
        assert!(!survives(&stripe, &audit.survives.witness, &mut rng));
        for_each_subset(n, audit.repairs_locally.exact().unwrap(), &mut |lost| {
            assert!(repairs_locally(&stripe.codec, lost), "{shape:?} without {lost:?}");
        });
    }
}

/// Whether local repairs, one after another, bring back all of `lost`.
pub fn repairs_locally(codec: &VectorCodec, lost: &[usize]) -> bool {
    let kept = without(codec.total_shards(), lost);
    let first = lost.iter().position(|&target| codec.repair_reads(target, &kept, Reach::Local).is_ok());
    first.map_or(lost.is_empty(), |at| repairs_locally(codec, &[&lost[..at], &lost[at + 1..]].concat()))
}

#[test]
fn the_named_codes_survive_what_they_promise() {
    let mut rng = Rng::with_seed(3);
    for (profile, promised, samples) in [(Profile::Layered, 6, 400), (Profile::Msr, 10, 60)] {
        let stripe = Stripe::new(profile, 1500, &mut rng);
        if exhaustive() && profile == Profile::Layered {
            for_each_subset(20, promised, &mut |lost| assert!(survives(&stripe, lost, &mut rng)));
        }
        for _ in 0..samples * if exhaustive() { 5 } else { 1 } {
            assert!(survives(&stripe, &sample(&mut rng, 20, promised), &mut rng));
        }
    }
}

#[test]
fn a_repair_needs_its_reads_alone_and_goes_wide_only_with_consent() {
    let mut rng = Rng::with_seed(4);
    let (mut local, mut wide) = (0, 0);
    for shape in assorted(&mut rng, 40) {
        let stripe = Stripe::new(shape, rng.usize(1..9000), &mut rng);
        let Stripe { codec, shards, .. } = &stripe;
        let (n, alpha) = (shards.len(), codec.sub_shards());
        let local_reads = match shape {
            Shape::Layered(shape) => alpha * shape.locality,
            Shape::Msr(shape) => (n - 1) * alpha / (n - shape.decode_shards),
            _ => unreachable!(),
        };
        for losses in (1..=n.min(4)).chain([1]) {
            let lost = sample(&mut rng, n, losses);
            let (target, kept) = (lost[0], without(n, &lost));
            let Ok(numbers) = codec.repair_reads(target, &kept, Reach::Wide) else { continue };
            assert!(numbers.is_sorted() && numbers.iter().all(|number| kept.contains(&(number / alpha))));
            let reach = match codec.repair_reads(target, &kept, Reach::Local) {
                Ok(same) => {
                    assert!(same == numbers && numbers.len() <= local_reads, "{shape:?}");
                    local += 1;
                    Reach::Local
                }
                Err(error) => {
                    assert!(matches!(error, Error::WideRepairNeeded { .. }), "{error}");
                    let refused = codec.repair_from_reads(target, &stripe.fetch(&numbers), Reach::Local);
                    assert!(matches!(refused, Err(Error::WideRepairNeeded { .. })), "{shape:?}");
                    wide += 1;
                    Reach::Wide
                }
            };
            let mut reads = stripe.fetch(&numbers);
            rng.shuffle(&mut reads);
            let mut out = vec![0xee; shards[0].len()];
            codec.repair_from_reads_into(target, &reads, reach, &mut out).unwrap();
            assert!(out == shards[target], "{shape:?} without {lost:?}");

            let mut spoilt = shards.clone();
            let sub_shards = spoilt.iter_mut().flat_map(|shard| shard.chunks_mut(out.len() / alpha));
            sub_shards
                .enumerate()
                .filter(|(number, _)| !numbers.contains(number))
                .for_each(|(_, bytes)| rng.fill(bytes));
            assert!(codec.repair(target, &keeping(&spoilt, &kept), reach).unwrap() == shards[target]);
        }
    }
    assert!(local > 100 && wide > 50, "{local} local and {wide} wide");
}

#[test]
fn minted_shards_are_those_of_a_longer_encode_and_decode_alone() {
    let mut rng = Rng::with_seed(5);
    let Some(Shape::Layered(named)) = named().next() else { panic!("the first name is `layered`") };
    let mut longer = named;
    longer.total_shards = 150;
    let stripe = Stripe::new(longer, 50_000, &mut rng);
    let codec = VectorCodec::new(named).unwrap();
    for target in (20..150).step_by(7) {
        let numbers = codec.repair_reads(target, &without(20, &[]), Reach::Local).unwrap();
        assert_eq!(numbers.len(), 12);
        assert!(
            codec.repair_from_reads(target, &stripe.fetch(&numbers), Reach::Local).unwrap()
                == stripe.shards[target]
        );
    }
    let minted = keeping(&stripe.shards, &Vec::from_iter(120..150));
    assert!(codec.decode(&minted, stripe.message.len()).unwrap() == stripe.message);
    assert!(codec.repair(0, &minted, Reach::Wide).unwrap() == stripe.shards[0]);
}

#[test]
fn the_search_finds_the_least_global_parities_and_the_first_best_seed() {
    let graph = Layered::new(3, 8, 13).with_eavesdropper(1, 1);
    let each: Vec<Layered> = (0..12).map(|seed| graph.surviving(4, [seed]).unwrap().shape).collect();
    for shape in &each {
        let survives = |g| VectorCodec::new(shape.with_global_parities(g)).unwrap().audit().survives.at_least;
        assert!(survives(shape.global_parities) >= 4 && survives(shape.global_parities - 1) < 4, "{shape:?}");
    }
    let found = graph.surviving(4, 0..12).unwrap();
    assert_eq!(
        (Some(&found.shape), found.proven),
        (each.iter().min_by_key(|shape| shape.global_parities), true)
    );
    assert!(each.iter().any(|shape| shape.global_parities > found.shape.global_parities));
}

#[test]
fn what_is_too_large_to_prove_is_marked() {
    let mut rng = Rng::with_seed(6);
    let found = Layered::new(2, 40, 70).with_eavesdropper(1, 1).surviving(12, [0]).unwrap();
    assert!(!found.proven && found.shape.global_parities > 0);
    let stripe = Stripe::new(found.shape, 100, &mut rng);
    let audit = stripe.codec.audit();
    assert!(audit.survives.exact().is_none() && !survives(&stripe, &audit.survives.witness, &mut rng));
    let sampled = audit.survival.iter().find(|entry| entry.samples > 0 && entry.chance < 0.7).unwrap();
    let survived =
        (0..100).filter(|_| survives(&stripe, &sample(&mut rng, 70, sampled.losses), &mut rng)).count();
    assert!((survived as f64 / 100.0 - sampled.chance).abs() < 0.15, "{survived} against {sampled:?}");
}

#[test]
fn the_limits_themselves_work() {
    let mut rng = Rng::with_seed(7);
    let shapes: [Shape; 5] = [
        Layered::new(85, 3, 6).with_eavesdropper(1, 0).with_global_parities(20).into(),
        Layered::new(1, 255, 510).with_eavesdropper(1, 1).into(),
        Layered::new(16, 13, 4096).with_eavesdropper(1, 1).into(),
        Msr::new(32, 64).with_eavesdropper(3, 2).into(),
        Msr::new(16, 20).with_eavesdropper(1, 1).into(),
    ];
    for shape in shapes {
        let stripe = Stripe::new(shape, 1000, &mut rng);
        assert!(survives(&stripe, &[1], &mut rng), "{shape:?}");
    }
}
