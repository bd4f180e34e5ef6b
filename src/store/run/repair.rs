//! Restores missing and damaged shards, and mints new ones.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::Reach;
use crate::container::{self, MAX_SHARDS, Repaired, Shard};
use crate::store::current::Trust;
use crate::store::error::conclude;
use crate::store::execute::Run;
use crate::store::inventory::ShardFile;
use crate::store::listing::tell_of_strays;
use crate::store::place::Location;
use crate::store::plan::{Mending, Occupant, Plan, Write};
use crate::store::report::{self, PlannedRead, PlannedWrite, Reveals, ShownPath, Written};
use crate::store::set::{Intent, Set};
use crate::store::text::{count, list, name};
use crate::store::version::Version;
use crate::store::writing::Sinks;
use crate::store::{Error, ErrorKind, Store, options};

/// A planned repair, and what it goes by.
struct Job<'a> {
    mending: Mending<'a>,
    /// The length of a whole shard file, if that is known.
    shard_len: Option<u64>,
    /// For a repair of only one shard: the shards that it reads.
    helpers: Option<Vec<usize>>,
}

impl Store {
    /// Restores missing and damaged shards byte for byte, and then removes leftovers and finishes any replacement.
    ///
    /// A place that fails costs only its own shards. The error then has a [partial report](Error::partial_report).
    pub fn repair(&self, options: &options::Repair) -> Result<report::Repair, Error> {
        self.with_site(|site| {
            let mut set = Set::open(self, site, Intent::Mend, trust(options))?;
            let job = self.plan_job(&mut set, options)?;
            run(&mut set, job, options)
        })
    }

    /// What [`repair`](Self::repair) would do. Unless it is for only one shard, it checks them all to find out.
    pub fn plan_repair(&self, options: &options::Repair) -> Result<report::RepairPlan, Error> {
        self.with_site(|site| {
            let mut set = Set::open(self, site, Intent::Read, trust(options))?;
            let job = self.plan_job(&mut set, options)?;
            conclude(foresee(&set, &job)?, job.mending.shortfall(&set, Vec::new()))
        })
    }

    /// Mints `count` more shards. If one has no safe place, neither it nor any later one is written, and the error
    /// has a [partial report](Error::partial_report).
    pub fn extend(&self, count: usize, destination: &options::Destination) -> Result<report::Repair, Error> {
        self.with_set(Intent::Mend, |mut set| {
            tell_of_strays(&set.strays, &set.site.voice);
            let stated = self.expected_shards.unwrap_or(0).max(set.version.header().params.total_shards);
            let range = |first: usize| match first.saturating_add(count) {
                end if end > MAX_SHARDS => Err(container::Error::TooManyShards),
                end => Ok(first..end),
            };
            range(stated)?;
            let shard_len = check(&mut set)?;
            let minted = range(stated.max(set.version.expected_shards()))?;
            let mut mending = Mending::new(&mut set, destination, minted.start);
            // A gap would look like lost shards.
            mending.plan.all_or_nothing = true;
            for index in minted.clone() {
                if !mending.add(&set, index)? {
                    if !mending.withheld.is_empty() {
                        mending.withheld.extend(index + 1..minted.end);
                    }
                    break;
                }
            }
            mending.warn_of_margins(&mut set)?;
            run(&mut set, Job { mending, shard_len, helpers: None }, &options::Repair::default())
        })
    }

    fn plan_job<'a>(&self, set: &mut Set<'_>, options: &'a options::Repair) -> Result<Job<'a>, Error> {
        tell_of_strays(&set.strays, &set.site.voice);
        let job = match options.only {
            Some(index) => plan_one(set, index, options),
            None => plan_all(set, self.expected_shards, &options.destination),
        }?;
        job.mending.warn_of_margins(set)?;
        Ok(job)
    }
}

