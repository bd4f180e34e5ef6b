//! Refreshing shard files, and reading places that hold several epochs.

use std::collections::HashSet;
use std::io::{Read, sink};

use fastrand::Rng;
use srfc::container::{self, Error, ShardSet};
use srfc::{Codec, Field, Params, Profile, Reach, ReadRng};

use crate::common::*;
use crate::counterfeit::{counterfeit, stub};
use crate::forge::*;
use crate::source::pads_of;
use crate::{Files, Placed, blamed, dealt, join, placed_set, sealed, set_of};

fn blank_targets<R>(set: &ShardSet<R>) -> Vec<(usize, Vec<u8>)> {
    (0..set.header().params.total_shards).map(|index| (index, Vec::new())).collect()
}

pub fn refreshed<R: Read + Send>(set: &mut ShardSet<R>) -> Files {
    let mut targets = blank_targets(set);
    set.refresh(&mut targets).unwrap();
    targets.into_iter().map(|(_, file)| file).collect()
}

fn refreshed_from(files: &[Vec<u8>], stream: &[u8]) -> Result<Files, Error> {
    let mut set = set_of(files);
    let mut targets = blank_targets(&set);
    set.refresh_with_rng(&mut targets, &mut ReadRng::new(stream))?;
    Ok(targets.into_iter().map(|(_, file)| file).collect())
}

#[test]
fn a_refresh_gives_a_whole_set_from_a_damaged_one() {
    for params in BOTH_KINDS.into_iter().flat_map(variants) {
        let (data, old) = sealed(params, 2, 700);
        let mut damaged = old[1..].to_vec();
        rot(&mut damaged[3], 1);
        alter(&mut damaged[6], 2, |stored| stored[20] ^= 1);
        let mut targets: Vec<_> = (0..20).rev().chain([700, 0]).map(|index| (index, Vec::new())).collect();
        let header = set_of(&damaged).refresh(&mut targets).unwrap();
        assert!(header == set_of(&old).header().next_epoch().unwrap() && header.epoch == 1);

        let new: Files = targets.iter().map(|(_, file)| file.clone()).collect();
        let mut set = set_of(&new);
        assert!(set.verify().unwrap().loss.is_none() && blamed(&set).is_empty());
        assert!(*set.header() == header && join(&mut set).0 == data);
        for ((index, file), frame) in targets[..20].iter().zip((0..3).cycle()) {
            let at = frame_at(file, frame);
            assert!(number(file, 60..64) == *index && file[at.clone()][8..40] != old[*index][at][8..40]);
        }
        let mut minted = Vec::new();
        set_of(&new[..20]).repair(700, Reach::Local, &mut minted).unwrap();
        assert!(minted == new[20] && new[21] == new[19]);
    }
}

/// The salt of each frame, read with the raw codec.
fn salts(params: Params, files: &Files, frames: usize) -> Vec<Vec<u8>> {
    let salt = |frame: usize| {
        let at = frame_at(&files[0], frame);
        let len = number(&files[0], at.start..at.start + 3);
        let shares: Vec<_> = files.iter().map(|file| Some(&file[at.clone()][8..])).collect();
        Codec::new(params).unwrap().decode(&shares, len + 64).unwrap()[len..len + 32].to_vec()
    };
    (0..frames).map(salt).collect()
}

#[test]
fn every_frame_of_every_epoch_has_a_salt_of_its_own() {
    for profile in BOTH_KINDS {
        let (_, first) = sealed(profile, 1, 700);
        let second = refreshed(&mut set_of(&first));
        let third = refreshed_from(&second, &bytes(&mut Rng::with_seed(4), 140_000)).unwrap();
        let all: HashSet<_> =
            [first, second, third].iter().flat_map(|it| salts(profile.params(), it, 2)).collect();
        assert_eq!(all.len(), 6);
    }
}

