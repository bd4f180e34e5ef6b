//! The plans of `repair` and `extend`: a file for each shard that is to be written. The container's `Placement` says
//! which places are safe.

use std::collections::{BTreeSet, HashSet};

use super::{Occupant, Plan, Removal, Write, first_free, in_safe_order, removals};
use crate::container::{Placement, Shard};
use crate::store::choice::Standing;
use crate::store::error::reason;
use crate::store::inventory::{ShardFile, read_headers};
use crate::store::leftovers::{Cause, Leftover};
use crate::store::listing::{Listing, NamedPath, Stray, StrayKind};
use crate::store::margins::{Held, lowered_secrecy, warn_of_crowding, warn_of_overlap};
use crate::store::options::Destination;
use crate::store::place::{Access, Location};
use crate::store::set::Set;
use crate::store::text::{name, shards, some_of};
use crate::store::version::{Version, is_pending};
use crate::store::{Error, ErrorKind, names};

/// A plan in the making, and what it has to leave undone.
pub struct Mending<'a> {
    pub plan: Plan,
    /// The shards that no place may have.
    pub withheld: Vec<usize>,
    destination: &'a Destination,
    placement: Placement,
    expected: usize,
    /// The places given with `--out`.
    out: Vec<usize>,
    /// The named places that are there and were read.
    open: Vec<usize>,
    /// Bad files that may not be filled in where they are.
    misplaced: Vec<String>,
    /// What else cannot be done.
    obstacles: Vec<Error>,
}

impl Set<'_> {
    /// An empty folder may be where a disk should have been mounted, so writing to one repeats the warnings of a split.
    pub fn warn_if_filling(&mut self, mut places: impl Iterator<Item = usize>) {
        let holders = self.version.holders();
        if places.any(|place| place < self.site.named && !holders.contains(&place)) {
            warn_of_overlap(self.site);
        }
    }

    /// A new shard gets the owner and mode of one that lies beside it.
    pub fn access_in(&self, place: usize) -> Access {
        let model = self.version.origins().find(|origin| origin.stored.place == place && !origin.is_pipe());
        model.map_or(Access::Owner, |origin| Access::Like(origin.stored.name.clone()))
    }
}

impl<'a> Mending<'a> {
    pub fn new(set: &mut Set<'_>, destination: &'a Destination, expected: usize) -> Self {
        let closed: Vec<usize> = set.strays.iter().filter_map(Stray::closed_place).collect();
        Self {
            plan: Plan::default(),
            withheld: Vec::new(),
            destination,
            placement: set.version.placement(set.site.named, expected),
            expected,
            out: destination.out.iter().map(|path| set.site.places.add(path)).collect(),
            open: (0..set.site.named).filter(|place| !closed.contains(place)).collect(),
            misplaced: Vec::new(),
            obstacles: Vec::new(),
        }
    }

    /// Fails if nothing may be changed in this place.
    fn require_writable(&self, set: &Set<'_>, place: usize) -> Result<(), Error> {
        let is_newer_here = |other: &&Version| {
            other.is_newer_than(&set.version)
                && other.files().any(|file| file.place == place && !is_pending(file))
        };
        if let Err(cause) = set.site.places[place].check_writable() {
            Err(Error::new(ErrorKind::Io, reason(&cause)))
        } else if let Some(newer) = set.others.iter().find(is_newer_here).filter(|_| !self.destination.force)
        {
            Err(Error::refused(format_args!(
                "it holds a newer version (split {}), so the other places may have gone back to a backup; if that \
                 version is not wanted, add --force",
                newer.header().split
            )))
        } else {
            set.locks.refusal(set.site, place).map_or(Ok(()), Err)
        }
    }

    fn hinder(&mut self, what: String, cause: Error) {
        let advice = if cause.kind() == ErrorKind::Io { "; name another place with --out" } else { "" };
        self.obstacles.push(Error::new(cause.kind(), format_args!("{what}: {cause}{advice}")));
    }

