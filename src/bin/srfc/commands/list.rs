//! `srfc list`.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use clap::Args;
use indicatif::ProgressBar;
use serde_json::{Value, json};
use srfc::container::{Header, Shard, ShardSet};

use crate::catalog::{self, Catalog, Named};
use crate::failure::{Failure, Status};
use crate::flags::params_json;
use crate::names::Label;
use crate::places::Places;
use crate::replace::SetFiles;
use crate::report::Report;
use crate::survey::{Source, Stray, warn_of_strays};
use crate::text::{count, name};

/// The end of the year 9999.
const LAST_DATE: Duration = Duration::from_secs(253_402_300_799);

#[derive(Args)]
pub struct List {
    /// Folders and remotes that hold shards
    #[arg(required = true, value_name = "PLACE")]
    paths: Vec<PathBuf>,
    /// Only the sets with this name
    #[arg(long)]
    name: Option<Label>,
}

/// What the files of one set say of it. Nothing vouches for that.
struct Row {
    label: Option<Label>,
    header: Header,
    len: Option<u64>,
    date: Option<String>,
    indices: Vec<usize>,
    places: Vec<String>,
    is_joinable: bool,
    is_pending: bool,
}

/// The length of the data, if two places agree on it or there is only one. As few files are read as that takes.
fn stated_len(shards: &mut [Shard<Source>]) -> Option<u64> {
    let needed = shards.iter().map(Shard::place).collect::<HashSet<_>>().len().min(2);
    let mut heard = HashSet::new();
    let mut votes: HashMap<u64, usize> = HashMap::new();
    for shard in shards {
        if heard.contains(&shard.place()) {
            continue;
        }
        let Some(len) = shard.stated_len() else { continue };
        heard.insert(shard.place());
        let votes = votes.entry(len).or_default();
        *votes += 1;
        if *votes == needed {
            return Some(len);
        }
    }
    None
}

/// The median of the files' dates, which a few repairs do not move.
fn date(shards: &[Shard<Source>]) -> Option<String> {
    let is_printable =
        |time: &SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|it| it <= LAST_DATE);
    let times = shards.iter().filter_map(|shard| shard.get_ref().origin.modified);
    let mut times: Vec<SystemTime> = times.filter(is_printable).collect();
    times.sort_unstable();
    let median = times.get(times.len().saturating_sub(1) / 2)?;
    Some(humantime::format_rfc3339_seconds(*median).to_string())
}

impl Row {
    fn of(label: Option<Label>, mut shards: Vec<Shard<Source>>, places: &Places) -> Result<Self, Failure> {
        let len = stated_len(&mut shards);
        let set = ShardSet::new(shards)?;
        Ok(Self {
            label,
            header: *set.header(),
            len,
            date: date(set.shards()),
            indices: set.indices(),
            places: set.places().into_iter().map(|place| name(places[place].path())).collect(),
            is_joinable: set.is_joinable(),
            is_pending: SetFiles::of(&set).pending().next().is_some(),
        })
    }

    fn cells(&self) -> [String; 5] {
        let mut found = format!(
            "{} of {} in {}",
            self.indices.len(),
            self.header.params.total_shards,
            count(self.places.len(), "place")
        );
        let notes = [
            (self.header.epoch > 0).then(|| format!(", epoch {}", self.header.epoch)),
            self.is_pending.then(|| ", an unfinished replacement".into()),
            (!self.is_joinable).then(|| ", too few to join".into()),
        ];
        found.extend(notes.into_iter().flatten());
        [
            self.label.as_ref().map_or("-".into(), Label::to_string),
            self.header.split.to_string(),
            self.len.map_or("?".into(), |len| len.to_string()),
            self.date.clone().unwrap_or("?".into()),
            found,
        ]
    }

    fn json(&self) -> Value {
        json!({
            "name": self.label.as_ref().map(Label::to_string),
            "split": self.header.split.to_string(),
            "epoch": self.header.epoch,
            "bytes": self.len,
            "modified": self.date,
            "params": params_json(&self.header.params),
            "shards": self.indices,
            "places": self.places,
            "joinable": self.is_joinable,
        })
    }
}

fn table(rows: &[Row]) -> String {
    let heading = ["name", "id", "bytes", "date", "shards"].map(String::from);
    let lines: Vec<[String; 5]> = [heading].into_iter().chain(rows.iter().map(Row::cells)).collect();
    let [a, b, c, d] =
        [0, 1, 2, 3].map(|column| lines.iter().map(|cells| cells[column].len()).max().unwrap_or(0));
    let line = |[name, id, len, date, found]: &[String; 5]| {
        format!("{name:a$}  {id:b$}  {len:>c$}  {date:d$}  {found}\n")
    };
    lines.iter().map(line).collect()
}

/// The shards of each set, in the order in which the sets were met.
fn by_set(shards: Vec<Shard<Source>>) -> Vec<Vec<Shard<Source>>> {
    let mut positions = HashMap::new();
    let mut sets: Vec<Vec<_>> = Vec::new();
    for shard in shards {
        let mut header = *shard.header();
        header.index = 0;
        let at = *positions.entry(header).or_insert(sets.len());
        sets.resize_with(positions.len(), Vec::new);
        sets[at].push(shard);
    }
    sets
}

pub fn run(args: &List, report: &mut Report) -> Result<(), Failure> {
    let mut places = Places::default();
    let (survey, named) =
        catalog::survey(&mut places, &args.paths, args.name.as_ref(), &ProgressBar::hidden());
    let Catalog { places, by_label, closed: mut passed_over, .. } = Catalog::new(places, named, survey);
    let none_is_there = passed_over.len() == named;
    let mut sets = Vec::new();
    for (label, Named { shards, strays }) in by_label {
        passed_over.extend(strays);
        sets.extend(by_set(shards).into_iter().map(|shards| (shards[0].place(), (label.clone(), shards))));
    }
    let rows = places.each(sets, |(label, shards)| Row::of(label, shards, &places));
    let rows = rows.into_iter().collect::<Result<Vec<Row>, Failure>>()?;
    warn_of_strays(&passed_over, report);
    let text = if rows.is_empty() { "no sets were found".into() } else { table(&rows) };
    let is_partial = none_is_there || passed_over.iter().any(Stray::is_unread);
    let failure = is_partial
        .then(|| Failure::new(Status::Io, "not everything could be looked at, so there may be more"));
    report.conclude(text, json!({"sets": rows.iter().map(Row::json).collect::<Vec<_>>()}), failure)
}
