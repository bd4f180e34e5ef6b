//! From a stream to n shard files.

use std::io::{self, Read, Write};

use rand_core::TryCryptoRng;

use super::frame::{SEAL_LEN, Share, batch_len, by_shard};
use super::stream::read_fully;
use crate::codec::{Source, Workers};
use crate::container::{Error, Header, SplitId};
use crate::kernel::Secret;
use crate::system::fill_random;
use crate::{Codec, NoRng};

/// Splits whatever is written to it into n shard files. The length need not be known beforehand.
///
/// Call [`finish`](Self::finish): without it the shards are cut off, and a reader says so. The sinks get
/// writes of about 32 KiB, so they need no buffer. It uses the codec's threads, if that has any.
pub struct Writer<W, R = NoRng> {
    codec: Codec,
    workers: Workers,
    header: Header,
    sinks: Vec<W>,
    source: Option<Source<R>>,
    /// The frames that wait to be written. All but the last are full.
    frames: Vec<Pending>,
    waiting: usize,
    written: u64,
    /// After an error the shards are out of step, and must not be finished.
    failed: bool,
}

struct Pending {
    message: Secret,
    len: usize,
    /// From the caller's generator, if there is one.
    pads: Secret,
    shares: Vec<Share>,
}

impl<W: Write + Send> Writer<W> {
    /// Starts a split with a new id. Sink i gets shard i.
    pub fn new(codec: &Codec, sinks: Vec<W>) -> Result<Self, Error> {
        Self::start(codec, sinks, None)
    }
}

impl<W: Write + Send, R: TryCryptoRng> Writer<W, R> {
    /// Starts a split whose pads come from the caller's generator, as in [`Codec::encode_with_rng`]. Pass
    /// `&mut rng` to keep it.
    ///
    /// The frames take their pads in order, on the caller's thread. If the source fails or is refused, no frame
    /// is written with its bytes, and the writer cannot be finished: discard the sinks. The split id and the
    /// salts, on which the secrecy does not rest, still come from the operating system.
    pub fn with_rng(codec: &Codec, sinks: Vec<W>, rng: R) -> Result<Self, Error> {
        Self::start(codec, sinks, Some(rng))
    }

    pub(crate) fn start(codec: &Codec, sinks: Vec<W>, rng: Option<R>) -> Result<Self, Error> {
        let mut split = SplitId([0; 16]);
        fill_random(&mut split.0)?;
        Self::start_as(split, codec, sinks, rng)
    }

    pub(crate) fn start_as(
        split: SplitId,
        codec: &Codec,
        mut sinks: Vec<W>,
        rng: Option<R>,
    ) -> Result<Self, Error> {
        let header = header_for_files(codec, split, sinks.len())?;
        sinks
            .iter_mut()
            .enumerate()
            .try_for_each(|(index, sink)| write_shard(sink, index, &header.of(index).stored()))?;
        let (codec, workers) = codec.clone().split_workers();
        let source = rng.map(Source::new);
        Ok(Self {
            codec,
            workers,
            header,
            sinks,
            source,
            frames: Vec::new(),
            waiting: 0,
            written: 0,
            failed: false,
        })
    }

    /// The header of shard 0.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Writes all that `input` gives, without the copy that [`io::copy`] makes. Returns its length.
    pub fn read_from(&mut self, mut input: impl Read) -> Result<u64, Error> {
        let (frame_len, mut total) = (self.header.frame_len(), 0);
        loop {
            let frame = self.open_frame()?;
            let (read, outcome) = read_fully(&mut input, &mut frame.message.as_mut()[frame.len..frame_len]);
            frame.len += read;
            total += read as u64;
            outcome.map_err(Error::Read)?;
            if frame.len < frame_len {
                return Ok(total);
            }
        }
    }

    /// Writes the last frame, flushes the sinks and gives them back.
    pub fn finish(mut self) -> Result<Vec<W>, Error> {
        self.open_frame()?;
        self.write_frames(self.waiting)?;
        self.flush_sinks()?;
        Ok(self.sinks)
    }

    fn flush_sinks(&mut self) -> Result<(), Error> {
        self.sinks.iter_mut().enumerate().try_for_each(|(index, sink)| flush_shard(sink, index))
    }

