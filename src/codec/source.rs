//! Pads from the caller's own generator.

use std::convert::Infallible;
use std::io::{self, Read};

use rand_core::{TryCryptoRng, TryRng, utils};

use super::health::{LEAST_SAMPLE, flaw};
use crate::Error;
use crate::kernel::{Secret, wipe};

/// How much of the start of a draw is compared with the draw before.
const OPENING: usize = 32;

/// A generator whose bytes are checked before they become pads.
pub(crate) struct Source<R> {
    rng: R,
    /// The opening of the draw before the latest, and then the latest.
    memory: Secret,
}

impl<R: TryCryptoRng> Source<R> {
    pub(crate) fn new(rng: R) -> Self {
        Self { rng, memory: Secret::default() }
    }

    /// The next `len` bytes. If they are too few to judge, it takes more and drops those.
    pub(crate) fn draw(&mut self, len: usize) -> Result<&[u8], Error> {
        if len == 0 {
            return Ok(&[]);
        }
        let taken = len.max(LEAST_SAMPLE);
        self.make_room(OPENING + taken)?;
        let (earlier, rest) = self.memory.as_mut().split_at_mut(OPENING);
        let bytes = &mut rest[..taken];
        earlier.copy_from_slice(&bytes[..OPENING]);
        // A generator that writes nothing must not leave the last pads in place.
        wipe(bytes);
        self.rng.try_fill_bytes(bytes).map_err(|cause| Error::SourceFailed(cause.to_string()))?;
        if let Some(reason) = flaw(bytes) {
            return Err(Error::SourceNotRandom { reason });
        }
        if earlier.iter().zip(&*bytes).fold(0, |any, (old, new)| any | (old ^ new)) == 0 {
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