#[test]
fn a_refresh_launders_nothing() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 0, 500);
        let mut too_few = files[..10].to_vec();
        alter(&mut too_few[7], 0, |stored| stored[20] ^= 1);
        let mut targets = blank_targets(&set_of(&files));
        assert!(matches!(set_of(&too_few).refresh(&mut targets), Err(Error::Altered { .. })));
        assert!(targets.iter().all(|(_, file)| file.len() == HEADER));

        let forged: Placed =
            counterfeit(&files[0], b"forged", 0..20).into_iter().map(|file| (0, file)).collect();
        let outnumbered = [&forged[..], &dealt(files.clone(), 5)].concat();
        assert!(container::open(&refreshed(&mut placed_set(&outnumbered).unwrap())).unwrap() == data);
        let contested = [&forged[..], &[(1, files[1].clone())]].concat();
        assert!(matches!(
            placed_set(&contested).unwrap().refresh(&mut targets),
            Err(Error::Contested { .. })
        ));
    }
}

#[test]
fn a_refresh_that_would_lose_the_data_is_refused() {
    let (_, mut files) = sealed(Profile::Default, 0, 5);
    let refresh = |files: &Files, indices: std::ops::Range<usize>| {
        set_of(files).refresh(&mut Vec::from_iter(indices.map(|index| (index, sink())))).unwrap_err()
    };
    assert!(matches!(refresh(&files, 0..9), Error::Codec(srfc::Error::TooFewShards { needed: 1, .. })));
    assert!(matches!(refresh(&files, 1000..1025), Error::TooManyShards));
    files.iter_mut().for_each(|file| relabel(file, u32::MAX));
    assert!(matches!(refresh(&files, 0..20), Error::LastEpoch));
}

#[test]
fn a_refresh_takes_its_pads_from_the_source_and_refuses_the_one_that_made_the_set() {
    let mut rng = Rng::with_seed(1);
    let (data, first, second) =
        (bytes(&mut rng, 300_000), bytes(&mut rng, 210_000), bytes(&mut rng, 210_000));
    for profile in BOTH_KINDS {
        let codec = Codec::new(profile).unwrap();
        let old = container::seal_with_rng(&codec, &data, &mut ReadRng::new(&first[..])).unwrap();
        let new = refreshed_from(&old, &second).unwrap();
        assert!(container::open(&new).unwrap() == data);
        assert!(profile == Profile::Compact || second.starts_with(&pads_of(&new)));
        assert!(refreshed_from(&old, &first).unwrap_err().to_string().contains("already has"));
        assert!(matches!(
            refreshed_from(&old, &second[..400]),
            Err(Error::Codec(srfc::Error::SourceFailed(_)))
        ));
    }
}

/// For each of many codewords, the bytes of one symbol.
type Samples = Vec<Vec<u8>>;

/// The rank over GF(2) of the codewords, each as all of these symbols.
fn rank(symbols: &[&Samples]) -> usize {
    let mut basis: Vec<(usize, u8, Vec<u8>)> = Vec::new();
    for sample in 0..symbols[0].len() {
        let mut row: Vec<u8> = symbols.iter().flat_map(|symbol| symbol[sample].iter().copied()).collect();
        for (at, bit, earlier) in &basis {
            if row[*at] & bit != 0 {
                row.iter_mut().zip(earlier).for_each(|(byte, other)| *byte ^= other);
            }
        }
        if let Some(at) = row.iter().position(|&byte| byte != 0) {
            basis.push((at, 1 << row[at].trailing_zeros(), row));
        }
    }
    assert!(basis.len() + 64 <= symbols[0].len(), "too few codewords to span the code");
    basis.len()
}

/// I(secret; view) in bits. Every codeword is a sample of one linear map, and enough of them span it.
fn leaked(secret: &[&Samples], view: &[&Samples]) -> usize {
    rank(secret) + rank(view) - rank(&[secret, view].concat())
}

