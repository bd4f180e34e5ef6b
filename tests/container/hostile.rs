//! One place that lies, in ways that are each worth a name.

use std::io::{Cursor, sink};

use srfc::container::{self, Error, Shard, ShardSet};
use srfc::{Codec, Field, Params, Profile, Reach};

use crate::common::BOTH_KINDS;
use crate::counterfeit::{counterfeit, stub};
use crate::forge::*;
use crate::{Placed, blamed, dealt, join, placed_set, sealed, set_of};

fn plant(files: &mut Placed, place: usize, planted: Vec<Vec<u8>>) {
    files.splice(..0, planted.into_iter().map(|file| (place, file)));
}

/// What each kind of read gives. A range is the first few bytes.
fn reads(files: &Placed) -> [Result<Vec<u8>, Error>; 3] {
    let whole = || {
        let (written, outcome) = join(&mut placed_set(files)?);
        outcome.map(|_| written)
    };
    let range = || {
        let mut written = Vec::new();
        placed_set(files)?.join_range(0, 5, &mut written).map(|_| written)
    };
    [whole(), container::open_placed(files), range()]
}

#[track_caller]
fn assert_reads(files: &Placed, data: &[u8]) {
    let [whole, quick, range] = reads(files).map(Result::unwrap);
    assert!(whole == data && quick == data && range == data[..5]);
}

#[test]
fn a_forgery_in_one_place_loses_to_the_others() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 1, 500);
        for (forged, indices) in [(&b"forged"[..], 0..10), (&vec![1; data.len()], 0..10), (b"forged", 20..40)]
        {
            let mut placed = dealt(files.clone(), 5);
            let planted = counterfeit(&files[0], forged, indices.clone());
            assert_eq!(container::open(&planted).unwrap(), forged, "the control: it is whole by itself");
            plant(&mut placed, 0, planted);
            assert_reads(&placed, &data);
            let mut set = placed_set(&placed).unwrap();
            assert!(set.verify().unwrap().loss.is_none());
            assert_eq!(blamed(&set), Vec::from_iter(0..indices.len()));

            let unplaced: Vec<&Vec<u8>> = placed.iter().map(|(_, file)| file).collect();
            let outcome = container::open(&unplaced);
            assert!(
                outcome.as_ref().is_ok_and(|opened| *opened == data)
                    || matches!(outcome, Err(Error::Contested { .. }))
            );
        }
    }
}

#[test]
fn a_forgery_does_not_win_where_the_others_are_too_few() {
    for profile in BOTH_KINDS {
        let (_, files) = sealed(profile, 0, 500);
        let other_id = container::seal(&Codec::new(profile).unwrap(), b"forged").unwrap();
        for planted in
            [counterfeit(&files[0], b"forged", 0..20), counterfeit(&files[0], &[1; 500], 0..20), other_id]
        {
            let mut placed = vec![(1, files[1].clone())];
            plant(&mut placed, 0, planted);
            for outcome in reads(&placed) {
                assert!(matches!(outcome, Err(Error::Contested { .. } | Error::MixedSplits)), "{outcome:?}");
            }
        }
    }
}

#[test]
fn two_versions_that_each_span_places_are_a_contest() {
    for profile in BOTH_KINDS {
        let (_, files) = sealed(profile, 0, 500);
        let mut placed = dealt(files.clone(), 5);
        let forged = dealt(counterfeit(&files[0], b"forged", 0..20), 5);
        placed.extend(forged.into_iter().map(|(place, file)| (place + 5, file)));
        let mut set = placed_set(&placed).unwrap();
        let Some(Error::Contested { mut versions, others, .. }) = set.verify().unwrap().loss else {
            panic!()
        };
        versions.sort();
        assert_eq!((versions, others), (vec![Vec::from_iter(0..20), Vec::from_iter(20..40)], vec![]));
        assert!(
            set.shards().iter().all(|shard| !shard.findings().is_clean() && !shard.findings().is_faulty())
        );
        assert!(set.rebuild(&mut [(0, sink())]).is_err() && set.salvage(sink()).is_err());
    }
}

#[test]
fn a_forged_range_past_the_end_is_not_believed() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 0, 500);
        let frame_len = set_of(&files).header().frame_len();
        let mut placed = dealt(files.clone(), 5);
        plant(&mut placed, 0, counterfeit(&files[0], &vec![1; frame_len + 99], 0..20));
        let outcome = placed_set(&placed).unwrap().join_range(frame_len as u64, 9, sink());
        assert!(
            matches!(outcome, Err(Error::RangePastEnd { len, .. }) if len == data.len() as u64),
            "{outcome:?}"
        );
    }
}

