//! `srfc bench`.

use std::time::{Duration, Instant};

use clap::Args;
use serde_json::json;
use srfc::{Codec, Error, Reach};

use crate::failure::{Failure, Status};
use crate::flags::{CodeFlags, flags, params_json, size};
use crate::report::Report;

#[derive(Args)]
pub struct Bench {
    /// The message sizes [default: one with shards of about 32 KiB, and 128M]
    #[arg(long, value_name = "BYTES", value_delimiter = ',', value_parser = size)]
    size: Vec<u64>,
    /// Threads to use; 0 means one for each core
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    #[command(flatten)]
    code: CodeFlags,
}

/// The buffers may take this much memory in all.
const MAX_MEMORY: u64 = 8 << 30;

/// The median GB/s of calls that each handle `bytes`.
fn speed(bytes: usize, mut call: impl FnMut() -> Result<(), Error>) -> Result<f64, Error> {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 5 || start.elapsed() < Duration::from_millis(300) {
        let before = Instant::now();
        call()?;
        times.push(before.elapsed());
    }
    times.sort();
    Ok(bytes as f64 / times[times.len() / 2].as_secs_f64().max(1e-9) / 1e9)
}

/// Encode, decode and repair, with the bytes checked.
fn measure(codec: &Codec, len: usize) -> Result<[f64; 3], Failure> {
    let message: Vec<u8> = (0..len).map(|at| (at % 251) as u8).collect();
    let mut shards = codec.encode(&message)?;
    let encode = speed(len, || codec.encode_into(&message, &mut shards))?;
    let (present, target) = (shards.iter().map(Some).collect::<Vec<_>>(), codec.code().pad_shards());
    let (mut decoded, mut rebuilt) = (vec![0; len], vec![0; shards[0].len()]);
    let decode = speed(len, || codec.decode_into(&present, &mut decoded))?;
    let repair = speed(rebuilt.len(), || codec.repair_into(target, &present, Reach::Wide, &mut rebuilt))?;
    if decoded != message || rebuilt != shards[target] {
        return Err(Failure::new(
            Status::Internal,
            format_args!("back end {} gave wrong bytes", codec.backend()),
        ));
    }
    Ok([encode, decode, repair])
}

pub fn run(args: &Bench, report: &mut Report) -> Result<(), Failure> {
    let codec = Codec::new(args.code.params())?.with_threads(args.threads)?;
    let (params, in_cache) = (codec.params(), (32 << 10) / codec.block_len() * codec.row_len());
    let sizes = if args.size.is_empty() { vec![in_cache as u64, 128 << 20] } else { args.size.clone() };
    let most = MAX_MEMORY / (2 + params.total_shards.div_ceil(params.message_shards)) as u64;
    if sizes.iter().any(|size| !(1..=most).contains(size)) {
        return Err(Failure::new(
            Status::Usage,
            format_args!("with this code, --size must be from 1 to {most} bytes"),
        ));
    }
    let mut text = format!(
        "{}\nback end {}, in GB/s\n\nmessage bytes   encode   decode   repair\n",
        flags(params),
        codec.backend()
    );
    let mut results = Vec::new();
    for size in sizes {
        let [encode, decode, repair] = measure(&codec, size as usize)?;
        text += &format!("{size:>13} {encode:>8.2} {decode:>8.2} {repair:>8.2}\n");
        results.push(json!({"bytes": size, "encode_gb_per_s": encode, "decode_gb_per_s": decode, "repair_gb_per_s": repair}));
    }
    report.finish(
        text + "\nEncode and decode count bytes of the message; repair counts those of the rebuilt shard.",
        json!({"backend": codec.backend().name(), "threads": args.threads, "params": params_json(params), "results": results}),
    )
}
