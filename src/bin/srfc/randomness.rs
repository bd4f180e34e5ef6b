//! The user's own source of pads.

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use srfc::container::{self, Shard, ShardSet};
use srfc::{Error, Params, ReadRng};
use zeroize::Zeroizing;

use crate::failure::{Failure, Status};
use crate::places::Input;
use crate::report::Report;
use crate::survey::Source;
use crate::text::name;

/// No more than the first frame takes of a source in any case.
const OPENING: usize = 256;
/// Two streams that start with this many equal bytes are taken to be the same.
const TELLING: usize = 16;

#[derive(Args)]
pub struct RandomnessFlag {
    /// Take the pads from this file, device or pipe of true random bytes. NEVER use the same bytes twice.
    /// /dev/urandom is a cipher too, and gains nothing
    #[arg(long, value_name = "FILE")]
    randomness: Option<PathBuf>,
}

/// The first bytes of a stream.
#[derive(Default)]
pub struct Opening(Zeroizing<Vec<u8>>);

impl Opening {
    fn of(input: &Input) -> Result<Self, Failure> {
        let mut bytes = Zeroizing::new(Vec::with_capacity(OPENING));
        input.take(OPENING as u64).read_to_end(&mut bytes).map_err(|cause| input.unreadable(cause))?;
        Ok(Self(bytes))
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

fn refuse(path: &Path, why: &str) -> Failure {
    Failure::new(Status::Usage, format_args!("--randomness {}: {why}", name(path)))
}

impl RandomnessFlag {
    /// Fails if the source is the very file or pipe that `input` is.
    pub fn require_other_than(&self, input: &Input) -> Result<(), Failure> {
        match &self.randomness {
            Some(path) if input.is_at(path) => Err(refuse(path, "it is the input itself")),
            _ => Ok(()),
        }
    }

    /// Takes the start of `input`, if there is a source to compare it with.
    pub fn opening_of(&self, input: &Input) -> Result<Opening, Failure> {
        if self.randomness.is_some() { Opening::of(input) } else { Ok(Opening::default()) }
    }

    /// The same for the data of a set.
    pub fn opening_of_set(&self, set: &mut ShardSet<Source>) -> Result<Opening, container::Error> {
        let mut bytes = Zeroizing::new(Vec::with_capacity(OPENING));
        if self.randomness.is_some() {
            set.join_range(0, OPENING as u64, &mut *bytes)?;
        }
        Ok(Opening(bytes))
    }

    /// Opens the source, if there is one. `data` is the start of what it is to hide.
    pub fn open(
        &self,
        params: &Params,
        data: &[u8],
        report: &mut Report,
    ) -> Result<Option<Randomness>, Failure> {
        let Some(path) = &self.randomness else { return Ok(None) };
        let source = Input::open(path)?;
        let opening = Opening::of(&source)?;
        let difference = data.iter().zip(opening.as_ref()).fold(0, |any, (a, b)| any | (a ^ b));
        if data.len().min(opening.as_ref().len()) >= TELLING && difference == 0 {
            return Err(refuse(path, "it is a copy of the data"));
        } else if Shard::open(opening.as_ref()).is_ok() {
            return Err(refuse(path, "it is a shard file"));
        }
        if source.is_the_kernels_generator() {
            report.warn(format_args!(
                "{} is a cipher too, so it gains nothing over the usual pads",
                name(path)
            ));
        } else if !source.is_a_character_device() {
            report.warn(format_args!(
                "NEVER use the bytes of {} again, even if this run fails: two sets under the same pads leak their \
                 difference. Destroy them, since they are as good as shards",
                name(path)
            ));
        }
        if params.compact {
            report.warn("a compact code takes only its keys from --randomness, and still rests on AES");
        }
        Ok(Some(Randomness { path: path.clone(), rng: ReadRng::new(opening.before(source)) }))
    }
}

impl Randomness {
    /// The failure, if the source is to blame for this error.
    pub fn blame(&self, error: &container::Error) -> Option<Failure> {
        let (status, cause) = match error {
            container::Error::Codec(cause @ Error::SourceFailed(_)) => (Status::Io, cause),
            container::Error::Codec(cause @ Error::SourceNotRandom { .. }) => (Status::Usage, cause),
            _ => return None,
        };
        Some(Failure::new(
            status,
            format_args!("--randomness {}: {cause}; nothing was stored", name(&self.path)),
        ))
    }

    pub fn taken_in_words(&self) -> String {
        format!("took {} random bytes from {}\n", self.rng.bytes_taken(), name(&self.path))
    }
}
