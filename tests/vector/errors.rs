//! Each misuse has its own error, which names the cause.

use fastrand::Rng;
use srfc::vector::{Layered, Msr, Profile, Shape, VectorCodec};
use srfc::{Error, Reach};

use crate::common::{keeping, without};
use crate::shapes::{Stripe, named};

macro_rules! assert_fails {
    ($result:expr, $pattern:pat, $words:expr) => {{
        let error = $result.map(drop).unwrap_err();
        assert!(matches!(error, $pattern), "{error:?}");
        assert!(error.to_string().contains($words), "{error}");
    }};
}

#[test]
fn bad_layered_shapes() {
    let make =
        |layers, outer, total| VectorCodec::new(Layered::new(layers, outer, total).with_eavesdropper(1, 1));
    assert_fails!(make(0, 13, 20), Error::ZeroParameter { .. }, "layers");
    assert_fails!(make(6, 0, 20), Error::ZeroParameter { .. }, "outer_shards");
    assert_fails!(make(18, 13, 20), Error::TooManyLayers { limit: 17, .. }, "at most 17");
    assert_fails!(make(usize::MAX, 16, 20), Error::TooManyLayers { limit: 15, .. }, "at most 15");
    assert_fails!(make(1, 256, 300), Error::ParameterTooLarge { .. }, "outer_shards");
    assert_fails!(make(6, 13, usize::MAX), Error::ParameterTooLarge { .. }, "total_shards");
    assert_fails!(make(6, 13, 11_000), Error::TooManySubShards { .. }, "65536");
    assert_fails!(make(6, 13, 12), Error::TooFewTotalShards { .. }, "take 13");
    assert_fails!(make(6, 3, 20), Error::NoRoomForMessage { .. }, "spied nodes");
    assert_fails!(make(6, 13, 15), Error::Fragile { shard: ..13, .. }, "alone");
    let plain = Layered::new(6, 13, 20);
    assert_fails!(VectorCodec::new(plain), Error::NoSecrecy, "plaintext");
    assert_fails!(VectorCodec::new(plain.with_locality(0)), Error::ZeroParameter { .. }, "locality");
    for shape in [plain.with_eavesdropper(usize::MAX, usize::MAX), plain.with_global_parities(usize::MAX)] {
        assert_fails!(VectorCodec::new(shape), Error::NoRoomForMessage { .. }, "global parities");
    }
    let secure = plain.with_eavesdropper(1, 1);
    assert_fails!(secure.surviving(3, []), Error::ZeroParameter { .. }, "seeds");
    assert_fails!(secure.surviving(3, 0..), Error::ParameterTooLarge { .. }, "4096");
    assert_fails!(secure.surviving(20, [0]), Error::ParameterTooLarge { .. }, "losses");
    assert_fails!(secure.surviving(18, [0]), Error::NoRoomForMessage { .. }, "losses to survive");
}

#[test]
fn a_layered_code_is_fragile_exactly_when_one_loss_is_fatal() {
    for (total, g) in (13..20).flat_map(|total| (0..7).map(move |g| (total, g))) {
        let shape = Layered::new(6, 13, total).with_eavesdropper(1, 1).with_global_parities(g);
        let least = shape.allowing_fragile().surviving(1, [0]).unwrap().shape.global_parities;
        assert_eq!(VectorCodec::new(shape).is_ok(), g >= least, "{shape:?}");
    }
}

#[test]
fn bad_msr_shapes() {
    let make = |k, n, nodes, repairs| VectorCodec::new(Msr::new(k, n).with_eavesdropper(nodes, repairs));
    assert_fails!(make(0, 4, 1, 0), Error::ZeroParameter { .. }, "decode_shards");
    assert_fails!(make(10, 11, 1, 0), Error::TooFewParities { .. }, "at least 2");
    assert_fails!(make(10, 3, 1, 0), Error::TooFewParities { .. }, "at least 2");
    for (k, n) in [(33, 66), (28, 30), (1, usize::MAX), (usize::MAX - 2, usize::MAX)] {
        assert_fails!(make(k, n, 1, 0), Error::TooManySubShards { .. }, "too large");
    }
    assert_fails!(make(4, 8, 2, 2), Error::NoRoomForMessage { .. }, "shards that decode");
    assert_fails!(make(4, 8, usize::MAX, 2), Error::NoRoomForMessage { .. }, "shards that decode");
    assert_fails!(make(6, 8, 0, 2), Error::NoRoomForMessage { .. }, "parities");
    assert_fails!(make(4, 8, 0, 0), Error::NoSecrecy, "no secrecy");
    assert_fails!("clay".parse::<Profile>(), Error::UnknownName { .. }, "layered, msr");
}

