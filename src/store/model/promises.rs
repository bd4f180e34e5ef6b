//! The promises of `docs/places.md`, as checks. They go by the model's own account, and by what the disks hold.

use std::collections::{BTreeSet, HashMap};

use fastrand::Rng;

use super::disk::{Ailment, Fate, Files, Machine, Process};
use super::world::{NOTHING, World};
use super::{Command, Verdict, ensure};
use crate::analysis::subsets;
use crate::container::{Header, SplitId};
use crate::store::report::{Health, ShardState, Verify};
use crate::store::{Error, ErrorKind, Store, names};
use crate::{Code, Codec};

/// The number of data that no split has stored.
const FORGED: u8 = u8::MAX;

/// The number of the data, and the id of its version.
pub fn join(store: &Store) -> Result<(u8, SplitId), Error> {
    let mut data = Vec::new();
    let split = store.join_to(&mut data, &Default::default())?.split;
    Ok((if data == [data[0]; 9] { data[0] } else { FORGED }, split))
}

/// How often the checks had something to check.
#[derive(Debug, Default)]
pub struct Coverage {
    pub steps: u64,
    pub within_promise: u64,
    pub healthy: u64,
    pub with_leftovers: u64,
}

/// What must hold after every step.
pub fn check(world: &mut World, coverage: &mut Coverage, rng: &mut Rng) -> Verdict {
    let joined = join(&world.calm_store().0);
    let (store, warnings) = world.calm_store();
    let verified = store.verify();
    let data = joined.as_ref().map_or(NOTHING, |(data, _)| *data);
    coverage.steps += 1;
    // Where there may be no set, one place can make up any.
    if world.is_within_promise()
        && !(world.acceptable.contains(&NOTHING) && (world.is_deceived || world.was_attacked))
    {
        coverage.within_promise += u64::from(data != NOTHING);
        let problem = || format!("join gives {joined:?}, and should give one of {:?}", world.acceptable);
        // A mirror cannot tell a part of an older version from a sign of forgery, so it may ask the user.
        let is_refused = joined.as_ref().is_err_and(|error| error.kind() == ErrorKind::Refused);
        let may_ask = world.is_mirror() && world.is_deceived && is_refused;
        (world.acceptable.contains(&data) || may_ask).then_some(()).ok_or_else(problem)?;
    }
    commands_agree(world, &joined, &verified, rng)?;
    // With more faults than promised, the set may be the hostile place's own, which it can read in any case.
    if data == FORGED {
        world.exempt.extend(joined.iter().map(|(_, split)| *split));
    }
    no_margin_was_lowered(world)?;
    let Ok(verified) = verified else { return Ok(()) };
    coverage.with_leftovers += u64::from(!verified.leftovers.is_empty());
    every_version_counts_as_exposure(world, &verified)?;
    let is_spare = |warning: &String| warning.ends_with("holds nothing of this set") && world.uses_spare;
    if verified.status == Health::Healthy && warnings.lock().unwrap().iter().all(is_spare) {
        coverage.healthy += 1;
        any_place_may_be_lost_or_go_stale(world, data, rng)?;
        // What a killed command has left may be healthy, and still not be on the disks for good.
        if world.machine.state().disks.iter().all(|disk| disk.is_synced(|_| true)) {
            if world.is_mirror() && (!world.is_within_promise() || world.acceptable.contains(&NOTHING)) {
                world.backups.iter_mut().for_each(Vec::clear);
            }
            world.acceptable = [data].into();
            world.survive = world.promise(verified.params).survive;
            world.count_as_healthy();
        }
    }
    Ok(())
}

fn commands_agree(
    world: &World,
    joined: &Result<(u8, SplitId), Error>,
    verified: &Result<Verify, Error>,
    rng: &mut Rng,
) -> Verdict {
    let (store, _) = world.calm_store();
    let version = verified.as_ref().ok().map(|it| (it.split, it.epoch));
    let is_whole = verified.as_ref().is_ok_and(|it| it.loss.is_none());
    ensure(
        joined.as_ref().ok().map(|it| it.1) == version.filter(|_| is_whole).map(|it| it.0),
        "join and verify differ",
    )?;
    match rng.usize(..6) {
        0 => {
            let listed = store.list();
            let listed = listed.as_ref().map_or_else(|error| error.partial_report(), Some);
            let current =
                listed.and_then(|list| list.sets.iter().find(|it| it.current && it.name == world.name));
            ensure(current.map(|it| (it.split, it.epoch)) == version, "list and verify differ")
        }
        1 => {
            let planned = store.plan_repair(&Default::default());
            let planned = planned.as_ref().map_or_else(|error| error.partial_report(), Some);
            ensure(
                planned.is_none_or(|it| is_whole && Some(it.split) == version.map(|it| it.0)),
                "repair differs",
            )
        }
        2 if is_whole => {
            let mut first = None;
            let _ = Store { name: None, ..store }.each_set(|id, store| {
                if id.name == world.name && first.is_none() {
                    first = store.verify().ok().map(|it| (it.split, it.epoch, it.status));
                }
            });
            ensure(first == verified.as_ref().ok().map(|it| (it.split, it.epoch, it.status)), "--all differs")
        }
        _ => Ok(()),
    }
}

