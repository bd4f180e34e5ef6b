//! Places in memory, and the processes that use them. A process can be killed at any step, or made to take turns with
//! another, and a power cut drops what was not synced.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::io::{self, Cursor, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use fastrand::Rng;

use crate::container::{Header, Shard};
use crate::store::place::{Access, Contents, Entry, Filter, Kind, Lock, Opener, PASSING, Place, Staged};

#[derive(Clone)]
pub struct File {
    pub bytes: Arc<[u8]>,
    /// It stands for the inode and for the time.
    number: u64,
}

impl File {
    pub fn header(&self) -> Option<Header> {
        Shard::open(&self.bytes[..]).ok().map(|shard| *shard.header())
    }
}

pub type Files = BTreeMap<OsString, File>;

/// A change of names: the one that goes, and the one that comes with its file.
type Change = (Option<OsString>, Option<(OsString, File)>);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Ailment {
    #[default]
    None,
    /// It has room for no more files than this.
    Full(usize),
    WritesFail,
    Unreachable,
    KeepsItsLock,
}

#[derive(Clone, Default)]
pub struct Disk {
    pub files: Files,
    pub ailment: Ailment,
    synced: Files,
    unsynced: Vec<Change>,
    /// The files whose bytes a power cut would take.
    volatile: BTreeSet<u64>,
    /// Whether each lock's holder is alive.
    locks: BTreeMap<OsString, bool>,
}

impl Disk {
    pub fn empty(ailment: Ailment) -> Self {
        Self { ailment, ..Self::default() }
    }

    /// Puts other files in the place of all, as someone outside srfc would.
    pub fn replace_files(&mut self, files: Files) {
        (self.synced, self.files) = (files.clone(), files);
        self.unsynced.clear();
    }

    /// Whether a power cut would keep every name, and the bytes of each file that `matters`.
    pub fn is_synced(&self, matters: impl Fn(&OsStr) -> bool) -> bool {
        let is_at_risk =
            |(name, file): (&OsString, &File)| matters(name) && self.volatile.contains(&file.number);
        self.unsynced.is_empty() && !self.files.iter().any(is_at_risk)
    }

    fn change(&mut self, change: Change) {
        apply(&mut self.files, change.clone());
        self.unsynced.push(change);
    }

    /// Keeps any part of the changes since the last sync.
    fn cut_power(&mut self, rng: &mut Rng) {
        let (mut files, keeps_some) = (self.synced.clone(), rng.bool());
        for change in self.unsynced.drain(..) {
            if keeps_some && rng.bool() && change.0.as_ref().is_none_or(|name| files.contains_key(name)) {
                apply(&mut files, change);
            }
        }
        files
            .values_mut()
            .filter(|file| self.volatile.contains(&file.number))
            .for_each(|file| file.bytes = [].into());
        self.volatile.clear();
        self.replace_files(files);
    }
}

fn apply(files: &mut Files, (gone, new): Change) {
    gone.inspect(|name| drop(files.remove(name)));
    files.extend(new);
}

/// What befalls a process, counted in the steps that change something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Runs,
    KilledAt(usize),
    FailsAt(usize),
}

#[derive(Default)]
pub struct State {
    pub disks: Vec<Disk>,
    /// For each version and place, every index that srfc has ever written there.
    pub ever_given: HashMap<Header, BTreeMap<usize, BTreeSet<usize>>>,
    /// The versions whose entries there have grown since the last check.
    pub newly_given: HashSet<Header>,
    /// The names that srfc has changed.
    pub touched: BTreeSet<OsString>,
    files_made: u64,
    /// If two processes take turns: the one that runs, and what decides when it stops.
    turn: Option<(usize, Rng)>,
}

impl State {
    pub fn file(&mut self, bytes: &[u8]) -> File {
        self.files_made += 1;
        File { bytes: bytes.into(), number: self.files_made }
    }

    pub fn cut_power(&mut self, rng: &mut Rng) {
        self.disks.iter_mut().for_each(|disk| disk.cut_power(rng));
    }
}

#[derive(Default)]
pub struct Machine {
    state: Mutex<State>,
    turn_passed: Condvar,
}

