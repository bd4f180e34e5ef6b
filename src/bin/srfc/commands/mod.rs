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

const EXAMPLES: &str = "\
Examples, with three disks of which any one may be lost, and none can read the file:
  srfc split vault.db --survive 1 --out /mnt/a /mnt/b /mnt/c
  srfc verify /mnt/a /mnt/b /mnt/c
  srfc repair /mnt/a /mnt/b /mnt/c
  srfc join /mnt/a /mnt/b /mnt/c --out restored.db";

const REFERENCE: &str = "\
Exit status:
  0   success; for verify, healthy
  1   damaged, but the data is whole (verify, info)
  2   bad arguments or parameters
  3   the data, or part of it, cannot be recovered from these shards
  4   refused; the message says how to go on
  5   reading or writing failed, or something that matters could not be looked at
  70  a fault in srfc

Environment:
  SRFC_REMOTE_TIMEOUT  the seconds that a remote may keep srfc waiting [default: 60]
  SRFC_BACKEND         forces the CPU instructions to use: avx512, avx2-gfni, avx2, ssse3,
                       neon-sha3, neon, neon-basic or portable";

/// Split a file into shards that survive losses and keep it secret, with no key
///
/// A shard is one of the pieces that srfc makes of a file. Enough of them give the file back, and a few reveal
/// nothing but its length. A place is where some of them are kept: a folder, or rclone:REMOTE:PATH for a remote that
/// you have set up in rclone. A set is all the shards of one file. Name all of a set's places in each command, in the
/// same order.
#[derive(Parser)]
#[command(name = "srfc", version, max_term_width = 100)]
#[command(after_help = EXAMPLES, after_long_help = format!("{EXAMPLES}\n\n{REFERENCE}"))]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print the report as one JSON object
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Split a file into shards, and spread them over places
    ///
    /// Name three or more places, and say with --survive how many of them you may lose. srfc then picks a code that
    /// fits. Without --survive or --spied it writes 20 shards, which suits five places.
    ///
    /// Only the file's bytes are stored, not its name, mode or time. To keep those, or to store a folder, split an
    /// archive. Keep the file until the command has finished.
    #[command(after_help = "Examples:\n  srfc split vault.db --survive 1 --out /mnt/a /mnt/b /mnt/c\n  \
        tar c docs | srfc split - --name docs --survive 1 --out /mnt/a /mnt/b /mnt/c\n  \
        srfc split vault.db --survive 1 --compact --out /mnt/usb rclone:b2:vault rclone:nas:vault")]
    Split(split::Split),
    /// Get the file back from its shards
    ///
    /// Name the places that you still have. The shards say which code made them, so nothing else is needed. Every byte
    /// is checked before it is written. The file gets the current time, and only you can read it.
    #[command(after_help = "Examples:\n  srfc join /mnt/a /mnt/b /mnt/c --out vault.db\n  \
        srfc join /mnt/a /mnt/c --name docs --out - | tar x")]
    Join(join::Join),
    /// Check every shard, and say how many more may be lost
    ///
    /// It changes nothing. It decodes the data in memory, so run it on a machine that you trust with the data.
    ///
    /// The exit status is 0 if the set is healthy, 1 if it is damaged but the data is whole, 3 if data is lost, 4 if the
    /// places disagree, and 5 if something that matters could not be read.
    #[command(after_help = "Examples:\n  srfc verify /mnt/a /mnt/b /mnt/c\n  \
        srfc verify /mnt/a /mnt/b /mnt/c --all --quiet")]
    Verify(verify::Verify),
    /// Rebuild missing and damaged shards
    ///
    /// Each shard is restored byte for byte, in the place where it belongs. If a disk has died, name an empty folder
    /// where you used to name that disk. Once the set is whole, files of its older versions are removed.
    ///
    /// It decodes the data in memory, so run it on a machine that you trust with the data, or see --only.
    #[command(after_help = "Examples:\n  srfc repair /mnt/a /mnt/b /mnt/c\n  \
        srfc repair /mnt/a /mnt/new /mnt/c --all")]
    Repair(repair::Repair),
    /// Add more shards to a set, as for a new place
    ///
    /// The shards that exist stay as they are. Nothing records how many were added, so from then on give the new total to
    /// `verify` and `repair` with --shards.
    #[command(after_help = "Example:\n  srfc extend /mnt/a /mnt/b /mnt/c --add 1 --out /mnt/d")]
    Extend(extend::Extend),
    /// Rewrite all shards, so that a stolen or retired disk no longer counts
    ///
    /// The data stays the same, but is hidden under new random bytes. An old shard then adds nothing to what new ones
    /// reveal. Enough old shards together still give the data, so destroy those that you can.
    ///
    /// Name all the places, with an empty folder for any that is gone. Each needs room for both old and new shards. It
    /// decodes the data in memory, so run it on a machine that you trust with the data.
    #[command(after_help = "Example, after /mnt/b was stolen:\n  srfc refresh /mnt/a /mnt/new /mnt/c --all")]
    Refresh(refresh::Refresh),
    /// Delete a set from its places
    ///
    /// It asks first, and then deletes every version of the set. It cannot reach a provider's trash or a disk's freed
    /// blocks.
    #[command(after_help = "Examples:\n  srfc remove /mnt/a /mnt/b /mnt/c --name june --dry-run\n  \
        srfc remove /mnt/a /mnt/b /mnt/c --name june")]
    Remove(remove::Remove),
    /// List the sets in some places
    ///
    /// It shows what the files say of themselves, and checks nothing. Use `verify` for that.
    #[command(after_help = "Example:\n  srfc list /mnt/a /mnt/b /mnt/c")]
    List(list::List),
    /// Show which set a shard belongs to, and its code
    #[command(after_help = "Example:\n  srfc info /mnt/a/shard-0000.srfc")]
    Info(info::Info),
    /// Say what a code costs, survives and reveals
    ///
    /// It works from the code's flags alone, and reads no shards. `srfc info` prints the flags of a set that you have.
    #[command(after_help = "Examples:\n  srfc audit --profile wide --plot survival.svg\n  \
        srfc audit --seen 3,7 --watched 5\n  srfc audit --profile layered")]
    Audit(audit::Audit),
    /// Find codes for a number of places or shards
    ///
    /// Each line is a code that is proven to meet the request, with the flags to give to `split`. Lower lines store
    /// more, and read less for a repair.
    #[command(after_help = "Examples:\n  srfc plan --places 5 --survive 2\n  \
        srfc plan --shards 16 --survive 3 --spied-nodes 2 --spied-repairs 0")]
    Plan(plan::Plan),
    /// Compare how much three families of secure codes store
    ///
    /// A code's rate is the size of the data divided by the size of all its shards. The families are repairable
    /// fountain codes (RFC), locally repairable codes (LRC) and minimum storage regenerating codes (MSR). With no flags,
    /// this gives Fig. 3 of the paper "Secure Repairable Fountain Codes".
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
