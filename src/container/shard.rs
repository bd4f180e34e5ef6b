//! One shard file being read, and what was found wrong with it.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use super::frame::Share;
use super::header::HEADER_LEN;
use super::{Error, Header};

/// What the latest operation found wrong with a shard, in the parts that it read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings {
    /// One of the two copies of the header is damaged.
    pub header_damaged: bool,
    /// Frames that fail their CRC, cannot be read, or are missing.
    pub damaged: Vec<Range<u64>>,
    /// Frames that pass their CRC, but are not what was written.
    pub altered: Vec<Range<u64>>,
    /// The file is longer or shorter than it should be.
    pub wrong_length: bool,
    /// The first read error.
    pub read_error: Option<String>,
}

impl Findings {
    /// Whether nothing was found.
    pub fn is_clean(&self) -> bool {
        *self == Self::default()
    }
}

/// Adds a frame to a list of ranges. Frames come in ascending order.
pub(super) fn note(ranges: &mut Vec<Range<u64>>, frame: u64) {
    match ranges.last_mut() {
        Some(last) if last.end == frame => last.end += 1,
        _ => ranges.push(frame..frame + 1),
    }
}

/// What a shard had for a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// It was not asked.
    Unread,
    /// The file ends before the frame.
    Absent,
    Damaged,
    /// The CRC is good, and the plaintext has this length.
    Good(usize),
    /// The CRC is good, and the bytes are known to be wrong.
    Altered,
}

type SeekFn<R> = fn(&mut R, SeekFrom) -> io::Result<u64>;

/// A shard file whose header has been read.
#[derive(Debug)]
pub struct Shard<R> {
    header: Header,
    reader: R,
    /// How to seek, and where the file starts in the reader.
    seek: Option<(SeekFn<R>, u64)>,
    /// The offset of the next byte, unless an error has left it unknown.
    position: Option<u64>,
    pub(super) size: Option<u64>,
    bytes_read: u64,
    pub(super) findings: Findings,
}

impl<R: Read> Shard<R> {
    /// Reads the header of a stream. It can be read once, and a read error costs the rest of it.
    pub fn open(mut reader: R) -> Result<Self, Error> {
        let mut start = [0; HEADER_LEN];
        let (read, outcome) = read_fully(&mut reader, &mut start);
        outcome.map_err(Error::Read)?;
        let header = Header::parse(&start[..read])?;
        let findings = Findings { header_damaged: start[..read] != header.stored(), ..Findings::default() };
        Ok(Self {
            header,
            reader,
            seek: None,
            position: Some(read as u64),
            size: None,
            bytes_read: read as u64,
            findings,
        })
    }

    /// Reads the header of a file. Frames that are not needed are skipped, and a read error costs one frame.
    pub fn open_seekable(mut reader: R) -> Result<Self, Error>
    where
        R: Seek,
    {
        let start = reader.stream_position().map_err(Error::Read)?;
        let mut shard = Self::open(reader)?;
        let end = shard.reader.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        (shard.seek, shard.position, shard.size) =
            (Some((R::seek as SeekFn<R>, start)), None, Some(end.saturating_sub(start)));
        Ok(shard)
    }

    /// Checks the CRC of every frame of this shard alone. That finds rot, but not a deliberate change.
    pub fn check(&mut self) -> Result<&Findings, Error> {
        self.restart();
        let (mut share, frame_len) = (Share::new(&self.header)?, self.header.frame_len());
        let mut previous = State::Unread;
        for number in 0.. {
            match (self.read_frame(number, &mut share), previous) {
                (State::Good(len), _) if len < frame_len => {
                    self.check_length(number * frame_len as u64 + len as u64);
                    break;
                }
                (State::Good(len), _) => previous = State::Good(len),
                // The damaged frame may have been the last.
                (State::Absent, State::Damaged) => break,
                (state, _) => {
                    note(&mut self.findings.damaged, number);
                    if state == State::Absent {
                        self.findings.wrong_length = true;
                        break;
                    }
                    previous = state;
                }
            }
        }
        Ok(&self.findings)
    }

    /// Forgets what the last operation found in the frames.
    pub(super) fn restart(&mut self) {
        self.findings = Findings { header_damaged: self.findings.header_damaged, ..Findings::default() };
    }

    pub(super) fn read_frame(&mut self, number: u64, share: &mut Share) -> State {
        match self.read_at(self.header.frame_offset(number), share.stored_mut()) {
            Ok(0) => State::Absent,
            Ok(read) => share.check(&self.header, number, read).map_or(State::Damaged, State::Good),
            Err(cause) => {
                self.findings.read_error.get_or_insert_with(|| cause.to_string());
                if self.seek.is_some() { State::Damaged } else { State::Absent }
            }
        }
    }

    /// Notes whether the file ends where it should for `len` bytes of data, if that is cheap to tell.
    pub(super) fn check_length(&mut self, len: u64) {
        let expected = self.header.file_len(len);
        self.findings.wrong_length = match (self.size, self.position) {
            (Some(size), _) => size != expected,
            (None, Some(position)) if position == expected => {
                matches!(self.read_at(position, &mut [0]), Ok(1))
            }
            (None, position) => position > Some(expected),
        };
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if self.size.is_some_and(|size| offset >= size) {
            return Ok(0);
        }
        let mut reached = offset;
        match (self.position.take(), self.seek) {
            (Some(position), _) if position == offset => {}
            (_, Some((seek, start))) => drop(seek(&mut self.reader, SeekFrom::Start(start + offset))?),
            (Some(position), None) if position < offset => {
                reached =
                    position + io::copy(&mut (&mut self.reader).take(offset - position), &mut io::sink())?;
                self.bytes_read += reached - position;
            }
            _ => return Err(io::Error::other("the stream was already read, and cannot seek")),
        }
        let (read, outcome) = read_fully(&mut self.reader, buffer);
        self.bytes_read += read as u64;
        outcome?;
        self.position = Some(reached + read as u64);
        if read < buffer.len() {
            self.size = self.position;
        }
        Ok(read)
    }
}

impl<R> Shard<R> {
    /// The header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// What the latest operation found wrong.
    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    /// The bytes read from it so far.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }
}

/// Reads until the buffer is full, the stream ends or it fails. Returns the bytes read in any case.
pub(super) fn read_fully(reader: &mut impl Read, buffer: &mut [u8]) -> (usize, io::Result<()>) {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return (filled, Err(cause)),
        }
    }
    (filled, Ok(()))
}
