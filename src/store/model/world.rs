//! One set in some places, what can happen to it, and the model's own account of what it should hold.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;

use super::disk::{Ailment, Disk, Fate, Files, Machine, Process};
use super::{Command, Step, Verdict, ensure, hostile};
use crate::Params;
use crate::analysis::{PlaceRequest, choose_for_places};
use crate::container::SplitId;
use crate::store::{Error, ErrorKind, Event, Name, Store, names, options};

/// A split's data is its number. This stands for no set at all.
pub const NOTHING: u8 = 0;

/// How many places a version may lose, and how many together learn nothing.
#[derive(Clone, Copy)]
pub struct Promise {
    pub survive: usize,
    pub spied: usize,
}

pub struct World {
    pub machine: Arc<Machine>,
    pub name: Option<Name>,
    /// The disks in the order of the split. One more is the spare for minted shards.
    pub order: Vec<usize>,
    pub uses_spare: bool,
    pub backups: Vec<Vec<Files>>,
    /// What a join may give: the data of the last split that succeeded, or of one that was stopped since.
    pub acceptable: BTreeSet<u8>,
    /// The places that have gone wrong since the set was last healthy, and whether any did more than lose files.
    pub faulty: BTreeSet<usize>,
    pub is_deceived: bool,
    /// Shards were minted since the last split, or a place has been hostile, so a repair may need the user.
    pub is_unusual: bool,
    pub was_attacked: bool,
    pub promises: HashMap<Params, Promise>,
    /// The least number of places that any acceptable version may lose.
    pub survive: usize,
    /// The splits that have no promise of secrecy any more, as when the user has chosen their places.
    pub exempt: Vec<SplitId>,
    hostile: usize,
    splits: u8,
}

/// How a command has ended.
pub struct Ending {
    command: Command,
    /// The number of the data that it has stored or read.
    data: u8,
    outcome: Result<(), ErrorKind>,
    was_hit: bool,
}

pub type Warnings = Arc<Mutex<Vec<String>>>;

impl World {
    pub fn new(rng: &mut Rng) -> Self {
        let places = *rng.choice(&[2, 3, 3, 3, 4, 4, 5]).unwrap();
        let mut world = Self {
            machine: Machine::new(vec![Disk::default(); places + 1]),
            name: None,
            order: (0..places).collect(),
            uses_spare: false,
            backups: vec![Vec::new(); places],
            acceptable: [NOTHING].into(),
            faulty: BTreeSet::new(),
            is_deceived: false,
            is_unusual: false,
            was_attacked: false,
            promises: HashMap::new(),
            survive: 1,
            exempt: Vec::new(),
            hostile: rng.usize(..places),
            splits: 0,
        };
        if rng.bool() {
            world.name = "bystander".parse().ok();
            let options = options::Split { params: world.any_code(rng), ..Default::default() };
            world.calm_store().0.split_from(&b"another set"[..], &options).unwrap();
            world.name = "ours".parse().ok();
        }
        world
    }

    /// Two places hold a mirror, in which each can read the data.
    pub fn is_mirror(&self) -> bool {
        self.order.len() == 2
    }

    pub fn store_on(&self, process: &Arc<Process>, with_spare: bool) -> (Store, Warnings) {
        let disks = self.order.iter().copied().chain(with_spare.then_some(self.order.len()));
        let warnings = Warnings::default();
        let heard = warnings.clone();
        let store = Store::new(disks.map(|disk| format!("/{disk}"))).on_event(move |event| {
            if let Event::Warning(warning) = event {
                heard.lock().unwrap().push(warning.into());
            }
        });
        (
            Store {
                name: self.name.clone(),
                opener: Some(process.opener()),
                patience: Duration::ZERO,
                ..store
            },
            warnings,
        )
    }

    /// A store to which nothing happens.
    pub fn calm_store(&self) -> (Store, Warnings) {
        self.store_on(&Process::new(&self.machine, 0, Fate::Runs), self.uses_spare)
    }

