//! The writes of a plan: from open files to files that have their names, with further tries where a remote is busy.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::event::Voice;
use super::execute::{require_unchanged, sync};
use super::inventory::shard_at;
use super::place::{Draft, Location, Places, ROTTEN};
use super::plan::{Occupant, Plan, Write, first_free};
use super::site::Site;
use super::text::{name, some_of};
use super::{Error, ErrorKind};
use crate::container::{Header, ShardSet};

/// The pauses before the further tries of a write, in seconds. rclone adds any that the provider asks for.
pub const PAUSES: [u64; 4] = [1, 2, 4, 8];

/// Takes the bytes of one new shard. It keeps a failure to itself for as long as the others can make up for it.
pub struct Sink {
    draft: Result<Draft, Error>,
    /// How many sinks may still fail in silence.
    spare: Arc<AtomicUsize>,
    /// Only a failure that may pass is kept.
    is_needed: bool,
}

impl Sink {
    pub fn works(&self) -> bool {
        self.draft.is_ok()
    }
}

impl io::Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Ok(draft) = &mut self.draft
            && let Err(cause) = draft.write_all(bytes)
        {
            let error = Error::caused_by(&cause, format_args!("cannot write {cause}"));
            let is_fatal = self.is_needed && !error.may_pass;
            self.draft = Err(error);
            let take_one = |spare: usize| spare.checked_sub(1).filter(|_| !is_fatal);
            self.spare.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take_one).or(Err(cause))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The index and the sink of each of some writes.
pub type Sinks = Vec<(usize, Sink)>;

/// Fills sinks anew after a failure. It is given the plan's files that are stored by then.
pub type Refill<'a> = &'a mut dyn FnMut(&[&Location], &mut Sinks) -> Result<(), Error>;

/// Random pads cannot be made again, so a shard that has fresh ones is rebuilt from its siblings. They come back from
/// the places, so their tags are checked.
pub fn from_siblings(
    site: &Site,
    header: Header,
) -> impl FnMut(&[&Location], &mut Sinks) -> Result<(), Error> + use<'_> {
    move |stored, sinks| {
        let shards = stored.iter().filter_map(|file| shard_at(&site.places, file).ok()?);
        let mut siblings = ShardSet::new(shards.filter(|it| it.header().of(0) == header.of(0)).collect())?;
        Ok(siblings.rebuild(sinks).map(drop)?)
    }
}

enum Progress {
    /// It is stored where no reader sees it.
    Finished(Draft),
    Named,
    Failed(Error),
}

pub struct Writing<'a> {
    places: &'a Places,
    voice: &'a Voice,
    longest_pause: Duration,
    plan: &'a Plan,
    len: Option<u64>,
}

impl<'a> Writing<'a> {
    /// `len` is the length of each new file, if that is known.
    pub fn new(site: &'a Site, plan: &'a Plan, len: Option<u64>) -> Self {
        Self { places: &site.places, voice: &site.voice, longest_pause: site.patience, plan, len }
    }

    /// Whether a write has to wait for others to get their names.
    fn waits(&self, write: &Write) -> bool {
        write.is_late && self.plan.writes.iter().any(|other| !other.is_late)
    }

    /// Opens the writes at these positions. `refusal` says why a place may not be written.
    pub fn open(
        &self,
        positions: &[usize],
        refusal: impl Fn(usize) -> Option<Error>,
    ) -> Result<Sinks, Error> {
        let (places, is_needed) = (self.places, self.plan.all_or_nothing);
        let writes = || positions.iter().map(|&at| &self.plan.writes[at]);
        // An object store is asked what it is by a process of its own, so all are asked side by side.
        let is_whole = places.each(writes().map(|write| (write.file.place, write)), |write| {
            places[write.file.place].uploads_whole(write.occupant != Occupant::None)
        });
        let spare = Arc::new(AtomicUsize::new(0));
        let mut sinks = Sinks::new();
        for (write, is_whole) in writes().zip(is_whole) {
            let draft = match refusal(write.file.place) {
                Some(refusal) => Err(refusal),
                None if is_whole && !self.waits(write) => places.direct_draft(&write.file, self.len),
                None => places.draft(&write.file, &write.access, self.len),
            };
            let draft = if is_needed { Ok(draft?) } else { draft };
            draft.iter().filter_map(Draft::caution).for_each(|caution| self.voice.warn(caution));
            sinks.push((write.index, Sink { draft, spare: spare.clone(), is_needed }));
        }
        spare.store(
            sinks.iter().filter(|(_, sink)| sink.works()).count().saturating_sub(1),
            Ordering::Relaxed,
        );
        Ok(sinks)
    }

