//! Compact codes: the cipher against OpenSSL, and the key by the rank of the real encoder.

use std::collections::HashSet;
use std::process::Command;

use aes::cipher::{KeyIvInit, StreamCipher};
use fastrand::Rng;
use srfc::{Code, Codec, Error, Field, Params, Profile, Reach};

use crate::common::*;
use crate::linear_map::LinearMap;
use crate::reference::Reference;

/// `docs/format.md` to the letter: a 128-bit counter, and two of the reference's codes.
pub struct CompactReference {
    bulk: Reference,
    key: Reference,
}

impl CompactReference {
    pub fn new(params: Params) -> Self {
        let mut key = params.with_compact(false).with_eavesdropper(params.message_shards - 1, 0);
        key.message_shards = 1;
        Self { bulk: Reference::new(bulk_of(params)), key: Reference::new(key) }
    }

    pub fn encode(&self, message: &[u8], randomness: &[u8]) -> Vec<Vec<u8>> {
        let (key, pads) = randomness.split_at(32);
        let bulk = self.bulk.encode(&encrypted(key, message), &[]);
        bulk.into_iter().zip(self.key.encode(key, pads)).map(|(rows, share)| [rows, share].concat()).collect()
    }
}

fn bulk_of(params: Params) -> Params {
    params.with_compact(false).with_eavesdropper(0, 0).allowing_no_secrecy()
}

fn encrypted(key: &[u8], message: &[u8]) -> Vec<u8> {
    let mut bytes = message.to_vec();
    ctr::Ctr128BE::<aes::Aes256>::new_from_slices(key, &[0; 16]).unwrap().apply_keystream(&mut bytes);
    bytes
}

/// What the bulk code makes of the shards without their key shares.
fn ciphertext(codec: &Codec, shards: &[impl AsRef<[u8]>], len: usize) -> Vec<u8> {
    let rows_len = codec.shard_len(len).unwrap() - codec.code().key_share_len();
    let rows: Vec<_> = shards.iter().map(|shard| Some(&shard.as_ref()[..rows_len])).collect();
    srfc::decode(bulk_of(*codec.params()), &rows, len).unwrap()
}

fn key_shares(codec: &Codec, shards: &[Vec<u8>]) -> Vec<Vec<u8>> {
    shards.iter().map(|shard| shard[shard.len() - codec.code().key_share_len()..].to_vec()).collect()
}

/// Where the `openssl` command is missing, the hash of what it wrote stands in for it.
#[test]
fn the_ciphertext_is_that_of_openssl_enc() {
    const HASH: &str = "1a133c624ca7d8cbaec34b719f73749dd446f57b8efa1fff49fea456b36882e8";
    let message: Vec<u8> = (0..100_003).map(|at| (at % 251) as u8).collect();
    let key: Vec<u8> = (0..32).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &message).unwrap();
    let hex: String = key.iter().map(|byte| format!("{byte:02x}")).collect();
    let mut openssl = Command::new("openssl");
    openssl.args(["enc", "-aes-256-ctr", "-K", &hex, "-iv", &"0".repeat(32), "-in"]).arg(file.path());
    if let Ok(output) = openssl.output() {
        assert_eq!(blake3::hash(&output.stdout).to_string(), HASH);
    }
    for codec in variants(Profile::Compact).flat_map(on_every_backend) {
        let mut randomness = key.clone();
        randomness.resize(codec.randomness_len(message.len()).unwrap(), 0x33);
        let shards = codec.encode_with_randomness(&message, &randomness).unwrap();
        assert_eq!(blake3::hash(&ciphertext(&codec, &shards, message.len())).to_string(), HASH, "{codec:?}");
    }
}

/// From the key and its pads to the key shares at the ends of real shards.
fn key_map(codec: &Codec) -> LinearMap {
    let pads_len = codec.randomness_len(0).unwrap() - 32;
    LinearMap::of_bytes(codec.params().field, 32, pads_len, |key, pads| {
        key_shares(codec, &codec.encode_with_randomness(b"any message", &[key, pads].concat()).unwrap())
    })
}

/// The coordinates in a key.
fn whole_key(codec: &Codec) -> usize {
    if codec.params().field == Field::Binary { 256 } else { 32 }
}