/// The symbols of whole blocks, or of one narrow block.
fn symbols(field: Field, unit: usize, bytes: &[u8]) -> Samples {
    if field == Field::Binary {
        return bytes.chunks(unit).map(<[u8]>::to_vec).collect();
    }
    let columns = |block: &[u8]| -> Samples {
        let width = block.len() / unit;
        (0..width).map(|column| block[column..].iter().step_by(width).copied().collect()).collect()
    };
    bytes.chunks(64 * unit).flat_map(columns).collect()
}

/// Checks views of u shards from each half of `shards`, and as a control, u + 1 from the second.
fn assert_epochs_do_not_add_up(secret: &[&Samples], shards: &[Samples], u: usize, rng: &mut Rng) {
    let n = shards.len() / 2;
    let leak = |view: &[usize]| leaked(secret, &Vec::from_iter(view.iter().map(|&at| &shards[at])));
    let first_outer_shards = (0..u).chain(n + u..n + 2 * u).collect();
    let sampled =
        (0..3).map(|_| [0, n].map(|first| sample(rng, n, u).into_iter().map(move |index| first + index)));
    for view in
        sampled.map(|halves| halves.into_iter().flatten().collect::<Vec<_>>()).chain([first_outer_shards])
    {
        assert_eq!(leak(&view), 0, "{view:?}");
    }
    assert!(leak(&Vec::from_iter(n..=n + u)) > 0, "the control");
}

#[test]
fn u_old_files_and_u_new_ones_reveal_nothing() {
    let mut rng = Rng::with_seed(2);
    for (params, has_source) in variants(Profile::Default).zip([false, true, true, false]) {
        let (data, old) = sealed(params, 1, 0);
        let new = match has_source {
            true => refreshed_from(&old, &bytes(&mut rng, 140_000)).unwrap(),
            false => refreshed(&mut set_of(&old)),
        };
        let codec = Codec::new(params).unwrap();
        let (unit, block_len, rows) = (codec.shard_len(1).unwrap(), codec.block_len(), 30);
        let share = |file: &Vec<u8>| symbols(params.field, unit, &file[HEADER + 8..][..rows * block_len]);
        let block = |position: usize| {
            let blocks: Vec<&[u8]> = data.chunks(block_len).skip(position).step_by(6).take(rows).collect();
            symbols(params.field, unit, &blocks.concat())
        };
        let message: Vec<Samples> = (0..6).map(block).collect();
        let shards: Vec<Samples> = old.iter().chain(&new).map(share).collect();
        assert_epochs_do_not_add_up(&Vec::from_iter(&message), &shards, 4, &mut rng);
    }
}

#[test]
fn u_old_compact_files_and_u_new_ones_reveal_nothing_of_either_key() {
    let mut rng = Rng::with_seed(3);
    let small = Params::new(4, 10).with_eavesdropper(1, 0).with_global_parities(1).with_compact(true);
    for (params, sets) in [(Profile::Compact.params(), 830), (small.with_field(Field::Binary), 160)] {
        let codec = Codec::new(params).unwrap();
        let mut key_params = params.with_compact(false).with_eavesdropper(params.message_shards - 1, 0);
        key_params.message_shards = 1;
        let key_codec = Codec::new(key_params).unwrap();
        let (unit, share_len) = (key_codec.shard_len(1).unwrap(), codec.code().key_share_len());
        let mut keys = [Samples::new(), Samples::new()];
        let mut shards = vec![Samples::new(); 2 * params.total_shards];
        let mut seen = HashSet::new();
        for _ in 0..sets {
            let old = container::seal(&codec, b"the same data").unwrap();
            let new = refreshed(&mut set_of(&old));
            let shares: Vec<_> =
                old.iter().chain(&new).map(|file| Some(&file[file.len() - share_len..])).collect();
            for (samples, shares) in keys.iter_mut().zip(shares.chunks(params.total_shards)) {
                let key = key_codec.decode(shares, share_len).unwrap();
                samples.extend(symbols(params.field, unit, &key));
                assert!(seen.insert(key));
            }
            for (samples, share) in shards.iter_mut().zip(shares) {
                samples.extend(symbols(params.field, unit, share.unwrap()));
            }
        }
        assert_epochs_do_not_add_up(&[&keys[0], &keys[1]], &shards, codec.code().pad_shards(), &mut rng);
    }
}

