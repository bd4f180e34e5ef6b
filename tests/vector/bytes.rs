//! The bytes: against the reference, the scalar code, and the checked-in vectors that pin the format.

use std::fmt::Write;

use fastrand::Rng;
use srfc::vector::{Layered, Msr, Shape, VectorCodec};
use srfc::{Backend, Codec, Params, Reach};

use crate::common::{bytes, keeping, without};
use crate::reference::Reference;
use crate::shapes::{Stripe, any_layered, assorted, named};

fn row_len(codec: &VectorCodec) -> usize {
    let block = match codec.shape() {
        Shape::Msr(_) => 1024,
        _ => 64 * codec.shard_len(1).unwrap() / codec.sub_shards(),
    };
    block * codec.message_sub_shards()
}

#[test]
fn every_backend_agrees_with_the_reference() {
    let mut rng = Rng::with_seed(1);
    for shape in assorted(&mut rng, 25) {
        let (codec, reference) = (VectorCodec::new(shape).unwrap(), Reference::new(shape));
        let row = row_len(&codec);
        for len in [0, 1, rng.usize(..row / 8), row + rng.usize(..row / 8)] {
            let message = bytes(&mut rng, len);
            let randomness = bytes(&mut rng, codec.randomness_len(len).unwrap());
            let expected = reference.encode(&message, &randomness);
            for backend in Backend::available() {
                let codec = codec.clone().with_backend(backend);
                let shards = codec.encode_with_randomness(&message, &randomness).unwrap();
                assert!(shards == expected, "{codec:?}, {len} bytes");
                let all = without(shards.len(), &[]);
                assert!(codec.decode(&keeping(&shards, &all), len).unwrap() == message, "{codec:?}");
                let target = rng.usize(..shards.len());
                if codec.repair_reads(target, &all, Reach::Wide).is_ok() {
                    assert!(
                        codec.repair(target, &keeping(&shards, &all), Reach::Wide).unwrap() == shards[target]
                    );
                }
            }
        }
    }
}

#[test]
fn one_layer_gives_the_bytes_of_the_scalar_code() {
    let mut rng = Rng::with_seed(2);
    let default = Layered::new(1, 12, 20).with_locality(3).with_eavesdropper(1, 1).with_global_parities(2);
    let others = std::iter::repeat_with(|| any_layered(&mut rng)).filter(|shape| shape.layers == 1);
    for shape in [default].into_iter().chain(others.take(20)).collect::<Vec<_>>() {
        let vector = VectorCodec::new(shape).unwrap();
        let params = Params::new(vector.message_sub_shards(), shape.total_shards)
            .with_locality(shape.locality)
            .with_eavesdropper(shape.spied_nodes, shape.spied_repairs)
            .with_global_parities(shape.global_parities)
            .with_seed(shape.seed);
        assert_eq!(params == srfc::Profile::Default.params(), shape == default);
        let scalar = Codec::new(params.allowing_fragile().allowing_no_secrecy()).unwrap();
        let message = bytes(&mut rng, 20_000);
        let randomness = bytes(&mut rng, scalar.randomness_len(message.len()).unwrap());
        let shards = scalar.encode_with_randomness(&message, &randomness).unwrap();
        assert!(vector.encode_with_randomness(&message, &randomness).unwrap() == shards, "{shape:?}");
        let all = keeping(&shards, &without(shards.len(), &[]));
        assert!(
            vector.repair(999, &all, Reach::Local).unwrap()
                == scalar.repair(999, &all, Reach::Local).unwrap()
        );
    }
}

#[test]
fn the_smallest_clay_code_has_the_documented_parities() {
    let codec = VectorCodec::new(Msr::new(2, 4).allowing_no_secrecy()).unwrap();
    let outer = [Some([1, 2, 3, 4]), Some([5, 6, 7, 8])];
    assert_eq!(codec.repair(2, &outer, Reach::Wide).unwrap(), [0x47, 0x0b, 0xe2, 0x78]);
    assert_eq!(codec.repair(3, &outer, Reach::Wide).unwrap(), [0x9e, 0xf5, 0xcf, 0x8d]);
}

