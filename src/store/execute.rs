//! Runs a plan. This is the only code that changes a set's files, and it removes nothing until all that the plan
//! writes is stored and synced.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::error::is_full;
use super::event::Voice;
use super::lock::Locks;
use super::place::{Draft, Kind, Location, Places};
use super::plan::{Occupant, Plan, Removal, Rename, Write, first_free};
use super::site::Site;
use super::text::name;
use super::{Error, ErrorKind};
use crate::container::{Header, Shard};

/// Takes the bytes of one new shard. Unless the plan is all or nothing, it keeps a failure to itself while other
/// sinks still work.
pub struct Sink {
    draft: Result<Draft, Error>,
    /// How many sinks may still fail in silence.
    spare: Arc<AtomicUsize>,
}

impl io::Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Ok(draft) = &mut self.draft
            && let Err(cause) = draft.write_all(bytes)
        {
            let mut error = Error::new(ErrorKind::Io, format_args!("cannot write {cause}"));
            error.is_full = is_full(&cause);
            self.draft = Err(error);
            self.spare
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |spare| spare.checked_sub(1))
                .or(Err(cause))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What a plan that is not all or nothing has done.
#[derive(Default)]
pub struct Done {
    /// For each write of the plan.
    pub writes: Vec<Result<(), Error>>,
    pub removed: Vec<Location>,
    pub renamed: Vec<Location>,
    /// What went wrong after the writes.
    pub failures: Vec<Error>,
}

/// A plan whose new files are open. The caller fills the sinks, and then calls [`finish`](Self::finish).
pub struct Run<'a> {
    plan: &'a Plan,
    /// The index and the sink of each write.
    pub sinks: Vec<(usize, Sink)>,
    done: Done,
}

impl<'a> Run<'a> {
    /// `len` is the length of each new file, if that is known.
    pub fn start(
        site: &mut Site,
        locks: &mut Locks,
        plan: &'a Plan,
        len: Option<u64>,
    ) -> Result<Self, Error> {
        // Places outside the named ones come by `--out` or by a link.
        let further: BTreeSet<usize> =
            plan.writes.iter().map(|write| write.file.place).filter(|&place| place >= site.named).collect();
        for place in further.iter().map(|&place| &site.places[place]) {
            place.create().map_err(|cause| Error::io("create the folder", place.path(), cause))?;
        }
        locks.take(site, further.iter().copied());
        for place in (0..site.named).chain(further).filter(|&place| locks.is_held(place)) {
            if site.swept.insert(place) {
                site.places[place].sweep();
            }
        }

        let mut run = Self { plan, sinks: Vec::new(), done: Done::default() };
        if !plan.clear.is_empty() {
            sync_files(&site.places, &plan.relies_on)?;
            run.remove(&site.places, &plan.clear);
            Error::of_all(std::mem::take(&mut run.done.failures)).map_or(Ok(()), Err)?;
        }
        let spare = Arc::new(AtomicUsize::new(0));
        for Write { index, file, access, .. } in &plan.writes {
            let draft =
                locks.refusal(site, file.place).map_or_else(|| site.places.draft(file, access, len), Err);
            let draft = if plan.all_or_nothing { Ok(draft?) } else { draft };
            draft.iter().filter_map(Draft::caution).for_each(|caution| site.voice.warn(caution));
            run.sinks.push((*index, Sink { draft, spare: spare.clone() }));
        }
        if !plan.all_or_nothing {
            spare.store(run.working_sinks().saturating_sub(1), Ordering::Relaxed);
        }
        Ok(run)
    }

    pub fn working_sinks(&self) -> usize {
        self.sinks.iter().filter(|(_, sink)| sink.draft.is_ok()).count()
    }

    /// An all-or-nothing plan gives its first failure as the error. Any other gives them all in the result.
    pub fn finish(mut self, site: &Site) -> Result<Done, Error> {
        let (plan, places) = (self.plan, &site.places);
        self.store(site)?;
        if self.done.writes.iter().any(Result::is_err) {
            return Ok(self.done);
        }
        if plan.removals.iter().any(|round| !round.is_empty()) {
            self.done.failures.extend(sync_files(places, &plan.relies_on).err());
            // A killed run may have removed an older version, which a power cut would bring back.
            let unwritten = (0..site.named).filter(|_| plan.all_or_nothing && plan.writes.is_empty());
            self.done.failures.extend(unwritten.filter_map(|place| places.sync(place).err()));
        }
        let is_synced = self.done.failures.is_empty();
        for round in plan.removals.iter().filter(|_| is_synced) {
            // The order of the rounds keeps an old version from coming back. Beside a whole set, none can.
            if self.done.failures.is_empty() || !plan.all_or_nothing {
                self.remove(places, round);
            }
        }
        if self.done.failures.is_empty() {
            self.rename(places);
        }
        match self
            .done
            .failures
            .drain(..usize::from(plan.all_or_nothing).min(self.done.failures.len()))
            .next()
        {
            Some(error) if plan.writes.is_empty() => return Err(error),
            Some(error) => {
                return Err(error.and("; the new set is stored, and `srfc repair` finishes the replacement"));
            }
            None => {}
        }
        Ok(self.done)
    }

