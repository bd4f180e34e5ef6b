//! The short way beside the long one. A caller cannot tell which was taken, so these call it directly.

use std::io::Write;

use super::*;
use crate::container::{self, ShardSet, Writer};
use crate::{Field, Params, Precode, Profile};

const DIRTY: u8 = 0xee;

fn data(len: usize) -> Vec<u8> {
    let mut data = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut data);
    data
}

fn frame_len(codec: &Codec) -> usize {
    Header::new(*codec.params(), SplitId([0; 16])).unwrap().frame_len()
}

fn tidy(files: &[Vec<u8>], places: usize) -> Option<TidySet<'_>> {
    TidySet::new(&mut files.iter().enumerate().map(|(at, file)| (at % places, &file[..])))
}

/// What an open gives, after checking that one that gives up leaves none of the data.
fn opened(files: &[Vec<u8>], places: usize, thorough: bool) -> Option<Vec<u8>> {
    let set = tidy(files, places)?;
    let mut out = vec![DIRTY; set.data_len()];
    let outcome = set.open(&mut out, thorough);
    assert!(outcome.is_some() || out.iter().all(|byte| [0, DIRTY].contains(byte)));
    outcome.map(|()| out)
}

fn repaired(files: &[Vec<u8>], target: usize) -> Option<Vec<u8>> {
    let set = tidy(files, 1)?;
    let mut out = vec![DIRTY; set.file_len()];
    let outcome = set.repair(target, Reach::Local, &mut out);
    assert!(outcome.is_some() || out.iter().all(|byte| [0, DIRTY].contains(byte)));
    outcome.map(|()| out)
}

#[test]
fn it_reads_what_a_writer_writes_and_writes_what_a_set_verifies() {
    let compact = Profile::Compact.params();
    let codes = [
        Profile::Default.params(),
        compact,
        compact.with_field(Field::Binary).with_precode(Precode::Full),
        Params::new(2, 5).allowing_no_secrecy(),
    ];
    for params in codes {
        let codec = Codec::new(params).unwrap();
        let (row, frame) = (codec.row_len(), frame_len(&codec));
        // The salt and the tag in the first row, across two, at the start of one, and in a frame of their own.
        for len in [0, 1, row - SEAL_LEN, row - 1, row, 2 * row + 5, frame - 1, frame, frame + row + 1] {
            let data = data(len);
            let sealed = container::seal(&codec, &data).unwrap();
            let shards = sealed.iter().map(|file| Shard::open_seekable(Cursor::new(file)).unwrap());
            let (mut set, mut joined) = (ShardSet::new(shards.collect()).unwrap(), Vec::new());
            assert!(
                set.verify().unwrap().loss.is_none()
                    && set.shards().iter().all(|shard| shard.findings().is_clean())
            );
            set.join(&mut joined).unwrap();
            assert!(joined == data, "{len} bytes, {params:?}");

            let mut writer = Writer::new(&codec, vec![Vec::new(); params.total_shards]).unwrap();
            writer.write_all(&data).unwrap();
            let mut files = writer.finish().unwrap();
            assert_eq!(tidy(&files[2..3], 1).unwrap().check().map(|header| header.index), Some(2));
            let lost = files.remove(1);
            files.reverse();
            assert!(repaired(&files, 1) == Some(lost), "{len} bytes, {params:?}");
            for thorough in [false, true] {
                assert!(opened(&files, 1, thorough).as_ref() == Some(&data), "{len} bytes, {params:?}");
            }
        }
    }
}

#[test]
fn it_gives_up_on_whatever_is_wrong_in_the_parts_that_it_reads() {
    for profile in [Profile::Default, Profile::Compact] {
        let codec = Codec::new(profile).unwrap();
        let data = data(frame_len(&codec) + 20_000);
        let good = container::seal(&codec, &data).unwrap();
        let header = container::check(&good[0]).unwrap().0;
        let last = frames(&header, data.len()).last().unwrap();
        let flipped = |index: usize, at: usize, mends_the_crc: bool| {
            let mut files = good.clone();
            files[index][at] ^= 1;
            if mends_the_crc {
                stamp(&mut last.heads(&header), index, &mut files[index][last.stored.clone()]);
            }
            files
        };
        let (start, end) = (last.stored.start, last.stored.end);
        let helper = codec.repair_helpers(19, &(0..19).collect::<Vec<_>>(), Reach::Local).unwrap()[0];
        // Either copy of the header, a length word, a CRC, and both ends of a share.
        for at in [9, 61, HEADER_LEN - 1, HEADER_LEN, start + 4, start + HEAD_LEN, end - 1] {
            assert!(opened(&flipped(5, at, false), 1, false).is_none(), "byte {at}");
            assert!(opened(&flipped(19, at, false), 1, true).is_none(), "byte {at}");
            assert!(repaired(&flipped(helper, at, false), 19).is_none(), "byte {at}");
            assert!(tidy(&flipped(0, at, false), 1).and_then(|set| set.check()).is_none(), "byte {at}");
        }
        // The last byte of shard 9 is padding: of the message, or in a compact set, of the key.
        for at in [start + HEAD_LEN, end - 1] {
            assert!(opened(&flipped(9, at, true), 1, false).is_none(), "byte {at}");
            let altered_spare = flipped(19, at, true);
            assert!(opened(&altered_spare, 1, false).as_ref() == Some(&data));
            assert!(opened(&altered_spare, 1, true).is_none());
            // Each of two places could forge a tag, so the spare shards count.
            assert!(opened(&altered_spare, 2, false).is_none());
        }
        assert!(opened(&good, 2, false).as_ref() == Some(&data));

        let stranger = container::seal(&codec, &data).unwrap().remove(19);
        for odd in [stranger, good[3].clone(), good[19][..end - 1].to_vec(), [&good[19][..], &[0]].concat()] {
            assert!(tidy(&[&good[..19], &[odd]].concat(), 1).is_none());
        }
    }
}