    /// The frame that has room.
    fn open_frame(&mut self) -> Result<&mut Pending, Error> {
        if self.failed {
            return Err(Error::Write { shard: None, cause: io::Error::other("an earlier write failed") });
        }
        let (header, frame_len) = (self.header, self.header.frame_len());
        if self.waiting == 0 || self.frames[self.waiting - 1].len == frame_len {
            if self.waiting >= batch_len(&header, self.sinks.len(), self.workers.count()) {
                self.write_frames(self.waiting)?;
            }
            if self.waiting == self.frames.len() {
                let shares = self.sinks.iter().map(|_| Share::new(&header)).collect::<Result<_, _>>()?;
                let message = Secret::new(header.message_len(frame_len))?;
                let pads = match self.source {
                    Some(_) => Secret::new(self.codec.randomness_len(frame_len + SEAL_LEN)?)?,
                    None => Secret::default(),
                };
                self.frames.push(Pending { message, len: 0, pads, shares });
            }
            self.frames[self.waiting].len = 0;
            self.waiting += 1;
        }
        Ok(&mut self.frames[self.waiting - 1])
    }

    /// Writes the first `count` waiting frames.
    fn write_frames(&mut self, count: usize) -> Result<(), Error> {
        let Self { codec, workers, header, sinks, source, written, .. } = self;
        let frames = &mut self.frames[..count];
        self.failed = true;
        if let Some(source) = source {
            for frame in frames.iter_mut() {
                let pads = source.draw(codec.randomness_len(frame.len + SEAL_LEN)?)?;
                frame.pads.as_mut()[..pads.len()].copy_from_slice(pads);
            }
        }
        let has_pads = source.is_some();
        workers.each(
            frames.iter_mut().zip(*written..),
            |(Pending { message, len, pads, shares }, number)| {
                let message = &mut message.as_mut()[..*len + SEAL_LEN];
                header.seal(number, message)?;
                let share_len = header.share_len(*len);
                let mut shares: Vec<_> = shares.iter_mut().map(|share| share.bytes_mut(share_len)).collect();
                if has_pads {
                    let pads = &pads.as_ref()[..codec.randomness_len(message.len())?];
                    codec.encode_with_randomness_into(message, pads, &mut shares)
                } else {
                    codec.encode_into(message, &mut shares)
                }
            },
        )?;
        let shares =
            frames.iter_mut().map(|Pending { len, shares, .. }| shares.iter_mut().map(|share| (share, *len)));
        let columns = by_shard(shares, sinks.len());
        workers.each(sinks.iter_mut().zip(columns).enumerate(), |(index, (sink, column))| {
            let mut frames = column.into_iter().zip(*written..);
            frames.try_for_each(|((share, len), number)| {
                write_shard(sink, index, share.stamp(&header.of(index), number, len))
            })
        })?;
        self.frames.rotate_left(count);
        (self.waiting, self.written, self.failed) =
            (self.waiting - count, self.written + count as u64, false);
        Ok(())
    }
}

impl<W: Write + Send, R: TryCryptoRng> Write for Writer<W, R> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let frame_len = self.header.frame_len();
        let frame = self.open_frame()?;
        let len = bytes.len().min(frame_len - frame.len);
        frame.message.as_mut()[frame.len..][..len].copy_from_slice(&bytes[..len]);
        frame.len += len;
        Ok(len)
    }

    /// Writes out the whole frames. A partial one has to wait for more data, or for `finish`.
    fn flush(&mut self) -> io::Result<()> {
        self.open_frame()?;
        self.write_frames(self.waiting - 1)?;
        Ok(self.flush_sinks()?)
    }
}

impl<W, R> std::fmt::Debug for Writer<W, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("header", &self.header).finish_non_exhaustive()
    }
}

/// [`header_for`], if the codec has a shard for each of this many files.
pub(crate) fn header_for_files(codec: &Codec, split: SplitId, files: usize) -> Result<Header, Error> {
    let header = header_for(codec, split)?;
    match header.params.total_shards {
        expected if expected == files => Ok(header),
        expected => Err(crate::Error::WrongShardCount { expected, actual: files }.into()),
    }
}

/// The header of shard 0 of a split with this codec.
pub(crate) fn header_for(codec: &Codec, split: SplitId) -> Result<Header, Error> {
    if codec.code().has_supplied_graph() {
        Err(Error::SuppliedGraph)
    } else {
        Header::new(*codec.params(), split)
    }
}

pub(crate) fn write_shard(sink: &mut impl Write, index: usize, bytes: &[u8]) -> Result<(), Error> {
    sink.write_all(bytes).map_err(|cause| Error::Write { shard: Some(index), cause })
}

pub(crate) fn flush_shard(sink: &mut impl Write, index: usize) -> Result<(), Error> {
    sink.flush().map_err(|cause| Error::Write { shard: Some(index), cause })
}
