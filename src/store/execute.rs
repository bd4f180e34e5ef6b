//! Runs a plan. This is the only code that changes a set's files, and it removes nothing until all that the plan
//! writes is stored and synced.

use std::collections::BTreeSet;
use std::io;

use super::Error;
use super::inventory::shard_at;
use super::lock::Locks;
use super::place::{Location, Places};
use super::plan::{Plan, Removal, Rename};
use super::site::Site;
use super::writing::{Refill, Sinks, Writing};
use crate::container::Header;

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
    pub sinks: Sinks,
    /// The length of each new file, if that is known.
    pub len: Option<u64>,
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

        let mut run = Self { plan, sinks: Vec::new(), len, done: Done::default() };
        if !plan.clear.is_empty() {
            sync_files(&site.places, &plan.relies_on)?;
            run.remove(&site.places, &plan.clear);
            Error::of_all(std::mem::take(&mut run.done.failures)).map_or(Ok(()), Err)?;
        }
        let all = Vec::from_iter(0..plan.writes.len());
        run.sinks = Writing::new(site, plan, len).open(&all, |place| locks.refusal(site, place))?;
        Ok(run)
    }

    pub fn working_sinks(&self) -> usize {
        self.sinks.iter().filter(|(_, sink)| sink.works()).count()
    }

    /// An all-or-nothing plan gives its first failure as the error. Any other gives them all in the result.
    pub fn finish(self, site: &Site, refill: Refill<'_>) -> Result<Done, Error> {
        self.store(site, refill)?.tidy_up(site)
    }

    /// The first half of [`finish`](Self::finish): the writes.
    pub fn store(mut self, site: &Site, refill: Refill<'_>) -> Result<Self, Error> {
        let writing = Writing::new(site, self.plan, self.len);
        self.done.writes = writing.store(std::mem::take(&mut self.sinks), refill)?;
        Ok(self)
    }

    /// The second half: the removals and renames.
    pub fn tidy_up(mut self, site: &Site) -> Result<Done, Error> {
        let (plan, places) = (self.plan, &site.places);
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
            places.name_each(self.plan.renames.iter().map(|rename| (rename.file.place, rename)), rename);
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

/// Fails if the file is another shard than it was. No lock keeps a writer on another machine out of a remote.
pub fn require_unchanged(places: &Places, file: &Location, seen: Option<Header>) -> Result<(), Error> {
    match shard_at(places, file)? {
        Some(now) if Some(*now.header()) != seen => {
            let cause =
                io::Error::other("it has changed since srfc looked, so another writer may be at work");
            Err(Error::io("remove", &places.path_of(file), cause))
        }
        _ => Ok(()),
    }
}

/// Syncs the places of these files, and returns those that failed.
pub fn sync<'a>(places: &Places, files: impl IntoIterator<Item = &'a Location>) -> Vec<(usize, Error)> {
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
