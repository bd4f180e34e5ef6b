//! A message in pieces has the shards of the same message in one buffer.

use std::io::{IoSlice, IoSliceMut};

use fastrand::Rng;
use srfc::{Codec, Error, Params, Profile};

use crate::common::*;

/// What lies between the pieces. It must be neither read nor written.
const GAP: u8 = 0xa5;

/// Lengths that add up to `len`, each with the gap after it. Some are 0.
fn any_cut(rng: &mut Rng, mut len: usize, longest: usize) -> Vec<(usize, usize)> {
    let mut cut = vec![(0, 1)];
    while len > 0 {
        let piece = len.min(if rng.usize(..4) == 0 { longest } else { rng.usize(..=longest) });
        cut.push((piece, rng.usize(1..70)));
        len -= piece;
    }
    cut
}

fn pieces_of<'a>(mut memory: &'a mut [u8], cut: &[(usize, usize)]) -> Vec<&'a mut [u8]> {
    cut.iter().map(|&(len, gap)| &mut memory.split_off_mut(..len + gap).unwrap()[..len]).collect()
}

/// Each way is checked against the call for one buffer, so that two faults cannot cancel.
fn check(codec: &Codec, rng: &mut Rng, len: usize, longest: usize) {
    let (message, cut, n) = (bytes(rng, len), any_cut(rng, len, longest), codec.params().total_shards);
    let mut scattered = vec![GAP; cut.iter().map(|(len, gap)| len + gap).sum()];
    let mut decoded = scattered.clone();
    let (mut pieces, mut rest) = (pieces_of(&mut scattered, &cut), &message[..]);
    pieces.iter_mut().for_each(|piece| piece.copy_from_slice(rest.split_off(..piece.len()).unwrap()));

    let mut shards = vec![vec![GAP; codec.shard_len(len).unwrap()]; n];
    let slices: Vec<_> = pieces.iter().map(|piece| IoSlice::new(piece)).collect();
    codec.encode_vectored(&slices, &mut shards).unwrap();
    let all = keeping(&shards, &without(n, &[]));
    assert!(codec.decode(&all, len).unwrap() == message, "{codec:?}, {len} bytes");
    assert!(codec.scrub(&all).map_or(n == codec.code().decode_rank(), |scrub| scrub.agree));
    if !codec.params().compact {
        let padded = codec.decode(&all, shards[0].len() * codec.params().message_shards).unwrap();
        assert!(padded[len..].iter().all(|&byte| byte == 0), "{codec:?}, {len} bytes");
    }

    let kept = keeping(&shards, &codec.preferred_helpers(&sample(rng, n, n)).unwrap());
    let mut slices: Vec<_> = pieces_of(&mut decoded, &cut).into_iter().map(IoSliceMut::new).collect();
    codec.decode_vectored(if rng.bool() { &kept } else { &all }, &mut slices).unwrap();
    assert!(decoded == scattered, "{codec:?}, {len} bytes");
}

#[test]
fn any_cut_gives_the_same_message() {
    let mut rng = Rng::with_seed(1);
    let mut codes: Vec<Params> = Profile::ALL.iter().map(|profile| profile.params()).collect();
    codes.push(Params::new(1, 3).allowing_no_secrecy());
    codes.extend((0..30).map(|round| any_params_that_are(round % 3 == 0, &mut rng)));
    for codec in codes.into_iter().flat_map(on_every_backend) {
        let row = codec.row_len();
        for (len, longest) in
            [(0, 1), (rng.usize(1..200), 9), (row, 4096), (rng.usize(row..3 * row), 2 * row)]
        {
            check(&codec, &mut rng, len, longest);
        }
    }
}

#[test]
fn large_calls_prefetch_and_are_shared_among_threads() {
    let mut rng = Rng::with_seed(2);
    for (profile, threads) in [(Profile::Default, 1), (Profile::Compact, 3), (Profile::Disks, 2)] {
        let threads = if cfg!(feature = "threads") { threads } else { 1 };
        check(&Codec::new(profile).unwrap().with_threads(threads).unwrap(), &mut rng, (13 << 20) + 5, 8192);
    }
}

#[test]
fn every_call_and_every_row_has_pads_of_its_own() {
    for profile in BOTH_KINDS {
        let codec =
            Codec::new(profile).unwrap().with_threads(if cfg!(feature = "threads") { 2 } else { 1 }).unwrap();
        let (zeros, mut seen) = ([0; 4096], std::collections::HashSet::new());
        let mut shards = vec![vec![0; codec.shard_len(200 * 4096).unwrap()]; 20];
        for _ in 0..2 {
            codec.encode_vectored(&[IoSlice::new(&zeros); 200], &mut shards).unwrap();
            let rows = shards[..10].iter().flat_map(|shard| shard.chunks_exact(codec.block_len()));
            assert!(rows.into_iter().all(|block| seen.insert(block[..16].to_vec())), "{profile}");
        }
    }
}

#[test]
fn wrong_lengths_are_refused() {
    let codec = Codec::new(Profile::Default).unwrap();
    let (mut shards, mut short) = (codec.encode(&[1; 1000]).unwrap(), [0; 500]);
    let outcome =
        codec.decode_vectored(&keeping(&shards, &without(20, &[])), &mut [IoSliceMut::new(&mut short)]);
    assert!(matches!(outcome, Err(Error::WrongLength { .. })) && short == [0; 500]);
    let halves = [IoSlice::new(&short); 2];
    assert!(matches!(codec.encode_vectored(&halves, &mut shards[1..]), Err(Error::WrongShardCount { .. })));
    assert!(matches!(codec.encode_vectored(&halves[1..], &mut shards), Err(Error::WrongLength { .. })));
}