    /// Rewrites the file at this position of the set where it is, behind any link, if that is safe and possible.
    /// Returns whether its shard is taken care of.
    pub fn rewrite(&mut self, set: &Set<'_>, position: usize) -> bool {
        let shard = &set.version.shards()[position];
        let (index, ShardFile { origin, obstacle, .. }) = (shard.header().index, shard.get_ref());
        if self.plan.writes.iter().any(|write| write.file == origin.stored) {
            return true;
        }
        let obstacle = if origin.is_pipe() { Some("it is a pipe") } else { obstacle.as_deref() };
        let obstacle = obstacle.map(|cause| Error::new(ErrorKind::Io, cause));
        let path = name(&origin.path);
        if let Some(cause) = obstacle.or_else(|| self.require_writable(set, origin.stored.place).err()) {
            let is_good_copy =
                |other: &Shard<ShardFile>| other.header().index == index && other.findings().is_clean();
            let has_good_copy = !shard.findings().is_clean() && set.version.shards().iter().any(is_good_copy);
            match self.out.is_empty() && !has_good_copy {
                true => self.hinder(format!("cannot rewrite {path}"), cause),
                false => set.site.voice.warn(format_args!("cannot rewrite {path}: {cause}")),
            }
        } else if self.placement.rewrite(position) || self.destination.allow_crowding {
            self.plan.writes.push(Write {
                index,
                file: origin.stored.clone(),
                access: Access::Like(origin.stored.name.clone()),
                occupant: Occupant::Replaced((!shard.findings().header_lost).then_some(*shard.header())),
                is_late: false,
            });
            return true;
        } else if self.out.is_empty() {
            self.misplaced.push(path);
        } else {
            set.site
                .voice
                .warn(format_args!("left {path} as it is: nothing shows that shard {index} belongs there"));
        }
        false
    }

    /// The places that srfc may pick for a shard. If its own place is named and closed, that is only an empty one. Even
    /// in a set that keeps no secret from its places, any other would then hold too much to be lost.
    fn candidates(&self, set: &Set<'_>, index: usize) -> Vec<usize> {
        let (named, total) = (set.site.named, set.version.header().params.total_shards);
        let lies_as_dealt =
            || set.layout().iter().all(|&(index, place)| index >= total || index % named == place);
        let mut places = self.open.clone();
        if !self.open.contains(&(index % named)) && lies_as_dealt() {
            let holders = set.version.holders();
            places.retain(|place| !holders.contains(place));
        }
        places
    }

    /// Finds a new file for a shard. Returns whether there is one.
    pub fn add(&mut self, set: &Set<'_>, index: usize) -> Result<bool, Error> {
        let place = match (&self.out[..], self.destination.allow_crowding) {
            ([], false) => self.placement.choose(index, &self.candidates(set, index)),
            ([], true) => self.placement.choose_even_if_crowded(index, &self.open),
            (out, _) => self.placement.choose_even_if_crowded(index, out),
        };
        let Some(place) = place else {
            self.withheld.push(index);
            return Ok(false);
        };
        let mut file = Location { place, name: names::shard(set.name.as_ref(), index) };
        if let Some(stray) = set.stray_at(&file).filter(|stray| stray.is_unread() && !self.destination.force)
        {
            let advice = "; --force replaces it, and --out makes a copy elsewhere";
            self.obstacles.push(Error::new(ErrorKind::Io, stray.in_words()).and(advice));
            return Ok(false);
        } else if let Err(cause) = self.require_writable(set, place) {
            self.hinder(format!("cannot write shard {index} in {}", set.site.place_name(place)), cause);
            return Ok(false);
        }
        if !set.version.is_finished() {
            let header = set.version.header();
            file.name = names::pending(set.name.as_ref(), index, header.split, header.epoch);
        }
        let occupant = match set.stray_at(&file).map(|stray| &stray.kind) {
            Some(_) if self.destination.force => Occupant::Replaced(None),
            Some(StrayKind::Headless(origin)) if origin.len() == Some(0) => Occupant::Replaced(None),
            Some(StrayKind::Headless(_) | StrayKind::Garbled(_)) => Occupant::SetAside,
            _ => {
                file = first_free(file, |file| Ok(set.site.places.entry(file)?.is_none()))?;
                Occupant::None
            }
        };
        self.plan.writes.push(Write { index, file, access: set.access_in(place), occupant, is_late: false });
        Ok(true)
    }

