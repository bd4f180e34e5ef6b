//! Shard files whose pads come from the caller's generator.

use std::io::{self, Write};

use fastrand::Rng;
use srfc::container::{self, Error, Writer};
use srfc::{Codec, Profile, ReadRng};

use crate::common::bytes;
use crate::forge::*;

/// The pads of a set of the `default` profile, in the order of the randomness.
pub fn pads_of(files: &[Vec<u8>]) -> Vec<u8> {
    let mut pads = Vec::new();
    for frame in (0..).take_while(|&frame| !frame_at(&files[0], frame).is_empty()) {
        let share = frame_at(&files[0], frame).start + 8..frame_at(&files[0], frame).end;
        for start in share.clone().step_by(960) {
            files[..4].iter().for_each(|file| pads.extend(&file[start..share.end.min(start + 960)]));
        }
    }
    pads
}

#[test]
fn the_pads_in_the_files_are_the_source_in_order_whatever_the_threads() {
    let mut rng = Rng::with_seed(1);
    let (data, stream) = (bytes(&mut rng, 3_000_000), bytes(&mut rng, 2_100_000));
    for threads in [1, if cfg!(feature = "threads") { 3 } else { 1 }] {
        let codec = Codec::new(Profile::Default).unwrap().with_threads(threads).unwrap();
        let mut source = ReadRng::new(&stream[..]);
        let mut writer = Writer::with_rng(&codec, vec![Vec::new(); 20], &mut source).unwrap();
        for piece in data.chunks(700_001) {
            writer.write_all(piece).unwrap();
            writer.flush().unwrap();
        }
        let files = writer.finish().unwrap();
        assert!(pads_of(&files) == stream[..source.bytes_taken() as usize]);
        assert!(container::open(&files).unwrap() == data);
    }
}

#[test]
fn a_compact_set_takes_a_key_and_its_pads_for_each_frame() {
    let mut rng = Rng::with_seed(2);
    let (data, stream) = (bytes(&mut rng, 700_000), bytes(&mut rng, 3 * 437));
    let mut source = ReadRng::new(&stream[..]);
    let files = container::seal_with_rng(&Codec::new(Profile::Compact).unwrap(), &data, &mut source).unwrap();
    for (frame, randomness) in stream.chunks(437).enumerate() {
        assert!(files[0][frame_at(&files[0], frame)].ends_with(&randomness[32..32 + 45]));
    }
    assert!(source.bytes_taken() == 3 * 437 && container::open(&files).unwrap() == data);
}

#[test]
fn no_frame_is_written_under_a_bad_source_and_the_writer_cannot_be_finished() {
    let codec = Codec::new(Profile::Default).unwrap();
    let good = bytes(&mut Rng::with_seed(3), 200_000);
    for (stream, is_short) in [(good.clone(), true), ([good, vec![0; 900_000]].concat(), false)] {
        let mut files = vec![Vec::new(); 20];
        let mut writer =
            Writer::with_rng(&codec, files.iter_mut().collect(), ReadRng::new(&stream[..])).unwrap();
        match writer.read_from(io::repeat(1)).unwrap_err() {
            Error::Codec(srfc::Error::SourceFailed(_)) => assert!(is_short),
            Error::Codec(srfc::Error::SourceNotRandom { .. }) => assert!(!is_short),
            other => panic!("{other}"),
        }
        assert!(writer.finish().is_err());
        assert!(files.iter().all(|file| file.len() == frame_at(file, 0).end));
    }
}