impl Machine {
    pub fn new(disks: Vec<Disk>) -> Arc<Self> {
        Arc::new(Self { state: Mutex::new(State { disks, ..State::default() }), ..Self::default() })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// From now on, processes 0 and 1 take turns.
    pub fn interleave(&self, seed: u64) {
        self.state().turn = Some((0, Rng::with_seed(seed)));
    }

    /// One of the two has ended.
    pub fn stop_interleaving(&self) {
        self.state().turn = None;
        self.turn_passed.notify_all();
    }
}

pub struct Process {
    machine: Arc<Machine>,
    number: usize,
    fate: Fate,
    changes: Mutex<usize>,
}

impl Process {
    pub fn new(machine: &Arc<Machine>, number: usize, fate: Fate) -> Arc<Self> {
        Arc::new(Self { machine: machine.clone(), number, fate, changes: Mutex::new(0) })
    }

    /// The path `/N` is disk N.
    pub fn opener(self: &Arc<Self>) -> Opener {
        let process = self.clone();
        Arc::new(move |path| {
            let disk = path.file_name().and_then(|name| name.to_str()?.parse().ok()).unwrap();
            Box::new(Memory { process: process.clone(), disk, path: path.into() })
        })
    }

    /// Whether its fate has struck.
    pub fn was_hit(&self) -> bool {
        matches!(self.fate, Fate::KilledAt(at) | Fate::FailsAt(at) if *self.changes.lock().unwrap() > at)
    }

    fn is_dead(&self) -> bool {
        matches!(self.fate, Fate::KilledAt(_)) && self.was_hit()
    }

    /// Waits until it may run.
    pub fn take_turn(&self) -> MutexGuard<'_, State> {
        let mut state = self.machine.state();
        if let Some((turn, rng)) = state.turn.as_mut().filter(|(turn, _)| *turn == self.number)
            && rng.usize(..12) == 0
        {
            *turn = 1 - self.number;
            self.machine.turn_passed.notify_all();
        }
        let waits = |state: &mut State| state.turn.as_ref().is_some_and(|(turn, _)| *turn != self.number);
        self.machine.turn_passed.wait_while(state, waits).unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone)]
struct Memory {
    process: Arc<Process>,
    disk: usize,
    path: PathBuf,
}

impl Memory {
    fn read<T>(&self, look: impl FnOnce(&mut Disk) -> io::Result<T>) -> io::Result<T> {
        let mut state = self.process.take_turn();
        let disk = &mut state.disks[self.disk];
        if self.process.is_dead() || disk.ailment == Ailment::Unreachable {
            return Err(io::Error::other("no answer"));
        }
        look(disk)
    }

    fn write<T>(&self, change: impl FnOnce(&mut State) -> io::Result<T>) -> io::Result<T> {
        let mut state = self.process.take_turn();
        let was_hit = self.process.was_hit();
        *self.process.changes.lock().unwrap() += 1;
        let fails = matches!(state.disks[self.disk].ailment, Ailment::WritesFail | Ailment::Unreachable);
        if fails || self.process.is_dead() || self.process.was_hit() && !was_hit {
            return Err(io::Error::other("the step failed"));
        }
        change(&mut state)
    }

    /// Takes away the name `from`, and gives `to` to that file, or else to `new`.
    fn change(
        &self,
        from: Option<&OsStr>,
        to: Option<&OsStr>,
        new: Option<File>,
        replace: bool,
    ) -> io::Result<()> {
        self.write(|state| {
            state.touched.extend(from.into_iter().chain(to).map(OsStr::to_owned));
            let disk = &mut state.disks[self.disk];
            let file = new.or_else(|| disk.files.get(from?).cloned()).ok_or(ErrorKind::NotFound)?;
            if !replace && to.is_some_and(|to| disk.files.contains_key(to)) {
                return Err(ErrorKind::AlreadyExists.into());
            }
            disk.change((from.map(Into::into), to.map(|to| (to.into(), file))));
            Ok(())
        })
    }
}

fn entry(name: &OsStr, file: &File) -> Entry {
    let modified = Some(SystemTime::UNIX_EPOCH + Duration::from_secs(file.number));
    Entry { name: name.into(), kind: Kind::File { len: file.bytes.len() as u64 }, target: None, modified }
}

impl Contents for Cursor<Arc<[u8]>> {}

struct Held(Memory, OsString);

impl Drop for Held {
    fn drop(&mut self) {
        let Self(place, name) = self;
        let locks = &mut place.process.machine.state().disks[place.disk].locks;
        if place.process.is_dead() {
            locks.insert(name.clone(), false)
        } else {
            locks.remove(name)
        };
    }
}

impl Place for Memory {
    fn path(&self) -> &Path {
        &self.path
    }

    fn path_of(&self, name: &OsStr) -> PathBuf {
        self.path.join(name)
    }