/// Checks the whole set, and fails unless it is certain what each shard should hold.
fn check(set: &mut Set<'_>) -> Result<Option<u64>, Error> {
    let shard_len = set.check().map_err(|error| match error.kind() {
        ErrorKind::Lost | ErrorKind::Io => error.and(
            "\n  nothing was changed; `srfc join --salvage` gets what is left of the data, and `srfc repair --only` \
             rebuilds one shard from a few others",
        ),
        _ => error,
    })?;
    if set.has_suspects() {
        return Err(Error::refused(
            "some of these shards were altered, and nothing shows which, so nothing was changed; join the data and \
             split it anew, or name only the places that you trust",
        ));
    }
    Ok(shard_len)
}

fn plan_all<'a>(
    set: &mut Set<'_>,
    expected: Option<usize>,
    destination: &'a options::Destination,
) -> Result<Job<'a>, Error> {
    let shard_len = check(set)?;
    let expected = expected.unwrap_or_else(|| set.version.expected_shards());
    let known = expected.max(set.version.expected_shards());
    let mut mending = Mending::new(set, destination, known);
    let mut sound = HashSet::new();
    let listed: HashSet<&Location> = set.version.files().collect();
    for (position, shard) in set.version.shards().iter().enumerate() {
        let (index, origin) = (shard.header().index, &shard.get_ref().origin);
        if origin.found != origin.stored && listed.contains(&origin.stored) || set.is_a_bad_copy(shard) {
            // A file is judged where it is stored, whatever links to it. A copy is no business of srfc's.
        } else if shard.findings().is_clean() {
            sound.insert(index);
        } else if index >= known {
            set.site
                .voice
                .warn(format_args!("left {} as it is: the set has no shard {index}", name(&origin.path)));
        } else if mending.rewrite(set, position) {
            sound.insert(index);
        }
    }
    let present = set.version.indices();
    let mut will_be_whole = true;
    for index in
        (0..known).filter(|index| !sound.contains(index) && (*index < expected || present.contains(index)))
    {
        will_be_whole &= mending.add(set, index)?;
    }
    mending.plan.writes.sort_by_key(|write| write.index);
    if !will_be_whole || !mending.plan.writes.is_empty() {
        set.require_fit_to_spread()?;
    }
    if will_be_whole {
        mending.tidy_up(set)?;
    }
    Ok(Job { mending, shard_len, helpers: None })
}

fn trust(options: &options::Repair) -> Trust {
    if options.only.is_some() { Trust::HeadersOnly } else { Trust::Data }
}

fn reach(options: &options::Repair) -> Reach {
    if options.allow_wide { Reach::Wide } else { Reach::Local }
}

fn plan_one<'a>(set: &mut Set<'_>, index: usize, options: &'a options::Repair) -> Result<Job<'a>, Error> {
    let mut mending = Mending::new(set, &options.destination, set.version.expected_shards());
    let mut is_sound = false;
    for (position, shard) in set.version.shards().iter().enumerate() {
        if shard.header().index != index
            || !options.destination.out.is_empty()
            || !mending.plan.writes.is_empty()
        {
            continue;
        } else if passes_its_crcs(set, shard)? {
            let (path, advice) =
                (name(&shard.get_ref().origin.path), "to rebuild it all the same, remove it first");
            set.site.voice.warn(format_args!("shard {index} ({path}) passes its CRCs; {advice}"));
            is_sound = true;
        } else {
            is_sound |= mending.rewrite(set, position);
        }
    }
    let mut helpers = Vec::new();
    if !is_sound || !mending.plan.writes.is_empty() {
        helpers = set.version.repair_helpers(index, reach(options)).map_err(|error| set.explain(error))?;
    }
    if !is_sound {
        mending.add(set, index)?;
    }
    if mending.plan.writes.is_empty() {
        helpers.clear();
    } else {
        let reveals = reveals(set, &helpers)?;
        let words = in_words(set, &reveals);
        if reveals.leaked == 0 { set.site.voice.note(words) } else { set.site.voice.warn(words) }
    }
    let files = set.version.shards().iter().filter(|shard| helpers.contains(&shard.header().index));
    let lens: BTreeSet<Option<u64>> = files.map(|shard| shard.get_ref().origin.len()).collect();
    let shard_len = lens.first().copied().flatten().filter(|_| lens.len() == 1);
    Ok(Job { mending, shard_len, helpers: Some(helpers) })
}