#[test]
fn a_view_of_rank_below_k_learns_nothing_of_the_key_and_any_other_learns_it_all() {
    let mut rng = Rng::with_seed(1);
    let small = |params: &Params| params.message_shards <= 8;
    let others: Vec<Params> =
        std::iter::repeat_with(|| any_compact_params(&mut rng)).filter(small).take(8).collect();
    let views = if exhaustive() { 60 } else { 6 };
    let mut by_shortfall = [0; 2];
    for params in variants(Profile::Compact).chain(others) {
        let codec = Codec::new(params).unwrap();
        let (code, map) = (codec.code(), key_map(&codec));
        for round in 0..views {
            let count = (params.message_shards - 1 + round % 3).min(params.total_shards);
            let view = sample(&mut rng, params.total_shards, count);
            let shortfall = params.message_shards.saturating_sub(code.rank(&view).unwrap());
            let expected = if shortfall == 0 { (whole_key(&codec), params.message_shards) } else { (0, 0) };
            assert_eq!(
                (map.view(&view).leaked, code.exposure(&view).unwrap()),
                expected,
                "{params:?} {view:?}"
            );
            by_shortfall.get_mut(shortfall).into_iter().for_each(|count| *count += 1);
        }
    }
    assert!(by_shortfall.iter().all(|&count| count >= 15), "too few views at the edge: {by_shortfall:?}");
}

#[test]
fn a_refresh_changes_just_the_key_shares_and_then_old_and_new_ones_do_not_add_up() {
    let mut rng = Rng::with_seed(2);
    let small = Params::new(4, 10).with_eavesdropper(1, 0).with_global_parities(1).with_compact(true);
    for params in [Profile::Compact.params(), small.with_field(Field::Binary)] {
        let codec = Codec::new(params).unwrap();
        let (n, u, pads_len) =
            (params.total_shards, codec.code().pad_shards(), codec.randomness_len(0).unwrap() - 32);
        let map = LinearMap::of_bytes(params.field, 32, 2 * pads_len, |key, pads| {
            let (old_pads, new_pads) = pads.split_at(pads_len);
            let old = codec.encode_with_randomness(b"any message", &[key, old_pads].concat()).unwrap();
            let mut new = old.clone();
            codec
                .refresh_with_randomness(&mut new.iter_mut().map(Some).collect::<Vec<_>>(), new_pads)
                .unwrap();
            let rows = ..old[0].len() - codec.code().key_share_len();
            assert!(old.iter().zip(&new).all(|(old, new)| old[rows] == new[rows]));
            key_shares(&codec, &[old, new].concat())
        });
        for _ in 0..6 {
            let new = sample(&mut rng, n, u).into_iter().map(|index| n + index);
            let view: Vec<usize> = sample(&mut rng, n, u).into_iter().chain(new).collect();
            assert_eq!(map.view(&view).leaked, 0, "{params:?} {view:?}");
        }
        assert_eq!(map.view(&Vec::from_iter(n..=n + u)).leaked, whole_key(&codec), "the control");
    }
}

/// The ciphertext of zeros is the keystream, in which a counter block that is used twice shows as a repeat.
#[test]
fn no_counter_block_repeats_across_rows_threads_pieces_or_calls() {
    let mut seen = HashSet::from([[0; 16]]);
    for field in Field::ALL {
        let codec = Codec::new(Profile::Compact.params().with_field(*field)).unwrap();
        let threaded = codec.clone().with_threads(if cfg!(feature = "threads") { 3 } else { 1 }).unwrap();
        let mut check = |keystream: Vec<u8>| {
            assert!(keystream.as_chunks().0.iter().all(|block| seen.insert(*block)), "{}", keystream.len());
        };
        for (codec, len) in [(&codec, 700), (&codec, 700), (&codec, 100_000), (&threaded, 2_000_001)] {
            check(ciphertext(codec, &codec.encode(&vec![0; len]).unwrap(), len));
        }
        #[cfg(feature = "bytes")]
        {
            use bytes::Buf;
            let zeros = vec![0; 1_000_000];
            let pieces = zeros[..30_001].chain(&zeros[..]).chain(&zeros[..50_000]);
            check(ciphertext(&codec, &threaded.encode_buf(pieces).unwrap(), 1_080_001));
        }
    }
}

