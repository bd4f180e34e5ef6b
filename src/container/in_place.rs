//! Shard files that lie in memory, worked on where they lie.
//!
//! This is the short way for the usual case: files of one set, with nothing wrong in the parts that are read. It judges
//! nothing. At the first doubt it gives up, and the caller starts again with a [`ShardSet`](super::ShardSet), which
//! says what is wrong and works around it.
//!
//! A frame's whole rows go straight between the data and the files. Only its *end* goes through a buffer: the rest of
//! the data, the salt, the tag and the padding.

use std::io::Cursor;
use std::ops::Range;

use smallvec::SmallVec;
use zeroize::Zeroizing;

use super::codecs::SharedCodec;
use super::format::frame::{HEAD_LEN, Heads, SALT_LEN, SEAL_LEN, same};
use super::format::header::HEADER_LEN;
use super::format::writer::header_for_files;
use super::set::Spread;
use super::{Error, Header, MAX_SHARDS, Shard, SplitId};
use crate::kernel::{Secret, Stores, wipe};
use crate::system::fill_random;
use crate::{Codec, Reach};

type List<T> = SmallVec<[T; 32]>;

/// Where one frame lies.
struct Frame {
    number: u64,
    /// In the data.
    data: Range<usize>,
    /// In each file, with its head.
    stored: Range<usize>,
}

/// The frames of `len` bytes of data, whose files fit in memory.
fn frames(header: &Header, len: usize) -> impl Iterator<Item = Frame> + Send + use<> {
    let (header, frame_len) = (*header, header.frame_len());
    (0..len / frame_len + 1).map(move |number| {
        let data = number * frame_len..len.min((number * frame_len).saturating_add(frame_len));
        let start = header.frame_offset(number as u64) as usize;
        Frame { number: number as u64, stored: start..start + header.stored_len(data.len()), data }
    })
}

impl Frame {
    fn heads(&self, header: &Header) -> Heads {
        Heads::new(header, self.number, self.data.len())
    }

    /// How much of its data lies in whole rows.
    fn rows_len(&self, codec: &Codec) -> usize {
        self.data.len() - self.data.len() % codec.row_len()
    }
}

/// Writes the head of a frame as it is stored.
fn stamp(heads: &mut Heads, index: usize, stored: &mut [u8]) {
    let (head, share) = stored.split_at_mut(HEAD_LEN);
    head.copy_from_slice(&heads.of(index, share));
}

/// How to reach memory in a call on `len` bytes of data and this many files. A CRC or a tag reads each result at once,
/// so none is streamed.
fn stores_for(header: &Header, len: usize, files: usize) -> Stores {
    let k = header.params.message_shards;
    match Stores::for_traffic((len / k).saturating_mul(k + files)) {
        Stores::Cached => Stores::Cached,
        _ => Stores::Prefetched,
    }
}

/// At least `len` bytes. Few lengths occur, so that one call's buffer can serve the next.
fn buffer(len: usize) -> Result<Secret, crate::Error> {
    Secret::new(len.next_power_of_two())
}

/// Writes the n files for `data`. Each has the length that [`sealed_len`](super::sealed_len) gives.
pub(super) fn seal(codec: &Codec, data: &[u8], files: &mut [&mut [u8]]) -> Result<(), Error> {
    // A system call is a twentieth of a short seal, so one gives both the split id and the first frame's salt.
    let mut random = Zeroizing::new([0; size_of::<SplitId>() + SALT_LEN]);
    fill_random(&mut *random)?;
    let (split, first_salt) = random.split_first_chunk().expect("it has room for both");
    let header = header_for_files(codec, SplitId(*split), files.len())?;
    let mut rests = List::new();
    for (index, file) in files.iter_mut().enumerate() {
        let (start, rest) = file.split_at_mut(HEADER_LEN);
        start.copy_from_slice(&header.of(index).stored());
        rests.push(rest);
    }
    let with_room = frames(&header, data.len()).map(|frame| {
        let room = rests.iter_mut().map(|rest| rest.split_off_mut(..frame.stored.len()));
        (room.map(|room| room.expect("each file has its length")).collect::<Vec<_>>(), frame)
    });
    let (codec, workers) = codec.clone().split_workers();
    // Waking a thread takes longer than sealing a short frame.
    let workers = if data.len() < header.frame_len() { Default::default() } else { workers };
    Ok(workers.each(with_room, |(mut room, frame)| {
        let salt = (frame.number == 0).then_some(first_salt);
        seal_frame(&codec, &header, &frame, salt, data, &mut room)
    })?)
}