    /// Gives the new files their names.
    fn store(&mut self, site: &Site) -> Result<(), Error> {
        let (plan, places, voice) = (self.plan, &site.places, &site.voice);
        let sinks = plan.writes.iter().map(|write| write.file.place).zip(self.sinks.drain(..));
        let mut drafts =
            places.each(sinks, |(_, sink)| sink.draft.and_then(|mut it| it.finish().map(|()| it)));
        if plan.all_or_nothing {
            drafts = drafts.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().map(Ok).collect();
        }
        let mut outcomes: Vec<Result<(), Error>> = plan.writes.iter().map(|_| Ok(())).collect();
        let (late, early): (Vec<_>, Vec<_>) =
            drafts.into_iter().enumerate().partition(|it| plan.writes[it.0].is_late);
        let mut named = Vec::new();
        for round in [early, late] {
            let round = round.into_iter().map(|it| (plan.writes[it.0].file.place, it));
            let committed = places.each(round, |(at, draft)| {
                (at, draft.and_then(|it| commit(places, voice, &plan.writes[at], it)))
            });
            let earlier = named.len();
            for (at, outcome) in committed {
                named.extend(outcome.is_ok().then_some(at));
                outcomes[at] = outcome;
            }
            for (place, cause) in sync(places, named[earlier..].iter().map(|&at| &plan.writes[at].file)) {
                let there = named[earlier..].iter().filter(|&&at| plan.writes[at].file.place == place);
                there.for_each(|&at| outcomes[at] = Err(Error::new(cause.kind(), &cause)));
            }
            if plan.all_or_nothing && outcomes.iter().any(Result::is_err) {
                let files = named.iter().rev().map(|&at| &plan.writes[at].file);
                places.each(files.map(|file| (file.place, file)), |file| places.remove(file).is_ok());
                return outcomes.into_iter().collect();
            }
        }
        self.done.writes = outcomes;
        Ok(())
    }

    fn remove(&mut self, places: &Places, round: &[Removal]) {
        let remove = |Removal { file, header }: &Removal| {
            require_unchanged(places, file, *header).and_then(|()| places.remove(file)).map(|()| file.clone())
        };
        let outcomes = places.each(round.iter().map(|removal| (removal.file.place, removal)), remove);
        let removed = self.record(places, outcomes);
        self.done.removed.extend(removed);
    }

    fn rename(&mut self, places: &Places) {
        let rename =
            |Rename { file, to, replace }: &Rename| places.rename(file, to, *replace).map(|()| file.clone());
        let outcomes =
            places.each(self.plan.renames.iter().map(|rename| (rename.file.place, rename)), rename);
        self.done.renamed = self.record(places, outcomes);
    }

    /// Syncs the places of the steps that succeeded, and returns their files.
    fn record(&mut self, places: &Places, outcomes: Vec<Result<Location, Error>>) -> Vec<Location> {
        let failures = &mut self.done.failures;
        let files: Vec<Location> =
            outcomes.into_iter().filter_map(|it| it.map_err(|e| failures.push(e)).ok()).collect();
        failures.extend(sync(places, &files).into_iter().map(|(_, cause)| cause));
        files
    }
}

fn commit(
    places: &Places,
    voice: &Voice,
    Write { file, occupant, .. }: &Write,
    draft: Draft,
) -> Result<(), Error> {
    match occupant {
        Occupant::None => {}
        Occupant::Replaced(header) => require_unchanged(places, file, *header)?,
        Occupant::SetAside => {
            let mut aside = file.clone();
            aside.name.push(".unreadable");
            let aside = first_free(aside, |file| Ok(places.entry(file)?.is_none()))?;
            places.rename(file, &aside.name, false)?;
            let [from, to] = [file, &aside].map(|file| name(&places.path_of(file)));
            voice.warn(format_args!("kept the unreadable {from} as {to}"));
        }
    }
    draft.commit(&file.name, matches!(occupant, Occupant::Replaced(_)))
}

/// Fails if the file is another shard than it was. No lock keeps a writer on another machine out of a remote.
fn require_unchanged(places: &Places, file: &Location, seen: Option<Header>) -> Result<(), Error> {
    let entry = places.entry(file)?.filter(|entry| matches!(entry.kind, Kind::File { .. }));
    let now = entry.and_then(|entry| Shard::open_seekable(places[file.place].open(&entry).ok()?).ok());
    match now {
        Some(now) if Some(*now.header()) != seen => {
            let cause =
                io::Error::other("it has changed since srfc looked, so another writer may be at work");
            Err(Error::io("remove", &places.path_of(file), cause))
        }
        _ => Ok(()),
    }
}

/// Syncs the places of these files, and returns those that failed.
fn sync<'a>(places: &Places, files: impl IntoIterator<Item = &'a Location>) -> Vec<(usize, Error)> {
    let numbers: BTreeSet<usize> = files.into_iter().map(|file| file.place).collect();
    numbers.into_iter().filter_map(|place| Some((place, places.sync(place).err()?))).collect()
}

fn sync_files(places: &Places, files: &[Location]) -> Result<(), Error> {
    for file in files {
        places[file.place]
            .sync_file(&file.name)
            .map_err(|cause| Error::io("sync", &places.path_of(file), cause))?;
    }
    sync(places, files).into_iter().next().map_or(Ok(()), |(_, cause)| Err(cause))
}
