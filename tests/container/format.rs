//! The format: the specification, the checked-in files, the limits and the cost.

use std::path::Path;

use aes::Aes256;
use aes::cipher::{KeyIvInit, StreamCipher};
use ctr::Ctr128BE;
use srfc::container::{self, Error, Shard, ShardSet};
use srfc::{Code, Codec, Params, Profile, Reach};

use crate::forge::*;
use crate::{sealed, set_of};

/// Each folder holds a set that a release wrote, of this many bytes of BLAKE3's extended output for the
/// empty input. These files must open in every later version: add to them, and never change them.
const RELEASED: [(&str, usize); 9] = [
    ("format-1/default", 1000),
    ("format-1/binary-full-random", 3000),
    ("format-1/three-frames", 70_000),
    ("format-1/empty", 0),
    ("format-2/compact", 1000),
    ("format-2/binary-full-random", 3000),
    ("format-2/two-frames", 70_000),
    ("format-2/empty", 0),
    ("format-2/refreshed", 1000),
];

#[test]
fn the_checked_in_files_open_and_repair_to_the_same_bytes() {
    for (name, len) in RELEASED {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name);
        let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let files: Vec<Vec<u8>> = paths.iter().map(|path| std::fs::read(path).unwrap()).collect();
        let mut expected = vec![0; len];
        blake3::Hasher::new().finalize_xof().fill(&mut expected);
        assert!(container::open(&files).unwrap() == expected, "{name}");
        for (index, file) in files.iter().enumerate() {
            let (others, mut rebuilt) = ([&files[..index], &files[index + 1..]].concat(), Vec::new());
            set_of(&others).repair(index, Reach::Wide, &mut rebuilt).unwrap();
            assert!(rebuilt == *file && container::open(&others).unwrap() == expected, "{name} {index}");
        }
    }
}

#[test]
fn a_reader_written_from_the_specification_gets_the_data() {
    let (data, files) = sealed(Profile::Default.params().with_seed(0x0102_0304_0506), 2, 5000);
    let (codec, header) = (Codec::new(Profile::Default).unwrap(), &files[0][..68]);
    assert_eq!(&header[..16], b"\x89SRFC\r\n\x1a\x01\0\0\0\0\0\0\0");
    assert_eq!(header[16..40], [6, 0, 20, 0, 3, 0, 1, 0, 1, 0, 2, 0, 34, 0, 0, 0, 6, 5, 4, 3, 2, 1, 0, 0]);
    for (index, file) in files.iter().enumerate() {
        assert_eq!((&file[..60], number(file, 56..60), number(file, 60..64)), (&header[..60], 0, index));
        assert_eq!((&file[64..68], &file[68..136]), (&crc32c(&file[..64])[..], &file[..68]));
    }
    let (mut read, mut salts) = (Vec::new(), Vec::new());
    for frame in 0..3 {
        let stored: Vec<&[u8]> = files.iter().map(|file| &file[frame_at(file, frame)]).collect();
        assert!(files.iter().zip(&stored).all(|(file, stored)| stored[4..8] == frame_crc(file, frame)));
        let (word, shares) =
            (&stored[0][..4], stored[..10].iter().map(|stored| Some(&stored[8..])).collect::<Vec<_>>());
        let len = number(word, 0..4) & 0x7fff_ffff;
        assert_eq!(word[3] >> 7 == 1, frame == 2);
        let message = codec.decode(&shares, len + 64).unwrap();
        let (plaintext, salt, tag) = (&message[..len], &message[len..len + 32], &message[len + 32..]);
        let signed = [plaintext, &header[8..56], &(frame as u64).to_le_bytes(), word].concat();
        assert_eq!(blake3::keyed_hash(salt.try_into().unwrap(), &signed), *tag);
        assert!(!salts.contains(&salt.to_vec()));
        salts.push(salt.to_vec());
        read.extend_from_slice(plaintext);
    }
    assert!(read == data);
}

#[test]
fn a_reader_written_from_the_specification_gets_the_data_of_version_2() {
    let (data, files) = sealed(Profile::Compact, 2, 5000);
    let header = &files[0][..68];
    assert_eq!(&header[..16], b"\x89SRFC\r\n\x1a\x02\0\0\0\0\x01\0\0");
    assert_eq!(header[16..32], [10, 0, 20, 0, 3, 0, 3, 0, 2, 0, 2, 0, 34, 0, 0, 0]);
    let bulk_code = Params::new(10, 20).with_global_parities(2).allowing_no_secrecy();
    let key_code = Params::new(1, 20).with_global_parities(2).with_eavesdropper(9, 0);
    let (mut read, mut keys) = (Vec::new(), Vec::new());
    for frame in 0..3 {
        let stored: Vec<&[u8]> = files.iter().map(|file| &file[frame_at(file, frame)]).collect();
        assert!(files.iter().zip(&stored).all(|(file, stored)| stored[4..8] == frame_crc(file, frame)));
        let (word, rows_len) = (&stored[0][..4], stored[0].len() - 8 - 45);
        let rows: Vec<_> = stored.iter().map(|stored| Some(&stored[8..][..rows_len])).collect();
        let key_shares: Vec<_> = stored.iter().map(|stored| Some(&stored[8 + rows_len..])).collect();
        let key = srfc::decode(key_code, &key_shares, 45).unwrap();
        let mut message = srfc::decode(bulk_code, &rows, 10 * rows_len).unwrap();
        let len = number(word, 0..4) & 0x7fff_ffff;
        assert!(key[32..].iter().chain(&message[len + 64..]).all(|&byte| byte == 0));
        Ctr128BE::<Aes256>::new_from_slices(&key[..32], &[0; 16]).unwrap().apply_keystream(&mut message);
        let (plaintext, salt, tag) = (&message[..len], &message[len..len + 32], &message[len + 32..len + 64]);
        let signed = [plaintext, &header[8..56], &(frame as u64).to_le_bytes(), word].concat();
        assert_eq!(blake3::keyed_hash(salt.try_into().unwrap(), &signed), *tag);
        assert!(!keys.contains(&key));
        keys.push(key);
        read.extend_from_slice(plaintext);
    }
    assert!(read == data);
}

