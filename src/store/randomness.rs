//! The user's own source of pads.

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use super::event::Voice;
use super::input::Input;
use super::text::name;
use super::version::Version;
use super::{Error, ErrorKind};
use crate::container::{self, Shard};
use crate::{Params, ReadRng};

/// No more than the first frame takes of a source in any case.
const OPENING: usize = 256;
/// Two streams that start with this many equal bytes are taken to be the same.
const TELLING: usize = 16;

/// The first bytes of a stream.
#[derive(Default)]
pub struct Opening(Zeroizing<Vec<u8>>);

impl Opening {
    pub fn of(stream: impl Read) -> io::Result<Self> {
        let mut opening = Self::default();
        opening.lengthen(stream, OPENING).map(|()| opening)
    }

    /// The same for the data of a set.
    pub fn of_set(version: &mut Version) -> Result<Self, container::Error> {
        let mut bytes = Zeroizing::new(Vec::with_capacity(OPENING));
        version.join_range(0, OPENING as u64, &mut *bytes)?;
        Ok(Self(bytes))
    }

    /// Reads on until it has `len` bytes, or the stream ends. A vector that grew by itself would leave copies.
    fn lengthen(&mut self, stream: impl Read, len: usize) -> io::Result<()> {
        let Some(more) = len.checked_sub(self.0.len()) else { return Ok(()) };
        let mut longer = Zeroizing::new(Vec::with_capacity(len));
        longer.extend_from_slice(&self.0);
        self.0 = longer;
        stream.take(more as u64).read_to_end(&mut self.0).map(drop)
    }

    /// The whole stream again.
    pub fn before<R: Read>(self, rest: R) -> io::Chain<Cursor<Self>, R> {
        Cursor::new(self).chain(rest)
    }
}

impl AsRef<[u8]> for Opening {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

pub struct Randomness {
    path: PathBuf,
    pub rng: ReadRng<io::Chain<Cursor<Opening>, Input>>,
}

fn refuse(path: &Path, why: &str) -> Error {
    Error::new(ErrorKind::Usage, format_args!("--randomness {}: {why}", name(path)))
}

impl Randomness {
    /// Fails if the source is the very file or pipe that `input` is.
    pub fn require_other_than(path: &Path, input: &Input) -> Result<(), Error> {
        if input.is_at(path) { Err(refuse(path, "it is the input itself")) } else { Ok(()) }
    }

    /// `data` is the start of what the source is to hide. It is refused if one of the `replaced` versions was made
    /// from it.
    pub fn open<'a>(
        path: &Path,
        params: &Params,
        data: &Opening,
        replaced: impl Iterator<Item = &'a mut Version>,
        voice: &Voice,
    ) -> Result<Self, Error> {
        let source = Input::open(path)?;
        let mut opening = Opening::of(&source).map_err(|cause| source.unreadable(cause))?;
        let difference = data.0.iter().zip(opening.as_ref()).fold(0, |any, (a, b)| any | (a ^ b));
        if data.0.len().min(opening.0.len()) >= TELLING && difference == 0 {
            return Err(refuse(path, "it is a copy of the data"));
        } else if Shard::open(opening.as_ref()).is_ok() {
            return Err(refuse(path, "it is a shard file"));
        }
        for version in replaced {
            let (mut read, opening) = (Ok(()), &mut opening);
            let was_used = version.was_made_from(|len| {
                read = opening.lengthen(&source, len);
                &opening.0
            });
            read.map_err(|cause| source.unreadable(cause))?;
            match was_used {
                Ok(false) => {}
                Ok(true) => {
                    return Err(refuse(
                        path,
                        "it gives the pads that the set already has; use new random bytes",
                    ));
                }
                Err(_) if source.is_a_character_device() => {}
                Err(_) => voice.warn(format_args!(
                    "split {} cannot be decoded, so srfc cannot tell whether it was made from {} too",
                    version.header().split,
                    name(path)
                )),
            }
        }
        if source.is_the_kernels_generator() {
            voice.warn(format_args!(
                "{} is a cipher too, so it gains nothing over the usual pads",
                name(path)
            ));
        } else if !source.is_a_character_device() {
            voice.warn(format_args!(
                "NEVER use the bytes of {} again, even if this run fails: two sets under the same pads leak their \
                 difference. Destroy them, since they are as good as shards",
                name(path)
            ));
        }
        if params.compact {
            voice.warn("a compact code takes only its keys from --randomness, and still rests on AES");
        }
        Ok(Self { path: path.into(), rng: ReadRng::new(opening.before(source)) })
    }

    /// The failure, if the source is to blame for this error.
    pub fn blame(&self, error: &container::Error) -> Option<Error> {
        let (kind, cause) = match error {
            container::Error::Codec(cause @ crate::Error::SourceFailed(_)) => (ErrorKind::Io, cause),
            container::Error::Codec(cause @ crate::Error::SourceNotRandom { .. }) => {
                (ErrorKind::Usage, cause)
            }
            _ => return None,
        };
        Some(Error::new(kind, format_args!("--randomness {}: {cause}; nothing was stored", name(&self.path))))
    }
}
