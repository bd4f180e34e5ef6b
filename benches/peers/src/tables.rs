//! The races at a few sizes, each of which prints one table.

use std::time::{Duration, Instant};

use srfc::{Backend, Codec, Field, Precode, Profile};

use crate::isal::Level;
use crate::others::{RaptorQ, RsSimd};
use crate::ours::{Sealing, Srfc};
use crate::race::{
    Contestant, Op, check, cold_turns, median, prepare, quantile, race, race_apart, time, turns,
};
use crate::ramp::{Form, Ramp};
use crate::report::{Report, figure, size_name};
use crate::sealed::{Seal, Sealed};
use crate::stripe::Stripe;
use crate::systematic::ReedSolomon;

const PROFILES: [Profile; 3] = [Profile::Default, Profile::Disks, Profile::Wide];
const IN_CACHE: usize = 256 << 10;
const IN_MEMORY: usize = 128 << 20;

fn best_ramp(stripe: &Stripe) -> Ramp {
    Ramp::new(stripe, Level::best(), Form::ALL)
}

pub fn profiles(report: &mut Report) {
    let sizes = [4 << 10, 64 << 10, 1 << 20, IN_MEMORY];
    report.table(
        "The other profiles: GB/s, and ÷ tuned ramp",
        &format!("message | {}", sizes.map(size_name).join(" | ")),
    );
    for profile in [Profile::Paper, Profile::Lrc, Profile::Wide] {
        for op in [Op::Encode, Op::Decode] {
            let cell = |size| {
                let mut stripe = Stripe::new(profile.params(), size, 0);
                let times =
                    race(&mut [&mut Srfc::new(&mut stripe), &mut best_ramp(&stripe)], op, &mut stripe);
                format!("{} ({}×)", figure(times.speed(0, size)), figure(times.ratio(0, 1)))
            };
            report.row(&format!("`{profile}` {op}"), sizes.map(cell));
        }
    }
}

pub fn sealed(report: &mut Report) {
    let sizes = [4 << 10, 64 << 10, 1 << 20, 64 << 20];
    report.table(
        "Sealed shards, beside encryption, a tag, Reed–Solomon and CRCs",
        &format!("message | {}", sizes.map(size_name).join(" | ")),
    );
    for profile in [Profile::Compact, Profile::Default] {
        for (op, name) in [(Op::Encode, "seal"), (Op::Decode, "open")] {
            let races = sizes.map(|size| {
                let [ours, hashed, gcm] = &mut [(); 3].map(|()| Stripe::sealed(profile.params(), size));
                let all: &mut [(&mut dyn Contestant, &mut Stripe)] = &mut [
                    (&mut Sealing::new(ours), ours),
                    (&mut Sealed::new(hashed, Seal::CtrAndBlake3), hashed),
                    (&mut Sealed::new(gcm, Seal::Gcm), gcm),
                ];
                (race_apart(all, op), size)
            });
            let speeds = races.iter().map(|(times, size)| figure(times.speed(0, *size)));
            report.row(&format!("`{profile}` {name}, GB/s"), speeds);
            for (rival, label) in [(1, "CTR and BLAKE3"), (2, "GCM")] {
                let ratios = races.iter().map(|(times, _)| figure(times.ratio(0, rival)));
                report.row(&format!("`{profile}` {name} ÷ {label}"), ratios);
            }
        }
    }
}

pub fn losses(report: &mut Report) {
    report.table(
        "Decoding `default` with shards lost, ÷ the dense ramp",
        "message | lost | patterns | median | ninth decile | worst",
    );
    let n = Profile::Default.params().total_shards;
    let mut rng = fastrand::Rng::with_seed(2);
    let singles: Vec<_> = (0..n).map(|a| vec![a]).collect();
    let pairs: Vec<_> = (0..n).flat_map(|a| (0..a).map(move |b| vec![a, b])).collect();
    let sixes: Vec<_> = (0..500).map(|_| rng.choose_multiple(0..n, 6)).collect();
    for (size, every) in [(4 << 10, 1), (IN_CACHE, 1), (16 << 20, 4)] {
        let mut stripe = Stripe::new(Profile::Default.params(), size, 0);
        let mut ours = Srfc::new(&mut stripe);
        // It does the same work whatever is lost.
        let mut dense = Ramp::new(&stripe, Level::best(), &[Form::Dense]);
        prepare(&mut dense, Op::Decode, &mut stripe);
        for (patterns, every) in [(&singles, 1), (&pairs, 1), (&sixes, every)] {
            let ratio = |lost: &Vec<usize>| {
                ours.lose(lost);
                check(&mut ours, &mut stripe);
                turns(&mut [&mut ours, &mut dense], Op::Decode, &mut stripe, 5).ratio(0, 1)
            };
            let ratios: Vec<f64> = patterns.iter().step_by(every).map(ratio).collect();
            let label = format!("{} | {} | {}", size_name(size), patterns[0].len(), ratios.len());
            report.row(&label, [0.5, 0.1, 0.0].map(|share| figure(quantile(ratios.clone(), share))));
        }
    }
}