    /// Gives the files their names, and returns the outcome of each write. An all-or-nothing plan that fails takes its
    /// files back, and gives its first failure as the error.
    pub fn store(&self, sinks: Sinks, refill: Refill<'_>) -> Result<Vec<Result<(), Error>>, Error> {
        let all = Vec::from_iter(0..self.plan.writes.len());
        let mut progress = self.finish(&all, sinks);
        // The files that got their names, even if their place then failed to sync.
        let mut named = BTreeSet::new();
        let (late, early): (Vec<usize>, _) = all.iter().partition(|&&at| self.waits(&self.plan.writes[at]));
        for round in [early, late] {
            self.commit(&round, &mut progress, &mut named);
            self.try_again(&round, &mut progress, &mut named, refill);
            if self.plan.all_or_nothing && round.iter().any(|&at| !matches!(progress[at], Progress::Named)) {
                return Err(self.take_back(progress, &named));
            }
        }
        Ok(progress
            .into_iter()
            .map(|it| if let Progress::Failed(error) = it { Err(error) } else { Ok(()) })
            .collect())
    }

    /// A direct file is stored by getting its name, and a server does not keep it waiting for long. So it does not
    /// wait for the others.
    fn finish(&self, positions: &[usize], sinks: Sinks) -> Vec<Progress> {
        let writes = positions.iter().map(|&at| &self.plan.writes[at]);
        let items = writes.zip(sinks).map(|(write, (_, sink))| (write.file.place, (write, sink.draft)));
        self.places.name_each(items, |(write, draft)| match draft {
            Ok(draft) if draft.is_direct => self.commit_one(write, draft),
            Ok(mut draft) => draft.finish().map_or_else(Progress::Failed, |()| Progress::Finished(draft)),
            Err(error) => Progress::Failed(error),
        })
    }

    fn is_doomed(&self, progress: &[Progress]) -> bool {
        self.plan.all_or_nothing
            && progress.iter().any(|it| matches!(it, Progress::Failed(error) if !error.may_pass))
    }

    fn commit(&self, round: &[usize], progress: &mut [Progress], named: &mut BTreeSet<usize>) {
        let (places, writes) = (self.places, &self.plan.writes);
        if !self.is_doomed(progress) {
            let mut take = |at: usize| {
                (writes[at].file.place, (at, std::mem::replace(&mut progress[at], Progress::Named)))
            };
            let items: Vec<_> = round.iter().map(|&at| take(at)).collect();
            let committed = places.name_each(items, |(at, progress)| match progress {
                Progress::Finished(draft) => (at, self.commit_one(&writes[at], draft)),
                other => (at, other),
            });
            committed.into_iter().for_each(|(at, now)| progress[at] = now);
        }
        let is_new = |at: &usize| matches!(progress[*at], Progress::Named) && named.insert(*at);
        let new: Vec<usize> = round.iter().copied().filter(is_new).collect();
        for (place, cause) in sync(places, new.iter().map(|&at| &writes[at].file)) {
            let there = new.iter().filter(|&&at| writes[at].file.place == place);
            there.for_each(|&at| progress[at] = Progress::Failed(Error::new(cause.kind(), &cause)));
        }
    }

    fn commit_one(&self, write: &Write, draft: Draft) -> Progress {
        let replace = matches!(write.occupant, Occupant::Replaced(_));
        let outcome = self.make_way(write).and_then(|()| draft.commit(&write.file.name, replace));
        outcome.map_or_else(Progress::Failed, |()| Progress::Named)
    }