/// With the pads and the plaintext, a place can make a last block of its own that agrees with other places.
#[test]
fn a_forgery_from_known_plaintext_loses_although_other_places_agree_with_it() {
    let (data, files) = sealed(Profile::Default, 0, 1016);
    let mut wanted = data.clone();
    wanted[1000] ^= 1;
    let forged = counterfeit(&files[0], &wanted, [9]).remove(0);
    let mut zero_pads = counterfeit(&files[0], &data, [9]).remove(0);
    let codec = Codec::new(Profile::Default).unwrap();
    let shares: Vec<_> = files.iter().map(|file| Some(&file[HEADER + 8..])).collect();
    let last_block = &codec.decode(&shares, 1080).unwrap()[900..];
    let plain = counterfeit_block(&files[0], &data);
    alter(&mut zero_pads, 0, |stored| {
        for at in 0..180 {
            let mask = files[9][HEADER + 8 + at] ^ last_block[at];
            let forged_block = forged[HEADER + 8 + at] ^ stored[8 + at] ^ plain[at];
            stored[8 + at] = mask ^ forged_block;
        }
    });
    let first_ten = [&files[..9], &[zero_pads.clone()]].concat();
    assert!(container::open(&first_ten).unwrap() == wanted, "the control: these ten give the forgery");

    let mut placed: Placed = files.into_iter().enumerate().map(|(index, file)| (index / 4, file)).collect();
    placed[9] = (0, zero_pads);
    assert_reads(&placed, &data);
}

/// The last block of the message that [`counterfeit`] makes of 1,016 bytes.
fn counterfeit_block(genuine: &[u8], data: &[u8]) -> Vec<u8> {
    let files = counterfeit(genuine, data, 0..10);
    let shares: Vec<_> = files.iter().map(|file| Some(&file[HEADER + 8..])).collect();
    Codec::new(Profile::Default).unwrap().decode(&shares, 1080).unwrap().split_off(900)
}

#[test]
fn an_altered_place_is_named_and_survived() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 2, 500);
        for place in 0..5 {
            let mut placed = dealt(files.clone(), 5);
            let culprits: Vec<usize> = (place..20).step_by(5).collect();
            for (&index, frame) in culprits.iter().flat_map(|index| (0..3).map(move |frame| (index, frame))) {
                alter(&mut placed[index].1, frame, |stored| stored[9 + index] ^= 1);
            }
            assert_reads(&placed, &data);
            let mut set = placed_set(&placed).unwrap();
            assert!(join(&mut set).0 == data && blamed(&set) == culprits);
            let unplaced: Vec<&Vec<u8>> = placed.iter().map(|(_, file)| file).collect();
            assert!(container::open(&unplaced).unwrap() == data, "even with no places to go by");
        }
    }
}

#[test]
fn what_an_untrusted_repair_passes_on_is_found_and_mended() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 0, 500);
        let code = srfc::Code::new(profile).unwrap();
        for (target, places) in (0..20).flat_map(|target| [(target, 5), (target, 1)]) {
            for &helper in &code.local_groups(target).unwrap()[0].helpers {
                let mut bad = files.clone();
                alter(&mut bad[helper], 0, |stored| stored[30] ^= 1);
                let mut passed_on = Vec::new();
                set_of(&bad).repair(target, Reach::Local, &mut passed_on).unwrap();
                assert!(passed_on != files[target]);
                bad[target] = passed_on;

                let placed = dealt(bad, places);
                assert_reads(&placed, &data);
                let mut set = placed_set(&placed).unwrap();
                let mut mended = [(helper, Vec::new()), (target, Vec::new())];
                set.rebuild(&mut mended).unwrap();
                assert_eq!(blamed(&set), [helper.min(target), helper.max(target)]);
                assert!(mended.iter().all(|(index, file)| *file == files[*index]));
            }
        }
    }
}

#[test]
fn changes_that_cancel_give_the_data_and_blame_nobody_for_certain() {
    // Three places of 3, 3 and 1 shards. Two of them can change the pads without the third noticing.
    let params = Params::new(1, 7).with_eavesdropper(3, 0).with_locality(4);
    let (data, files) = sealed(params, 0, 100);
    let codec = Codec::new(params).unwrap();
    let zeros = [0; 164];
    let share_len = codec.shard_len(zeros.len()).unwrap();
    let mut pads = vec![0; 3 * share_len];
    pads[share_len] = 1;
    let change = codec.encode_with_randomness(&zeros, &pads).unwrap();
    let mut placed: Placed = [2, 0, 0, 0, 1, 1, 1].into_iter().zip(files).collect();
    for index in 1..4 {
        alter(&mut placed[index].1, 0, |stored| {
            stored[8..].iter_mut().zip(&change[index]).for_each(|(a, b)| *a ^= b)
        });
    }
    assert_reads(&placed, &data);
    let mut set = placed_set(&placed).unwrap();
    assert!(set.verify().unwrap().loss.is_none());
    let suspects: Vec<usize> = (0..7).filter(|&at| !set.shards()[at].findings().suspect.is_empty()).collect();
    assert!(suspects.contains(&1) && suspects.contains(&4) && !suspects.contains(&0), "{suspects:?}");
    assert!(set.shards().iter().all(|shard| !shard.findings().is_faulty()));
    assert!(matches!(set.rebuild(&mut [(4, sink())]), Err(Error::CulpritUnknown { frame: 0, .. })));
}