/// By rank, over all that each place was ever given.
fn no_margin_was_lowered(world: &World) -> Verdict {
    let mut state = world.machine.state();
    for header in std::mem::take(&mut state.newly_given) {
        let (code, given) =
            (Code::new(header.params).unwrap(), Vec::from_iter(state.ever_given[&header].values()));
        let groups = subsets(given.len(), world.promise(header.params).spied.min(given.len()));
        for group in groups.filter(|_| !world.exempt.contains(&header.split)) {
            let seen: Vec<usize> = group.iter().flat_map(|&at| given[at]).copied().collect();
            if code.exposure(&seen).unwrap() > 0 {
                return Err(format!("too few places can learn something: {:?}", state.ever_given[&header]));
            }
        }
    }
    Ok(())
}

fn ours<'a>(world: &World, files: &'a Files) -> impl Iterator<Item = (Header, &'a [u8])> + use<'a> {
    let name = world.name.clone();
    let files = files.iter().filter(move |(file, _)| names::set_in(file) == name);
    files.filter_map(|(_, file)| Some((file.header()?, &file.bytes[..])))
}

fn every_version_counts_as_exposure(world: &World, verified: &Verify) -> Verdict {
    let Some(places) = &verified.places else { return Ok(()) };
    let state = world.machine.state();
    for &place in world.order.iter().filter(|&&place| state.disks[place].ailment != Ailment::Unreachable) {
        let mut held: HashMap<Header, Vec<usize>> = HashMap::new();
        for (header, _) in
            ours(world, &state.disks[place].files).filter(|it| it.0.split.line() == verified.split.line())
        {
            held.entry(header.of(0)).or_default().push(header.index);
        }
        let learns = |(header, indices): (&Header, &Vec<usize>)| {
            indices.len() > header.params.pad_shards()
                && Code::new(header.params).unwrap().exposure(indices).unwrap() > 0
        };
        let is_reported = places.can_learn.iter().any(|path| path.ends_with(place.to_string()));
        ensure(
            is_reported || !held.iter().any(learns),
            "a place can learn something, and verify does not say so",
        )?;
    }
    Ok(())
}

/// Tries it on a copy of the disks, with one place and one backup at a time.
fn any_place_may_be_lost_or_go_stale(world: &World, data: u8, rng: &mut Rng) -> Verdict {
    let place = rng.usize(..world.order.len());
    let may_be_another_line =
        world.is_mirror() && (!world.is_within_promise() || world.acceptable.contains(&NOTHING));
    let backup = rng.choice(&world.backups[place]).filter(|_| rng.usize(..4) > 0 && !may_be_another_line);
    let mut disks = world.machine.state().disks.clone();
    disks[place].replace_files(backup.cloned().unwrap_or_default());
    let (store, _) = world.store_on(&Process::new(&Machine::new(disks), 0, Fate::Runs), world.uses_spare);
    match join(&store) {
        Ok((joined, _)) if joined == data => Ok(()),
        other => Err(format!(
            "it was healthy with {data}, but if place {place} is lost or stale, join gives {other:?}"
        )),
    }
}

/// The salt of the current version's first frame, if its files give it without any repair.
fn salt(world: &World) -> Option<Vec<u8>> {
    let current = world.calm_store().0.verify().ok()?;
    let state = world.machine.state();
    let files: Vec<(Header, &[u8])> = state.disks.iter().flat_map(|disk| ours(world, &disk.files)).collect();
    let header = files.iter().find(|(it, _)| (it.split, it.epoch) == (current.split, current.epoch))?.0.of(0);
    let mut shares = vec![None; header.params.total_shards];
    for (own, bytes) in
        files.iter().filter(|(own, _)| own.of(0) == header && own.index < header.params.total_shards)
    {
        shares[own.index] = bytes.get(header.frame_offset(0) as usize + 8..);
    }
    Some(Codec::new(header.params).ok()?.decode(&shares, 9 + 64).ok()?[9..9 + 32].to_vec())
}

/// What a command's own promise depends on, from before it ran.
pub struct Before {
    /// The set was there, and within its promise.
    pub was_safe: bool,
    salt: Option<Vec<u8>>,
    /// Before a removal: what a join gave.
    data: Option<u8>,
    files: usize,
    ailing: BTreeSet<usize>,
}

impl Before {
    pub fn of(world: &World, commands: &[(Command, Fate)]) -> Self {
        let salt = (commands[0].0 == Command::Refresh && !world.was_attacked).then(|| salt(world)).flatten();
        let data = (commands[0].0 == Command::Remove).then(|| join(&world.calm_store().0).ok()).flatten();
        let state = world.machine.state();
        Self {
            data: data.map(|(data, _)| data),
            files: state.disks.iter().map(|disk| disk.files.len()).sum(),
            was_safe: world.is_within_promise() && !world.acceptable.contains(&NOTHING),
            salt,
            ailing: (0..state.disks.len())
                .filter(|&place| state.disks[place].ailment != Ailment::None)
                .collect(),
        }
    }

    pub fn check_stopped_removal(&self, world: &World) -> Verdict {
        let now = join(&world.calm_store().0).ok().map(|(data, _)| data);
        let is_checked = self.was_safe && !world.was_attacked;
        ensure(
            now.is_none() || now == self.data || !is_checked,
            "a removal was stopped, and other data came back",
        )
    }

    /// What must hold after a command that ran by itself, and to its end.
    pub fn check(&self, world: &World, command: Command, outcome: Result<(), ErrorKind>) -> Verdict {
        let is_ordinary = !(world.is_mirror() && outcome == Err(ErrorKind::Refused) && world.is_deceived)
            && self.was_safe
            && !world.is_unusual
            && self.ailing.len() <= usize::from(!world.is_mirror());
        match command {
            Command::Split if outcome.is_err() => {
                ensure(!self.ailing.is_empty(), "a split failed for no reason")
            }
            Command::Split => {
                let joined = join(&world.calm_store().0).map_err(|error| error.to_string())?;
                ensure(world.acceptable == [joined.0].into(), "a split succeeded, and join gives other data")
            }
            Command::Refresh if outcome.is_ok() => {
                ensure(self.salt.is_none() || self.salt != salt(world), "a refresh kept the salt")
            }
            // It does not spread what only one place holds.
            Command::RepairAll if world.is_mirror() => Ok(()),
            Command::Repair | Command::RepairAll | Command::ForcedRepair if is_ordinary => {
                let verified = world.calm_store().0.verify().map_err(|error| error.to_string())?;
                let holds_a_shard = |place: &usize| {
                    let mut good = verified.shards.iter().filter(|it| it.status == ShardState::Good);
                    good.any(|shard| {
                        shard.file.as_ref().is_some_and(|file| file.starts_with(format!("/{place}")))
                    })
                };
                let needs_force =
                    command != Command::ForcedRepair && verified.leftovers.iter().any(|it| it.needs_force);
                let mut sound = world.order.iter().filter(|place| !self.ailing.contains(place));
                ensure(
                    needs_force || sound.all(holds_a_shard),
                    "a repair left a sound place without its shards",
                )?;
                let disks = world.machine.state().disks.clone();
                let has_removed = disks.iter().map(|disk| disk.files.len()).sum::<usize>() < self.files;
                // A killed command may have left a file of the other set unsynced.
                let matters = |name: &std::ffi::OsStr| {
                    command == Command::RepairAll || !name.to_string_lossy().starts_with("bystander.")
                };
                let is_synced = disks.iter().all(|disk| disk.is_synced(matters));
                ensure(
                    is_synced || !has_removed || outcome.is_err(),
                    "a repair relied on files that were not synced",
                )?;
                let is_done = verified.status == Health::Healthy;
                ensure(
                    is_done || needs_force || !self.ailing.is_empty(),
                    "the set is not healthy after a repair",
                )?;
                ensure(
                    is_done || outcome.is_err() || !self.ailing.is_empty(),
                    "a repair fell short, and succeeded",
                )
            }
            _ => Ok(()),
        }
    }
}
