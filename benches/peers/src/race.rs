//! Checks, tunes and times codecs in turns.

use std::time::{Duration, Instant};

use crate::stripe::Stripe;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Encode,
    Decode,
    Repair,
}

impl std::fmt::Display for Op {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

pub trait Contestant {
    /// Does the operation once. A decode or a repair writes to `stripe.out`.
    fn run(&mut self, op: Op, stripe: &mut Stripe);

    /// Whether the last run, of a decode or a repair, left the right bytes in `stripe.out`.
    fn is_right(&self, op: Op, stripe: &Stripe) -> bool;

    /// Switches to setting number `choice`, such as a tile size, and says whether there is one.
    fn tune(&mut self, choice: usize) -> bool {
        choice == 0
    }

    /// Whether it has a decode. A code that keeps no secret needs none.
    fn decodes(&self) -> bool {
        true
    }

    fn repairs(&self) -> bool {
        true
    }

    /// Whether it refuses shards that it did not write with its present setting.
    fn checks(&self) -> bool {
        false
    }
}

/// The seconds that a call takes, averaged over at least `span`.
pub fn time(span: Duration, mut call: impl FnMut()) -> f64 {
    // The first call only leaves the caches as this codec leaves them, unless it is far too large for that.
    let start = Instant::now();
    call();
    let first = start.elapsed();
    if first > 4 * span {
        return first.as_secs_f64();
    }
    let (start, mut calls, mut burst) = (Instant::now(), 0, 1);
    while start.elapsed() < span {
        (0..burst).for_each(|_| call());
        calls += burst;
        burst = (calls / 4).max(1);
    }
    start.elapsed().as_secs_f64() / f64::from(calls)
}

/// The value that this share of `values` lies below.
pub fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64).round() as usize]
}

pub fn median(values: Vec<f64>) -> f64 {
    quantile(values, 0.5)
}

/// A message longer than this gets fewer rounds.
const LARGE: usize = 32 << 20;
const TURN: Duration = Duration::from_millis(2);

/// Leaves the contestant on its fastest setting for `op`, and panics unless its bytes are right.
pub fn prepare(contestant: &mut dyn Contestant, op: Op, stripe: &mut Stripe) {
    let choices: Vec<usize> = (0..).take_while(|&choice| contestant.tune(choice)).collect();
    let mut times = vec![Vec::new(); choices.len()];
    let rounds = if stripe.message_len > LARGE { 1 } else { 5 };
    for &choice in choices.repeat(rounds).iter().filter(|_| choices.len() > 1) {
        contestant.tune(choice);
        if op != Op::Encode && contestant.checks() {
            contestant.run(Op::Encode, stripe);
        }
        times[choice].push(time(TURN, || contestant.run(op, stripe)));
    }
    let seconds = |&choice: &usize| times[choice].iter().copied().fold(f64::MAX, f64::min);
    contestant.tune(choices.into_iter().min_by(|a, b| seconds(a).total_cmp(&seconds(b))).unwrap());
    check(contestant, stripe);
}

/// Panics unless an encode gives shards that repair and decode.
pub fn check(contestant: &mut dyn Contestant, stripe: &mut Stripe) {
    stripe.shards.fill(0xee);
    contestant.run(Op::Encode, stripe);
    for (op, is_there) in [(Op::Repair, contestant.repairs()), (Op::Decode, contestant.decodes())] {
        if is_there {
            stripe.out.fill(0xee);
            contestant.run(op, stripe);
            assert!(contestant.is_right(op, stripe), "wrong bytes from a {op}");
        }
    }
}

/// Each contestant's seconds for a call, in each round.
pub struct Times(Vec<Vec<f64>>);

impl Times {
    /// In GB/s, for calls on this many bytes.
    pub fn speed(&self, contestant: usize, bytes: usize) -> f64 {
        bytes as f64 / median(self.0[contestant].clone()) / 1e9
    }

    /// How many times as fast `a` is as `b`: the median of the ratios within a round.
    pub fn ratio(&self, a: usize, b: usize) -> f64 {
        median(self.0[a].iter().zip(&self.0[b]).map(|(a, b)| b / a).collect())
    }
}

/// Lets the contestants take turns. None of them takes a time that depends on the bytes, so they can
/// overwrite each other's shards.
pub fn turns(contestants: &mut [&mut dyn Contestant], op: Op, stripe: &mut Stripe, rounds: usize) -> Times {
    let mut times = vec![Vec::new(); contestants.len()];
    for _ in 0..rounds {
        for (contestant, times) in contestants.iter_mut().zip(&mut times) {
            times.push(time(TURN, || contestant.run(op, stripe)));
        }
    }
    Times(times)
}

/// The same for single calls, each with the shards and the output flushed from every cache.
pub fn cold_turns(contestants: &mut [&mut dyn Contestant], op: Op, stripe: &mut Stripe) -> Times {
    let mut times = vec![Vec::new(); contestants.len()];
    for _ in 0..11 {
        for (contestant, times) in contestants.iter_mut().zip(&mut times) {
            stripe.shards.flush();
            stripe.out.flush();
            let start = Instant::now();
            contestant.run(op, stripe);
            times.push(start.elapsed().as_secs_f64());
        }
    }
    Times(times)
}

/// [`prepare`], then [`turns`].
pub fn race(contestants: &mut [&mut dyn Contestant], op: Op, stripe: &mut Stripe) -> Times {
    contestants.iter_mut().for_each(|contestant| prepare(*contestant, op, stripe));
    turns(contestants, op, stripe, rounds(stripe))
}

/// [`prepare`] and [`turns`] for contestants that check what they read, and so each need a stripe of their own.
pub fn race_apart(contestants: &mut [(&mut dyn Contestant, &mut Stripe)], op: Op) -> Times {
    for (contestant, stripe) in contestants.iter_mut() {
        prepare(*contestant, op, stripe);
    }
    let mut times = vec![Vec::new(); contestants.len()];
    for _ in 0..rounds(contestants[0].1) {
        for ((contestant, stripe), times) in contestants.iter_mut().zip(&mut times) {
            times.push(time(TURN, || contestant.run(op, stripe)));
        }
    }
    Times(times)
}

fn rounds(stripe: &Stripe) -> usize {
    if stripe.message_len > LARGE { 7 } else { 21 }
}