/// This is large enough to stream its stores.
#[test]
fn threads_and_ranges_take_the_counter_up_where_it_belongs() {
    let mut rng = Rng::with_seed(3);
    let message = bytes(&mut rng, (13 << 20) + 13);
    let codec = Codec::new(Profile::Compact).unwrap();
    let randomness = bytes(&mut rng, codec.randomness_len(message.len()).unwrap());
    let expected = encrypted(&randomness[..32], &message);
    let threaded = codec.with_threads(if cfg!(feature = "threads") { 3 } else { 1 }).unwrap();
    for codec in on_every_backend(Profile::Compact.params()).into_iter().chain([threaded]) {
        let shards = codec.encode_with_randomness(&message, &randomness).unwrap();
        assert!(ciphertext(&codec, &shards, message.len()) == expected, "{codec:?}");
        let present = keeping(&shards, &without(20, &[1]));
        for range in [0..message.len(), 1_000_003..3_000_001, message.len() - 9..message.len()] {
            let mut out = vec![0; range.len()];
            codec.decode_range_into(&present, message.len(), range.start, &mut out).unwrap();
            assert!(out == message[range], "{codec:?}");
        }
    }
}

#[test]
fn the_pads_of_the_key_are_fresh() {
    let codec = Codec::new(Profile::Compact).unwrap();
    let mut seen = HashSet::from([vec![0; 15]]);
    for _ in 0..3 {
        let shares = key_shares(&codec, &codec.encode(b"").unwrap());
        assert!(shares[..10].concat().chunks(15).all(|piece| seen.insert(piece.to_vec())));
    }
}

#[test]
fn the_compact_form_has_the_same_groups_and_losses() {
    let code = Code::new(Profile::Compact).unwrap();
    let (compact, padded) = (code.audit(), Code::new(Profile::Default).unwrap().audit());
    assert_eq!((compact.overhead, compact.reveal_nothing, compact.decode_rank), (2.0, 9, 10));
    assert_eq!(
        (compact.survives.exact(), compact.repair_reads, code.key_share_len()),
        (Some(6), Some(3), 45)
    );
    assert!(compact.survival == padded.survival && compact.repairs_locally == padded.repairs_locally);
    for &profile in Profile::ALL {
        let (before, after) = (Code::new(profile).unwrap(), profile.params().to_compact());
        assert_eq!((after.message_shards, after.to_compact()), (before.decode_rank(), after));
        let after = Code::new(after).unwrap();
        assert!((0..after.params().total_shards).all(|index| before.row(index) == after.row(index)));
    }
}

#[test]
fn an_impossible_eavesdropper_and_a_shard_without_room_for_the_key_are_refused() {
    let compact = Profile::Compact.params();
    for params in [
        compact.with_eavesdropper(0, 0).allowing_no_secrecy(),
        compact.with_eavesdropper(4, 2),
        Params::new(1, 3).to_compact(),
    ] {
        assert!(matches!(Code::new(params), Err(Error::CompactEavesdropper { .. })), "{params:?}");
    }
    assert!(
        Code::new(compact.with_compact(false).with_eavesdropper(usize::MAX, usize::MAX).to_compact())
            .is_err()
    );

    let codec = Codec::new(compact).unwrap();
    let plan = codec.prepare_repair(0, &without(20, &[]), Reach::Local).unwrap();
    for len in [0, 30] {
        let mut short = vec![Some(vec![0; len]); 20];
        for outcome in [
            codec.decode(&short, 0).map(drop),
            codec.repair(0, &short, Reach::Wide).map(drop),
            plan.run(&short, &mut vec![0; len]),
            codec.decode_range_into(&short, 1, 0, &mut [0]),
            codec.decode_range_parts_into(&vec![Some([0; 15]); 20], &short, 1, 0, &mut [0]),
            codec.refresh(&mut short),
        ] {
            assert!(matches!(outcome, Err(Error::WrongLength { .. })), "{outcome:?}");
        }
    }
}