    fn make_way(&self, Write { file, occupant, .. }: &Write) -> Result<(), Error> {
        let places = self.places;
        match occupant {
            Occupant::Replaced(header) => require_unchanged(places, file, *header)?,
            Occupant::SetAside if places.entry(file)?.is_some() => {
                let mut aside = file.clone();
                aside.name.push(".unreadable");
                let aside = first_free(aside, |file| Ok(places.entry(file)?.is_none()))?;
                match places[file.place].rename(&file.name, &aside.name, false) {
                    // `chunker` can neither read nor rename a file that has lost its last piece.
                    Err(cause) if cause.kind() == ROTTEN => return places.remove(file),
                    outcome => outcome.map_err(|cause| Error::io("rename", &places.path_of(file), cause))?,
                }
                let [from, to] = [file, &aside].map(|file| name(&places.path_of(file)));
                self.voice.warn(format_args!("kept the unreadable {from} as {to}"));
            }
            Occupant::SetAside | Occupant::None => {}
        }
        Ok(())
    }

    /// Writes anew what a busy remote has turned away. A failure still may pass afterwards only if `refill` could not
    /// make the shard.
    fn try_again(
        &self,
        round: &[usize],
        progress: &mut [Progress],
        named: &mut BTreeSet<usize>,
        refill: Refill<'_>,
    ) {
        for pause in PAUSES {
            let passing = |at: &usize| match &progress[*at] {
                Progress::Failed(error) if error.may_pass => Some((*at, error)),
                _ => None,
            };
            let (failed, errors): (Vec<usize>, Vec<&Error>) = round.iter().filter_map(passing).unzip();
            if failed.is_empty() || self.is_doomed(progress) {
                return;
            }
            self.voice.warn(format_args!("{}; trying again in {pause} s", errors[0]));
            std::thread::sleep(Duration::from_secs(pause).min(self.longest_pause));
            let Ok(mut sinks) = self.open(&failed, |_| None) else { break };
            let stored: Vec<&Location> = named.iter().map(|&at| &self.plan.writes[at].file).collect();
            let refilled = refill(&stored, &mut sinks);
            let (mut filled, mut positions) = (Sinks::new(), Vec::new());
            for (&at, (index, sink)) in failed.iter().zip(sinks) {
                // After a failure, a sink that still works has only a part of its shard.
                if refilled.is_ok() || !sink.works() {
                    filled.push((index, sink));
                    positions.push(at);
                }
            }
            if let (Err(cause), true) = (refilled, filled.is_empty()) {
                return self
                    .voice
                    .warn(format_args!("cannot make that shard again from the others: {cause}"));
            }
            positions.iter().zip(self.finish(&positions, filled)).for_each(|(&at, now)| progress[at] = now);
            self.commit(&positions, progress, named);
        }
        for &at in round {
            if let Progress::Failed(error) = &mut progress[at] {
                error.may_pass = false;
            }
        }
    }

    /// Removes the files that have their names, and gives the failure that says the most.
    fn take_back(&self, progress: Vec<Progress>, named: &BTreeSet<usize>) -> Error {
        let errors = progress
            .into_iter()
            .filter_map(|it| if let Progress::Failed(error) = it { Some(error) } else { None });
        let error = errors.min_by_key(|error| error.may_pass);
        let mut error = error.unwrap_or_else(|| Error::new(ErrorKind::Io, "a shard was not stored"));
        let places = self.places;
        let files = named.iter().rev().map(|&at| &self.plan.writes[at].file);
        let stays = |file: &Location| places.remove(file).is_err().then(|| name(&places.path_of(file)));
        let left: Vec<String> =
            places.each(files.map(|it| (it.place, it)), stays).into_iter().flatten().collect();
        if left.is_empty() {
            return error;
        }
        error.may_pass = false;
        error.and(format_args!("; these new shards could not be removed again: {}", some_of(left)))
    }
}
