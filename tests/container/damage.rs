//! Rot, forgery and mutation: the right bytes or an error, and the right shard named.

use std::io::Cursor;

use fastrand::Rng;
use srfc::container::{self, Error, Shard, ShardSet};
use srfc::{Codec, Params, Reach};

use crate::common::{BOTH_KINDS, any_params_that_are, exhaustive, variants};
use crate::forge::*;
use crate::{blamed, join, paper_in_both_kinds, sealed, set_of};

#[test]
fn rot_in_every_shard_costs_only_those_frames() {
    for profile in BOTH_KINDS {
        let (data, mut files) = sealed(profile, 3, 999);
        files.iter_mut().enumerate().for_each(|(index, file)| rot(file, index % 4));
        for threads in [1, if cfg!(feature = "threads") { 2 } else { 1 }] {
            let mut set = set_of(&files).with_threads(threads).unwrap();
            assert!(join(&mut set).0 == data && container::open(&files).unwrap() == data);
            let verdict = set.verify().unwrap();
            assert!(
                verdict.len == Some(data.len() as u64) && (1..6).contains(verdict.margin.unwrap().start())
            );
            for (shard, frame) in set.shards().iter().zip((0..4).cycle()) {
                assert_eq!(
                    (shard.findings().damaged.len(), &shard.findings().damaged[0]),
                    (1, &(frame..frame + 1))
                );
                assert_eq!(*shard.findings(), container::check(shard.get_ref().get_ref()).unwrap().1);
            }
        }
    }
}

#[test]
fn a_lost_frame_stops_the_join_and_verify_says_where() {
    for profile in BOTH_KINDS {
        let (data, mut files) = sealed(profile, 3, 5);
        files[..12].iter_mut().for_each(|file| rot(file, 1));
        let mut set = set_of(&files);
        let (written, outcome) = join(&mut set);
        assert!(matches!(outcome, Err(Error::FrameLost { frame: 1, needed: 2, .. })), "{outcome:?}");
        assert!(written == data[..set.header().frame_len()]);
        let verdict = set.verify().unwrap();
        assert_eq!((verdict.lost_frames.len(), &verdict.lost_frames[0], verdict.margin), (1, &(1..2), None));
    }
}

#[test]
fn any_one_altered_shard_is_named_and_survived() {
    for params in BOTH_KINDS.into_iter().flat_map(variants) {
        let (data, files) = sealed(params, 0, 700);
        // The first byte of the share, its last, which for some shards is padding, and the length.
        for (index, change) in (0..20).flat_map(|index| (0..3).map(move |change| (index, change))) {
            let mut files = files.clone();
            alter(&mut files[index], 0, |stored| stored[[8, stored.len() - 1, 0][change]] ^= 1);
            assert!(container::check(&files[index]).unwrap().1.is_clean());
            let mut set = set_of(&files);
            assert!(
                join(&mut set).0 == data && (index >= 10 || blamed(&set) == [index]),
                "{params:?} {index} {change}"
            );
            assert!(
                set.verify().unwrap().loss.is_none() && blamed(&set) == [index],
                "{params:?} {index} {change}"
            );
            assert_eq!(set.shards()[index].findings().altered.len(), 1);
        }
    }
}

#[test]
fn an_altered_shard_is_found_among_its_own_copies() {
    for params in paper_in_both_kinds() {
        let (data, mut files) = sealed(params, 0, 700);
        files.truncate(10);
        let genuine = files[4].clone();
        alter(&mut files[4], 0, |stored| stored[20] ^= 1);
        files.extend([files[4].clone(), genuine]);
        let mut set = set_of(&files);
        assert!(join(&mut set).0 == data);
        assert_eq!(blamed(&set), [4, 10]);
    }
}

#[test]
fn with_no_shard_to_spare_an_altered_frame_is_never_written() {
    for params in paper_in_both_kinds() {
        let (data, mut files) = sealed(params, 2, 700);
        alter(&mut files[7], 1, |stored| stored[99] ^= 1);
        let mut set = set_of(&files[..10]);
        let (written, outcome) = join(&mut set);
        assert!(
            matches!(outcome, Err(Error::Altered { frame: 1, .. }))
                && written == data[..set.header().frame_len()]
        );
    }
}

