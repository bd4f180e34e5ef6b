//! Pads from the caller's own generator.

use std::convert::Infallible;
use std::io::{self, Read};

use rand_core::{TryCryptoRng, TryRng, utils};

use super::health::{LEAST_SAMPLE, OPENING, flaw, recurs};
use crate::Error;
use crate::kernel::{Secret, wipe};

/// The end of a draw is kept in front of the next, since a loop may come round between the two.
const SEAM: usize = OPENING - 1;
const KEPT: usize = 2 * OPENING + SEAM;

/// A generator whose bytes are checked before they become pads.
pub(crate) struct Source<R> {
    rng: R,
    /// The opening of the first draw, that of the draw before the latest, the seam, and then the latest.
    memory: Secret,
    /// The length of the latest draw, or 0 before the first.
    latest: usize,
}

impl<R: TryCryptoRng> Source<R> {
    pub(crate) fn new(rng: R) -> Self {
        Self { rng, memory: Secret::default(), latest: 0 }
    }

    /// The next `len` bytes. If they are too few to judge, it takes more and drops those.
    pub(crate) fn draw(&mut self, len: usize) -> Result<&[u8], Error> {
        if len == 0 {
            return Ok(&[]);
        }
        let taken = len.max(LEAST_SAMPLE);
        self.make_room(KEPT + taken)?;
        let before = std::mem::replace(&mut self.latest, taken);
        let memory = self.memory.as_mut();
        memory.copy_within(KEPT..KEPT + OPENING, OPENING);
        memory.copy_within(KEPT + before - SEAM..KEPT + before, KEPT - SEAM);
        let (openings, stream) = memory[..KEPT + taken].split_at_mut(2 * OPENING);
        let [first, earlier] = openings.as_chunks_mut().0 else { unreachable!("there are two") };
        let bytes = &mut stream[SEAM..];
        // A generator that writes nothing must not leave the last pads in place.
        wipe(bytes);
        self.rng.try_fill_bytes(bytes).map_err(|cause| Error::SourceFailed(cause.to_string()))?;
        if let Some(reason) = flaw(bytes) {
            return Err(Error::SourceNotRandom { reason });
        }
        if before == 0 {
            first.copy_from_slice(&bytes[..OPENING]);
        }
        let unseen = if before == 0 { &stream[SEAM + 1..] } else { &*stream };
        let bytes = &stream[SEAM..];
        if recurs(first, unseen) | recurs(earlier, &bytes[..OPENING]) {
            return Err(Error::SourceNotRandom { reason: "it starts over with the same bytes" });
        }
        Ok(&bytes[..len])
    }

    fn make_room(&mut self, len: usize) -> Result<(), Error> {
        let old = self.memory.as_ref();
        if old.len() < len {
            let mut larger = Secret::new(len)?;
            larger.as_mut()[..old.len()].copy_from_slice(old);
            self.memory = larger;
        }
        Ok(())
    }
}

/// A file, device or pipe of random bytes, as a generator. It reads no more than is taken, and each byte once.
///
/// You vouch that the bytes are uniform and secret, and that they are **never used again**: two messages under
/// the same pads leak their difference. `/dev/urandom` is a cipher too, so it gives nothing over the usual pads.
///
/// ```no_run
/// use srfc::{Codec, Profile, ReadRng};
///
/// let mut source = ReadRng::new(std::fs::File::open("/dev/hwrng")?);
/// let shards = Codec::new(Profile::Default)?.encode_with_rng(b"a key", &mut source)?;
/// println!("{} shards took {} random bytes", shards.len(), source.bytes_taken());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ReadRng<R> {
    reader: R,
    bytes_taken: u64,
    error: Option<io::Error>,
}

impl<R: Read> ReadRng<R> {
    /// A generator that reads from `reader`. Give it no buffer, which would keep pads that nobody wipes.
    pub fn new(reader: R) -> Self {
        Self { reader, bytes_taken: 0, error: None }
    }

    /// The bytes read so far. They are used up, even if the call that took them failed.
    pub fn bytes_taken(&self) -> u64 {
        self.bytes_taken
    }

    /// The reader's own error, after an [`Error::SourceFailed`]. It is `None` if the reader just ran out.
    pub fn take_error(&mut self) -> Option<io::Error> {
        self.error.take()
    }
}

impl<R: Read> TryRng for ReadRng<R> {
    type Error = io::Error;

    fn try_next_u32(&mut self) -> io::Result<u32> {
        utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> io::Result<u64> {
        utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, mut bytes: &mut [u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match self.reader.read(bytes) {
                Ok(0) => {
                    let message = format!("it ran out after {} bytes", self.bytes_taken);
                    return Err(io::Error::new(io::ErrorKind::UnexpectedEof, message));
                }
                Ok(read) => {
                    self.bytes_taken += read as u64;
                    bytes = &mut bytes[read..];
                }
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => {
                    let copy = io::Error::new(cause.kind(), cause.to_string());
                    self.error = Some(cause);
                    return Err(copy);
                }
            }
        }
        Ok(())
    }
}

impl<R: Read> TryCryptoRng for ReadRng<R> {}

impl<R> std::fmt::Debug for ReadRng<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ReadRng").field("bytes_taken", &self.bytes_taken).finish_non_exhaustive()
    }
}

/// The type of the generator of a [`Writer`](crate::container::Writer) that has none. It has no values.
#[derive(Debug)]
pub enum NoRng {}

impl TryRng for NoRng {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        match *self {}
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        match *self {}
    }

    fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Infallible> {
        match *self {}
    }
}

impl TryCryptoRng for NoRng {}