#[test]
fn bad_calls() {
    for shape in named() {
        let stripe = Stripe::new(shape, 5000, &mut Rng::with_seed(1));
        let Stripe { codec, message, shards } = &stripe;
        let (all, len) = (without(20, &[]), shards[0].len());
        let mut outs = shards.clone();
        assert_fails!(
            codec.encode_into(message, &mut outs[1..]),
            Error::WrongShardCount { .. },
            "exactly 20"
        );
        assert_fails!(codec.encode_into(b"short", &mut outs), Error::WrongLength { .. }, "a shard buffer");
        assert_fails!(codec.encode_with_randomness(message, b"few"), Error::WrongLength { .. }, "randomness");
        assert_fails!(codec.shard_len(usize::MAX), Error::MessageTooLong, "too long");
        assert!(outs == *shards);

        let mut uneven = keeping(shards, &all);
        uneven[7] = Some(&shards[7][1..]);
        assert_fails!(codec.decode(&uneven, 5000), Error::UnequalShards { shard: 7, .. }, "shard 7");
        assert_fails!(
            codec.repair(0, &uneven, Reach::Local),
            Error::UnequalShards { shard: 7, .. },
            "shard 7"
        );
        assert!(codec.repair(7, &uneven, Reach::Local).unwrap() == shards[7]);
        assert_fails!(
            codec.decode(&keeping(shards, &all), 1 << 30),
            Error::WrongLength { .. },
            "the message's length does not fit the shards: each shard has"
        );
        assert_fails!(
            codec.decode(&keeping(shards, &all[..9]), 5000),
            Error::TooFewShards { needed: 1..=2, .. },
            "more"
        );
        assert_fails!(
            codec.decode(&keeping(shards, &[]), 1 << 30),
            Error::TooFewShards { needed: 10..=11, .. },
            "more"
        );
        assert_fails!(
            codec.repair(0, &keeping(shards, &[]), Reach::Wide),
            Error::TooFewShards { .. },
            "more"
        );
        let cut: Vec<_> = shards.iter().map(|shard| Some(&shard[1..])).collect();
        assert_fails!(codec.repair(0, &cut, Reach::Local), Error::InvalidShardLength { .. }, "multiple");
        let mut out = vec![0; 2 * len];
        let too_long = codec.repair_into(0, &keeping(shards, &all), Reach::Local, &mut out);
        assert_fails!(too_long, Error::WrongLength { .. }, "the output");
        assert_fails!(codec.repair_reads(0, &[70_000], Reach::Local), Error::IndexOutOfRange { .. }, "70000");
        assert_fails!(
            codec.repair_reads(0, &all[6..], Reach::Local),
            Error::WideRepairNeeded { target: 0, .. },
            "wide"
        );
        assert_fails!(codec.exposure(&[], &[70_000], &[]), Error::IndexOutOfRange { .. }, "70000");
        assert_fails!(codec.exposure(&[], &[], &[usize::MAX]), Error::SubShardOutOfRange { .. }, "below");
        match shape {
            Shape::Msr(_) => {
                assert_fails!(codec.repair_reads(20, &all, Reach::Wide), Error::CannotMint { .. }, "layered")
            }
            _ => assert_fails!(
                codec.repair_reads(usize::MAX, &all, Reach::Wide),
                Error::IndexOutOfRange { .. },
                "65536"
            ),
        }

        let reads = stripe.fetch(&codec.repair_reads(3, &all, Reach::Local).unwrap());
        let repair = |reads: &[(usize, &[u8])]| codec.repair_from_reads(3, reads, Reach::Local);
        let with = |extra| repair(&[&reads[..], &[extra]].concat());
        let (number, bytes) = reads[0];
        assert_fails!(repair(&reads[1..]), Error::MissingSubShard { .. }, &format!("{number} is missing"));
        assert_fails!(repair(&[]), Error::MissingSubShard { .. }, &format!("{number} is missing"));
        assert_fails!(with(reads[0]), Error::RepeatedSubShard { .. }, "twice");
        assert_fails!(with((usize::MAX, bytes)), Error::SubShardOutOfRange { .. }, "below");
        let spare = (0..).find(|number| reads.iter().all(|read| read.0 != *number)).unwrap();
        assert_fails!(with((spare, &bytes[1..])), Error::WrongLength { .. }, "a sub-shard");
        assert!(with(stripe.fetch(&[spare])[0]).unwrap() == shards[3]);
        let unusual = stripe.fetch(&[spare, reads[1].0]);
        assert!(matches!(repair(&unusual), Err(Error::TooFewShards { .. })));
    }
}
