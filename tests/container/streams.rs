//! Lengths, ranges, and streams that misbehave.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use srfc::container::{self, Error, Shard, ShardSet, Writer};
use srfc::{Codec, Params, Profile};

use crate::common::BOTH_KINDS;
use crate::forge::*;
use crate::{blamed, join, paper_in_both_kinds, sealed, set_of};

const THREADS: [usize; 2] = [1, if cfg!(feature = "threads") { 3 } else { 1 }];

#[test]
fn every_length_around_a_frame_boundary_streams_through() {
    for params in paper_in_both_kinds() {
        let frame_len = set_of(&sealed(params, 0, 0).1).header().frame_len();
        let mut rng = fastrand::Rng::with_seed(1);
        for (len, threads) in [0, 1, frame_len - 1, frame_len, frame_len + 1, 14 * frame_len]
            .into_iter()
            .flat_map(|len| THREADS.map(|t| (len, t)))
        {
            let (data, codec) = (
                crate::common::bytes(&mut rng, len),
                Codec::new(params).unwrap().with_threads(threads).unwrap(),
            );
            let mut writer = Writer::new(&codec, vec![Vec::new(); 20]).unwrap();
            for piece in data.chunks(77_777) {
                writer.write_all(piece).unwrap();
                if rng.usize(..20) == 0 {
                    writer.flush().unwrap();
                }
            }
            let mut files = writer.finish().unwrap();
            assert!(files.iter().all(|file| file.len() == container::sealed_len(&codec, len).unwrap()));
            files[2].push(0);
            let set =
                ShardSet::new(files.iter().map(|file| Shard::open(&file[..]).unwrap()).collect()).unwrap();
            let (mut reader, mut read) = (set.with_threads(threads).unwrap().into_reader(), Vec::new());
            reader.read_to_end(&mut read).unwrap();
            assert!(
                read == data && reader.read(&mut [0]).unwrap() == 0 && blamed(reader.set()) == [2],
                "{len}"
            );
        }
    }
}

#[test]
fn a_writer_that_is_not_finished_is_seen_to_be_cut_off() {
    let mut files = vec![Vec::new(); 20];
    let mut writer = Writer::new(&Codec::new(Profile::Paper).unwrap(), files.iter_mut().collect()).unwrap();
    writer.write_all(&[1; 500_000]).unwrap();
    drop(writer);
    let mut reader = set_of(&files).into_reader();
    assert!(io::copy(&mut reader, &mut io::sink()).unwrap_err().to_string().contains("cut off"));
    assert!(reader.read(&mut [0]).is_err(), "the error must not turn into an end of file");
}

#[test]
fn a_writer_whose_sink_failed_cannot_be_finished() {
    let mut room = vec![vec![0; 1 << 20]; 20];
    room[7].truncate(40_000);
    let mut writer =
        Writer::new(&Codec::new(Profile::Paper).unwrap(), room.iter_mut().map(Vec::as_mut_slice).collect())
            .unwrap();
    assert!(matches!(writer.read_from(&[1; 900_000][..]), Err(Error::Write { shard: Some(7), .. })));
    assert!(writer.finish().is_err());
}

