//! The bytes: against the reference, and against the checked-in vectors that pin the format.

use std::fmt::Write;

use fastrand::Rng;
use srfc::{Backend, Code, Codec, Field, Graph, Params, Profile};

use crate::common::*;
use crate::compact::CompactReference;
use crate::reference::Reference;
use crate::reference_graph;

fn agrees_with_the_reference(params: Params, lengths: impl Fn(usize) -> Vec<usize>, rng: &mut Rng) {
    let codecs = on_every_backend(params);
    let padded = (!params.compact).then(|| Reference::new(params));
    let compact = params.compact.then(|| CompactReference::new(params));
    for len in lengths(codecs[0].row_len()) {
        let (message, randomness) = (bytes(rng, len), bytes(rng, codecs[0].randomness_len(len).unwrap()));
        let expected = match &padded {
            Some(reference) => reference.encode(&message, &randomness),
            None => compact.as_ref().unwrap().encode(&message, &randomness),
        };
        for codec in &codecs {
            assert!(
                codec.encode_with_randomness(&message, &randomness).unwrap() == expected,
                "{codec:?}, {len} bytes"
            );
        }
    }
}

#[test]
fn the_profiles_agree_with_the_reference() {
    let mut rng = Rng::with_seed(1);
    for &profile in Profile::ALL {
        let lengths = |row| if profile == Profile::Wide { vec![2500] } else { vec![0, 1, row + row / 3] };
        variants(profile).for_each(|params| agrees_with_the_reference(params, lengths, &mut rng));
    }
}

#[test]
fn any_parameters_agree_with_the_reference() {
    let mut rng = Rng::with_seed(2);
    for round in 0..80 {
        let len = rng.usize(1..1500);
        agrees_with_the_reference(any_params_that_are(round >= 60, &mut rng), |_| vec![len], &mut rng);
    }
}

#[test]
fn graphs_follow_the_specification_whatever_n_is() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..40 {
        let small = any_params(&mut rng);
        let mut large = small;
        large.total_shards = 330;
        let (small, large) = (Code::new(small).unwrap(), Code::new(large).unwrap());
        let outer = small.outer_shards();
        for (parity, expected) in reference_graph::parities(large.params(), outer).into_iter().enumerate() {
            assert_eq!(large.row(outer + parity).unwrap(), expected, "{:?}", large.params());
            if parity % 23 == 0 {
                assert_eq!(small.row(outer + parity).unwrap(), expected, "{:?}", small.params());
            }
        }
    }
}

fn padded_codes() -> Vec<(String, Params)> {
    let mut codes: Vec<(String, Params)> = Vec::new();
    for &profile in Profile::ALL.iter().filter(|profile| !profile.params().compact) {
        codes.extend(variants(profile).map(|params| (profile.to_string(), params)));
    }
    for &field in Field::ALL {
        let random = Profile::Default.params().with_field(field).with_graph(Graph::Random).with_seed(7);
        codes.push(("default,random,seed=7".into(), random));
    }
    for k in [2, 4, 16, 84, 254] {
        let params = Params::new(k, 2 * k + 2).with_eavesdropper(1, 0);
        codes.push((format!("k={k},n={},spied_nodes=1", params.total_shards), params));
    }
    codes
}

fn compact_codes() -> Vec<(String, Params)> {
    let mut codes: Vec<_> = variants(Profile::Compact).map(|params| ("compact".into(), params)).collect();
    for k in [2, 5, 17, 85, 255] {
        let params = Params::new(k, 2 * k + 2).with_eavesdropper(1, 0).with_compact(true);
        codes.push((format!("compact,k={k},n={},spied_nodes=1", params.total_shards), params));
    }
    codes
}

/// One line for each code and length: the BLAKE3 hash of the n shards and of three minted ones. The message
/// and then the randomness are the extended BLAKE3 output for the empty input.
fn vectors(codes: Vec<(String, Params)>, backend: Backend) -> String {
    let mut text = String::new();
    for (name, params) in codes {
        let codec = Codec::new(params).unwrap().with_backend(backend);
        let indices: Vec<usize> = (0..params.total_shards).chain([600, 601, 65_535]).collect();
        let row = codec.row_len();
        let lengths = [1, codec.block_len() + 1, row - 1, row, row + 1, 2 * row + 777];
        for len in lengths.into_iter().take(if row > 200_000 { 2 } else { 6 }) {
            let mut input = vec![0; len + codec.randomness_len(len).unwrap()];
            blake3::Hasher::new().finalize_xof().fill(&mut input);
            let mut shards = vec![vec![0; codec.shard_len(len).unwrap()]; indices.len()];
            codec.encode_chosen_into(&input[..len], &input[len..], &indices, &mut shards).unwrap();
            let hash = blake3::hash(&shards.concat());
            writeln!(text, "{name} {} {} {len} {hash}", params.field, params.precode).unwrap();
        }
    }
    text
}

#[test]
fn every_backend_writes_the_checked_in_vectors() {
    for backend in Backend::available() {
        let actual = vectors(padded_codes(), backend) + &vectors(compact_codes(), backend);
        let expected =
            concat!(include_str!("../data/vectors.txt"), include_str!("../data/compact-vectors.txt"));
        actual
            .lines()
            .zip(expected.lines())
            .for_each(|(actual, expected)| assert_eq!(actual, expected, "{backend}"));
        assert_eq!(actual.lines().count(), expected.lines().count());
    }
}

/// CI sets `SRFC_EXPECT_BACKENDS` for each emulated CPU, so that a back end cannot be skipped unseen.
#[test]
fn the_cpu_gets_the_backends_that_it_should() {
    let names: Vec<&str> = Backend::available().map(Backend::name).collect();
    assert_eq!(names.last(), Some(&"portable"));
    if let Ok(expected) = std::env::var("SRFC_EXPECT_BACKENDS") {
        assert_eq!(names.join(","), expected);
    }
    let first = std::env::var("SRFC_BACKEND").unwrap_or(names[0].into());
    assert_eq!(Codec::new(Profile::Paper).unwrap().backend().name(), first);
}
