//! `srfc list`.

use std::path::PathBuf;

use clap::Args;
use srfc::store::Name;
use srfc::store::report::{self, Listed};

use crate::failure::Failure;
use crate::flags::store;
use crate::report::Report;
use crate::text::count;

#[derive(Args)]
pub struct List {
    /// The places: folders, or rclone:REMOTE:PATH
    #[arg(required = true, value_name = "PLACE")]
    paths: Vec<PathBuf>,
    /// Only the sets with this name
    #[arg(long)]
    name: Option<Name>,
}

fn cells(set: &Listed) -> [String; 5] {
    let minted = set.shards.iter().filter(|&&index| index >= set.params.total_shards).count();
    let mut found = format!(
        "{} of {}{} in {}",
        set.shards.len() - minted,
        set.params.total_shards,
        if minted > 0 { format!(" and {minted} more") } else { String::new() },
        count(set.places.len(), "place")
    );
    let notes = [
        (set.epoch > 0).then(|| format!(", epoch {}", set.epoch)),
        set.unfinished.then(|| ", an unfinished replacement".into()),
        (!set.joinable).then(|| ", too few to join".into()),
        (!set.current).then(|| ", not current".into()),
    ];
    found.extend(notes.into_iter().flatten());
    [
        set.name.as_ref().map_or("-".into(), Name::to_string),
        set.split.to_string(),
        set.bytes.map_or("?".into(), |len| len.to_string()),
        set.modified.clone().unwrap_or("?".into()),
        found,
    ]
}

fn table(list: &report::List) -> String {
    if list.sets.is_empty() {
        return "no sets were found".into();
    }
    let heading = ["name", "id", "bytes", "date", "shards"].map(String::from);
    let lines: Vec<[String; 5]> = [heading].into_iter().chain(list.sets.iter().map(cells)).collect();
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|column| lines.iter().map(|cells| cells[column].len()).max().unwrap_or(0));
    let line = |[name, id, len, date, found]: &[String; 5]| {
        format!("{name:a$}  {id:b$}  {len:>c$}  {date:d$}  {found}\n")
    };
    lines.iter().map(line).collect()
}

pub fn run(args: &List, report: &mut Report) -> Result<(), Failure> {
    report.show(store(&args.paths, args.name.as_ref(), report).list(), table)
}