#[test]
fn a_range_reads_only_its_frames() {
    for profile in BOTH_KINDS {
        let (data, mut files) = sealed(profile, 5, 1234);
        let (len, frame_len) = (data.len(), set_of(&files).header().frame_len());
        for (start, count, frames) in [
            (0, 1, 1),
            (frame_len - 1, 2, 2),
            (2 * frame_len, frame_len, 1),
            (len - 5, 100, 1),
            (len, 9, 1),
            (7, 0, 1),
        ] {
            let (mut set, mut out) = (set_of(&files), Vec::new());
            set.join_range(start as u64, count as u64, &mut out).unwrap();
            let read: u64 = set.shards().iter().map(|shard| shard.bytes_read() - HEADER as u64).sum();
            assert!(
                out == data[start..len.min(start + count)]
                    && read <= 10 * frames * frame_at(&files[0], 0).len() as u64,
                "{start}+{count}"
            );
        }
        for start in [len as u64 + 1, 9 * frame_len as u64, u64::MAX] {
            let outcome = set_of(&files).join_range(start, 5, io::sink());
            assert!(
                matches!(outcome, Err(Error::RangePastEnd { len: actual, .. }) if actual == len as u64),
                "{outcome:?}"
            );
        }
        rot(&mut files[2], 3);
        let (mut set, mut out) = (set_of(&files), Vec::new());
        set.join_range(3 * frame_len as u64, u64::MAX, &mut out).unwrap();
        assert!(out == data[3 * frame_len..] && blamed(&set) == [2]);
    }
}

/// A file with one sector that cannot be read, and reads that come short or are interrupted.
struct BadDisk<'a> {
    file: Cursor<&'a [u8]>,
    bad: Option<u64>,
    calls: usize,
}

impl Read for BadDisk<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.calls += 1;
        let (at, len) = (self.file.position(), buffer.len().min(3000));
        match self.bad {
            _ if self.calls.is_multiple_of(5) => Err(io::ErrorKind::Interrupted.into()),
            Some(bad) if (at..at + len as u64).contains(&bad) => Err(io::Error::from_raw_os_error(5)),
            _ => self.file.read(&mut buffer[..len]),
        }
    }
}

impl Seek for BadDisk<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

#[test]
fn a_read_error_costs_one_frame_of_a_file_and_the_rest_of_a_stream() {
    let (data, files) = sealed(Profile::Default, 3, 10);
    for (open, damaged) in [(Shard::open_seekable as fn(_) -> _, 1..2), (Shard::open, 1..4)] {
        let disk = |index: usize| BadDisk {
            file: Cursor::new(&files[index]),
            bad: (index == 4).then_some(40_000),
            calls: 0,
        };
        let mut set = ShardSet::new((0..20).map(|index| open(disk(index)).unwrap()).collect()).unwrap();
        assert!(join(&mut set).0 == data && blamed(&set) == [4]);
        let findings = set.shards()[4].findings();
        assert!(
            findings.damaged == [damaged] && findings.read_error.as_ref().unwrap().contains("os error 5")
        );
    }
}

/// A file that keeps only its header and what lies past `kept_from`, and reads as zeros between.
struct Ends {
    head: Vec<u8>,
    tail: Vec<u8>,
    kept_from: u64,
    at: u64,
}

impl Write for Ends {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.at {
            0 => self.head.extend(bytes),
            at if at >= self.kept_from => self.tail.extend(bytes),
            _ => {}
        }
        self.at += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn data_past_4_gib_comes_back() {
    let codec = Codec::new(Params::new(13, 15).with_eavesdropper(1, 0).with_locality(14)).unwrap();
    let header = container::check(&container::seal(&codec, b"").unwrap()[0]).unwrap().0;
    let start = (4 << 30) + 12_345;
    let kept_from = header.frame_offset(start / header.frame_len() as u64);
    let mut writer = Writer::new(
        &codec,
        (0..15).map(|_| Ends { head: Vec::new(), tail: Vec::new(), kept_from, at: 0 }).collect(),
    )
    .unwrap();
    writer.read_from(io::repeat(0).take(start).chain(&b"the far end"[..])).unwrap();
    let files = writer.finish().unwrap();
    let streams = files
        .iter()
        .map(|file| file.head.chain(io::repeat(0).take(kept_from - HEADER as u64)).chain(&file.tail[..]));
    let (mut set, mut out) =
        (ShardSet::new(streams.map(|stream| Shard::open(stream).unwrap()).collect()).unwrap(), Vec::new());
    set.join_range(start, 100, &mut out).unwrap();
    assert_eq!(out, b"the far end");
}
