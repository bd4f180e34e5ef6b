//! Frames that have moved, headers that are gone, and what is left of a set that is partly lost.

use std::io::Cursor;

use srfc::container::{self, Error};
use srfc::{Field, Params};

use crate::common::{BOTH_KINDS, bytes};
use crate::forge::*;
use crate::{join, paper_in_both_kinds, sealed, set_of};

const STRIDE: usize = 32_648;

#[test]
fn a_few_bytes_dropped_or_inserted_cost_one_frame() {
    for profile in BOTH_KINDS {
        let (_, files) = sealed(profile, 5, 999);
        for (frame, dropped, inserted) in
            [(0, 1, 0), (1, 0, 1), (2, 5000, 0), (3, 7, 40_000), (4, 1, 0), (4, 0, 3)]
        {
            let mut file = files[3].clone();
            let at = frame_at(&file, frame).start + 100;
            file.splice(at..at + dropped, vec![9; inserted]);
            let findings = container::check(&file).unwrap().1;
            assert_eq!(
                (findings.damaged.len(), &findings.damaged[0]),
                (1, &(frame as u64..frame as u64 + 1))
            );
            assert!(findings.displaced && findings.wrong_length);
        }
    }
}

#[test]
fn every_shard_may_be_shifted_by_any_amount_if_each_frame_survives() {
    // Any two of the three shards decode, so every whole frame that is left is needed.
    let params = Params::new(1, 3).with_eavesdropper(1, 0);
    let mut rng = fastrand::Rng::with_seed(1);
    let binary = params.with_field(Field::Binary);
    for params in [params, binary, params.to_compact(), binary.to_compact()] {
        let (data, mut files) = sealed(params, 40, 77);
        let starts = [14, 12, 30, 39].map(|frame| frame_at(&files[0], frame).start + 9);
        drop(files[0].drain(starts[3]..starts[3] + 1));
        drop(files[0].drain(starts[0]..starts[0] + 7 * STRIDE + 11));
        files[1].splice(starts[1]..starts[1], bytes(&mut rng, 12 * STRIDE + 5));
        drop(files[2].drain(starts[2]..starts[2] + 3));
        let mut set = set_of(&files);
        assert!(join(&mut set).0 == data);
        assert!(
            set.shards().iter().all(|shard| shard.bytes_read() < 4 * shard.get_ref().get_ref().len() as u64)
        );
        for start in [13, 16, 25, 31, 40].map(|frame| frame * set.header().frame_len()) {
            let mut part = Vec::new();
            set_of(&files).join_range(start as u64, 50, &mut part).unwrap();
            assert!(part == data[start..start + 50]);
        }
    }
}

#[test]
fn a_file_full_of_length_words_is_searched_in_linear_time() {
    for profile in BOTH_KINDS {
        let (data, mut files) = sealed(profile, 30, 0);
        let word = files[0][HEADER..HEADER + 4].to_vec();
        files[0][HEADER..].iter_mut().zip(word.iter().cycle()).for_each(|(byte, new)| *byte = *new);
        let mut set = set_of(&files);
        assert!(join(&mut set).0 == data && set.shards()[0].bytes_read() < 8 * files[0].len() as u64);
    }
}

#[test]
fn a_shard_without_a_header_is_known_by_its_frames() {
    for (params, frames) in paper_in_both_kinds().into_iter().flat_map(|params| [(params, 0), (params, 4)]) {
        let (data, files) = sealed(params, frames, 5);
        let mut needed = files[..10].to_vec();
        needed[2][..HEADER].fill(0);
        needed[5].drain(..HEADER);
        needed[7].insert(0, 0);
        assert!(container::open(&needed).unwrap() == data);

        let mut wiped = files[17].clone();
        let len = if frames == 0 { HEADER } else { 2 * STRIDE };
        wiped[..len].fill(0);
        let (_, foreign) = sealed(params, frames, 5);
        let mut set = set_of(&files[..10]);
        assert_eq!(set.adopt(Cursor::new(&wiped), |shard| shard).unwrap(), 17);
        assert!(set.shards()[10].findings().header_lost);
        for other in [&foreign[17][..], &data] {
            assert!(matches!(set.adopt(Cursor::new(other), |shard| shard), Err(Error::NotAShard)));
        }
    }
}

#[test]
fn a_salvage_has_zeros_just_where_verify_says() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 4, 999);
        let (frame_len, len) = (set_of(&files).header().frame_len() as u64, data.len() as u64);
        let mut files = files;
        for file in &mut files[..12] {
            [1, 2, 4].into_iter().for_each(|frame| rot(file, frame));
        }
        let holes = [frame_len..3 * frame_len, 4 * frame_len..len];
        let mut expected = data.clone();
        holes.iter().for_each(|hole| expected[hole.start as usize..hole.end as usize].fill(0));
        let mut salvaged = Vec::new();
        assert_eq!(set_of(&files).salvage(&mut salvaged).unwrap().lost_bytes, holes);
        assert!(salvaged == expected && set_of(&files).verify().unwrap().lost_bytes == holes);

        files.iter_mut().for_each(|file| file.truncate(frame_at(file, 4).start));
        salvaged.clear();
        assert_eq!(set_of(&files).salvage(&mut salvaged).unwrap().lost_bytes[1], 4 * frame_len..u64::MAX);
        assert!(salvaged == expected[..4 * frame_len as usize]);
    }
}