    /// For a set that will be whole: removes its leftovers, and finishes a replacement that was cut short.
    pub fn tidy_up(&mut self, set: &Set<'_>) -> Result<(), Error> {
        let mut layout = set.layout();
        layout.extend(self.plan.writes.iter().map(|write| (write.index, write.file.place)));
        // A replacement may have reached the places that could not be looked at, and so be the current version.
        let saw_everything = !set.strays.iter().any(|stray| {
            stray.closed_place().is_some()
                || stray.is_unread() && stray.file().is_some_and(|it| is_pending(&it.found))
        });
        let mut doomed = Vec::new();
        for leftover in set.leftovers(&layout) {
            let what = leftover.left_in_words(set);
            let places: BTreeSet<usize> = leftover.files.iter().map(|file| file.place).collect();
            if leftover.cause.needs_force() && !self.destination.force {
                self.obstacles.push(Error::refused(what).and("; if they are not wanted, add --force"));
            } else if leftover.cause == Cause::Abandoned && !saw_everything && !self.destination.force {
                let advice =
                    ", since not every place could be looked at; if they are not wanted, add --force";
                self.obstacles.push(Error::refused(what).and(advice));
            } else {
                let locked_out: Vec<(usize, Error)> = places
                    .into_iter()
                    .filter_map(|it| Some((it, set.locks.refusal(set.site, it)?)))
                    .collect();
                let may_go = |file: &Location| locked_out.iter().all(|(place, _)| *place != file.place);
                doomed.push((
                    leftover.version,
                    removals(leftover.version, |it| leftover.files.contains(it) && may_go(it)),
                ));
                let hindered =
                    |(_, cause): (usize, Error)| Error::new(cause.kind(), format_args!("{what}: {cause}"));
                self.obstacles.extend(locked_out.into_iter().map(hindered));
            }
        }
        self.plan.removals = in_safe_order(doomed, None);
        let good = set.version.shards().iter().filter(|shard| shard.findings().is_clean());
        let good = good.map(|shard| &shard.get_ref().origin).filter(|origin| !origin.is_pipe());
        self.plan.relies_on = good.map(|origin| origin.stored.clone()).collect();
        if set.standing == Standing::PassedOver { Ok(()) } else { self.restore_names(set) }
    }

    /// Renames the pending files, and those that got a number since a leftover had their name.
    fn restore_names(&mut self, set: &Set<'_>) -> Result<(), Error> {
        let freed: HashSet<&Location> = self.plan.removed().collect();
        let old =
            set.version.shards().iter().map(|shard| (shard.header().index, &shard.get_ref().origin.found));
        let new = self.plan.writes.iter().map(|write| (write.index, &write.file));
        let is_misnamed = |&(index, file): &(usize, &Location)| {
            let usual = Location { place: file.place, name: names::shard(set.name.as_ref(), index) };
            set.may_remove(file) && (is_pending(file) || names::is_own(&file.name) && freed.contains(&usual))
        };
        let mut misnamed: BTreeSet<(usize, Location)> =
            old.chain(new).filter(is_misnamed).map(|(index, file)| (index, file.clone())).collect();
        misnamed.retain(|(_, file)| {
            let refusal = set.locks.refusal(set.site, file.place);
            let is_locked = refusal.is_none();
            self.obstacles.extend(refusal);
            is_locked
        });
        // A remote that renames by copying may have been stopped between the copy and the removal.
        let has_its_name = |(index, file): &(usize, Location)| {
            let usual = Location { place: file.place, name: names::shard(set.name.as_ref(), *index) };
            let is_there = |shard: &Shard<ShardFile>| {
                let origin = &shard.get_ref().origin;
                shard.header().index == *index && origin.found == usual && origin.is_plain()
            };
            is_pending(file) && set.version.shards().iter().any(|it| is_there(it) && it.findings().is_clean())
        };
        let needless = |(index, file)| Removal { file, header: Some(set.version.header().of(index)) };
        let needless: Vec<Removal> = misnamed.extract_if(.., has_its_name).map(needless).collect();
        self.plan.removals.extend((!needless.is_empty()).then_some(needless));
        self.plan.rename_to_usual(&set.site.places, set.name.as_ref(), misnamed)
    }

