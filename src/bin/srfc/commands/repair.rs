//! `srfc repair`.

use std::collections::HashSet;

use clap::Args;
use serde_json::json;
use srfc::Reach;
use srfc::container::{Error, Shard};

use crate::catalog::Catalog;
use crate::failure::{Failure, Status};
use crate::flags::{Destination, Expected, Sources};
use crate::gather::Gathered;
use crate::mend::{Checked, Work, Written};
use crate::places::{Kind, Location};
use crate::replace::{self, Rounds, SetFiles, final_location};
use crate::report::Report;
use crate::survey::{Source, StrayKind, warn_of_strays};
use crate::text::{count, list, name};

#[derive(Args)]
pub struct Repair {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// For a machine that is not trusted: rebuild this shard from its helpers alone, checking only CRCs
    #[arg(long, value_name = "INDEX", conflicts_with = "shards")]
    only: Option<usize>,
    /// Let --only read more than one local group, which may reveal the data to this machine
    #[arg(long)]
    allow_wide: bool,
    /// Show what would be read and written, and where. Without --only, it checks every shard to find out
    #[arg(long)]
    dry_run: bool,
    /// Repair every set in these places
    #[arg(long, conflicts_with_all = ["name", "split", "shards", "only", "out", "allow_crowding"])]
    all: bool,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(args: &Repair, report: &mut Report) -> Result<Status, Failure> {
    let _locks = crate::places::lock_folders(&args.sources.paths)?;
    if args.all {
        let catalog = Catalog::of_sets(&args.sources, report)?;
        if !args.dry_run {
            (0..catalog.named).for_each(|place| catalog.places[place].sweep());
        }
        return catalog.each_set(args.sources.threads.count(), false, report, |gathered, report| {
            warn_of_strays(&gathered.strays, report);
            repair_set(gathered, args, report).map(|()| Status::Success)
        });
    }
    let mut gathered = Gathered::from(&args.sources, "checking", report)?;
    warn_of_strays(&gathered.strays, report);
    match args.only {
        Some(index) => repair_one(&mut gathered, index, args, report),
        None => repair_set(&mut gathered, args, report),
    }?;
    Ok(Status::Success)
}

/// Checks the whole set, and fails unless it is certain what each shard should hold.
pub(super) fn check(gathered: &mut Gathered, report: &mut Report) -> Result<(), Failure> {
    let verdict = gathered.set.verify()?;
    gathered.shard_len = verdict.len.map(|len| gathered.set.header().file_len(len));
    gathered.warn_of_damage(report);
    let suspect = gathered.set.shards().iter().find(|shard| !shard.findings().suspect.is_empty());
    match (verdict.loss, suspect) {
        (Some(loss @ Error::Contested { .. }), _) => Err(gathered.explain(loss)),
        (Some(loss), _) => {
            let mut failure = super::verify::loss(gathered, loss, &verdict.lost_frames);
            failure.message += " (nothing was changed; `srfc join --salvage` gets what is left, and --only rebuilds \
                                one shard from just its helpers)";
            Err(failure)
        }
        (None, Some(_)) => Err(Failure::new(
            Status::Refused,
            "some of these shards were altered, and nothing shows which, so nothing was changed; join the data \
             and split it anew, or name only the places that you trust",
        )),
        (None, None) => Ok(()),
    }
}

/// Any place can make up a set. If that were spread to the others unasked, they would seem to vouch for it.
fn require_two_holders(gathered: &Gathered) -> Result<(), Failure> {
    let holders: HashSet<usize> = gathered.with_substance().map(Shard::place).collect();
    if gathered.named == 1 || holders.len() > 1 {
        return Ok(());
    }
    let problem = "only one place holds this set, so --all leaves it as it is; remove it, or if you know that it is yours, repair it with --name or --split";
    Err(Failure::new(Status::Refused, problem))
}

fn repair_set(gathered: &mut Gathered, args: &Repair, report: &mut Report) -> Result<(), Failure> {
    check(gathered, report)?;
    let expected = args.expected.shards.unwrap_or_else(|| gathered.set.expected_shards());
    let known = expected.max(gathered.set.expected_shards());
    let mut work = Work::new(gathered, &args.destination, known);
    let mut sound = HashSet::new();
    let shards = gathered.set.shards();
    let listed: HashSet<&Location> = shards.iter().map(|shard| &shard.get_ref().origin.found).collect();
    for (position, shard) in shards.iter().enumerate() {
        let (index, origin) = (shard.header().index, &shard.get_ref().origin);
        if origin.found != origin.stored && listed.contains(&origin.stored) {
            // The file is judged where it is stored, whatever links to it.
        } else if shard.findings().is_clean() {
            sound.insert(index);
        } else if index >= known {
            report.warn(format_args!("left {} as it is: the set has no shard {index}", name(&origin.path)));
        } else if work.rewrite(gathered, position, report) {
            sound.insert(index);
        }
    }
    let present = gathered.set.indices();
    let mut complete = true;
    for index in
        (0..known).filter(|index| !sound.contains(index) && (*index < expected || present.contains(index)))
    {
        complete &= work.add(gathered, index)?;
    }
    work.targets.sort_by_key(|target| target.index);
    if args.all && !(complete && work.targets.is_empty()) {
        require_two_holders(gathered)?;
    }
    work.warn_of_crowding(gathered, report)?;

    let leftovers = Leftovers::of(gathered, &work, complete, args.sources.split.is_none());
    let mut written = if args.dry_run {
        work.foreseen(gathered, &present)
    } else {
        let repaired = work.write(gathered, report, |set, drafts| set.rebuild(drafts))?;
        replace::finish(&gathered.places, &leftovers.old, &leftovers.pending, false)?;
        (0..gathered.named).filter(|_| !args.all).for_each(|place| gathered.places[place].sweep());
        let renamed = |file: &Location| {
            if leftovers.pending.contains(file) { final_location(file) } else { file.clone() }
        };
        work.written(gathered, &repaired, Checked::Everything, renamed)
    };
    if args.all && work.targets.is_empty() && !args.dry_run {
        written.text = if complete { "nothing to repair\n" } else { "" }.into();
    }
    leftovers.describe(gathered, args.dry_run, &mut written);
    report.conclude(written.text, written.object, work.shortfall(gathered))
}

/// What an interrupted `split --force` or `refresh` has left to do.
#[derive(Default)]
struct Leftovers {
    old: Rounds,
    pending: Vec<Location>,
}

impl Leftovers {
    /// Nothing is removed unless the set that stays will be `complete`, and was `obvious`: not picked by its id.
    fn of(gathered: &Gathered, work: &Work<'_>, complete: bool, obvious: bool) -> Self {
        let mut own = SetFiles::of(&gathered.set);
        let was_pending = own.is_pending();
        let new = work.targets.iter().map(|target| target.file.clone());
        own.files.extend(new.filter(|file| !own.files.contains(file)).collect::<Vec<_>>());
        if !complete {
            return Self::default();
        }
        let pending = own.pending().cloned().collect();
        let places = own.places();
        if was_pending {
            let within = |set: &SetFiles| SetFiles {
                header: set.header,
                files: set.files.iter().filter(|file| places.contains(&file.place)).cloned().collect(),
            };
            let others: Vec<SetFiles> = gathered.others.iter().map(within).collect();
            let wanted: Vec<Location> = own.files.iter().map(final_location).collect();
            let is_earlier =
                |set: &SetFiles| set.header.split == own.header.split && set.header.epoch < own.header.epoch;
            let (earlier, others): (Vec<_>, Vec<_>) = others.into_iter().partition(is_earlier);
            let mut old = replace::replaced_files(&others, &wanted, true);
            old.extend(earlier.into_iter().map(|set| set.files));
            return Self { old, pending };
        }
        let mut strays = gathered.strays.iter();
        let saw_everything =
            !strays.any(|stray| stray.is_unread() || matches!(stray.kind, StrayKind::AbsentPlace(_)));
        let was_to_replace_it =
            |set: &&SetFiles| obvious && saw_everything && !set.places().is_disjoint(&places);
        let abandoned = gathered.others.iter().filter(was_to_replace_it).flat_map(SetFiles::pending);
        Self { old: vec![abandoned.cloned().collect()], pending }
    }

