//! One shard file being read.

use std::io::{self, Read, Seek};

use super::findings::note;
use super::frame::Share;
use super::header::HEADER_LEN;
use super::realign::{Effort, Landmarks};
use super::stream::Stream;
use crate::container::{Error, Findings, Header};

/// What a shard had for a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// It was not asked.
    Unread,
    /// The file ends before the frame.
    Absent,
    /// The file has a last frame before this one, so it denies that this one exists.
    Ended,
    Damaged,
    /// The CRC is good, and the plaintext has this length.
    Good(usize),
    /// The CRC is good, and the bytes are known to be wrong.
    Altered,
    /// The CRC is good, and either these bytes or another shard's are wrong.
    Suspect,
}

/// A shard file whose header has been read.
#[derive(Debug)]
pub struct Shard<R> {
    header: Header,
    pub(crate) stream: Stream<R>,
    landmarks: Landmarks,
    pub(crate) place: usize,
    /// The place that really stores it, if it was found by way of a link.
    pub(crate) linked_to: Option<usize>,
    /// Whether it has had a good share of a frame that was recovered. A header alone proves nothing.
    pub(crate) proven: bool,
    pub(crate) findings: Findings,
}

impl<R: Read> Shard<R> {
    /// Reads the header of a stream. It can be read once, and a read error costs the rest of it.
    pub fn open(reader: R) -> Result<Self, Error> {
        Self::from_stream(Stream::once(reader))
    }

    /// Reads the header of a file. Frames that are not needed are skipped, a read error costs one frame, and
    /// frames are found again after bytes were dropped or inserted.
    pub fn open_seekable(reader: R) -> Result<Self, Error>
    where
        R: Seek,
    {
        Self::from_stream(Stream::seekable(reader).map_err(Error::Read)?)
    }

    fn from_stream(mut stream: Stream<R>) -> Result<Self, Error> {
        let mut start = [0; HEADER_LEN];
        let read = stream.read_at(0, &mut start).map_err(Error::Read)?;
        let mut shard = Self::with_header(Header::parse(&start[..read])?, stream);
        shard.findings.header_damaged = start[..read] != shard.header.stored();
        Ok(shard)
    }

    pub(crate) fn with_header(header: Header, stream: Stream<R>) -> Self {
        Self {
            header,
            stream,
            landmarks: Landmarks::default(),
            place: 0,
            linked_to: None,
            proven: false,
            findings: Findings::default(),
        }
    }

    /// Checks the CRC of every frame of this shard alone. That finds rot, but not a deliberate change.
    pub fn check(&mut self) -> Result<&Findings, Error> {
        self.restart();
        let frame_len = self.header.frame_len();
        let mut share = Share::default();
        let mut previous = State::Unread;
        for number in 0.. {
            match (self.read_frame(number, &mut share, Effort::Nearby)?, previous) {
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

    /// The length of the data as the file's last length word gives it, which is all that this reads.
    ///
    /// Nothing vouches for it. It is `None` for a stream, and for a file that does not end as it should.
    pub fn stated_len(&mut self) -> Option<u64> {
        let size = self.stream.seekable_size()?;
        let last = self.header.last_frame(size);
        let mut word = [0; 4];
        self.stream.read_at(self.header.frame_offset(last), &mut word).ok()?;
        let frame_len = self.header.frame_len();
        let rest = self.header.len_in_word(word).filter(|&rest| rest < frame_len)?;
        let len = last.checked_mul(frame_len as u64)?.checked_add(rest as u64)?;
        (self.header.file_len(len) == size).then_some(len)
    }

    /// Forgets what the last operation found in the frames.
    pub(crate) fn restart(&mut self) {
        let Findings { header_damaged, header_lost, .. } = self.findings;
        self.findings = Findings { header_damaged, header_lost, ..Findings::default() };
    }

    pub(crate) fn read_frame(
        &mut self,
        number: u64,
        share: &mut Share,
        effort: Effort,
    ) -> Result<State, crate::Error> {
        if self.stream.size.is_some_and(|size| size <= HEADER_LEN as u64) && !self.findings.header_lost {
            return Ok(State::Absent);
        }
        share.reserve(&self.header)?;
        let state = self.landmarks.read(&mut self.stream, &self.header, number, share, effort);
        self.findings.displaced |= self.landmarks.is_displaced();
        Ok(state.unwrap_or_else(|cause| self.failed(&cause)))
    }

    fn failed(&mut self, cause: &io::Error) -> State {
        self.findings.read_error.get_or_insert_with(|| cause.to_string());
        if self.stream.seekable_size().is_some() { State::Damaged } else { State::Absent }
    }

    /// Notes whether the file ends where it should for `len` bytes of data, if that is cheap to tell.
    pub(crate) fn check_length(&mut self, len: u64) {
        let expected = self.header.file_len(len);
        self.findings.wrong_length = match (self.stream.size, self.stream.position) {
            (Some(size), _) => size != expected,
            (None, Some(position)) if position == expected => {
                matches!(self.stream.read_at(position, &mut [0]), Ok(1))
            }
            (None, position) => position > Some(expected),
        };
    }
}

impl<R> Shard<R> {
    /// Says which [place](crate::container#places) the file was found in. Without this, it is in place 0.
    #[must_use]
    pub fn found_in(self, place: usize) -> Self {
        Self { place, ..self }
    }

    /// Says that the file is a link, and which place really stores it. It speaks for the place where it was
    /// found, and is exposed in both.
    #[must_use]
    pub fn linked_to(self, place: usize) -> Self {
        Self { linked_to: Some(place), ..self }
    }

    /// The place where it was found.
    pub fn place(&self) -> usize {
        self.place
    }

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
        self.stream.bytes_read
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.stream.reader
    }
}
