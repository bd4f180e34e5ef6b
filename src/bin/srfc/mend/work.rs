//! Chooses the file for each shard that is to be written. The library's `Placement` says what is safe.

use std::collections::HashSet;
use std::ffi::OsString;

use srfc::container::{Placement, Shard};

use crate::crowding::{self, Held};
use crate::failure::{Failure, Status, reason};
use crate::flags::Destination;
use crate::gather::Gathered;
use crate::names;
use crate::places::{Kind, Location};
use crate::replace::{SetFiles, free_location};
use crate::report::Report;
use crate::survey::{Source, StrayKind, Survey};
use crate::text::{name, shards, some_of};

/// A file to write.
pub struct Target {
    pub index: usize,
    pub file: Location,
    /// What becomes of a file that has the name now.
    pub(super) old: Old,
    /// The shard beside it whose owner and mode it gets.
    pub(super) model: Option<OsString>,
}

#[derive(PartialEq)]
pub(super) enum Old {
    None,
    Replaced,
    /// It has the shard's name, but nothing shows what it is, so it is kept under another.
    SetAside,
}

pub struct Work<'a> {
    destination: &'a Destination,
    placement: Placement,
    expected: usize,
    /// The places given with `--out`.
    out: Vec<usize>,
    /// The named places that are there and were read.
    open: Vec<usize>,
    pending: bool,
    pub targets: Vec<Target>,
    /// The shards that no place may have.
    pub withheld: Vec<usize>,
    /// Bad files that may not be filled in where they are.
    misplaced: Vec<String>,
    /// What could not be done, for reasons of the system's.
    obstacles: Vec<String>,
}

impl<'a> Work<'a> {
    pub fn new(gathered: &mut Gathered, destination: &'a Destination, expected: usize) -> Self {
        let closed = |place: usize| {
            let kinds = gathered.strays.iter().map(|stray| &stray.kind);
            kinds.into_iter().any(|kind| matches!(kind, StrayKind::AbsentPlace(it) | StrayKind::UnreadPlace(it) if *it == place))
        };
        Self {
            destination,
            placement: gathered.set.placement(gathered.named, expected),
            expected,
            open: (0..gathered.named).filter(|&place| !closed(place)).collect(),
            out: destination.out.iter().map(|path| gathered.places.add(path)).collect(),
            pending: SetFiles::of(&gathered.set).is_pending(),
            targets: Vec::new(),
            withheld: Vec::new(),
            misplaced: Vec::new(),
            obstacles: Vec::new(),
        }
    }

    /// Rewrites the file at this position of the set where it is, behind any link, if that is safe and possible.
    /// Returns whether its shard is taken care of.
    pub fn rewrite(&mut self, gathered: &Gathered, position: usize, report: &mut Report) -> bool {
        let shard = &gathered.set.shards()[position];
        let (index, origin) = (shard.header().index, &shard.get_ref().origin);
        if self.targets.iter().any(|target| target.file == origin.stored) {
            return true;
        }
        let obstacle = match gathered.places[origin.stored.place].check_writable() {
            _ if origin.is_pipe => Some("it is a pipe".into()),
            Err(cause) => Some(reason(&cause)),
            Ok(()) => shard.get_ref().obstacle.clone(),
        };
        let path = name(&origin.path);
        if let Some(obstacle) = obstacle {
            let problem = format!("cannot rewrite {path}: {obstacle}");
            let is_good_copy =
                |other: &Shard<Source>| other.header().index == index && other.findings().is_clean();
            let has_good_copy =
                !shard.findings().is_clean() && gathered.set.shards().iter().any(is_good_copy);
            match self.out.is_empty() && !has_good_copy {
                true => self.obstacles.push(format!("{problem}; name a place for a good copy with --out")),
                false => report.warn(problem),
            }
        } else if self.placement.rewrite(position) || self.destination.allow_crowding {
            let model = Some(origin.stored.name.clone());
            self.targets.push(Target { index, file: origin.stored.clone(), old: Old::Replaced, model });
            return true;
        } else if self.out.is_empty() {
            self.misplaced.push(path);
        } else {
            report.warn(format_args!("left {path} as it is: nothing shows that shard {index} belongs there"));
        }
        false
    }