/// Gives a file of one frame another epoch, as anyone can.
fn relabel(file: &mut [u8], epoch: u32) {
    alter_header(file, 56, &epoch.to_le_bytes());
    alter(file, 0, |_| {});
}

/// The files of these places, each moved to a place of its own past the others.
fn retired(files: &Placed, places: &[usize]) -> Placed {
    files
        .iter()
        .filter(|file| places.contains(&file.0))
        .map(|(place, file)| (place + 10, file.clone()))
        .collect()
}

#[track_caller]
fn assert_reads_epoch(files: &Placed, epoch: u32, data: &[u8]) {
    assert!(container::open_placed(files).unwrap() == data);
    let mut set = placed_set(files).unwrap();
    assert!(set.header().epoch == epoch && join(&mut set).0 == data);
}

#[test]
fn retired_disks_neither_block_a_read_nor_count() {
    for profile in BOTH_KINDS {
        let (data, old) = sealed(profile, 0, 500);
        let new = refreshed(&mut set_of(&old));
        assert!(container::open(&[&old[..9], &new[5..]].concat()).unwrap() == data, "even with no places");
        let (old, new) = (dealt(old, 5), dealt(new, 5));
        for places in [&[2][..], &[0, 2], &[0, 1, 2]] {
            let files = [retired(&old, places), new.clone()].concat();
            assert_reads_epoch(&files, 1, &data);
            assert_eq!(placed_set(&files).unwrap().places(), [0, 1, 2, 3, 4]);
        }
        assert!(container::open_placed(&[&retired(&old, &[2])[..], &new[..9]].concat()).is_err());
        let both_whole = [retired(&old, &[0, 1, 2, 3, 4]), new].concat();
        assert!(matches!(container::open_placed(&both_whole), Err(Error::MixedSplits)));
    }
}

#[test]
fn a_hostile_place_gains_nothing_from_an_epoch_even_beside_a_retired_disk() {
    let three = Params::new(1, 9).with_eavesdropper(3, 0).with_locality(4);
    for (params, places) in [(Profile::Default.params(), 5), (Profile::Compact.params(), 5), (three, 3)] {
        let (data, old) = sealed(params, 0, 500);
        let new = refreshed(&mut set_of(&old));
        let honest: Placed = dealt(new.clone(), places).into_iter().filter(|file| file.0 != 0).collect();
        let beside = |planted: Files| {
            let planted = planted.into_iter().map(|file| (0, file)).collect();
            [planted, retired(&dealt(old.clone(), places), &[1]), honest.clone()].concat()
        };
        for epoch in [0, 2, u32::MAX] {
            let mut forged = counterfeit(&old[0], b"forged", 0..30);
            forged.iter_mut().for_each(|file| relabel(file, epoch));
            assert_eq!(container::open(&forged).unwrap(), b"forged", "the control: it is whole by itself");
            forged.extend((0..4).map(|index| stub(&new[0], index)));
            assert_reads_epoch(&beside(forged), 1, &data);
        }

        let mut passed_off: Files = old.iter().step_by(places).cloned().collect();
        passed_off.iter_mut().for_each(|file| relabel(file, 1));
        let (count, files) = (passed_off.len(), beside(passed_off));
        let mut set = placed_set(&files).unwrap();
        assert!(set.verify().unwrap().loss.is_none() && join(&mut set).0 == data);
        assert_eq!(blamed(&set), Vec::from_iter(0..count));
    }
}

#[test]
fn a_refresh_that_reached_too_few_places_does_not_displace_the_set() {
    let (data, old) = sealed(Profile::Default, 0, 500);
    let new = dealt(refreshed(&mut set_of(&old)), 5);
    for reached in 1..=3 {
        let begun = new.iter().filter(|file| file.0 < reached).cloned().collect();
        assert_reads_epoch(&[begun, dealt(old.clone(), 5)].concat(), 0, &data);
    }
}