fn seal_frame(
    codec: &Codec,
    header: &Header,
    frame: &Frame,
    salt: Option<&[u8]>,
    data: &[u8],
    room: &mut [&mut [u8]],
) -> Result<(), crate::Error> {
    let plaintext = &data[frame.data.clone()];
    let (rows, rest) = plaintext.split_at(frame.rows_len(codec));
    let mut end = buffer(rest.len() + SEAL_LEN)?;
    let end = &mut end.as_mut()[..rest.len() + SEAL_LEN];
    header.write_seal(frame.number, plaintext, salt, &mut end[rest.len()..])?;
    end[..rest.len()].copy_from_slice(rest);
    let mut shares: List<_> = room.iter_mut().map(|stored| &mut stored[HEAD_LEN..]).collect();
    codec.encode_parts([rows, end], stores_for(header, data.len(), shares.len()), &mut shares)?;
    drop(shares);
    let mut heads = frame.heads(header);
    room.iter_mut().enumerate().for_each(|(index, stored)| stamp(&mut heads, index, stored));
    Ok(())
}

struct File<'a> {
    place: usize,
    index: usize,
    bytes: &'a [u8],
}

/// Files with whole headers, of one set and one length, and no two with the same index.
pub(crate) struct TidySet<'a> {
    /// That of shard 0.
    header: Header,
    /// In the order of their indices.
    files: Vec<File<'a>>,
    data_len: usize,
}

impl<'a> TidySet<'a> {
    /// Each file comes with its place. Empty ones are passed over.
    pub(crate) fn new(given: &mut dyn Iterator<Item = (usize, &'a [u8])>) -> Option<Self> {
        let mut given = given.filter(|(_, bytes)| !bytes.is_empty()).peekable();
        let first = given.peek()?.1;
        let mut shard = Shard::open_seekable(Cursor::new(first)).ok()?;
        let (header, data_len) = (shard.header().of(0), shard.stated_len()?.try_into().ok()?);
        let (model, mut files) = (header.bytes(), Vec::<File>::with_capacity(header.params.total_shards));
        for (place, bytes) in given {
            let index = Header::index_in(bytes, &model).filter(|_| bytes.len() == first.len())?;
            let at = files.binary_search_by_key(&index, |file| file.index).err()?;
            files.insert(at, File { place, index, bytes });
        }
        Some(Self { header, files, data_len })
    }

    /// The length of the data, as the first file states it.
    pub(crate) fn data_len(&self) -> usize {
        self.data_len
    }

    pub(crate) fn file_len(&self) -> usize {
        self.files[0].bytes.len()
    }

    /// Whether it has as many files as a decode takes. Only then do they back up [`data_len`](Self::data_len).
    pub(super) fn may_be_enough(&self) -> bool {
        self.files.len() >= self.header.params.decode_rank()
    }

    /// The header of the first file, if all of its CRCs hold.
    pub(super) fn check(&self) -> Option<Header> {
        let (header, file) = (&self.header, &self.files[0]);
        frames(header, self.data_len)
            .all(|frame| self.shares(&frame, &[file.index]).is_some())
            .then(|| header.of(file.index))
    }

    fn indices(&self) -> List<usize> {
        self.files.iter().map(|file| file.index).collect()
    }

    /// The shares of the files with these indices, which are in ascending order, laid out by index. Their length words and
    /// CRCs must hold.
    fn shares(&self, frame: &Frame, indices: &[usize]) -> Option<Vec<Option<&'a [u8]>>> {
        let mut shares = vec![None; indices.last()? + 1];
        let mut heads = frame.heads(&self.header);
        for file in self.files.iter().filter(|file| indices.binary_search(&file.index).is_ok()) {
            let (head, share) = file.bytes[frame.stored.clone()].split_at(HEAD_LEN);
            shares[file.index] = Some((*head == heads.of(file.index, share)).then_some(share)?);
        }
        Some(shares)
    }

