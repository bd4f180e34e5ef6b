//! The `srfc` command: a thin skin on the library's container and analysis.
#![forbid(unsafe_code)]

mod args;
mod audit;
mod bench;
mod failure;
mod gather;
mod join;
mod manual;
mod output;
mod place;
mod plan;
mod plot;
mod rates;
mod repair;
mod report;
mod split;
mod verify;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;
use failure::{Failure, Status};
use report::Report;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

fn run(command: Command, report: &mut Report) -> Result<Status, Failure> {
    match command {
        Command::Verify(args) => return verify::verify(&args, report),
        Command::Info(args) => return verify::info(&args, report),
        Command::Plan(args) => return plan::run(&args, report),
        Command::Split(args) => split::run(&args, report),
        Command::Join(args) => join::run(&args, report),
        Command::Repair(args) => repair::repair(&args, report),
        Command::Extend(args) => repair::extend(&args, report),
        Command::Audit(args) => audit::run(&args, report),
        Command::Rates(args) => rates::run(&args, report),
        Command::Bench(args) => bench::run(&args, report),
        Command::Completions { shell } => manual::completions(shell, report),
        Command::Man { out } => manual::man(out.as_deref(), report),
    }?;
    Ok(Status::Success)
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    // A set may have 1,024 files, and a repair opens more. If this fails, opening them will say so.
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    std::panic::set_hook(Box::new(|info| report::to_stderr(format_args!("internal error: {info}"))));

    let mut report = Report::new(cli.json);
    let outcome = catch_unwind(AssertUnwindSafe(|| run(cli.command, &mut report)));
    let outcome = outcome
        .unwrap_or_else(|_| Err(Failure::new(Status::Internal, "this is a fault in srfc; please report it")));
    ExitCode::from(outcome.unwrap_or_else(|failure| report.fail(&failure)) as u8)
}