    /// Finds a new file for a shard. Returns whether there is one.
    pub fn add(&mut self, gathered: &Gathered, index: usize) -> Result<bool, Failure> {
        let usual = names::shard(gathered.label.as_ref(), index);
        let place = match (&self.out[..], self.destination.allow_crowding) {
            ([], false) => self.placement.choose(index, &self.open),
            ([], true) => self.placement.choose_even_if_crowded(index, &self.open),
            (out, _) => self.placement.choose_even_if_crowded(index, out),
        };
        let Some(place) = place else {
            self.withheld.push(index);
            return Ok(false);
        };
        let in_the_way = gathered.stray_at(&Location { place, name: usual.clone() });
        if let Some(stray) = in_the_way.filter(|stray| stray.is_unread() && !self.destination.force) {
            let (path, cause) = (name(&stray.path), &stray.reason);
            self.obstacles.push(format!(
                "could not look at {path}: {cause}; --force replaces it, and --out makes a copy elsewhere"
            ));
            return Ok(false);
        } else if let Err(cause) = gathered.places[place].check_writable() {
            let folder = name(gathered.places[place].path());
            self.obstacles.push(format!(
                "cannot write shard {index} in {folder}: {cause}; name another place with --out"
            ));
            return Ok(false);
        }
        let name = if self.pending {
            names::pending(gathered.label.as_ref(), index, gathered.set.header())
        } else {
            usual
        };
        let (file, old) = self.make_room(gathered, Location { place, name })?;
        let beside = gathered.set.shards().iter().map(|shard| &shard.get_ref().origin);
        let model = beside.filter(|origin| origin.stored.place == place && !origin.is_pipe);
        let model = model.map(|origin| origin.stored.name.clone()).next();
        self.targets.push(Target { index, file, old, model });
        Ok(true)
    }

    fn make_room(&self, gathered: &Gathered, file: Location) -> Result<(Location, Old), Failure> {
        Ok(match gathered.stray_at(&file).map(|stray| &stray.kind) {
            Some(_) if self.destination.force => (file, Old::Replaced),
            Some(StrayKind::Headless(_, entry)) if matches!(entry.kind, Kind::File { len: 0 }) => {
                (file, Old::Replaced)
            }
            Some(StrayKind::Headless(..)) => (file, Old::SetAside),
            _ => (free_location(&gathered.places, file)?, Old::None),
        })
    }

    /// Warns, before anything is written, of the places that will hold too much.
    pub fn warn_of_crowding(&self, gathered: &mut Gathered, report: &mut Report) -> Result<(), Failure> {
        if self.targets.is_empty() {
            return Ok(());
        }
        let beside = Survey::of_places(
            &mut gathered.places,
            &self.out,
            &|file| names::label(file) == gathered.label,
            &indicatif::ProgressBar::hidden(),
        );
        let header = gathered.set.header();
        let beside = beside
            .shards
            .iter()
            .filter(|it| (it.header().split, it.header().epoch) == (header.split, header.epoch));
        // A damaged file that is more than a header is among the targets.
        let mut held: Vec<Held> = (gathered.with_substance().chain(beside))
            .map(|shard| Held {
                index: shard.header().index,
                places: [shard.place(), shard.get_ref().origin.stored.place],
            })
            .collect();
        held.extend(
            self.targets.iter().map(|target| Held { index: target.index, places: [target.file.place; 2] }),
        );
        // With everything in one place, `split` has said all that there is to say.
        let places: HashSet<usize> = held.iter().flat_map(|file| file.places).collect();
        if places.len() == 1 && self.out.is_empty() {
            return Ok(());
        }
        crowding::warn(
            gathered.set.code(),
            &gathered.places,
            &held,
            self.expected,
            "; spread them over more places",
            report,
        )
    }

    /// Why the work is not all that was asked for.
    pub fn shortfall(&self, gathered: &Gathered) -> Option<Failure> {
        let mut reasons = self.obstacles.clone();
        let unread = gathered.unread(usize::MAX).filter(|_| !self.withheld.is_empty());
        let may_be_unread = unread.is_some();
        reasons.extend(unread.map(|unread| format!("could not look at {unread}")));
        let status = if reasons.is_empty() { Status::Refused } else { Status::Io };
        let ways_on = "name the places in the order of the split, name a new one with --out, or accept the risk \
                       with --allow-crowding";
        if may_be_unread {
            reasons.push(format!(
                "{} not written; try again when that can be read, or name a new place with --out",
                shards(&self.withheld)
            ));
        } else if !self.withheld.is_empty() {
            let absent =
                gathered.strays.iter().filter(|stray| matches!(stray.kind, StrayKind::AbsentPlace(_)));
            let absent: String =
                absent.take(3).map(|stray| format!("mount or create {}, ", name(&stray.path))).collect();
            let withheld = shards(&self.withheld);
            reasons.push(format!("{withheld} not written, since no place here can be shown to be safe for that; {absent}{ways_on}"));
        }
        if !self.misplaced.is_empty() {
            let misplaced = some_of(&self.misplaced);
            reasons.push(format!(
                "{misplaced} not rewritten, since nothing shows that such shards belong there; remove any that do \
                 not, {ways_on}"
            ));
        }
        (!reasons.is_empty()).then(|| Failure::new(status, reasons.join("\n  ")))
    }

    pub(super) fn out(&self) -> &[usize] {
        &self.out
    }
}