    /// For places that were too full for these writes: the same plan, but with their older shards removed first. It is
    /// `None` unless they have some, and the set decodes without them.
    pub fn making_room(&self, set: &Set<'_>, failed: Vec<Write>, full: &BTreeSet<usize>) -> Option<Plan> {
        let older =
            set.leftovers(&Vec::from_iter(failed.iter().map(|write| (write.index, write.file.place))));
        let older = older.iter().filter(|leftover| leftover.cause == Cause::Older);
        let in_a_full_place = |leftover: &Leftover<'_>| {
            removals(leftover.version, |file| full.contains(&file.place) && leftover.files.contains(file))
        };
        let clear: Vec<_> = older.flat_map(in_a_full_place).collect();
        let emptied: BTreeSet<usize> = clear.iter().map(|removal| removal.file.place).collect();
        let others = set.version.shards().iter().filter(|shard| {
            let origin = &shard.get_ref().origin;
            shard.findings().is_clean() && !origin.is_pipe() && !emptied.contains(&origin.stored.place)
        });
        let (indices, relies_on): (Vec<usize>, Vec<Location>) =
            others.map(|shard| (shard.header().index, shard.get_ref().origin.stored.clone())).unzip();
        let code = set.version.code();
        let mut plan = Plan { writes: failed, ..self.plan.clone() };
        plan.relies_on.extend(relies_on);
        plan.removals
            .iter_mut()
            .for_each(|round| round.retain(|it| clear.iter().all(|gone| gone.file != it.file)));
        (!clear.is_empty() && code.reaches(&indices, code.decode_rank())).then_some(Plan { clear, ..plan })
    }

    /// Warns, before anything is written, of each margin that the writes will lower.
    pub fn warn_of_margins(&self, set: &mut Set<'_>) -> Result<(), Error> {
        if self.plan.writes.is_empty() {
            return Ok(());
        }
        set.warn_if_filling(self.plan.writes.iter().map(|write| write.file.place));
        let whole =
            |&place: &usize| NamedPath { place, file: None, path: set.site.places[place].path().into() };
        let out: Vec<NamedPath> = self.out.iter().map(whole).collect();
        let listing = Listing::of(&mut set.site.places, &out, &|file| names::set_in(file) == set.name);
        let (mut beside, _) = read_headers(&set.site.places, &listing, &Default::default());
        beside.retain(|shard| shard.header().of(0) == *set.version.header());
        // A damaged file that is more than a header is among the writes.
        let held = |shard: &Shard<ShardFile>| Held {
            index: shard.header().index,
            places: [shard.place(), shard.get_ref().origin.stored.place],
        };
        let mut held: Vec<Held> = set.with_substance().chain(&beside).map(held).collect();
        let secret_from = |held: &[Held]| {
            self.placement
                .secret_from(held.iter().flat_map(|file| file.places.map(|place| (place, file.index))))
        };
        let before = secret_from(&held);
        held.extend(self.plan.writes.iter().map(|write| Held::in_place(write.index, write.file.place)));
        // With everything in one place, `split` has said all that there is to say.
        let places: HashSet<usize> = held.iter().flat_map(|file| file.places).collect();
        if places.len() == 1 && self.out.is_empty() {
            return Ok(());
        }
        if let Some(words) = lowered_secrecy(before, secret_from(&held)) {
            set.site.voice.warn(format_args!("with these shards, {words}; spread them over more places"));
        }
        warn_of_crowding(set.site, set.version.code(), &held, self.expected, "; spread them over more places")
    }

    /// Why the work is not all that was asked for, with the `failures` of its run.
    pub fn shortfall(self, set: &Set<'_>, failures: Vec<Error>) -> Option<Error> {
        let mut reasons = failures;
        reasons.extend(self.obstacles);
        let withheld = shards(&self.withheld);
        let alone = if set.site.catalog.is_some() { "repair this set without --all, and " } else { "" };
        let ways_on = format!(
            "{alone}name all the places in the order that `split` had them, name a new one with --out, or accept the \
             risk with --allow-crowding"
        );
        if let Some(unread) = set.unread(usize::MAX).filter(|_| !self.withheld.is_empty()) {
            reasons.push(Error::new(ErrorKind::Io, format_args!("could not look at {unread}")));
            reasons.push(Error::refused(format_args!(
                "{withheld} not written; try again when that can be read, or {alone}name a new place with --out"
            )));
        } else if !self.withheld.is_empty() {
            let absent = set.strays.iter().filter(|stray| matches!(stray.kind, StrayKind::AbsentPlace(_)));
            let absent = some_of(absent.map(|it| name(&it.path)));
            let cause = match absent.is_empty() {
                true => {
                    "a place might then hold enough to learn from, or too much to lose\n  to go on,".into()
                }
                false => format!("a place is not there\n  mount or create {absent}; or else"),
            };
            reasons.push(Error::refused(format_args!("{withheld} not written, since {cause} {ways_on}")));
        }
        if !self.misplaced.is_empty() {
            reasons.push(Error::refused(format_args!(
                "{} not rewritten, since nothing shows that such shards belong there; remove any that do not, \
                 {ways_on}",
                some_of(&self.misplaced)
            )));
        }
        Error::of_all(reasons)
    }
}
