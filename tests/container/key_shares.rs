//! Changes to the key shares of a compact set, which a good tag does not rule out.

use std::io::sink;

use srfc::container::{self, Error};
use srfc::{Code, Codec, Params, Profile, Reach};

use crate::common::without;
use crate::forge::*;
use crate::{Files, blamed, dealt, join, placed_set, sealed, set_of};

/// A sharing of the key of zeros that is not all zeros, and is zero at as many of `spared` as that allows. The
/// shards `others` make up the rank if those are too few.
pub fn shares_of_no_key(code: &Code, spared: &[usize], others: &[usize]) -> Files {
    let (rank, total, len) = (code.decode_rank(), code.params().total_shards, code.key_share_len());
    let mut basis = Vec::new();
    for &index in spared.iter().chain(others) {
        if basis.len() < rank && code.rank(&[&basis[..], &[index]].concat()).unwrap() > basis.len() {
            basis.push(index);
        }
    }
    let mut params = code.params().with_compact(false).with_eavesdropper(rank - 1, 0);
    params.message_shards = 1;
    let codec = Codec::new(params).unwrap();
    // The last two shares of the basis are free. Their effects on the key are products, which commute.
    let with_last_two = |last: [&[u8]; 2]| {
        let mut shares = vec![None; total];
        basis.iter().for_each(|&index| shares[index] = Some(vec![0; len]));
        basis[rank - 2..].iter().zip(last).for_each(|(&index, share)| shares[index] = Some(share.to_vec()));
        shares
    };
    let (zero, mut one) = (vec![0; len], vec![0; len]);
    one[0] = 1;
    let weight = |last| codec.decode(&with_last_two(last), len).unwrap();
    let shares = with_last_two([&weight([&zero, &one]), &weight([&one, &zero])]);
    assert!(codec.decode(&shares, len).unwrap() == zero);
    let share = |index: usize| {
        shares[index].clone().unwrap_or_else(|| codec.repair(index, &shares, Reach::Wide).unwrap())
    };
    (0..total).map(share).collect()
}

pub fn add_to_key_share(file: &mut [u8], change: &[u8]) {
    alter(file, 0, |stored| {
        stored.iter_mut().rev().zip(change.iter().rev()).for_each(|(byte, change)| *byte ^= change)
    });
}

/// A set in which the key shares of `culprits` were changed so that the first K shards still give the key.
fn with_changes_that_cancel(params: Params, culprits: &[usize]) -> (Vec<u8>, Files) {
    let (data, mut files) = sealed(params, 0, 500);
    let code = Code::new(params).unwrap();
    let change = shares_of_no_key(&code, &without(code.decode_rank(), culprits), culprits);
    culprits.iter().for_each(|&index| add_to_key_share(&mut files[index], &change[index]));
    let mut basis = set_of(&files[..code.decode_rank()]);
    assert!(basis.verify().unwrap().loss.is_none(), "the control: the tag does not see it");
    (data, files)
}

#[test]
fn a_change_cannot_hide_in_the_padding_of_the_key() {
    let (data, files) = sealed(Profile::Compact, 0, 500);
    let mut key_params = Profile::Default.params().with_eavesdropper(9, 0);
    key_params.message_shards = 1;
    let mut padded_key = [0; 45];
    padded_key[44] = 1;
    let change = Codec::new(key_params).unwrap().encode_with_randomness(&padded_key, &[0; 9 * 45]).unwrap();
    assert!(change[..9].concat().iter().all(|&byte| byte == 0));
    let mut altered = files.clone();
    add_to_key_share(&mut altered[9], &change[9]);
    assert!(matches!(container::open(&altered[..10]), Err(Error::Altered { .. })));
    let (mut set, mut mended) = (set_of(&altered), [(9, Vec::new())]);
    assert!(join(&mut set).0 == data && blamed(&set) == [9]);
    set.rebuild(&mut mended).unwrap();
    assert!(mended[0].1 == files[9]);
}

#[test]
fn changes_that_cancel_are_blamed_on_their_place() {
    for place in 0..5 {
        let culprits = [place, place + 5];
        let (data, files) = with_changes_that_cancel(Profile::Compact.params(), &culprits);
        let placed = dealt(files, 5);
        assert!(container::open_placed(&placed).unwrap() == data);
        let mut set = placed_set(&placed).unwrap();
        assert!(set.verify().unwrap().loss.is_none() && blamed(&set) == culprits, "{:?}", blamed(&set));
    }
}

#[test]
fn where_no_one_place_explains_them_no_good_shard_is_blamed_and_a_refresh_mends_the_set() {
    let few = Params::new(4, 6).with_eavesdropper(1, 0).with_locality(4).with_compact(true);
    let compact = Profile::Compact.params();
    for (params, places, culprits) in
        [(compact, 1, [2, 7]), (compact, 20, [2, 7]), (compact, 5, [0, 1]), (few, 3, [0, 3])]
    {
        let (data, files) = with_changes_that_cancel(params, &culprits);
        let placed = dealt(files, places);
        assert!(container::open_placed(&placed).unwrap() == data);
        let mut set = placed_set(&placed).unwrap();
        assert!(set.verify().unwrap().loss.is_none());
        for (index, shard) in set.shards().iter().enumerate() {
            let (findings, is_culprit) = (shard.findings(), culprits.contains(&index));
            assert!(
                if is_culprit { !findings.is_clean() } else { !findings.is_faulty() },
                "{places} places, {index}"
            );
        }
        if blamed(&set) != culprits {
            assert!(matches!(set.rebuild(&mut [(4, sink())]), Err(Error::CulpritUnknown { .. })));
        }
        let new = crate::epochs::refreshed(&mut set);
        let mut set = set_of(&new);
        assert!(set.verify().unwrap().loss.is_none() && blamed(&set).is_empty() && join(&mut set).0 == data);
    }
}

#[test]
fn a_few_altered_key_shares_among_many_good_ones_are_named() {
    let (_, mut files) = sealed(Profile::Compact, 0, 500);
    [3, 14, 17].into_iter().for_each(|index| add_to_key_share(&mut files[index], &[index as u8]));
    let mut set = set_of(&files);
    assert!(set.verify().unwrap().loss.is_none());
    assert_eq!(blamed(&set), [3, 14, 17]);
}

/// The code is too large for a search by trial, so the relations must point at the shard.
#[test]
fn the_relations_find_one_altered_key_share_of_a_large_code() {
    let params = Params::new(150, 156).with_eavesdropper(2, 0).with_global_parities(4).with_compact(true);
    let (data, mut files) = sealed(params, 0, 100_000);
    add_to_key_share(&mut files[70], &[1, 2, 3]);
    let mut set = set_of(&files);
    assert!(join(&mut set).0 == data);
    assert_eq!(blamed(&set), [70]);
}