pub fn repair(report: &mut Report) {
    report.table(
        "Repair of one shard: GB/s, and ÷ ramp",
        "profile | 32 KiB shards in cache | 1 MiB shards from memory",
    );
    for profile in PROFILES {
        let cell = |(shard_len, cold): (usize, bool)| {
            let mut stripe = Stripe::new(profile.params(), shard_len * profile.params().message_shards, 0);
            let mut ramp = Ramp::new(&stripe, Level::best(), &[Form::Dense]);
            let contestants: &mut [&mut dyn Contestant] = &mut [&mut Srfc::new(&mut stripe), &mut ramp];
            let mut times = race(contestants, Op::Repair, &mut stripe);
            if cold {
                times = cold_turns(contestants, Op::Repair, &mut stripe);
            }
            format!("{} ({}×)", figure(times.speed(0, shard_len)), figure(times.ratio(0, 1)))
        };
        report.row(&format!("`{profile}`"), [(32 << 10, false), (1 << 20, true)].map(cell));
    }
}

pub fn plain(report: &mut Report) {
    report.table(
        "Encoding beside codes that keep no secret, GB/s",
        "profile | message | srfc | ISA-L | reed-solomon-simd | raptorq",
    );
    for (profile, size) in
        PROFILES.into_iter().flat_map(|profile| [(profile, IN_CACHE), (profile, IN_MEMORY)])
    {
        let mut stripe = Stripe::new(profile.params(), size, 0);
        let contestants: &mut [&mut dyn Contestant] = &mut [
            &mut Srfc::new(&mut stripe),
            &mut ReedSolomon::plain(&stripe),
            &mut RsSimd::new(&stripe),
            &mut RaptorQ::new(&stripe),
        ];
        let times = race(contestants, Op::Encode, &mut stripe);
        report.row(
            &format!("`{profile}` | {}", size_name(size)),
            [0, 1, 2, 3].map(|at| figure(times.speed(at, size))),
        );
    }
}

pub fn options(report: &mut Report) {
    report.table(
        "`default` with other settings, GB/s",
        "setting | encode 256 KiB | decode 256 KiB | encode 128 MiB | decode 128 MiB",
    );
    let params = Profile::Default.params();
    let best = Backend::detect().unwrap();
    let mut settings: Vec<_> =
        Backend::available().map(|backend| (format!("`{backend}`"), params, backend, 1)).collect();
    settings.push(("two threads".into(), params, best, 2));
    settings.push(("`binary` field".into(), params.with_field(Field::Binary), best, 1));
    settings.push(("`full` precode".into(), params.with_precode(Precode::Full), best, 1));
    for (name, params, backend, threads) in settings {
        let cells = |size| {
            let mut stripe = Stripe::new(params, size, 0);
            let mut ours = Srfc::new(&mut stripe).on(backend.name()).with_threads(threads);
            [Op::Encode, Op::Decode].map(|op| figure(race(&mut [&mut ours], op, &mut stripe).speed(0, size)))
        };
        report.row(&name, [IN_CACHE, IN_MEMORY].into_iter().flat_map(cells));
    }
}

pub fn setup(report: &mut Report) {
    report.table(
        "Set-up, in microseconds",
        "profile | new codec and first encode | first decode of a loss pattern",
    );
    for profile in PROFILES {
        let mut stripe = Stripe::new(profile.params(), 4096, 0);
        let new_codec =
            time(Duration::from_millis(100), || Srfc::new(&mut stripe).run(Op::Encode, &mut stripe));
        let losses = Codec::new(profile).unwrap().code().tolerance().at_least;
        let mut ours = Srfc::new(&mut stripe);
        let mut rng = fastrand::Rng::with_seed(3);
        let new_pattern = (0..101).map(|_| {
            ours.lose(&rng.choose_multiple(0..stripe.n, losses));
            let start = Instant::now();
            ours.run(Op::Decode, &mut stripe);
            start.elapsed().as_secs_f64()
        });
        let seconds = [new_codec, median(new_pattern.collect())];
        report.row(&format!("`{profile}`"), seconds.map(|seconds| format!("{:.0}", 1e6 * seconds)));
    }
}
