//! Speed against the size of the message.

use srfc::Profile;

use crate::chart::{Panel, Series};
use crate::isal::Level;
use crate::ours::Srfc;
use crate::race::{Contestant, Op, Times, cold_turns, race};
use crate::ramp::{Form, Ramp};
use crate::report::{Report, figure, size_name};
use crate::stripe::Stripe;
use crate::systematic::ReedSolomon;

pub const SIZES: [usize; 10] =
    [4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20, 2 << 20, 4 << 20, 8 << 20, 16 << 20, 128 << 20];
const PROFILES: [Profile; 2] = [Profile::Default, Profile::Disks];

/// The places of the contestants in a race.
const SRFC: usize = 0;
const RAMP: usize = 1;
const TUNED: usize = 2;
const ENCRYPTING: usize = 3;
const PREPARED: usize = 4;

/// One race at each size.
struct Sweep(Vec<Times>);

impl Sweep {
    /// Races the first `contestants`, on srfc's best back end or else on this one.
    fn new(
        profile: Profile,
        op: Op,
        skew: usize,
        backend: Option<(&str, Level)>,
        contestants: usize,
    ) -> Self {
        let at_size = |size| {
            let mut stripe = Stripe::new(profile.params(), size, skew);
            let level = backend.map_or(Level::best(), |(_, level)| level);
            let mut ours = Srfc::new(&mut stripe);
            if let Some((name, _)) = backend {
                ours = ours.on(name);
            }
            let all: &mut [&mut dyn Contestant] = &mut [
                &mut ours,
                &mut Ramp::new(&stripe, level, Form::PLAIN),
                &mut Ramp::new(&stripe, level, Form::TUNED),
                &mut ReedSolomon::encrypting(&stripe),
                &mut Srfc::new(&mut stripe).prepared(),
            ];
            race(&mut all[..contestants], op, &mut stripe)
        };
        Self(SIZES.map(at_size).into())
    }

    fn speeds(&self, contestant: usize) -> Vec<f64> {
        self.0.iter().zip(SIZES).map(|(times, size)| times.speed(contestant, size)).collect()
    }

    /// How many times as fast a contestant is as the fastest of `peers`.
    fn ratios(&self, contestant: usize, peers: &[usize]) -> Vec<f64> {
        let against_fastest =
            |times: &Times| peers.iter().map(|&peer| times.ratio(contestant, peer)).fold(f64::MAX, f64::min);
        self.0.iter().map(against_fastest).collect()
    }

    fn ramp_rows(&self, report: &mut Report, label: &str) {
        row(report, &format!("{label} ÷ ramp"), self.ratios(SRFC, &[RAMP]));
        row(report, &format!("{label} ÷ tuned ramp"), self.ratios(SRFC, &[RAMP, TUNED]));
    }
}

fn table(report: &mut Report, title: &str) {
    report.table(title, &format!("message | {} | geometric mean", SIZES.map(size_name).join(" | ")));
}

fn row(report: &mut Report, label: &str, values: Vec<f64>) {
    row_with_mean_from(report, label, values, SIZES[0]);
}

fn row_with_mean_from(report: &mut Report, label: &str, values: Vec<f64>, least_size: usize) {
    let counted = &values[SIZES.partition_point(|&size| size < least_size)..];
    let mean = counted.iter().product::<f64>().powf(1.0 / counted.len() as f64);
    report.row(label, values.into_iter().chain([mean]).map(figure));
}

pub fn aligned(report: &mut Report) {
    for profile in PROFILES {
        table(report, &format!("`{profile}`, with buffers on a cache line"));
        for (op, contestants) in [(Op::Encode, ENCRYPTING + 1), (Op::Decode, PREPARED + 1)] {
            let sweep = Sweep::new(profile, op, 0, None, contestants);
            row(report, &format!("{op}, GB/s"), sweep.speeds(SRFC));
            sweep.ramp_rows(report, &op.to_string());
            if op == Op::Decode {
                row(report, "prepared decode ÷ tuned ramp", sweep.ratios(PREPARED, &[RAMP, TUNED]));
            }
            row(report, &format!("{op} ÷ encrypt-then-RS"), sweep.ratios(SRFC, &[ENCRYPTING]));
            let ramp = sweep.speeds(RAMP).into_iter().zip(sweep.speeds(TUNED)).map(|(a, b)| a.max(b));
            let speeds = vec![
                (Series::Srfc, sweep.speeds(SRFC)),
                (Series::Ramp, ramp.collect()),
                (Series::Encrypting, sweep.speeds(ENCRYPTING)),
            ];
            report.panels.push(Panel { title: format!("{profile}: {op}"), speeds });
        }
    }
}

pub fn compact(report: &mut Report) {
    const PEER: usize = 1;
    table(report, "`compact` beside encrypt-then-RS; the mean is from 64 KiB up");
    for (op, cold) in [(Op::Encode, false), (Op::Decode, false), (Op::Repair, false), (Op::Repair, true)] {
        let at_size = |size| {
            let mut stripe = Stripe::new(Profile::Compact.params(), size, 0);
            let both: &mut [&mut dyn Contestant] =
                &mut [&mut Srfc::new(&mut stripe), &mut ReedSolomon::encrypting(&stripe)];
            let warm = race(both, op, &mut stripe);
            if cold { cold_turns(both, op, &mut stripe) } else { warm }
        };
        let sweep = Sweep(SIZES.map(at_size).into());
        let label = if cold { format!("{op} from memory") } else { op.to_string() };
        let mut row = |label: String, values| row_with_mean_from(report, &label, values, 64 << 10);
        row(format!("{label} ÷ encrypt-then-RS"), sweep.ratios(SRFC, &[PEER]));
        if op != Op::Repair {
            row(format!("{label}, GB/s"), sweep.speeds(SRFC));
            let speeds = vec![(Series::Srfc, sweep.speeds(SRFC)), (Series::Encrypting, sweep.speeds(PEER))];
            report.panels.push(Panel { title: format!("compact: {op}"), speeds });
        }
    }
}

pub fn unaligned(report: &mut Report) {
    table(report, "With every buffer 16 bytes past a cache line");
    for profile in PROFILES {
        for op in [Op::Encode, Op::Decode] {
            Sweep::new(profile, op, 16, None, TUNED + 1).ramp_rows(report, &format!("`{profile}` {op}"));
        }
    }
}

pub fn avx2(report: &mut Report) {
    on_back_end(report, "avx2", Level::AVX2, "AVX2");
}

pub fn ssse3(report: &mut Report) {
    on_back_end(report, "ssse3", Level::SSE, "SSE");
}

fn on_back_end(report: &mut Report, backend: &str, level: Level, level_name: &str) {
    table(report, &format!("The `{backend}` back end, beside ISA-L's {level_name} functions"));
    for profile in PROFILES {
        for (op, skew) in [(Op::Encode, 0), (Op::Encode, 16), (Op::Decode, 0), (Op::Decode, 16)] {
            let sweep = Sweep::new(profile, op, skew, Some((backend, level)), TUNED + 1);
            let label = format!("`{profile}` {op}, {skew} past a line, ÷ tuned ramp");
            row(report, &label, sweep.ratios(SRFC, &[RAMP, TUNED]));
        }
    }
}