/// Whether a file passes its own CRCs. It is opened anew, so that the set counts only what a repair reads.
fn passes_its_crcs(set: &Set<'_>, shard: &Shard<ShardFile>) -> Result<bool, Error> {
    let origin = &shard.get_ref().origin;
    if shard.findings().header_lost || origin.is_pipe() {
        return Ok(false);
    }
    let file = ShardFile::open(&set.site.places, origin, &set.site.voice);
    let mut own = Shard::open_seekable(file.map_err(|cause| Error::io("read", &origin.path, cause))?)?;
    Ok(own.check()?.is_clean())
}

fn reveals(set: &Set<'_>, helpers: &[usize]) -> Result<Reveals, Error> {
    let exposure = set.version.code().view_exposure(helpers, &[])?;
    let message_shards = set.version.header().params.message_shards;
    Ok(Reveals { helpers: helpers.into(), rank: exposure.rank, leaked: exposure.leaked, message_shards })
}

fn in_words(set: &Set<'_>, Reveals { helpers, leaked, message_shards, .. }: &Reveals) -> String {
    let extent = match leaked {
        0 => "nothing".into(),
        _ if leaked == message_shards => "all of the data".into(),
        _ => format!("part of the data ({leaked} of its {message_shards} shards' worth)"),
    };
    let limit = count(set.version.code().pad_shards(), "shard");
    format!(
        "the helpers, shards {}, reveal {extent} to this machine (the limit is {limit} in all)",
        list(helpers)
    )
}

fn foresee(set: &Set<'_>, Job { mending, helpers, .. }: &Job<'_>) -> Result<report::RepairPlan, Error> {
    let plan = &mending.plan;
    let read = |shard: &Shard<ShardFile>| PlannedRead {
        index: shard.header().index,
        file: ShownPath(shard.get_ref().origin.path.clone()),
    };
    let mut would_read: Vec<PlannedRead> = set.version.shards().iter().map(read).collect();
    would_read.retain(|read| helpers.as_ref().is_none_or(|helpers| helpers.contains(&read.index)));
    would_read.sort_by_key(|read| read.index);
    let write = |Write { index, file, occupant, .. }: &Write| PlannedWrite {
        index: *index,
        file: ShownPath(set.site.places.path_of(&plan.final_location(file))),
        replaces: matches!(occupant, Occupant::Replaced(_)),
        sets_aside: *occupant == Occupant::SetAside,
    };
    Ok(report::RepairPlan {
        split: set.version.header().split,
        would_read,
        would_write: plan.writes.iter().map(write).collect(),
        withheld: mending.withheld.clone(),
        would_remove: set.site.shown_files(plan.removed()),
        would_rename: set.site.shown_files(plan.renames.iter().map(|rename| &rename.file)),
        reveals: helpers.as_ref().map(|helpers| reveals(set, helpers)).transpose()?,
    })
}

/// What the runs of a repair have done so far.
#[derive(Default)]
struct Tally {
    written: Vec<(Location, Repaired)>,
    /// The writes of the last run that failed.
    failed: Vec<(Write, Error)>,
    removed: Vec<Location>,
    renamed: Vec<Location>,
    failures: Vec<Error>,
}