#[test]
fn nothing_outside_the_shares_comes_from_the_data_but_its_length() {
    let codec = Codec::new(Profile::Default).unwrap();
    let [first, again, other] = [b"one secret", b"one secret", b"the other!"]
        .map(|data| container::seal(&codec, data).unwrap().remove(7));
    // The CRCs are checked above to come from the rest of the file. That leaves the id, which must be new each time.
    let public = |file: &[u8]| [&file[..40], &file[56..64], &file[HEADER..HEADER + 4]].concat();
    assert!(public(&first) == public(&other) && first.len() == other.len());
    assert!(first[40..56] != again[40..56]);
}

#[test]
fn the_format_costs_little() {
    for &profile in Profile::ALL {
        let codec = Codec::new(profile).unwrap();
        let cost = container::sealed_len(&codec, 100 << 20).unwrap() as f64
            / codec.shard_len(100 << 20).unwrap() as f64;
        let limit = if profile == Profile::Compact { 1.002 } else { 1.001 };
        let smallest = container::seal(&codec, &[7; 32]).unwrap()[0].len() - codec.code().key_share_len();
        assert!(cost < limit && smallest < 200, "{profile}");
    }
    let widest = Codec::new(Params::new(1, 400).with_eavesdropper(254, 0)).unwrap();
    assert!(container::sealed_len(&widest, 32).unwrap() < 512);
}

#[test]
fn any_one_flipped_bit_in_a_header_costs_nothing() {
    let (data, mut files) = sealed(Profile::Paper, 0, 100);
    files.truncate(10);
    for bit in 0..8 * HEADER {
        files[3][bit / 8] ^= 1 << (bit % 8);
        assert!(
            container::open(&files).unwrap() == data && container::check(&files[3]).unwrap().1.header_damaged
        );
        files[3][bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn absurd_headers_are_refused_at_once() {
    let (_, files) = sealed(Profile::Paper, 0, 100);
    let with = |at, bytes: &[u8]| {
        let mut file = files[0].clone();
        alter_header(&mut file, at, bytes);
        Shard::open(&file[..]).map(drop).unwrap_err()
    };
    for at in [10, 11, 12, 13, 16, 18, 20, 22, 24, 26, 28, 30, 60, 62] {
        assert!(matches!(with(at, &[0xff; 2]), Error::InvalidHeader(_)), "{at}");
    }
    assert!(
        matches!(with(28, &[0]), Error::InvalidHeader(_))
            && matches!(with(28, &[35]), Error::InvalidHeader(_))
    );
    assert!(matches!(with(8, &[3]), Error::UnsupportedVersion(3)));
    // A version and a cipher that do not go together.
    for bytes in [[1, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 0], [2, 0, 0, 0, 0, 2]] {
        assert!(matches!(with(8, &bytes), Error::InvalidHeader(_)), "{bytes:?}");
    }
    assert!(matches!(Shard::open(&files[0][..40]), Err(Error::DamagedHeader)));
    assert!(matches!(Shard::open(&b"plain text"[..]), Err(Error::NotAShard)));
}

#[test]
fn codes_that_a_header_cannot_hold_are_refused() {
    let code = Code::with_graph(Params::new(1, 3).with_eavesdropper(1, 0), &[[(0, 1), (1, 1)]]).unwrap();
    assert!(matches!(container::seal(&Codec::from_code(code).unwrap(), b""), Err(Error::SuppliedGraph)));
    let shards = |n| container::seal(&Codec::new(Params::new(1, n).with_eavesdropper(1, 0)).unwrap(), b"x");
    assert!(matches!(shards(1025), Err(Error::TooManyShards)));
    assert_eq!(container::open(&shards(1024).unwrap()[1020..]).unwrap(), b"x");
}

#[test]
fn splits_and_epochs_never_mix() {
    let ((data, ours), (_, theirs)) = (sealed(Profile::Paper, 0, 100), sealed(Profile::Paper, 0, 100));
    assert!(container::open(&[&theirs[..3], &ours[3..]].concat()).unwrap() == data);
    assert!(matches!(container::open(&[&theirs[..10], &ours[..]].concat()), Err(Error::MixedSplits)));

    let mut later = ours[0].clone();
    alter_header(&mut later, 56, &[1]);
    assert!(!container::check(&later).unwrap().1.is_clean(), "the CRCs cover the epoch");
    alter(&mut later, 0, |_| {});
    let shards = [&later, &ours[1]].map(|file| Shard::open(&file[..]).unwrap());
    assert!(matches!(ShardSet::new(shards.into()), Err(Error::MixedSplits)));

    // One planted shard that is a whole split must not stand in for a set that has lost too many.
    let planted = Codec::new(Params::new(1, 2).allowing_no_secrecy()).unwrap();
    let planted = container::seal(&planted, b"forged").unwrap();
    assert!(matches!(container::open(&[&planted[..1], &ours[..9]].concat()), Err(Error::MixedSplits)));
}