    /// Writes the data to `out`, which has its length. If it gives up, what it wrote is zeroed.
    ///
    /// It reads K files, unless it is to be `thorough` or the places leave room for a forgery. Then every other file
    /// must be just what those K say that it should be.
    pub(crate) fn open(&self, out: &mut [u8], thorough: bool) -> Option<()> {
        let codec = SharedCodec::new(self.header.params).ok()?;
        let mut compared = self.indices();
        let helpers = codec.decode_helpers(&compared).ok()?;
        let holdings = &mut self.files.iter().map(|file| (file.place, file.index));
        let compares = thorough || !Spread::of(&self.header, holdings, &|| codec.code()).rules_out_forgery;
        compared.retain(|index| compares && helpers.binary_search(index).is_err());
        for frame in frames(&self.header, self.data_len) {
            let opened = self.shares(&frame, &helpers).and_then(|shares| {
                self.compare(&codec, &frame, &shares, &compared)?;
                self.open_frame(&codec, &frame, &shares, &mut out[frame.data.clone()])
            });
            if opened.is_none() {
                wipe(&mut out[..frame.data.end]);
                return None;
            }
        }
        Some(())
    }

    fn open_frame(
        &self,
        codec: &Codec,
        frame: &Frame,
        shares: &[Option<&[u8]>],
        plaintext: &mut [u8],
    ) -> Option<()> {
        let len = plaintext.len();
        let (rows, rest) = plaintext.split_at_mut(frame.rows_len(codec));
        let end_len = self.header.message_len(len) - rows.len();
        let mut end = buffer(end_len).ok()?;
        let end = &mut end.as_mut()[..end_len];
        let stores = stores_for(&self.header, self.data_len, self.header.params.decode_rank());
        let key_is_whole = codec.decode_parts(shares, len + SEAL_LEN, stores, [rows, end]).ok()?;
        let (last_bytes, seal) = end.split_at(rest.len());
        rest.copy_from_slice(last_bytes);
        self.header.genuine_tag(frame.number, plaintext, seal).filter(|_| key_is_whole).map(drop)
    }

    /// Succeeds if the files with these indices hold what follows from `shares`.
    fn compare(
        &self,
        codec: &Codec,
        frame: &Frame,
        shares: &[Option<&[u8]>],
        indices: &[usize],
    ) -> Option<()> {
        if indices.is_empty() {
            return Some(());
        }
        let (stored, share_len) = (self.shares(frame, indices)?, frame.stored.len() - HEAD_LEN);
        let mut memory = buffer(indices.len() * share_len).ok()?;
        let mut expected: List<_> = memory.as_mut().chunks_mut(share_len).take(indices.len()).collect();
        codec.rebuild(indices, shares, share_len, &mut expected).ok()?;
        stored.iter().flatten().zip(expected).all(|(stored, expected)| same(stored, expected)).then_some(())
    }

    /// Writes file `target` to `out`, which has a file's length, from the helpers that
    /// [`ShardSet::repair`](super::ShardSet::repair) would read first. If it gives up, what it wrote is zeroed.
    pub(crate) fn repair(&self, target: usize, reach: Reach, out: &mut [u8]) -> Option<()> {
        let codec = SharedCodec::new(self.header.params).ok().filter(|_| target < MAX_SHARDS)?;
        let helpers = codec.repair_helpers(target, &self.indices(), reach).ok()?;
        let header = self.header.of(target);
        for frame in frames(&header, self.data_len) {
            let stored = &mut out[frame.stored.clone()];
            let repair =
                |shares: Vec<_>| codec.repair_into(target, &shares, reach, &mut stored[HEAD_LEN..]).ok();
            if self.shares(&frame, &helpers).and_then(repair).is_none() {
                wipe(&mut out[HEADER_LEN..frame.stored.start]);
                return None;
            }
            stamp(&mut frame.heads(&header), target, stored);
        }
        out[..HEADER_LEN].copy_from_slice(&header.stored());
        Some(())
    }
}

#[cfg(test)]
mod tests;