#[test]
fn frames_cannot_be_cut_off_reordered_or_relabelled() {
    for params in paper_in_both_kinds() {
        let (data, files) = sealed(params, 3, 700);
        let frame_len = set_of(&files).header().frame_len();
        let fails_after = |frames: usize, change: &dyn Fn(&mut Vec<u8>)| {
            let mut files = files.clone();
            files.iter_mut().for_each(change);
            let (written, outcome) = join(&mut set_of(&files));
            assert!(written == data[..frames * frame_len] && set_of(&files).verify().unwrap().loss.is_some());
            outcome.unwrap_err()
        };
        assert!(matches!(
            fails_after(2, &|file| file.truncate(frame_at(file, 2).start)),
            Error::CutOff { frame: 2, .. }
        ));
        assert!(matches!(fails_after(0, &|file| file.truncate(HEADER)), Error::CutOff { frame: 0, .. }));
        let as_last = |file: &mut Vec<u8>| {
            file.truncate(frame_at(file, 2).start);
            alter(file, 1, |stored| {
                stored[..4].copy_from_slice(&((frame_len as u32 - 1) | 1 << 31).to_le_bytes())
            });
        };
        let repeated = |file: &mut Vec<u8>| {
            let first = file[frame_at(file, 0)].to_vec();
            alter(file, 1, |stored| stored.copy_from_slice(&first));
        };
        let other_id = |file: &mut Vec<u8>| {
            alter_header(file, 40, &[9; 16]);
            (0..4).for_each(|frame| alter(file, frame, |_| {}));
        };
        for error in [fails_after(1, &as_last), fails_after(1, &repeated), fails_after(0, &other_id)] {
            assert!(matches!(error, Error::Altered { .. }), "{error}");
        }
    }
}

fn mutate(files: &mut Vec<Vec<u8>>, rng: &mut Rng) {
    let (at, other) = (rng.usize(..files.len()), rng.choice(files.iter()).unwrap().clone());
    let file = &mut files[at];
    let (place, intact) =
        (rng.usize(..=file.len()), file.len() > HEADER + 8 && Shard::open(&file[..68]).is_ok());
    match rng.usize(..9) {
        0 => file.truncate(place),
        1 => file.extend(std::iter::repeat_n(rng.u8(..), rng.usize(1..100))),
        2 => file.iter_mut().skip(place).take(rng.usize(1..300)).for_each(|byte| *byte = rng.u8(..)),
        3 => file.insert(place, 0),
        4 => drop(file.splice(place.., other.into_iter().skip(place))),
        5 => files.push(other),
        6 if intact => alter_header(file, rng.usize(8..64), &[rng.u8(..) >> rng.u8(..8)]),
        _ if intact => alter(file, 0, |stored| stored[rng.usize(..stored.len())] ^= rng.u8(1..)),
        _ => {}
    }
}

#[test]
fn mutated_sets_give_the_right_bytes_or_an_error() {
    let (mut rng, mut recovered) = (Rng::with_seed(1), 0);
    let two_frames = Params::new(1, 6).with_eavesdropper(1, 0);
    let step = if exhaustive() { 1 } else { 3 };
    for round in (0..1900).step_by(step) {
        let compact = round >= 1500;
        let (two_frames, long) =
            if compact { (two_frames.to_compact(), 70_000) } else { (two_frames, 40_000) };
        let params = if round % 10 == 0 { two_frames } else { any_params_that_are(compact, &mut rng) };
        let data = crate::common::bytes(&mut rng, if round % 10 == 0 { long } else { round % 700 });
        let original = container::seal(&Codec::new(params).unwrap(), &data).unwrap();
        let mut files = original.clone();
        (0..rng.usize(1..5)).for_each(|_| mutate(&mut files, &mut rng));
        files.iter().for_each(|file| drop(container::check(file)));
        if let Ok(opened) = container::open(&files) {
            assert!(opened == data, "round {round}");
            recovered += 1;
        }
        for mut set in
            ShardSet::group(files.iter().filter_map(|file| Shard::open_seekable(Cursor::new(file)).ok()))
                .unwrap()
        {
            let (written, outcome) = join(&mut set);
            assert!(
                data.starts_with(&written) && outcome.is_ok() == set.verify().unwrap().loss.is_none(),
                "round {round}"
            );
            let mut targets = [(0, Vec::new())];
            assert!(
                set.rebuild(&mut targets).is_err()
                    || targets[0].1[HEADER + 8..][..8] == original[0][HEADER + 8..][..8],
                "round {round}"
            );
            drop(set.repair(1, Reach::Wide, std::io::sink()));
        }
    }
    assert!(recovered > 1250 / step, "{recovered}");
}
