//! The Rust side of `speed.py`. For each line `PROFILE OPERATION LENGTH CALLS`, it prints the seconds that the calls took.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use srfc::{Codec, Params, Reach, container};

/// As in `speed.py`.
const LOST: usize = 4;

fn seconds<T, E>(calls: u32, call: impl Fn() -> Result<T, E>) -> Result<f64, E> {
    call()?;
    let start = Instant::now();
    (0..calls).try_for_each(|_| call().map(|result| drop(black_box(result))))?;
    Ok(start.elapsed().as_secs_f64())
}

fn main() -> Result<(), Box<dyn Error>> {
    for line in std::io::stdin().lines() {
        let line = line?;
        let [profile, operation, len, calls] = line.split(' ').collect::<Vec<_>>()[..] else {
            return Err("expected PROFILE OPERATION LENGTH CALLS".into());
        };
        let (codec, calls) = (Codec::new(profile.parse::<Params>()?)?, calls.parse()?);
        let data = vec![0xa5; len.parse()?];
        let raw = |lost: usize| {
            let shards = codec.encode(&data)?.into_iter().enumerate();
            Ok::<Vec<_>, srfc::Error>(shards.map(|(index, shard)| (index >= lost).then_some(shard)).collect())
        };
        let time = match operation {
            "encode" => seconds(calls, || codec.encode(&data))?,
            "decode" => raw(LOST).and_then(|shards| seconds(calls, || codec.decode(&shards, data.len())))?,
            "repair" => {
                raw(1).and_then(|shards| seconds(calls, || codec.repair(0, &shards, Reach::Local)))?
            }
            "seal" => seconds(calls, || container::seal(&codec, &data))?,
            "unseal" => {
                let shards = container::seal(&codec, &data)?;
                seconds(calls, || container::open(&shards[LOST..]))?
            }
            _ => return Err(format!("there is no operation {operation}").into()),
        };
        println!("{time}");
    }
    Ok(())
}
