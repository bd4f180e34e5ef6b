//! Inputs that could make work or memory grow out of proportion, each beside a harmless control.
//!
//! Every run starts from a new codec, so planning is timed too. Name rows by number to run only those.

#[path = "../tests/common/counterfeit.rs"]
mod counterfeit;
#[path = "../tests/common/forge.rs"]
mod forge;

use std::io::Cursor;
use std::time::Instant;

use fastrand::Rng;
use srfc::container::{self, Shard, ShardSet};
use srfc::{Codec, Params, Profile};

type Files = Vec<Vec<u8>>;

/// The seconds that a case takes, and those that its control does.
type Row = fn(usize) -> (f64, f64);

const ROWS: [(&str, &str, usize, Row); 10] = [
    ("1. k = 100, g = 2, half of 400 shards gone: open", "g = 0", 1000, half_gone),
    ("2. k = 100, g = 24, at the loss limit: open", "intact", 30_000_000, |len| at_the_limit(len, open)),
    ("2. The same: verify", "intact", 30_000_000, |len| at_the_limit(len, verify)),
    ("3. k = 240, one altered shard: open", "intact", 70_000_000, one_altered),
    ("4. 50 foreign headers of large codes: open", "none", 1000, foreign_headers),
    ("5. n = 65,536, ξ = 255: encode", "n = 6,554", 1, |len| many_shards(253, 255, len)),
    ("6. n = 65,536, ξ = 3: encode", "n = 6,554", 4000, |len| many_shards(6, 3, len)),
    ("7. `default`, one of five places altered: open", "intact", 30_000_000, |len| hostile(len, alter_all)),
    ("8. The same, and it holds a whole forgery", "intact", 30_000_000, |len| hostile(len, forge_a_set)),
    ("9. The same, and it holds 1,000 bare headers", "intact", 30_000_000, |len| hostile(len, add_stubs)),
];

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    println!("| Case | Bytes | Time | Control | Its time | Ratio |\n| --- | --- | --- | --- | --- | --- |");
    for (name, control, size, row) in ROWS {
        if !chosen.is_empty() && !chosen.iter().any(|number| name.starts_with(number)) {
            continue;
        }
        for len in [size, 10 * size] {
            let (time, base) = row(len);
            let (ratio, time, base) = (time / base, 1e3 * time, 1e3 * base);
            println!("| {name} | {len} | {time:.2} ms | {control} | {base:.2} ms | {ratio:.1}× |");
        }
    }
}

/// The best of up to five runs, within about a second.
fn seconds(mut work: impl FnMut()) -> f64 {
    let (start, mut best) = (Instant::now(), f64::MAX);
    for _ in (0..5).take_while(|_| start.elapsed().as_secs() < 1) {
        let run = Instant::now();
        work();
        best = best.min(run.elapsed().as_secs_f64());
    }
    best
}

fn data(len: usize) -> Vec<u8> {
    let mut data = vec![0; len];
    Rng::with_seed(1).fill(&mut data);
    data
}

fn seal(params: impl Into<Params>, data: &[u8]) -> Files {
    container::seal(&Codec::new(params).unwrap(), data).unwrap()
}

fn open(files: &[Vec<u8>], data: &[u8]) -> f64 {
    seconds(|| assert!(container::open(files).unwrap() == data))
}

fn verify(files: &[Vec<u8>], _: &[u8]) -> f64 {
    seconds(|| {
        let shards = files.iter().map(|file| Shard::open_seekable(Cursor::new(file)).unwrap());
        ShardSet::new(shards.collect()).unwrap().verify().unwrap();
    })
}

fn shuffled(len: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..len).collect();
    Rng::with_seed(2).shuffle(&mut order);
    order
}

fn keep(mut files: Files, kept: &[usize]) -> Files {
    kept.iter().map(|&index| std::mem::take(&mut files[index])).collect()
}

fn half_gone(len: usize) -> (f64, f64) {
    let data = data(len);
    let plain = Params::new(100, 400).with_locality(20).with_eavesdropper(4, 0);
    let time = |params| open(&keep(seal(params, &data), &shuffled(400)[..200]), &data);
    (time(plain.with_global_parities(2)), time(plain))
}

/// Loses shards in random order, up to the last that the data survives.
fn at_the_limit(len: usize, time: fn(&[Vec<u8>], &[u8]) -> f64) -> (f64, f64) {
    let params = Params::new(100, 200).with_locality(20).with_eavesdropper(4, 0).with_global_parities(24);
    let (codec, order, data) = (Codec::new(params).unwrap(), shuffled(200), data(len));
    let fewest = (0..200).find(|&count| codec.decode_helpers(&order[..count]).is_ok()).unwrap();
    let files = seal(params, &data);
    let intact = time(&files, &data);
    (time(&keep(files, &order[..fewest]), &data), intact)
}

fn one_altered(len: usize) -> (f64, f64) {
    let data = data(len);
    let mut files = seal(Params::new(240, 280).with_locality(16).with_eavesdropper(4, 0), &data);
    let intact = open(&files, &data);
    alter(&mut files[200]);
    (open(&files, &data), intact)
}

fn alter(file: &mut [u8]) {
    for frame in 0.. {
        if forge::frame_at(file, frame).is_empty() {
            break;
        }
        forge::alter(file, frame, |stored| stored[8] ^= 1);
    }
}

/// `change` gets the files of the first of five places, and the length of the data.
fn hostile(len: usize, change: fn(&mut Files, usize)) -> (f64, f64) {
    let data = data(len);
    let mut places = vec![Files::new(); 5];
    (0..5).cycle().zip(seal(Profile::Default, &data)).for_each(|(place, file)| places[place].push(file));
    let time = |places: &[Files]| {
        let placed =
            places.iter().enumerate().flat_map(|(place, files)| files.iter().map(move |file| (place, file)));
        let placed: Vec<_> = placed.collect();
        seconds(|| assert!(container::open_placed(&placed).unwrap() == data))
    };
    let intact = time(&places);
    change(&mut places[0], len);
    (time(&places), intact)
}

fn alter_all(files: &mut Files, _: usize) {
    files.iter_mut().for_each(|file| alter(file));
}

fn forge_a_set(files: &mut Files, len: usize) {
    alter_all(files, len);
    files.extend(counterfeit::counterfeit(&files[0], &vec![0; len], 0..20));
}

fn add_stubs(files: &mut Files, len: usize) {
    alter_all(files, len);
    let stubs: Files = (0..1000).map(|index| counterfeit::stub(&files[0], index)).collect();
    files.extend(stubs);
}

fn foreign_headers(len: usize) -> (f64, f64) {
    let data = data(len);
    let mut files = seal(Profile::Default, &data);
    let alone = open(&files, &data);
    let large = seal(Params::new(250, 1024).with_locality(100).with_eavesdropper(4, 0), b"");
    for seed in 0..50u64 {
        let mut header = large[0][..forge::HEADER].to_vec();
        forge::alter_header(&mut header, 32, &seed.to_le_bytes());
        files.push(header);
    }
    (open(&files, &data), alone)
}

fn many_shards(message_shards: usize, locality: usize, len: usize) -> (f64, f64) {
    let data = data(len);
    let time = |shards| {
        let params = Params::new(message_shards, shards).with_locality(locality).with_eavesdropper(2, 0);
        seconds(|| assert_eq!(srfc::encode(params, &data).unwrap().len(), shards))
    };
    (time(65_536), time(6554))
}