impl Tally {
    fn run(
        &mut self,
        set: &mut Set<'_>,
        plan: &Plan,
        len: Option<u64>,
        options: &options::Repair,
    ) -> Result<(), Error> {
        let mut run = Run::start(set.site, &mut set.locks, plan, len)?;
        let mut repaired = Vec::new();
        if run.working_sinks() > 0 {
            set.start_on_all("writing");
            let outcome = rebuild(&mut set.version, &mut run.sinks, options);
            if options.only.is_some() {
                set.warn_of_damage();
            }
            match outcome {
                Ok(all) => repaired = all,
                // Each sink has kept its own failure.
                Err(_) if run.working_sinks() == 0 => {}
                Err(error) => return Err(set.explain(error)),
            }
        }
        let done = run.finish(set.site, &mut |_, sinks| {
            repaired.extend(rebuild(&mut set.version, sinks, options)?);
            Ok(())
        })?;
        let repaired: HashMap<usize, Repaired> = repaired.into_iter().map(|it| (it.index, it)).collect();
        self.failed.clear();
        for (write, outcome) in plan.writes.iter().zip(done.writes) {
            match outcome {
                Ok(()) => self.written.push((write.file.clone(), repaired[&write.index].clone())),
                Err(error) => self.failed.push((write.clone(), error)),
            }
        }
        self.removed.extend(done.removed);
        self.renamed.extend(done.renamed);
        self.failures.extend(done.failures);
        Ok(())
    }
}

fn rebuild(
    version: &mut Version,
    sinks: &mut Sinks,
    options: &options::Repair,
) -> Result<Vec<Repaired>, container::Error> {
    match options.only {
        Some(index) => Ok(vec![version.repair(index, reach(options), &mut sinks[0].1)?]),
        None => version.rebuild(sinks),
    }
}

fn run(set: &mut Set<'_>, job: Job<'_>, options: &options::Repair) -> Result<report::Repair, Error> {
    let Job { mending, shard_len, mut helpers } = job;
    let mut tally = Tally::default();
    tally.run(set, &mending.plan, shard_len, options)?;
    let full: BTreeSet<usize> =
        tally.failed.iter().filter(|it| it.1.is_full).map(|it| it.0.file.place).collect();
    if !full.is_empty() && options.only.is_none() {
        let failed = tally.failed.iter().map(|(write, _)| write.clone()).collect();
        if let Some(plan) = mending.making_room(set, failed, &full) {
            // A file takes its room for as long as it is open.
            set.others.clear();
            tally.run(set, &plan, shard_len, options)?;
        }
    }

    let start = set.version.header().frame_offset(0);
    let were_read = set.version.shards().iter().filter(|shard| shard.bytes_read() > start);
    let (mut read, bytes): (Vec<usize>, Vec<u64>) =
        were_read.map(|it| (it.header().index, it.bytes_read())).unzip();
    read.sort_unstable();
    // A wide repair turns to other helpers if one is damaged.
    if let Some(helpers) = helpers.as_mut().filter(|_| options.allow_wide && !tally.written.is_empty()) {
        let all: BTreeSet<usize> =
            read.iter().chain(&*helpers).copied().filter(|&it| Some(it) != options.only).collect();
        if all.len() > helpers.len() {
            *helpers = all.into_iter().collect();
            let words = in_words(set, &reveals(set, helpers)?);
            set.site.voice.warn(format_args!("a helper was damaged, so in the end {words}"));
        }
    }
    tally.written.sort_by_key(|(_, repaired)| repaired.index);
    let written = |(file, Repaired { index, helpers, wide }): (Location, Repaired)| {
        let file = if tally.renamed.contains(&file) { mending.plan.final_location(&file) } else { file };
        Written { index, file: ShownPath(set.site.places.path_of(&file)), helpers, wide }
    };
    let report = report::Repair {
        split: set.version.header().split,
        written: tally.written.into_iter().map(written).collect(),
        withheld: mending.withheld.clone(),
        read,
        bytes_read: bytes.iter().sum(),
        checked: if options.only.is_some() { "crcs" } else { "tags" },
        removed: set.site.shown_files(&tally.removed),
        renamed: set.site.shown_files(&tally.renamed),
        reveals: helpers.map(|helpers| reveals(set, &helpers)).transpose()?,
    };
    let failures = tally.failed.into_iter().map(|(_, error)| error).chain(tally.failures).collect();
    conclude(report, mending.shortfall(set, failures))
}