/// One line for each code and length: the BLAKE3 hash of the n shards, and for a layered code of two minted
/// ones too. The message and then the randomness are the extended BLAKE3 output for the empty input.
fn vectors(backend: Backend) -> String {
    let others: [(&str, Shape); 4] = [
        (
            "layers=17,N=6,n=12",
            Layered::new(17, 6, 12).with_eavesdropper(1, 1).with_global_parities(9).into(),
        ),
        (
            "layers=5,N=40,n=70,seed=max",
            Layered::new(5, 40, 70).with_eavesdropper(2, 0).with_seed(u64::MAX).into(),
        ),
        ("K=6,n=9", Msr::new(6, 9).with_eavesdropper(2, 2).into()),
        ("K=10,n=14", Msr::new(10, 14).with_eavesdropper(1, 1).into()),
    ];
    let mut text = String::new();
    for (name, shape) in ["layered", "msr"].into_iter().zip(named()).chain(others) {
        let codec = VectorCodec::new(shape).unwrap().with_backend(backend);
        let row = row_len(&codec);
        for len in [1, 5000, row - 1, row + 777].into_iter().take(if row > 1 << 20 { 2 } else { 4 }) {
            let mut input = vec![0; len + codec.randomness_len(len).unwrap()];
            blake3::Hasher::new().finalize_xof().fill(&mut input);
            let mut shards = codec.encode_with_randomness(&input[..len], &input[len..]).unwrap();
            if let Shape::Layered(_) = shape {
                let all = keeping(&shards, &without(shards.len(), &[]));
                let minted = [600, 65_535].map(|index| codec.repair(index, &all, Reach::Local).unwrap());
                shards.extend(minted);
            }
            writeln!(text, "{name} {len} {}", blake3::hash(&shards.concat())).unwrap();
        }
    }
    text
}

#[test]
fn every_backend_writes_the_checked_in_vectors() {
    for backend in Backend::available() {
        let actual = vectors(backend);
        assert!(actual == include_str!("../data/vector-codes.txt"), "{backend}:\n{actual}");
    }
}

#[test]
fn large_calls_on_threads_write_what_small_ones_do_and_nothing_else() {
    let mut rng = Rng::with_seed(3);
    for shape in named() {
        let Stripe { codec, message, .. } = Stripe::new(shape, (12 << 20) + 12_345, &mut rng);
        let randomness = bytes(&mut rng, codec.randomness_len(message.len()).unwrap());
        let (row, alpha) = (row_len(&codec), codec.sub_shards());
        let mut expected = vec![Vec::new(); 20 * alpha];
        for (message, pads) in message.chunks(row).zip(randomness.chunks(codec.randomness_len(row).unwrap()))
        {
            let shards = codec.encode_with_randomness(message, pads).unwrap().concat();
            let parts = shards.chunks(shards.len() / expected.len());
            expected.iter_mut().zip(parts).for_each(|(sub_shard, part)| sub_shard.extend(part));
        }
        let threaded = cfg!(feature = "threads").then(|| codec.clone().with_threads(3).unwrap());
        for codec in [codec].into_iter().chain(threaded) {
            let len = codec.shard_len(message.len()).unwrap();
            let mut dirty = vec![0xee; 20 * (len + 7)];
            let mut shards: Vec<&mut [u8]> =
                dirty.chunks_mut(len + 7).map(|room| &mut room[3..3 + len]).collect();
            codec.encode_with_randomness_into(&message, &randomness, &mut shards).unwrap();
            assert!(shards.concat() == expected.concat());
            codec.encode_into(&message, &mut shards).unwrap();
            let mut present: Vec<Option<&[u8]>> = shards.iter().map(|shard| Some(&**shard)).collect();
            assert!(codec.repair(5, &present, Reach::Local).unwrap() == shards[5]);
            present[2..8].fill(None);
            assert!(codec.decode(&present, message.len()).unwrap() == message);
            assert!(dirty.chunks(len + 7).all(|room| room[..3] == [0xee; 3] && room[3 + len..] == [0xee; 4]));
        }
    }
}