    fn describe(&self, gathered: &Gathered, dry_run: bool, written: &mut Written) {
        let paths = |files: &[Location]| {
            files.iter().map(|file| name(&gathered.places.path_of(file))).collect::<Vec<_>>()
        };
        for (files, done, foreseen, key) in [
            (&self.old.concat(), "removed", "would remove", "remove"),
            (&self.pending, "renamed", "would rename", "rename"),
        ] {
            if !files.is_empty() {
                let verb = if dry_run { foreseen } else { done };
                written.text += &format!("{verb} {} left by a replacement\n", count(files.len(), "file"));
            }
            written.object[if dry_run { format!("would_{key}") } else { done.into() }] = json!(paths(files));
        }
    }
}

/// Whether a file passes its own CRCs. It is opened anew, so that the set counts only what a repair reads.
fn passes_its_crcs(gathered: &Gathered, shard: &Shard<Source>) -> Result<bool, Failure> {
    let origin = &shard.get_ref().origin;
    let entry = gathered.places.entry(&origin.found)?;
    let Some(entry) = entry.filter(|_| !shard.findings().header_lost && !origin.is_pipe) else {
        return Ok(false);
    };
    let source = Source::open(&gathered.places, origin, &entry, &gathered.bar);
    let mut own = Shard::open_seekable(source.map_err(|cause| Failure::io("read", &origin.path, cause))?)?;
    Ok(own.check()?.is_clean())
}

/// The length of the files of these shards, if it is the same for all.
fn common_len(gathered: &Gathered, indices: &[usize]) -> Option<u64> {
    let files = gathered.set.shards().iter().filter(|shard| indices.contains(&shard.header().index));
    let mut lens =
        files.map(|shard| match gathered.places.entry(&shard.get_ref().origin.found).ok()??.kind {
            Kind::File { len } => Some(len),
            _ => None,
        });
    let first = lens.next()?;
    first.filter(|_| lens.all(|len| len == first))
}

fn repair_one(
    gathered: &mut Gathered,
    index: usize,
    args: &Repair,
    report: &mut Report,
) -> Result<(), Failure> {
    let reach = if args.allow_wide { Reach::Wide } else { Reach::Local };
    let mut work = Work::new(gathered, &args.destination, gathered.set.expected_shards());
    let mut sound = false;
    for (position, shard) in gathered.set.shards().iter().enumerate() {
        if shard.header().index != index || !args.destination.out.is_empty() || !work.targets.is_empty() {
            continue;
        } else if passes_its_crcs(gathered, shard)? {
            let advice = "to rebuild it all the same, remove it first";
            report.warn(format_args!(
                "shard {index} ({}) passes its CRCs; {advice}",
                name(&shard.get_ref().origin.path)
            ));
            sound = true;
        } else {
            sound |= work.rewrite(gathered, position, report);
        }
    }
    let mut helpers = Vec::new();
    if !sound || !work.targets.is_empty() {
        helpers = gathered.set.repair_helpers(index, reach).map_err(|error| gathered.explain(error))?;
    }
    gathered.shard_len = common_len(gathered, &helpers);
    if !sound {
        work.add(gathered, index)?;
    }
    if work.targets.is_empty() {
        helpers.clear();
    } else {
        match reveals(gathered, &helpers)? {
            (0, words) => report.say(words),
            (_, words) => report.warn(words),
        }
    }
    work.warn_of_crowding(gathered, report)?;

    let mut written = if args.dry_run {
        work.foreseen(gathered, &helpers)
    } else {
        let repaired = work
            .write(gathered, report, |set, drafts| Ok(vec![set.repair(index, reach, &mut drafts[0].1)?]));
        gathered.warn_of_damage(report);
        let repaired = repaired?;
        // A wide repair turns to other helpers if one is damaged.
        let read = gathered.set.shards().iter().filter(|it| it.bytes_read() > it.header().frame_offset(0));
        let more: Vec<usize> =
            read.map(|it| it.header().index).filter(|it| *it != index && !helpers.contains(it)).collect();
        if args.allow_wide && !repaired.is_empty() && !more.is_empty() {
            helpers.extend(more);
            helpers.sort_unstable();
            helpers.dedup();
            report
                .warn(format_args!("a helper was damaged, so in the end {}", reveals(gathered, &helpers)?.1));
        }
        work.written(gathered, &repaired, Checked::Crcs, Location::clone)
    };
    let exposure = gathered.set.code().view_exposure(&helpers, &[])?;
    written.object["reveals"] = json!({
        "helpers": helpers,
        "rank": exposure.rank,
        "leaked": exposure.leaked,
        "message_shards": gathered.set.header().params.message_shards,
    });
    report.conclude(written.text, written.object, work.shortfall(gathered))
}

/// The shards' worth of the data that these helpers reveal, and the same in words.
fn reveals(gathered: &Gathered, helpers: &[usize]) -> Result<(usize, String), Failure> {
    let (code, total) = (gathered.set.code(), gathered.set.header().params.message_shards);
    let leaked = code.exposure(helpers)?;
    let extent = match leaked {
        0 => "nothing".into(),
        leaked if leaked == total => "all of the data".into(),
        leaked => format!("part of the data ({leaked} of its {total} shards' worth)"),
    };
    let limit = count(code.pad_shards(), "shard");
    Ok((
        leaked,
        format!(
            "the helpers, shards {}, reveal {extent} to this machine (the limit is {limit} in all)",
            list(helpers)
        ),
    ))
}
