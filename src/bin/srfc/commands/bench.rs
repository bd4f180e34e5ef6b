//! `srfc bench`.

use std::time::{Duration, Instant};

use clap::Args;
use srfc::vector::VectorCodec;
use srfc::{Backend, Codec, Error, Reach, container};

use super::any_code::{AnyCode, describe};
use crate::failure::{Failure, Status};
use crate::flags::{flags, size};
use crate::report::Report;
use crate::report::objects::{self, AnyParams, Speeds};

#[derive(Args)]
pub struct Bench {
    /// The message sizes [default: one with shards of about 32 KiB, and 128M]
    #[arg(long, value_name = "BYTES", value_delimiter = ',', value_parser = size)]
    size: Vec<u64>,
    /// Threads to use; 0 means one for each core
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    #[command(flatten)]
    code: AnyCode,
}

/// The buffers may take this much memory in all.
const MAX_MEMORY: u64 = 8 << 30;

/// The median GB/s of calls that each handle `bytes`.
fn speed<E>(bytes: usize, mut call: impl FnMut() -> Result<(), E>) -> Result<f64, E> {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 5 || start.elapsed() < Duration::from_millis(300) {
        let before = Instant::now();
        call()?;
        times.push(before.elapsed());
    }
    times.sort();
    Ok(bytes as f64 / times[times.len() / 2].as_secs_f64().max(1e-9) / 1e9)
}

fn sample(len: usize) -> Vec<u8> {
    (0..len).map(|at| (at % 251) as u8).collect()
}

/// A codec of either kind.
enum Subject {
    Scalar(Codec),
    Vector(VectorCodec),
}

/// Calls a method that both kinds have.
macro_rules! either {
    ($subject:expr, $codec:ident => $call:expr) => {
        match $subject {
            Subject::Scalar($codec) => $call,
            Subject::Vector($codec) => $call,
        }
    };
}

impl Subject {
    /// The codec, and what it is in words and in JSON.
    fn new(args: &Bench) -> Result<(Self, (String, AnyParams)), Error> {
        match args.code {
            AnyCode::Scalar(params) => {
                let codec = Codec::new(params)?.with_threads(args.threads)?;
                Ok((Self::Scalar(codec), (flags(&params), AnyParams::Scalar(params))))
            }
            AnyCode::Vector(profile) => {
                let codec = VectorCodec::new(profile)?.with_threads(args.threads)?;
                let (heading, params) = describe(profile, &codec);
                Ok((Self::Vector(codec), (heading, AnyParams::Vector(params))))
            }
        }
    }

    fn backend(&self) -> Backend {
        either!(self, codec => codec.backend())
    }

    /// The length of a message with shards of about 32 KiB.
    fn small_size(&self) -> usize {
        match self {
            Self::Scalar(codec) => (32 << 10) / codec.block_len() * codec.row_len(),
            Self::Vector(codec) => (32 << 10) / codec.sub_shards() * codec.message_sub_shards(),
        }
    }

    /// Stored bytes for each byte of the message, rounded up.
    fn overhead(&self) -> usize {
        match self {
            Self::Scalar(codec) => codec.params().total_shards.div_ceil(codec.params().message_shards),
            Self::Vector(codec) => {
                (codec.total_shards() * codec.sub_shards()).div_ceil(codec.message_sub_shards())
            }
        }
    }

    /// The shard to repair: the first that is not pads alone.
    fn target(&self) -> usize {
        match self {
            Self::Scalar(codec) => codec.code().decode_rank() - codec.params().message_shards,
            Self::Vector(codec) => codec.pad_sub_shards() / codec.sub_shards(),
        }
    }

    /// Encode, decode and repair, with the bytes checked.
    fn measure(&self, len: usize) -> Result<[f64; 3], Failure> {
        let message = sample(len);
        let mut shards = either!(self, codec => codec.encode(&message))?;
        let encode = speed(len, || either!(self, codec => codec.encode_into(&message, &mut shards)))?;
        let present: Vec<_> = shards.iter().map(Some).collect();
        let mut decoded = vec![0; len];
        let decode = speed(len, || either!(self, codec => codec.decode_into(&present, &mut decoded)))?;
        let target = self.target();
        let mut rebuilt = vec![0; shards[target].len()];
        let repair = speed(
            rebuilt.len(),
            || either!(self, codec => codec.repair_into(target, &present, Reach::Wide, &mut rebuilt)),
        )?;
        if decoded != message || rebuilt != shards[target] {
            return Err(self.wrong_bytes());
        }
        Ok([encode, decode, repair])
    }

    /// Seal and open, with the bytes checked, if sealed shards can hold this code.
    fn measure_sealed(&self, len: usize) -> Result<Option<[f64; 2]>, Failure> {
        let codec = match self {
            Self::Scalar(codec) if container::sealed_len(codec, len).is_ok() => codec,
            _ => return Ok(None),
        };
        let (data, mut files, mut opened) = (sample(len), Vec::new(), Vec::new());
        let seal = speed(len, || {
            files.clear();
            container::seal(codec, &data).map(|sealed| files = sealed)
        })?;
        let open = speed(len, || {
            opened = Vec::new();
            container::open(&files).map(|data| opened = data)
        })?;
        if opened == data { Ok(Some([seal, open])) } else { Err(self.wrong_bytes()) }
    }

    fn wrong_bytes(&self) -> Failure {
        Failure::new(Status::Internal, format_args!("back end {} gave wrong bytes", self.backend()))
    }
}

pub fn run(args: &Bench, report: &mut Report) -> Result<(), Failure> {
    let (subject, (heading, params)) = Subject::new(args)?;
    let sizes =
        if args.size.is_empty() { vec![subject.small_size() as u64, 128 << 20] } else { args.size.clone() };
    let most = MAX_MEMORY / (2 + subject.overhead()) as u64;
    if sizes.iter().any(|size| !(1..=most).contains(size)) {
        return Err(Failure::new(
            Status::Usage,
            format_args!("with this code, --size must be from 1 to {most} bytes"),
        ));
    }
    let backend = subject.backend();
    let mut text = format!(
        "{heading}\nback end {backend}, in GB/s\n\nmessage bytes   encode   decode   repair     seal     open\n"
    );
    let mut results = Vec::new();
    for size in sizes {
        let [encode, decode, repair] = subject.measure(size as usize)?;
        let sealed = subject.measure_sealed(size as usize)?;
        let [seal, open] = [0, 1].map(|at| sealed.map(|speeds| speeds[at]));
        let cell = |speed: Option<f64>| speed.map_or("-".into(), |speed| format!("{speed:.2}"));
        text += &format!(
            "{size:>13} {encode:>8.2} {decode:>8.2} {repair:>8.2} {:>8} {:>8}\n",
            cell(seal),
            cell(open)
        );
        results.push(Speeds {
            bytes: size,
            encode_gb_per_s: encode,
            decode_gb_per_s: decode,
            repair_gb_per_s: repair,
            seal_gb_per_s: seal,
            open_gb_per_s: open,
        });
    }
    report.finish(
        text + "\nRepair counts bytes of the rebuilt shard, and the others those of the message.\n\
                Seal and open work on sealed shards in memory, with tags and CRCs, and allocate their results.",
        objects::Bench { backend: backend.name(), threads: args.threads, params, results },
    )
}
