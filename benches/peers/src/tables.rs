//! The races, each of which prints one Markdown table.

use std::time::{Duration, Instant};

use srfc::{Backend, Codec, Field, Precode, Profile};

use crate::chart::Bars;
use crate::copy::CopyLoop;
use crate::isal::{self, Isal};
use crate::others::{RaptorQ, RsSimd};
use crate::ours::Srfc;
use crate::race::{Contestant, Op, Times, median, prepare, race, time, turns};
use crate::stripe::{Size, Stripe};

const HEADLINE: [Profile; 3] = [Profile::Paper, Profile::Disks, Profile::Wide];
const SIZES: [Size; 2] = [Size::Cached, Size::Mebibytes(128)];
const OPS: [Op; 3] = [Op::Encode, Op::Decode, Op::Repair];

/// The tables so far. They are printed as they grow.
#[derive(Default)]
pub struct Report {
    pub text: String,
    pub bars: Vec<Bars>,
}

impl Report {
    pub fn line(&mut self, line: &str) {
        println!("{line}");
        self.text += line;
        self.text.push('\n');
    }

    fn table(&mut self, title: &str, columns: &str) {
        self.line(&format!(
            "\n## {title}\n\n| {columns} |\n|{}",
            " --- |".repeat(columns.split('|').count())
        ));
    }

    fn row(&mut self, cells: &[&dyn std::fmt::Display]) {
        self.line(&format!("| {} |", cells.iter().map(ToString::to_string).collect::<Vec<_>>().join(" | ")));
    }
}

/// GB/s of the message, or for a repair, of the rebuilt shard.
fn speed(times: &Times, contestant: usize, op: Op, stripe: &Stripe) -> f64 {
    (if op == Op::Repair { stripe.shard_len } else { stripe.message_len }) as f64
        / times.seconds(contestant)
        / 1e9
}

fn gb(speed: f64) -> String {
    format!("{speed:.*}", if speed < 10.0 { 2 } else { 1 })
}

fn times_as_fast(ratio: f64) -> String {
    format!("{ratio:.2}×")
}

fn share(ratio: f64) -> String {
    format!("{:.0}%", 100.0 * ratio)
}

pub fn secrecy(report: &mut Report, sizes: &[Size]) {
    report.table("Beside the ramp scheme", "profile | size | operation | srfc | ramp | copy loop | srfc ÷ ramp | of the copy loop | 16-byte aligned");
    for (&size, profile) in sizes.iter().flat_map(|size| HEADLINE.map(|profile| (size, profile))) {
        let mut stripe = Stripe::new(profile.params(), size);
        for op in OPS {
            let (mut ours, mut skewed) = (Srfc::new(&stripe), Srfc::new(&stripe).unaligned());
            let times = race(
                &mut [&mut ours, &mut Isal::ramp(&stripe, isal::BEST), &mut CopyLoop::new(), &mut skewed],
                op,
                &mut stripe,
            );
            let ([srfc, ramp, copy], ratio) =
                ([0, 1, 2].map(|at| speed(&times, at, op, &stripe)), times.ratio(0, 1));
            report.row(&[
                &profile,
                &size,
                &op,
                &gb(srfc),
                &gb(ramp),
                &gb(copy),
                &times_as_fast(ratio),
                &share(times.ratio(0, 2)),
                &share(times.ratio(3, 0)),
            ]);
            report.bars.push(Bars { profile: profile.name(), size, op, srfc, ramp, copy, ratio });
        }
    }
}

pub fn plain(report: &mut Report) {
    report.table(
        "Beside codes that keep no secret",
        "profile | size | operation | srfc | plain ISA-L | reed-solomon-simd | raptorq",
    );
    for (size, profile) in SIZES.into_iter().flat_map(|size| HEADLINE.map(|profile| (size, profile))) {
        let mut stripe = Stripe::new(profile.params(), size);
        for op in [Op::Encode, Op::Repair] {
            let (mut ours, mut isal) = (Srfc::new(&stripe), Isal::plain(&stripe));
            let times = race(
                &mut [&mut ours, &mut isal, &mut RsSimd::new(&stripe), &mut RaptorQ::new(&stripe)],
                op,
                &mut stripe,
            );
            let [a, b, c, d] = [0, 1, 2, 3].map(|at| gb(speed(&times, at, op, &stripe)));
            report.row(&[&profile, &size, &op, &a, &b, &c, &d]);
        }
    }
}

pub fn globals(report: &mut Report) {
    report.table(
        "Global parities",
        "profile | size | encode | ÷ ramp | losses | patterns | median decode ÷ ramp | worst",
    );
    for (profile, losses) in [(Profile::Default, 6), (Profile::Lrc, 7)] {
        for (size, patterns) in SIZES.into_iter().zip([501, 21]) {
            let mut stripe = Stripe::new(profile.params(), size);
            let (mut ours, mut ramp) = (Srfc::new(&stripe), Isal::ramp(&stripe, isal::BEST));
            let encode = race(&mut [&mut ours, &mut ramp], Op::Encode, &mut stripe);
            // The ramp scheme does the same work whatever is lost.
            prepare(&mut ramp, Op::Decode, &mut stripe);
            let (mut rng, mut ratios) = (fastrand::Rng::with_seed(2), Vec::new());
            for _ in 0..patterns {
                ours.lost = rng.choose_multiple(0..stripe.n, losses);
                prepare(&mut ours, Op::Decode, &mut stripe);
                ratios.push(turns(&mut [&mut ours, &mut ramp], Op::Decode, &mut stripe, 3).ratio(0, 1));
            }
            let worst = times_as_fast(ratios.iter().copied().fold(f64::MAX, f64::min));
            let (speed, ratio) =
                (gb(speed(&encode, 0, Op::Encode, &stripe)), times_as_fast(encode.ratio(0, 1)));
            report.row(&[
                &profile,
                &size,
                &speed,
                &ratio,
                &losses,
                &patterns,
                &times_as_fast(median(ratios)),
                &worst,
            ]);
        }
    }
}