#[test]
fn the_relations_find_one_altered_shard_of_a_large_code() {
    for (field, k, g) in [(Field::Sliced, 60, 2), (Field::Sliced, 30, 1), (Field::Binary, 40, 3)] {
        let params = Params::new(k, k + 12).with_eavesdropper(2, 0).with_global_parities(g).with_field(field);
        // In a compact code, 20 bytes from the end lie in the key share, and 100 in the last row.
        let kinds = [(params, 20), (params.to_compact(), 20), (params.to_compact(), 100)];
        let culprits = [(0, 70), (k / 2, 1), (k + 1, 70)];
        for ((params, from_end), (culprit, lost)) in
            kinds.into_iter().flat_map(|kind| culprits.map(|it| (kind, it)))
        {
            let (data, mut files) = sealed(params, 0, 100_000);
            alter(&mut files[culprit], 0, |stored| stored[stored.len() - from_end] ^= 0x55);
            if g > 1 && lost < files.len() {
                files[lost].truncate(HEADER);
            }
            let mut set = set_of(&files);
            assert!(join(&mut set).0 == data && !set.shards()[culprit].findings().altered.is_empty());
        }
    }
}

#[test]
fn shards_of_a_lost_frame_are_not_called_good() {
    let (_, mut files) = sealed(Profile::Paper, 0, 500);
    files.truncate(10);
    alter(&mut files[3], 0, |stored| stored[30] ^= 1);
    let mut set = set_of(&files);
    assert!(set.verify().unwrap().loss.is_some());
    assert!(
        set.shards()
            .iter()
            .all(|shard| shard.findings().unchecked.len() == 1 && !shard.findings().is_faulty())
    );
}

#[test]
fn planted_files_are_not_read_for_long() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 30, 0);
        let mut placed = dealt(files.clone(), 5);
        let junk = |index| [stub(&files[0], index), vec![0; 4 * files[0].len()]].concat();
        plant(&mut placed, 0, (15..25).map(junk).collect());
        let mut set = placed_set(&placed).unwrap();
        assert!(join(&mut set).0 == data);
        assert!(set.shards()[..10].iter().all(|shard| shard.bytes_read() < files[0].len() as u64 / 2));
        assert!(set.shards()[..10].iter().all(|shard| !shard.findings().unchecked.is_empty()));
    }
}

#[test]
fn a_quick_read_of_a_sound_spread_takes_k_shards() {
    for profile in BOTH_KINDS {
        let (data, files) = sealed(profile, 1, 0);
        let placed = dealt(files, 5);
        let mut set = placed_set(&placed).unwrap().reading_only_what_is_needed();
        assert!(join(&mut set).0 == data);
        assert_eq!(set.shards().iter().filter(|shard| shard.bytes_read() > HEADER as u64).count(), 10);
    }
}

#[test]
fn one_file_does_not_raise_the_number_of_shards() {
    for profile in BOTH_KINDS {
        let (_, files) = sealed(profile, 0, 500);
        let mut far = [(1023, Vec::new()), (22, Vec::new())];
        set_of(&files).rebuild(&mut far).unwrap();
        let [(_, far), (_, near)] = far;
        for (planted, places, expected) in
            [(stub(&files[0], 1023), 1, 20), (stub(&files[0], 25), 5, 20), (far, 5, 20), (near, 5, 23)]
        {
            let mut placed = dealt(files.clone(), places);
            placed.push((if places == 1 { 0 } else { 5 }, planted));
            let mut set = placed_set(&placed).unwrap();
            set.verify().unwrap();
            assert_eq!(set.expected_shards(), expected);
        }
    }
}

#[test]
fn links_to_other_places_prove_nothing() {
    let (_, files) = sealed(Profile::Default, 0, 500);
    let open = |index: usize| Shard::open_seekable(Cursor::new(&files[index][..])).unwrap();
    let kept = || (0..20).filter(|index| index % 5 != 2);
    let real = kept().map(|index| open(index).found_in(index % 5));
    let links = kept().map(|index| open(index).found_in(0).linked_to(index % 5));
    let mut set = ShardSet::new(real.chain(links).collect()).unwrap();
    set.verify().unwrap();
    assert_eq!(set.placement(5, 20).choose(7, &[0, 1, 3, 4]), None);
}
