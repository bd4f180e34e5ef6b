//! Pads from the caller's generator, and the sources that are refused.

use std::io::{self, Read};

use fastrand::Rng;
use srfc::{Codec, Error, Params, Profile, ReadRng};

use crate::common::*;

#[test]
fn the_pads_are_the_next_bytes_of_the_source() {
    let mut rng = Rng::with_seed(1);
    for round in 0..60 {
        let codec = Codec::new(any_params_that_are(round % 3 == 0, &mut rng)).unwrap();
        let len = [0, 1, rng.usize(..3000), rng.usize(..2_500_000)][round % 4];
        let (message, needed) = (bytes(&mut rng, len), codec.randomness_len(len).unwrap());
        let stream = bytes(&mut rng, needed + 300);
        let mut source = ReadRng::new(stream[..7].chain(&stream[7..]));
        let shards = codec.encode_with_rng(&message, &mut source).unwrap();
        assert!(
            shards == codec.encode_with_randomness(&message, &stream[..needed]).unwrap(),
            "{codec:?} {len}"
        );
        assert_eq!(source.bytes_taken() as usize, if needed == 0 { 0 } else { needed.max(256) });
    }
}

/// The error for a message of `len` bytes, after which the shards must be zeros.
fn refusal(source: &mut ReadRng<impl Read>, len: usize) -> Error {
    let codec = Codec::new(Profile::Default).unwrap();
    let mut shards = vec![vec![0xee; codec.shard_len(len).unwrap()]; 20];
    let error = codec.encode_with_rng_into(&vec![7; len], source, &mut shards).unwrap_err();
    assert!(shards.concat().iter().all(|&byte| byte == 0));
    error
}

#[test]
fn a_source_that_runs_short_or_fails_leaves_nothing() {
    let stream = bytes(&mut Rng::with_seed(2), 1_500_000);
    let mut short = ReadRng::new(&stream[..]);
    let error = refusal(&mut short, 3_000_000);
    assert!(matches!(&error, Error::SourceFailed(cause) if cause.contains("after 1500000 bytes")), "{error}");
    assert!(short.bytes_taken() == 1_500_000 && short.take_error().is_none());

    struct Failing(Vec<io::Error>);
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(self.0.pop().unwrap())
        }
    }
    let errors = vec![io::Error::from_raw_os_error(5), io::ErrorKind::Interrupted.into()];
    let mut failing = ReadRng::new(stream[..100].chain(Failing(errors)));
    assert!(matches!(refusal(&mut failing, 1000), Error::SourceFailed(_)));
    assert_eq!((failing.bytes_taken(), failing.take_error().unwrap().raw_os_error()), (100, Some(5)));
}

#[test]
fn constants_text_and_patterns_are_refused_however_little_is_needed() {
    let mut rng = Rng::with_seed(3);
    let hex: String = (0..9000).map(|_| rng.digit(16)).collect();
    let letters: String = (0..9000).map(|_| rng.alphanumeric()).collect();
    let cyrillic: String = (0..9000).map(|at| if at % 7 == 6 { ' ' } else { rng.char('а'..='я') }).collect();
    let chinese: String = (0..9000).map(|_| rng.char('\u{4e00}'..='\u{9fff}')).collect();
    let utf16: Vec<u8> = letters.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let counter: Vec<u8> = (0..=255).collect();
    let word = bytes(&mut rng, 8);
    let prose = include_bytes!("../../LICENSE-MIT");
    let texts = [&hex, &letters, &cyrillic, &chinese].map(String::as_bytes);
    for pattern in [&[0][..], &[0xff], &[0x55, 0xaa], &word, &counter, prose, &utf16].into_iter().chain(texts)
    {
        for len in [1, 5000] {
            let stream: Vec<u8> = pattern.iter().copied().cycle().take(9000).collect();
            let error = refusal(&mut ReadRng::new(&stream[..]), len);
            assert!(matches!(error, Error::SourceNotRandom { .. }), "{:?}: {error}", &stream[..16]);
        }
    }
}

#[test]
fn a_source_that_goes_bad_midway_or_starts_over_is_refused() {
    let good = bytes(&mut Rng::with_seed(4), 2_100_000);
    for (at, stretch) in [(1_200_001, &[0; 64][..]), (1_999_960, &[9; 40]), (700_000, &b"text ".repeat(420))]
    {
        let mut stream = good.clone();
        stream[at..at + stretch.len()].copy_from_slice(stretch);
        let error = refusal(&mut ReadRng::new(&stream[..]), 3_000_030);
        assert!(matches!(error, Error::SourceNotRandom { .. }), "{at}");
    }
    struct Rewinding(Vec<u8>);
    impl Read for Rewinding {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.as_slice().read(buffer)
        }
    }
    assert!(refusal(&mut ReadRng::new(Rewinding(good)), 3_000_000).to_string().contains("starts over"));
}

#[test]
fn a_source_that_loops_is_refused_as_soon_as_it_comes_round() {
    struct Noting<'a>(&'a [u8], &'a mut Vec<usize>);
    impl Read for Noting<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.1.push(buffer.len());
            self.0.read(buffer)
        }
    }
    let (good, len) = (bytes(&mut Rng::with_seed(6), 1_400_000), 2_000_000);
    let (codec, mut draws) = (Codec::new(Profile::Default).unwrap(), Vec::new());
    codec.encode_with_rng(&vec![7; len], &mut ReadRng::new(Noting(&good, &mut draws))).unwrap();
    let (seam, all) = (draws[0], draws.iter().sum::<usize>());
    assert!(seam < all);
    for at in [24, 33, 4096, seam - 16, seam - 15, seam - 1, seam, seam + 1, all - 16] {
        let mut stream = good.clone();
        stream.copy_within(..16, at);
        assert!(refusal(&mut ReadRng::new(&stream[..]), len).to_string().contains("starts over"), "{at}");
    }
    let seed = good[..64].repeat(8);
    let outcome = Codec::new(Profile::Compact).unwrap().encode_with_rng(b"", &mut ReadRng::new(&seed[..]));
    assert!(matches!(outcome, Err(Error::SourceNotRandom { .. })));
}

#[test]
fn random_bytes_are_not_refused() {
    let codec = Codec::new(Params::new(1, 3).with_eavesdropper(1, 0)).unwrap();
    let stream = bytes(&mut Rng::with_seed(5), 24 << 20);
    let mut source = ReadRng::new(&stream[..]);
    for len in (1..3000).chain([1; 10_000]).chain([8 << 20]) {
        codec.encode_with_rng(&vec![0; len], &mut source).unwrap();
    }
    assert!(source.bytes_taken() > 14 << 20);
}
