//! A model that runs the real store over places in memory, through seeded sequences of commands and faults, and checks
//! its promises after every step. A failure is shrunk to a short sequence.
//!
//! `SRFC_MODEL_STEPS` sets the length of a run, and `SRFC_MODEL_SEED` its first seed.

mod disk;
mod hostile;
mod promises;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};

use disk::{Ailment, Fate};
use fastrand::Rng;
use promises::Coverage;
use world::World;

const STEPS_IN_A_RUN: u64 = 50;

/// The promise that was broken, if one was.
type Verdict = Result<(), String>;

fn ensure(holds: bool, otherwise: &str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Command {
    Split,
    Join,
    Repair,
    RepairAll,
    RepairOnly,
    ForcedRepair,
    Refresh,
    RefreshAll,
    Extend,
    ExtendToSpare,
    Remove,
}

/// The place and other details come from the seed that goes with the step.
#[derive(Clone, Copy, Debug)]
enum Step {
    Run(Command, Fate),
    RunTogether((Command, Fate), (Command, Fate)),
    PowerCut,
    BackUp,
    Lose,
    /// Two places are lost, and one of the new disks is too small.
    LoseTwo,
    Rot,
    GoStale,
    Attack,
    Ail(Ailment),
    Heal,
}

fn any_command(rng: &mut Rng) -> (Command, Fate) {
    use Command::*;
    let common = [Split, Split, Split, Repair, Repair, RepairAll, ForcedRepair, Refresh];
    let rare = [RepairOnly, RefreshAll, Extend, ExtendToSpare, Remove];
    let command = *if rng.usize(..4) > 0 { rng.choice(&common) } else { rng.choice(&rare) }.unwrap();
    let at = rng.usize(..if matches!(command, Split | Refresh | RefreshAll) { 40 } else { 12 });
    (
        command,
        *rng.choice(&[
            Fate::Runs,
            Fate::Runs,
            Fate::Runs,
            Fate::KilledAt(at),
            Fate::KilledAt(at),
            Fate::FailsAt(at),
        ])
        .unwrap(),
    )
}

fn any_step(rng: &mut Rng) -> Step {
    let (command, fate) = any_command(rng);
    let ailments =
        [Ailment::Full(rng.usize(1..4)), Ailment::WritesFail, Ailment::Unreachable, Ailment::KeepsItsLock];
    match rng.usize(..40) {
        0..15 => Step::Run(command, fate),
        15..18 => Step::RunTogether((command, fate), any_command(rng)),
        18 => Step::RunTogether((command, fate), (Command::Join, Fate::Runs)),
        19..22 => Step::PowerCut,
        22..25 => Step::BackUp,
        25..28 => Step::Lose,
        28 if rng.bool() => Step::LoseTwo,
        28 => Step::Rot,
        29..33 => Step::GoStale,
        33..35 => Step::Attack,
        35..37 => Step::Ail(*rng.choice(&ailments).unwrap()),
        _ => Step::Heal,
    }
}

/// Takes the steps in the world of this seed.
fn play(seed: u64, steps: &[(Step, u64)], coverage: &mut Coverage) -> Verdict {
    let play = || {
        let mut world = World::new(&mut Rng::with_seed(seed));
        let verdict = steps.iter().try_for_each(|(step, seed)| {
            let rng = &mut Rng::with_seed(*seed);
            world.take(step, rng).and_then(|()| promises::check(&mut world, coverage, rng))
        });
        verdict.map_err(|problem| format!("{problem}\n{}", world.describe()))
    };
    catch_unwind(AssertUnwindSafe(play)).unwrap_or_else(|_| Err("a panic".into()))
}

/// Leaves out steps for as long as the rest still fails.
fn shrink(seed: u64, mut steps: Vec<(Step, u64)>, mut problem: String) -> (Vec<(Step, u64)>, String) {
    loop {
        let before = steps.len();
        for at in (0..steps.len()).rev() {
            let fewer = [&steps[..at], &steps[at + 1..]].concat();
            if let Err(still) = play(seed, &fewer, &mut Coverage::default()) {
                (steps, problem) = (fewer, still);
            }
        }
        if steps.len() == before {
            return (steps, problem);
        }
    }
}

#[test]
fn no_sequence_of_commands_and_faults_breaks_a_promise() {
    let setting = |name: &str, usual: u64| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let (first, steps) = (setting("SRFC_MODEL_SEED", 0), setting("SRFC_MODEL_STEPS", 3000));
    let mut coverage = Coverage::default();
    for seed in first..first + steps.div_ceil(STEPS_IN_A_RUN) {
        let rng = &mut Rng::with_seed(!seed);
        let mut steps: Vec<(Step, u64)> = (0..STEPS_IN_A_RUN).map(|_| (any_step(rng), rng.u64(..))).collect();
        steps[0].0 = Step::Run(Command::Split, Fate::Runs);
        if let Err(problem) = play(seed, &steps, &mut coverage) {
            let (steps, problem) = shrink(seed, steps, problem);
            let steps: Vec<String> = steps.iter().map(|(step, _)| format!("{step:?}")).collect();
            panic!("with SRFC_MODEL_SEED={seed}, {problem}after:\n  {}", steps.join("\n  "));
        }
    }
    println!("{coverage:?}");
    let Coverage { steps, within_promise, healthy, with_leftovers } = coverage;
    assert!(
        within_promise > steps / 2 && healthy > steps / 6 && with_leftovers > steps / 20,
        "too little was checked"
    );
}
