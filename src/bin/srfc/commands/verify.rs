//! `srfc verify`.

use clap::Args;
use srfc::store::Store;
use srfc::store::report::{self, Health, Leftover, Places, Shard, ShardState};

use super::every_set;
use crate::failure::{Failure, Status};
use crate::flags::{Expected, Sources};
use crate::report::Report;
use crate::text::{count, some_of};

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// Print only problems, and nothing for a healthy set
    #[arg(long, short)]
    quiet: bool,
    /// Check every set in these places
    ///
    /// The exit status is the worst of any set.
    #[arg(long, conflicts_with_all = ["name", "split", "shards"])]
    all: bool,
}

pub fn run(args: &Verify, report: &mut Report) -> Result<Status, Failure> {
    report.pass_over_litter(args.quiet);
    let work = |store: &Store, report: &mut Report| {
        let verified = store.verify()?;
        let status = match verified.status {
            Health::Healthy => Status::Success,
            Health::Repairable | Health::Suspect => Status::Repairable,
            Health::Lost => Status::Lost,
            Health::Contested => Status::Refused,
            _ => Status::Io,
        };
        report.finish(in_words(&verified, args), verified).map(|()| status)
    };
    let store = args.sources.store(Some(&args.expected), report);
    if args.all { every_set::run(&store, args.quiet, report, work) } else { work(&store, report) }
}

fn line(Shard { index, status, file, detail, .. }: &Shard) -> String {
    let index = index.map_or("-".into(), |index| index.to_string());
    let file = file.as_ref().map(ToString::to_string).unwrap_or_default();
    format!("{index:>5}  {status:<10} {file}  {detail}").trim_end().to_owned() + "\n"
}

fn leftover(Leftover { split, files, reason, needs_force, can_learn, .. }: &Leftover) -> String {
    let reveals = match &can_learn[..] {
        [] => "no place can learn anything from it alone".into(),
        places => format!("something of it can be learnt from {}", some_of(places)),
    };
    format!(
        "left over: {} of {reason} (split {split}), such as {}\n  {reveals}; `srfc repair{}` removes it\n",
        count(files.len(), "file"),
        files[0],
        if *needs_force { " --force" } else { "" }
    )
}

fn in_places(places: &Places) -> String {
    let Places { can_lose, secret_from, .. } = *places;
    let losses = match (can_lose, places.exact) {
        (0, true) => "losing one more can be fatal".into(),
        (0, false) => "losing one more may be fatal".into(),
        (_, true) => format!("any {can_lose} more may be lost"),
        (_, false) => format!("at least {can_lose} more may be lost"),
    };
    let secrecy = match secret_from {
        0 => format!("something of the data can be learnt from {}", some_of(&places.can_learn)),
        1 => "none can learn anything alone".into(),
        _ => format!("no {secret_from} together can learn anything"),
    };
    format!("in {}: {losses}, and {secrecy}", count(places.count, "place"))
}

fn in_words(verified: &report::Verify, args: &Verify) -> String {
    use ShardState::*;
    let is_healthy = verified.status == Health::Healthy;
    if args.quiet && is_healthy {
        return String::new();
    }
    let is_shown =
        |shard: &&Shard| !(args.quiet || args.all) || !is_healthy && !matches!(shard.status, Good | Foreign);
    let mut text: String = verified.shards.iter().filter(is_shown).map(line).collect();
    text.extend(verified.leftovers.iter().map(leftover));
    if !args.all {
        let tally = |status| verified.shards.iter().filter(|shard| shard.status == status).count();
        let unusual = [Unchecked, Unreadable].into_iter().filter(|&status| tally(status) > 0);
        let counts = [Good, Damaged, Missing, Foreign].into_iter().chain(unusual);
        let counts: Vec<String> = counts.map(|status| format!("{} {status}", tally(status))).collect();
        text += &format!("split {}: {}\n", verified.split, counts.join(", "));
    }
    text += &format!("{}: {}", verified.status, verified.outlook);
    // A leftover's own line says if it takes more than that.
    if verified.status == Health::Repairable && !verified.leftovers.iter().any(|it| it.needs_force) {
        text += "; run `srfc repair`";
    }
    let separator = if args.all && is_healthy { "; " } else { "\n" };
    text.extend(verified.places.iter().map(|places| format!("{separator}{}", in_places(places))));
    text
}
