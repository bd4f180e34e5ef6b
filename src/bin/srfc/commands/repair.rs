//! `srfc repair`.

use clap::Args;
use srfc::store::report::{self, PlannedWrite, RepairPlan, ShownPath, Written};
use srfc::store::{Store, options};

use super::every_set;
use crate::failure::{Failure, Status};
use crate::flags::{Destination, Expected, Sources};
use crate::report::Report;
use crate::report::objects::DryRun;
use crate::text::{count, list};

#[derive(Args)]
pub struct Repair {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// Rebuild just this shard, from as few others as possible
    ///
    /// This is for a machine that must not see the data. It first says what those shards reveal, which for a code
    /// that --survive picked is usually all of it. It notices accidental damage to them, but not deliberate changes.
    #[arg(long, value_name = "INDEX", conflicts_with = "shards")]
    only: Option<usize>,
    /// Let --only read more shards if it must, which may reveal the data to this machine
    #[arg(long, hide_short_help = true)]
    allow_wide: bool,
    /// Show what would be read, written and removed, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Repair every set in these places
    #[arg(long, conflicts_with_all = ["name", "split", "shards", "only", "out", "allow_crowding"])]
    all: bool,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(args: &Repair, report: &mut Report) -> Result<Status, Failure> {
    let store = args.sources.store(Some(&args.expected), report);
    let work = |store: &Store, report: &mut Report| repair(store, args, report).map(|()| Status::Success);
    if args.all { every_set::run(&store, false, report, work) } else { work(&store, report) }
}

fn repair(store: &Store, args: &Repair, report: &mut Report) -> Result<(), Failure> {
    let mut options = options::Repair::default();
    (options.destination, options.only, options.allow_wide) =
        (args.destination.options(), args.only, args.allow_wide);
    if args.dry_run {
        return report.show_as(store.plan_repair(&options), |report, plan: &RepairPlan, failure| {
            report.conclude(
                foreseen(plan),
                DryRun { plan: plan.clone(), dry_run: true, written: Vec::new() },
                failure,
            )
        });
    }
    let outcome = store.repair(&options);
    let is_whole = outcome.is_ok();
    report.show(outcome, |repair| {
        let tidied =
            tidying("removed", "another", &repair.removed) + &tidying("renamed", "this", &repair.renamed);
        let mut text = written(repair) + &tidied;
        if text.is_empty() && is_whole {
            text += "nothing to repair\n";
        }
        if args.all && repair.written.is_empty() || repair.read.is_empty() {
            text
        } else {
            text + &checked(repair)
        }
    })
}

pub(super) fn written(repair: &report::Repair) -> String {
    let line = |Written { index, file, helpers, wide, .. }: &Written| {
        let how = match (&helpers[..], wide) {
            ([], _) => "from its own good frames".into(),
            (_, true) => format!("by a wide repair from shards {}", list(helpers)),
            (_, false) => format!("by a local repair from shards {}", list(helpers)),
        };
        format!("wrote shard {index} to {file}, {how}\n")
    };
    repair.written.iter().map(line).collect()
}

pub(super) fn checked(repair: &report::Repair) -> String {
    let assurance = match repair.reveals {
        None => "all were checked against the data",
        Some(_) => {
            "only CRCs were checked and no tag; to catch deliberate changes, run `srfc repair` on a trusted machine"
        }
    };
    let shards = count(repair.read.len(), "shard");
    format!("read {} bytes of {shards} ({}); {assurance}\n", repair.bytes_read, list(&repair.read))
}

fn tidying(verb: &str, version: &str, files: &[ShownPath]) -> String {
    let line =
        |first| format!("{verb} {} of {version} version, such as {first}\n", count(files.len(), "file"));
    files.first().map(line).unwrap_or_default()
}

fn foreseen(plan: &RepairPlan) -> String {
    let mut text: String = plan
        .would_read
        .iter()
        .map(|read| format!("would read shard {} from {}\n", read.index, read.file))
        .collect();
    for PlannedWrite { index, file, replaces, sets_aside, .. } in &plan.would_write {
        let fate = match (replaces, sets_aside) {
            (true, _) => ", in place of the bad file there",
            (_, true) => ", and set aside the unreadable file there",
            _ => "",
        };
        text += &format!("would write shard {index} to {file}{fate}\n");
    }
    if plan.would_write.is_empty() {
        text += "would write nothing\n";
    }
    text + &tidying("would remove", "another", &plan.would_remove)
        + &tidying("would rename", "this", &plan.would_rename)
}