    fn any_code(&mut self, rng: &mut Rng) -> Params {
        let places = self.order.len();
        let survive = if self.is_mirror() { 1 } else { rng.usize(1..places - 1) };
        let spied = if self.is_mirror() { 0 } else { rng.usize(1..places - survive) };
        let mut request = PlaceRequest::new(places, survive, spied);
        request.compact = spied > 0 && rng.bool();
        let mut params = choose_for_places(&request).unwrap().unwrap().params;
        if rng.usize(..4) == 0 {
            for size in [&mut params.message_shards, &mut params.total_shards, &mut params.spied_nodes] {
                *size *= 2;
            }
            (params.global_parities, params.locality) = (2 * survive, params.total_shards);
        }
        // The key of a compact code is hidden from all but K shards.
        let spied = if request.compact { places - survive - 1 } else { spied };
        self.promises.insert(params.allowing_fragile().allowing_no_secrecy(), Promise { survive, spied });
        params
    }

    /// Whether the faults so far are no more than the set was promised to survive.
    pub fn is_within_promise(&self) -> bool {
        self.faulty.len() <= if self.is_deceived { 1 } else { self.survive }
    }

    /// Counts a fault, and says whether it is to happen. Few of those that would break the promise do.
    fn admits(&mut self, place: usize, deceives: bool, rng: &mut Rng) -> bool {
        let before = (self.faulty.clone(), self.is_deceived);
        self.faulty.insert(place);
        self.is_deceived |= deceives;
        let is_admitted = self.is_within_promise() || rng.usize(..8) == 0;
        if !is_admitted {
            (self.faulty, self.is_deceived) = before;
        }
        is_admitted
    }

    fn change_disk(&self, place: usize, change: impl FnOnce(&mut Disk)) {
        change(&mut self.machine.state().disks[place]);
    }

    pub fn take(&mut self, step: &Step, rng: &mut Rng) -> Verdict {
        let place = rng.usize(..self.order.len());
        match *step {
            Step::Run(command, fate) => return self.run(&[(command, fate)], rng),
            Step::RunTogether(first, second) => return self.run(&[first, second], rng),
            Step::PowerCut => self.machine.state().cut_power(rng),
            // A part of an older version in one place of a mirror looks like a forgery in the other.
            Step::BackUp if self.is_mirror() && (!self.faulty.is_empty() || self.acceptable.len() > 1) => {}
            Step::BackUp => {
                let state = self.machine.state();
                self.backups
                    .iter_mut()
                    .zip(&state.disks)
                    .for_each(|(backups, disk)| backups.push(disk.files.clone()));
            }
            Step::Lose if self.admits(place, false, rng) => {
                self.change_disk(place, |it| it.replace_files(Files::new()))
            }
            Step::LoseTwo => {
                let next = (place + 1) % self.order.len();
                for (place, ailment) in [(place, Ailment::Full(0)), (next, Ailment::None)] {
                    if self.admits(place, false, rng) {
                        self.change_disk(place, |disk| *disk = Disk::empty(ailment));
                    }
                }
            }
            Step::Rot if self.admits(place, false, rng) => {
                let mut state = self.machine.state();
                let mut files = state.disks[place].files.clone();
                for file in files.values_mut().filter(|file| !file.bytes.is_empty()) {
                    let mut bytes = file.bytes.to_vec();
                    bytes[rng.usize(..file.bytes.len())] ^= 1;
                    *file = state.file(&bytes);
                }
                state.disks[place].replace_files(files);
            }
            Step::GoStale if !self.backups[place].is_empty() && self.admits(place, true, rng) => {
                let backup = rng.choice(&self.backups[place]).unwrap().clone();
                self.change_disk(place, |disk| disk.replace_files(backup));
            }
            Step::Attack if !self.is_mirror() && self.admits(self.hostile, true, rng) => {
                (self.is_unusual, self.was_attacked) = (true, true);
                hostile::attack(&mut self.machine.state(), self.hostile, self.name.as_ref(), rng);
            }
            Step::Ail(ailment) if ailment != Ailment::Unreachable || self.admits(place, false, rng) => {
                self.change_disk(place, |disk| disk.ailment = ailment);
            }
            Step::Heal => self.machine.state().disks.iter_mut().for_each(|disk| disk.ailment = Ailment::None),
            _ => {}
        }
        Ok(())
    }

    /// srfc keeps no history, so it takes a spare that shows nothing for a new disk.
    fn forget_what_the_spare_never_got(&self) {
        let (mut state, spare) = (self.machine.state(), self.order.len());
        let shown: Vec<_> = state.disks[spare].files.values().filter_map(|file| file.header()).collect();
        for (header, places) in &mut state.ever_given {
            places.entry(spare).and_modify(|given| given.retain(|&index| shown.contains(&header.of(index))));
        }
    }