pub fn backends(report: &mut Report) {
    report.table(
        "Other back ends, encoding",
        "back end | ISA-L functions | profile | size | srfc | ramp | srfc ÷ ramp",
    );
    for (backend, name, level, sizes) in
        [("avx2", "AVX2", isal::AVX2, &SIZES[..]), ("portable", "base", isal::BASE, &SIZES[..1])]
    {
        for (&size, profile) in sizes.iter().flat_map(|size| HEADLINE.map(|profile| (size, profile))) {
            let mut stripe = Stripe::new(profile.params(), size);
            let times = race(
                &mut [&mut Srfc::new(&stripe).on(backend), &mut Isal::ramp(&stripe, level)],
                Op::Encode,
                &mut stripe,
            );
            let [ours, ramp] = [0, 1].map(|at| gb(speed(&times, at, Op::Encode, &stripe)));
            report.row(&[&backend, &name, &profile, &size, &ours, &ramp, &times_as_fast(times.ratio(0, 1))]);
        }
    }
}

pub fn binary(report: &mut Report) {
    report.table("The binary field", "profile | size | encode | decode | repair | repair, of an XOR loop");
    for (size, profile) in SIZES.into_iter().flat_map(|size| HEADLINE.map(|profile| (size, profile))) {
        let mut stripe = Stripe::new(profile.params().with_field(Field::Binary), size);
        let mut ours = Srfc::new(&stripe);
        let [encode, decode] = [Op::Encode, Op::Decode]
            .map(|op| gb(speed(&race(&mut [&mut ours], op, &mut stripe), 0, op, &stripe)));
        let times = race(&mut [&mut ours, &mut CopyLoop::new()], Op::Repair, &mut stripe);
        report.row(&[
            &profile,
            &size,
            &encode,
            &decode,
            &gb(speed(&times, 0, Op::Repair, &stripe)),
            &share(times.ratio(0, 1)),
        ]);
    }
}

pub fn small(report: &mut Report) {
    report.table(
        "Small messages and set-up, in microseconds",
        "profile | 4 KiB encode | ramp | srfc ÷ ramp | new codec and first encode | new loss pattern",
    );
    for &profile in Profile::ALL {
        let mut stripe = Stripe::new(profile.params(), Size::Tiny);
        let times = race(
            &mut [&mut Srfc::new(&stripe), &mut Isal::ramp(&stripe, isal::BEST)],
            Op::Encode,
            &mut stripe,
        );
        let new_codec = time(Duration::from_millis(100), || Srfc::new(&stripe).run(Op::Encode, &mut stripe));
        let (codec, mut rng) = (Codec::new(profile).unwrap(), fastrand::Rng::with_seed(3));
        let kept = stripe.n - codec.code().tolerance().at_least;
        let new_pattern = (0..101).map(|_| {
            let (available, start) = (rng.choose_multiple(0..stripe.n, kept), Instant::now());
            codec.decode_helpers(&available).unwrap();
            start.elapsed().as_secs_f64()
        });
        let [ours, ramp] = [0, 1].map(|at| format!("{:.2}", 1e6 * times.seconds(at)));
        let [new_codec, new_pattern] =
            [new_codec, median(new_pattern.collect())].map(|seconds| format!("{:.0}", 1e6 * seconds));
        report.row(&[&profile, &ours, &ramp, &times_as_fast(times.ratio(0, 1)), &new_codec, &new_pattern]);
    }
}

pub fn threads(report: &mut Report) {
    report.table("Two threads, encoding 128 MiB", "code | back end | one thread | two | gain");
    let (best, paper, wide) =
        (Backend::detect().unwrap().name(), Profile::Paper.params(), Profile::Wide.params());
    for (name, params, backend) in [
        ("paper", paper, best),
        ("wide", wide, best),
        ("wide, binary", wide.with_field(Field::Binary), best),
        ("wide, full precode", wide.with_precode(Precode::Full), best),
        ("paper", paper, "portable"),
    ] {
        let mut stripe = Stripe::new(params, Size::Mebibytes(128));
        let times = race(
            &mut [&mut Srfc::new(&stripe).on(backend), &mut Srfc::new(&stripe).on(backend).with_threads(2)],
            Op::Encode,
            &mut stripe,
        );
        let [one, two] = [0, 1].map(|at| gb(speed(&times, at, Op::Encode, &stripe)));
        report.row(&[&name, &backend, &one, &two, &times_as_fast(times.ratio(1, 0))]);
    }
}

pub fn scaling(report: &mut Report) {
    report.table(
        "Long messages, default profile",
        "size | encode | decode | bytes allocated by a new codec's first encode and decode",
    );
    for size in [100, 1024].map(Size::Mebibytes) {
        let mut stripe = Stripe::new(Profile::Default.params(), size);
        let mut ours = Srfc::new(&stripe);
        let heap = crate::heap::allocated_by(|| {
            [Op::Encode, Op::Decode].into_iter().for_each(|op| ours.run(op, &mut stripe))
        });
        let [encode, decode] = [Op::Encode, Op::Decode]
            .map(|op| gb(speed(&race(&mut [&mut ours], op, &mut stripe), 0, op, &stripe)));
        report.row(&[&size, &encode, &decode, &heap]);
    }
}
