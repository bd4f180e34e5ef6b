//! The commands. Each file has one command's arguments, its work and its report.

mod any_code;
mod audit;
mod bench;
mod every_set;
mod extend;
mod info;
mod join;
mod list;
mod manual;
mod plan;
mod rates;
mod refresh;
mod remove;
mod repair;
mod split;
mod verify;

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use crate::failure::{Failure, Status};
use crate::report::Report;

const OVERVIEW: &str = "\
Examples:
  srfc split vault.db --out shards
  srfc verify shards
  srfc repair shards
  srfc join shards --out vault.db

A place for shards is a folder, or rclone:REMOTE:PATH.

Exit status:
  0  success, or healthy
  1  damaged but repairable (verify, info)
  2  bad arguments or parameters
  3  the data cannot be recovered from these shards
  4  refused; the message says how to go on
  5  reading or writing failed, or something that matters could not be looked at
  70 a fault in srfc

SRFC_BACKEND=avx512|avx2-gfni|avx2|ssse3|neon-sha3|neon|neon-basic|portable forces a back end.";

/// Splits a file into shards that survive losses and keep it secret, with no key
#[derive(Parser)]
#[command(name = "srfc", version, after_help = OVERVIEW, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print the report as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Split a file into shards. Only its bytes are stored, not its name, mode or time
    #[command(after_help = "Examples:\n  srfc split vault.db --out shards\n  \
        tar c docs | srfc split - --out /mnt/a /mnt/b /mnt/c /mnt/d /mnt/e\n  \
        srfc split vault.db --name june --survive 1 --out /mnt/usb rclone:b2:vault rclone:nas:vault")]
    Split(split::Split),
    /// Join shards back into the file. It gets mode 0600 and the current time, since shards store neither
    #[command(
        after_help = "Examples:\n  srfc join shards --out vault.db\n  srfc join /mnt/? --out - | tar x\n  \
        srfc join shards --range 1M:4096 --out piece"
    )]
    Join(join::Join),
    /// Check every shard, and say how many more losses the set can take
    #[command(after_help = "Examples:\n  srfc verify shards\n  srfc verify /mnt/? --shards 24 --json\n  \
        srfc verify /mnt/? --all --quiet\n\n\
        Exit status: 0 healthy, 1 repairable, 3 lost, 4 places disagree, 5 could not look.")]
    Verify(verify::Verify),
    /// Restore missing and damaged shards, byte for byte
    #[command(after_help = "Examples:\n  srfc repair shards\n  srfc repair helpers --only 7 --out /mnt/new")]
    Repair(repair::Repair),
    /// Mint more shards
    #[command(after_help = "Example:\n  srfc extend shards --add 4 --out /mnt/new")]
    Extend(extend::Extend),
    /// Give a set new pads, so that a retired or stolen disk no longer counts against its secrecy
    #[command(after_help = "Example, with /mnt/new in the place of a disk that is gone:\n  \
        srfc refresh /mnt/a /mnt/b /mnt/new /mnt/d /mnt/e\n  srfc refresh /mnt/? --all")]
    Refresh(refresh::Refresh),
    /// Remove a set from its places
    #[command(
        after_help = "Examples:\n  srfc remove /mnt/? --name june --dry-run\n  srfc remove /mnt/? --name june"
    )]
    Remove(remove::Remove),
    /// List the sets in some places
    #[command(after_help = "Example:\n  srfc list /mnt/usb rclone:b2:vault rclone:nas:vault")]
    List(list::List),
    /// Show the headers of shards
    #[command(after_help = "Example:\n  srfc info shards/shard-0007.srfc")]
    Info(info::Info),
    /// Say what a code costs, survives and reveals
    #[command(after_help = "Examples:\n  srfc audit --profile wide --plot survival.svg\n  \
        srfc audit --seen 3,7 --watched 5\n  srfc audit --profile layered")]
    Audit(audit::Audit),
    /// List the best codes that meet a request
    #[command(after_help = "Examples:\n  srfc plan --places 5 --survive 2\n  \
        srfc plan --shards 16 --survive 3 --spied-nodes 2 --spied-repairs 0")]
    Plan(plan::Plan),
    /// Compare the rates of secure RFC, LRC and MSR codes, as in the paper's Fig. 3
    #[command(after_help = "Examples:\n  srfc rates --plot rates.svg\n  \
        srfc rates --spied-nodes 1 --spied-repairs 1 --locality 4 --inner-rate 0.75")]
    Rates(rates::Rates),
    /// Measure encode, decode and repair on this machine
    #[command(after_help = "Example:\n  srfc bench --profile disks --size 128M")]
    Bench(bench::Bench),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(srfc completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  srfc man | man -l -")]
    Man {
        /// Write a page for each command into this folder instead
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
}

impl Command {
    pub fn run(self, report: &mut Report) -> Result<Status, Failure> {
        match self {
            Self::Verify(args) => return verify::run(&args, report),
            Self::Info(args) => return info::run(&args, report),
            Self::Plan(args) => return plan::run(&args, report),
            Self::Repair(args) => return repair::run(&args, report),
            Self::Refresh(args) => return refresh::run(&args, report),
            Self::Split(args) => split::run(&args, report),
            Self::Join(args) => join::run(&args, report),
            Self::Extend(args) => extend::run(&args, report),
            Self::Remove(args) => remove::run(&args, report),
            Self::List(args) => list::run(&args, report),
            Self::Audit(args) => audit::run(&args, report),
            Self::Rates(args) => rates::run(&args, report),
            Self::Bench(args) => bench::run(&args, report),
            Self::Completions { shell } => manual::completions(shell, report),
            Self::Man { out } => manual::man(out.as_deref(), report),
        }?;
        Ok(Status::Success)
    }
}