    /// Runs one command, or two that take turns.
    fn run(&mut self, commands: &[(Command, Fate)], rng: &mut Rng) -> Verdict {
        let before = super::promises::Before::of(self, commands);
        let is_split = |(command, _): &(Command, Fate)| *command == Command::Split;
        self.forget_what_the_spare_never_got();
        if commands.iter().any(is_split) {
            // The user gives up the minted shards, and may name the places in another order from now on.
            self.uses_spare = false;
            self.change_disk(self.order.len(), |disk| disk.replace_files(Files::new()));
        }
        self.uses_spare |=
            commands.iter().any(|it| it.0 == Command::ExtendToSpare) && !commands.iter().any(is_split);
        let mut jobs = Vec::new();
        for (number, &(command, fate)) in commands.iter().enumerate() {
            let params = (command == Command::Split).then(|| self.any_code(rng));
            self.splits += u8::from(params.is_some());
            self.survive = params.map_or(self.survive, |it| self.survive.min(self.promise(it).survive));
            jobs.push((command, Process::new(&self.machine, number, fate), params, self.splits));
        }
        if self.name.is_none()
            && self.acceptable == [NOTHING].into()
            && commands.len() == 1
            && jobs[0].2.is_some()
        {
            rng.shuffle(&mut self.order);
        }
        self.machine.state().touched.clear();
        let endings = Mutex::new(Vec::new());
        let run = |(command, process, params, data): &(Command, Arc<Process>, Option<Params>, u8)| {
            let _end = OnEnd(&self.machine);
            drop(process.take_turn());
            let (store, _) = self.store_on(process, self.uses_spare);
            let mut data = *data;
            let outcome = self.call(&store, *command, *params, &mut data).map_err(|error| error.kind());
            endings
                .lock()
                .unwrap()
                .push((Ending { command: *command, data, outcome, was_hit: process.was_hit() }, *params));
        };
        if let [first, second] = &jobs[..] {
            self.machine.interleave(rng.u64(..));
            std::thread::scope(|scope| {
                scope.spawn(|| run(second));
                run(first);
            });
        } else {
            run(&jobs[0]);
        }

        let touched = std::mem::take(&mut self.machine.state().touched);
        let is_for_all = commands.iter().any(|it| matches!(it.0, Command::RepairAll | Command::RefreshAll));
        ensure(
            is_for_all || touched.iter().all(|it| names::set_in(it) == self.name),
            "another set was changed",
        )?;
        let endings = endings.into_inner().unwrap();
        let may_be_read: BTreeSet<u8> = jobs.iter().map(|job| job.3).chain(self.acceptable.clone()).collect();
        let removes = commands.iter().any(|it| it.0 == Command::Remove);
        for (ending, params) in &endings {
            if ending.command == Command::Join && before.was_safe && ending.outcome.is_ok() {
                ensure(
                    may_be_read.contains(&ending.data) || removes && self.was_attacked,
                    "a join beside a writer gave other data",
                )?;
            } else if ending.command == Command::Join && before.was_safe && !removes {
                ensure(ending.outcome != Err(ErrorKind::Lost), "a join beside a writer called the set lost")?;
            }
            self.account_for(ending, *params);
        }
        match &endings[..] {
            [(Ending { command, outcome, was_hit: false, .. }, _)] => before.check(self, *command, *outcome),
            [(Ending { command: Command::Remove, .. }, _)] => before.check_stopped_removal(self),
            _ => Ok(()),
        }
    }

    pub fn promise(&self, params: Params) -> Promise {
        self.promises[&params.allowing_fragile().allowing_no_secrecy()]
    }

