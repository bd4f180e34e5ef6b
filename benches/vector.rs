//! The vector codes beside `default`, on one thread: their speeds, and what planning costs.
//!
//! The codes take turns, and a ratio is the median over the rounds of the ratio within a round.

use std::time::Instant;

use fastrand::Rng;
use srfc::vector::{self, VectorCodec};
use srfc::{Codec, Profile, Reach};

const SHARDS: usize = 20;
const ROUNDS: usize = 15;

type Shards<'a> = [Option<&'a [u8]>];

/// What the two kinds of codec have in common.
trait Coder {
    fn encode(&self, message: &[u8]) -> Vec<Vec<u8>>;
    fn encode_into(&self, message: &[u8], shards: &mut [Vec<u8>]);
    fn decode_into(&self, shards: &Shards, message: &mut [u8]);
    fn repair_into(&self, target: usize, shards: &Shards, out: &mut [u8]);
}

macro_rules! coder {
    ($codec:ty) => {
        impl Coder for $codec {
            fn encode(&self, message: &[u8]) -> Vec<Vec<u8>> {
                <$codec>::encode(self, message).unwrap()
            }

            fn encode_into(&self, message: &[u8], shards: &mut [Vec<u8>]) {
                <$codec>::encode_into(self, message, shards).unwrap();
            }

            fn decode_into(&self, shards: &Shards, message: &mut [u8]) {
                <$codec>::decode_into(self, shards, message).unwrap();
            }

            fn repair_into(&self, target: usize, shards: &Shards, out: &mut [u8]) {
                <$codec>::repair_into(self, target, shards, Reach::Local, out).unwrap();
            }
        }
    };
}
coder!(Codec);
coder!(VectorCodec);

/// A name, the losses that the code promises to survive, and how to make it.
type Entry = (&'static str, usize, fn() -> Box<dyn Coder>);

const CODES: [Entry; 3] = [
    ("default", 6, || Box::new(Codec::new(Profile::Default).unwrap())),
    ("layered", 6, || Box::new(VectorCodec::new(vector::Profile::Layered).unwrap())),
    ("msr", 10, || Box::new(VectorCodec::new(vector::Profile::Msr).unwrap())),
];

fn main() {
    println!("| Message | Code | Encode | Decode | Repair |\n| --- | --- | --- | --- | --- |");
    for mebibytes in [1, 64] {
        speeds(mebibytes);
    }
    println!("\n| Code | A new code | A new repair | A new loss pattern | The worst of 200 |");
    println!("| --- | --- | --- | --- | --- |");
    CODES.into_iter().for_each(planning);
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn present(shards: &[Vec<u8>]) -> Vec<Option<&[u8]>> {
    shards.iter().map(|shard| Some(&shard[..])).collect()
}

/// GB/s of an encode, of a decode with nothing lost, and of a repair of each shard in turn. A repair counts
/// the bytes that it rebuilds.
fn round(coder: &dyn Coder, message: &[u8], shards: &mut [Vec<u8>], out: &mut [u8]) -> [f64; 3] {
    let calls = ((32 << 20) / message.len()).max(1);
    let speed = |bytes: usize, time: f64| (calls * bytes) as f64 / time / 1e9;
    let encode = seconds(|| (0..calls).for_each(|_| coder.encode_into(message, shards)));
    let all = present(shards);
    let decode = seconds(|| (0..calls).for_each(|_| coder.decode_into(&all, out)));
    assert!(out == message);
    let out = &mut out[..shards[0].len()];
    let repair = seconds(|| (0..calls * SHARDS).for_each(|call| coder.repair_into(call % SHARDS, &all, out)));
    assert!(out == shards[SHARDS - 1]);
    [speed(message.len(), encode), speed(message.len(), decode), speed(SHARDS * out.len(), repair)]
}

fn speeds(mebibytes: usize) {
    let mut message = vec![0; mebibytes << 20];
    Rng::with_seed(1).fill(&mut message);
    let mut out = message.clone();
    let coders = CODES.map(|(_, _, make)| make());
    let mut shards = coders.each_ref().map(|coder| coder.encode(&message));
    let mut one_round = || [0, 1, 2].map(|code| round(&*coders[code], &message, &mut shards[code], &mut out));
    let rounds: Vec<_> = (0..ROUNDS).map(|_| one_round()).collect();
    for (code, (name, ..)) in CODES.iter().enumerate() {
        let cells = [0, 1, 2].map(|operation| {
            let speed = median(rounds.iter().map(|round| round[code][operation]).collect());
            let ratio =
                median(rounds.iter().map(|round| round[code][operation] / round[0][operation]).collect());
            if code == 0 { format!("{speed:.1}") } else { format!("{speed:.1} ({ratio:.2})") }
        });
        println!("| {mebibytes} MiB | `{name}` | {} |", cells.join(" | "));
    }
}

/// The first call of each kind on a message of one byte, which is nearly all planning.
fn planning((name, losses, make): Entry) {
    let mut rng = Rng::with_seed(2);
    let new_code = median((0..ROUNDS).map(|_| seconds(|| drop(make().encode(b"x")))).collect());
    let coder = make();
    let shards = coder.encode(b"x");
    let all = present(&shards);
    let mut out = shards[0].clone();
    let new_repair =
        median((0..SHARDS).map(|target| seconds(|| coder.repair_into(target, &all, &mut out))).collect());
    let new_pattern = |_| {
        let mut kept = all.clone();
        rng.choose_multiple(0..SHARDS, losses).into_iter().for_each(|lost| kept[lost] = None);
        seconds(|| coder.decode_into(&kept, &mut out[..1]))
    };
    let patterns: Vec<f64> = (0..200).map(new_pattern).collect();
    let worst = patterns.iter().copied().fold(0.0, f64::max);
    let cells = [new_code, new_repair, median(patterns), worst].map(|time| format!("{:.3} ms", 1e3 * time));
    println!("| `{name}` | {} |", cells.join(" | "));
}
