//! Repair on a trusted machine, and on one that is not.

use srfc::container::{self, Error};
use srfc::{Codec, Reach};

use crate::common::{BOTH_KINDS, any_params_that_are, without};
use crate::forge::*;
use crate::{sealed, set_of};

fn only(files: &[Vec<u8>], kept: &[usize]) -> Vec<Vec<u8>> {
    kept.iter().map(|&index| files[index].clone()).collect()
}

#[test]
fn a_trusted_rebuild_goes_wide_only_where_it_must() {
    for profile in BOTH_KINDS {
        let (_, files) = sealed(profile, 1, 333);
        let stuck = Codec::new(profile).unwrap().code().local_tolerance().witness;
        for (lost, wide) in [(vec![stuck[0], stuck[1]], 0), (stuck, 1)] {
            let mut targets: Vec<_> = lost.iter().map(|&index| (index, Vec::new())).collect();
            let reports = set_of(&only(&files, &without(20, &lost))).rebuild(&mut targets).unwrap();
            assert!(targets.iter().all(|(index, file)| *file == files[*index]));
            assert_eq!(reports.iter().filter(|report| report.wide).count(), wide);
            assert!(reports.iter().all(|report| report.wide || report.helpers.len() == 3));
        }
    }
}

#[test]
fn a_trusted_rebuild_does_not_copy_an_altered_helper() {
    for profile in BOTH_KINDS {
        let (_, files) = sealed(profile, 1, 333);
        let helper = Codec::new(profile).unwrap().code().local_groups(5).unwrap()[0].parity;
        let mut bad = files.clone();
        alter(&mut bad[helper], 1, |stored| stored[30] ^= 1);
        bad.remove(5);
        let mut targets = [(5, Vec::new()), (helper, Vec::new())];
        set_of(&bad).rebuild(&mut targets).unwrap();
        assert!(targets.iter().all(|(index, file)| *file == files[*index]));
    }
}

#[test]
fn an_untrusted_repair_reads_one_group_and_never_a_second() {
    for profile in BOTH_KINDS {
        let (_, mut files) = sealed(profile, 2, 333);
        let expected = files[5].clone();
        let helpers = Codec::new(profile).unwrap().code().local_groups(5).unwrap().remove(0).helpers;
        for damaged in [false, true] {
            if damaged {
                rot(&mut files[helpers[0]], 1);
            }
            let (mut set, mut out) = (set_of(&files), Vec::new());
            match set.repair(5, Reach::Local, &mut out) {
                Ok(report) => assert!(!damaged && out == expected && report.helpers == helpers),
                Err(error) => assert!(damaged && matches!(error, Error::HelperDamaged { frame: 1, .. })),
            }
            let read: Vec<usize> =
                (0..20).filter(|&index| set.shards()[index].bytes_read() > HEADER as u64).collect();
            assert_eq!(read, helpers);
        }
        let mut out = Vec::new();
        set_of(&files).repair(5, Reach::Wide, &mut out).unwrap();
        assert!(out == expected);
    }
}

#[test]
fn both_repairs_mint_the_same_shard_for_any_code() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..150 {
        let params = any_params_that_are(round >= 100, &mut rng);
        let ((data, mut files), index) = (sealed(params, 0, 500), rng.usize(params.total_shards..1024));
        let (mut trusted, mut untrusted) = ([(index, Vec::new())], Vec::new());
        set_of(&files).rebuild(&mut trusted).unwrap();
        set_of(&files).repair(index, Reach::Local, &mut untrusted).unwrap();
        let header = container::check(&untrusted).unwrap().0;
        assert!(
            trusted[0].1 == untrusted
                && (header.index, header.params.total_shards) == (index, params.total_shards)
        );
        files.push(untrusted);
        let mut set = set_of(&files);
        assert!(set.verify().unwrap().len == Some(data.len() as u64) && crate::blamed(&set).is_empty());
    }
}