    fn call(
        &self,
        store: &Store,
        command: Command,
        params: Option<Params>,
        data: &mut u8,
    ) -> Result<(), Error> {
        let mut repair = options::Repair::default();
        repair.destination.force = command == Command::ForcedRepair;
        repair.only = (command == Command::RepairOnly).then_some(usize::from(*data) % self.order.len());
        let for_all = |work: &dyn Fn(&Store) -> Result<(), Error>| {
            let mut ours = Err(Error::new(ErrorKind::Lost, "the set was not found"));
            Store { name: None, ..self.store_like(store) }.each_set(|id, store| {
                let outcome = work(store);
                if id.name == self.name {
                    ours = outcome;
                }
            })?;
            ours
        };
        match command {
            Command::Split => {
                let options = options::Split { params: params.unwrap(), force: true, ..Default::default() };
                store.split_from(&[*data; 9][..], &options).map(drop)
            }
            Command::Join => super::promises::join(store).map(|(joined, _)| *data = joined),
            Command::Repair | Command::ForcedRepair | Command::RepairOnly => store.repair(&repair).map(drop),
            Command::RepairAll => for_all(&|store| store.repair(&repair).map(drop)),
            Command::Refresh => store.refresh(&Default::default()).map(drop),
            Command::RefreshAll => for_all(&|store| store.refresh(&Default::default()).map(drop)),
            Command::Extend => store.extend(1, &Default::default()).map(drop),
            Command::ExtendToSpare if self.uses_spare => {
                repair.destination.out.push(format!("/{}", self.order.len()).into());
                store.extend(1, &repair.destination).map(drop)
            }
            Command::ExtendToSpare => Ok(()),
            Command::Remove => store.remove(|_| true).map(drop),
        }
    }

    fn store_like(&self, store: &Store) -> Store {
        Store { opener: store.opener.clone(), patience: store.patience, ..Store::new(&store.paths) }
    }

    fn account_for(&mut self, Ending { command, data, outcome, .. }: &Ending, params: Option<Params>) {
        let stored = match command {
            Command::Split => *data,
            Command::Remove => NOTHING,
            Command::Extend | Command::ExtendToSpare => {
                self.is_unusual = true;
                let state = self.machine.state();
                let crowds_the_spare = |spare: &BTreeSet<usize>| spare.len() > 1;
                let given = state.ever_given.iter();
                let chosen =
                    given.filter(|(_, places)| places.get(&self.order.len()).is_some_and(crowds_the_spare));
                self.exempt
                    .extend(chosen.map(|(header, _)| header.split).filter(|_| *command != Command::Extend));
                return;
            }
            _ => return,
        };
        if outcome.is_ok() {
            // The places of a mirror each stand alone, so nothing orders two lines there.
            if self.is_mirror()
                && (stored == NOTHING || self.acceptable.contains(&NOTHING) || !self.is_within_promise())
            {
                self.backups.iter_mut().for_each(Vec::clear);
            }
            self.acceptable.clear();
            self.survive = params.map_or(1, |params| self.promise(params).survive);
            self.count_as_healthy();
            self.is_unusual = self.was_attacked;
            self.count_namesakes_as_stale();
        }
        self.acceptable.insert(stored);
    }

    /// Each file with its version and index, for the report of a failure.
    pub fn describe(&self) -> String {
        let mut text = format!("places in the order {:?}, faulty {:?}\n", self.order, self.faulty);
        for (place, disk) in self.machine.state().disks.iter().enumerate() {
            for (name, file) in &disk.files {
                let version = file
                    .header()
                    .map(|it| (it.split.to_string(), it.epoch, it.index, it.params.decode_rank()));
                text += &format!("  /{place}/{} {version:?}, {} bytes\n", name.display(), file.bytes.len());
            }
        }
        text
    }

    /// A split leaves the shards of another line that are not in its way, with a warning. Their places are stale.
    fn count_namesakes_as_stale(&mut self) {
        let state = self.machine.state();
        for (place, disk) in state.disks.iter().enumerate() {
            let own =
                disk.files.iter().filter(|(name, _)| names::is_own(name) && names::set_in(name) == self.name);
            if own.filter_map(|(_, file)| Some(file.header()?.split)).collect::<HashSet<_>>().len() > 1 {
                self.faulty.insert(place);
                (self.is_deceived, self.is_unusual) = (true, true);
            }
        }
    }

    pub fn count_as_healthy(&mut self) {
        let state = self.machine.state();
        self.faulty.retain(|&place| state.disks[place].ailment == Ailment::Unreachable);
        self.is_deceived = false;
    }
}

/// Lets the other process run on, even after a panic.
struct OnEnd<'a>(&'a Machine);

impl Drop for OnEnd<'_> {
    fn drop(&mut self) {
        self.0.stop_interleaving();
    }
}