    fn identity(&self) -> PathBuf {
        self.path.clone()
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn file_system(&self) -> Option<u64> {
        None
    }

    fn list(&self, wanted: Filter<'_>) -> io::Result<Vec<Entry>> {
        self.read(|disk| {
            let lock = File { bytes: [].into(), number: 0 };
            let files = disk.locks.keys().map(|name| (name, &lock)).chain(&disk.files);
            Ok(files.filter(|(name, _)| wanted(name)).map(|(name, file)| entry(name, file)).collect())
        })
    }

    fn lock(&self, name: &OsStr) -> io::Result<Lock> {
        let follows_a_writer = self.read(|disk| {
            if disk.ailment == Ailment::KeepsItsLock || disk.locks.get(name) == Some(&true) {
                return Err(ErrorKind::WouldBlock.into());
            }
            Ok(disk.locks.insert(name.into(), true).is_some())
        })?;
        Ok(Lock { _guard: Box::new(Held(self.clone(), name.into())), follows_a_writer })
    }

    fn entry(&self, name: &OsStr) -> io::Result<Option<Entry>> {
        self.read(|disk| Ok(disk.files.get(name).map(|file| entry(name, file))))
    }

    fn open(&self, entry: &Entry) -> io::Result<Box<dyn Contents>> {
        let bytes =
            self.read(|disk| Ok(disk.files.get(&entry.name).ok_or(ErrorKind::NotFound)?.bytes.clone()))?;
        Ok(Box::new(Cursor::new(bytes)))
    }

    fn create(&self) -> io::Result<bool> {
        Ok(false)
    }

    fn check_writable(&self) -> io::Result<()> {
        Ok(())
    }

    fn stage(&self, _: &Access, _: Option<u64>) -> io::Result<Box<dyn Staged>> {
        let is_full =
            self.read(|disk| Ok(matches!(disk.ailment, Ailment::Full(most) if disk.files.len() >= most)))?;
        Ok(Box::new(NewFile { place: self.clone(), bytes: Vec::new(), is_full, file: None }))
    }

    /// Every other place is an object store.
    fn uploads_whole(&self, _: bool) -> bool {
        self.disk % 2 == 1
    }

    fn stage_as(&self, _: &OsStr, len: Option<u64>) -> io::Result<Box<dyn Staged>> {
        self.stage(&Access::Private, len)
    }

    fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        self.change(Some(from), Some(to), None, replace)
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        self.change(Some(name), None, None, false)
    }

    fn sync(&self) -> io::Result<()> {
        self.write(|state| {
            let disk = &mut state.disks[self.disk];
            disk.replace_files(disk.files.clone());
            Ok(())
        })
    }

    fn sync_file(&self, name: &OsStr) -> io::Result<()> {
        self.write(|state| {
            let disk = &mut state.disks[self.disk];
            disk.volatile.remove(&disk.files.get(name).ok_or(ErrorKind::NotFound)?.number);
            Ok(())
        })
    }

    fn sweep(&self) {}
}

struct NewFile {
    place: Memory,
    bytes: Vec<u8>,
    is_full: bool,
    file: Option<File>,
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_full { Err(ErrorKind::StorageFull.into()) } else { self.bytes.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Staged for NewFile {
    fn caution(&self) -> Option<&str> {
        None
    }

    fn finish(&mut self) -> io::Result<()> {
        let disk = self.place.disk;
        let outcome = self.place.write(|state| {
            let file = state.file(&self.bytes);
            let header = file.header().expect("srfc writes only shards");
            state.ever_given.entry(header.of(0)).or_default().entry(disk).or_default().insert(header.index);
            state.newly_given.insert(header.of(0));
            state.disks[disk].volatile.insert(file.number);
            Ok(file)
        });
        let is_busy = matches!(self.place.process.fate, Fate::FailsAt(_)) && self.place.uploads_whole(false);
        self.file = Some(outcome.map_err(|cause| if is_busy { PASSING.into() } else { cause })?);
        Ok(())
    }

    /// As on btrfs, the bytes are safe only after a sync under the file's name.
    fn commit(mut self: Box<Self>, name: &OsStr, replace: bool) -> io::Result<()> {
        if self.file.is_none() && self.place.uploads_whole(replace) {
            self.finish()?;
        }
        let file = self.file.expect("only a finished file is committed");
        if replace {
            // The real one syncs it under a partial name.
            self.place.write(|state| Ok(state.disks[self.place.disk].volatile.remove(&file.number)))?;
            return self.place.change(None, Some(name), Some(file), true);
        }
        self.place.change(None, Some(name), Some(file), false)?;
        self.place.sync_file(name).inspect_err(|_| drop(self.place.remove(name)))
    }
}
