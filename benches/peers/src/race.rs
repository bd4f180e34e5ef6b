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

    /// The operation whose result shows that an encode was right.
    fn proof(&self) -> Op {
        Op::Decode
    }
}

/// The seconds that a call takes, averaged over at least `span`.
pub fn time(span: Duration, mut call: impl FnMut()) -> f64 {
    let start = Instant::now();
    call();
    let first = start.elapsed();
    if first > span {
        return first.as_secs_f64();
    }
    // The first call only warmed the caches.
    let (start, mut calls, mut burst) = (Instant::now(), 0, 1);
    while start.elapsed() < span {
        (0..burst).for_each(|_| call());
        calls += burst;
        burst = (calls / 4).max(1);
    }
    start.elapsed().as_secs_f64() / f64::from(calls)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

const TURN: Duration = Duration::from_millis(4);

/// Leaves the contestant on its fastest setting for `op`, and panics unless its bytes are right.
pub fn prepare(contestant: &mut dyn Contestant, op: Op, stripe: &mut Stripe) {
    let mut times = Vec::new();
    for _ in 0..3 {
        for choice in (0..).take_while(|&choice| contestant.tune(choice)).collect::<Vec<_>>() {
            contestant.tune(choice);
            times.push((time(TURN, || contestant.run(op, stripe)), choice));
        }
    }
    contestant.tune(times.iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1);
    let proof = if op == Op::Encode { contestant.proof() } else { op };
    stripe.shards.fill(0xee);
    stripe.out.fill(0xee);
    contestant.run(Op::Encode, stripe);
    contestant.run(proof, stripe);
    assert!(contestant.is_right(proof, stripe), "wrong bytes after {op}");
}

/// Each contestant's seconds for a call, in each round.
pub struct Times(Vec<Vec<f64>>);

impl Times {
    pub fn seconds(&self, contestant: usize) -> f64 {
        median(self.0[contestant].clone())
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

/// [`prepare`], then [`turns`].
pub fn race(contestants: &mut [&mut dyn Contestant], op: Op, stripe: &mut Stripe) -> Times {
    contestants.iter_mut().for_each(|contestant| prepare(*contestant, op, stripe));
    turns(contestants, op, stripe, if stripe.message_len > 32 << 20 { 11 } else { 41 })
}
