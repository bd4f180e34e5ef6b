//! One writer at a time for each set. A writer holds a lock in every place from its look to its last change.

use std::collections::BTreeMap;
use std::io;
use std::time::{Duration, Instant};

use super::Error;
use super::error::reason;
use super::names::{self, Name};
use super::place::Lock;
use super::site::Site;

/// How long a writer waits for another before it refuses.
pub const PATIENCE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(20);

enum Outcome {
    Held(#[expect(dead_code, reason = "it is kept until the work is done")] Lock),
    Busy,
    Failed(String),
}

/// The locks of one set. A place that is not there has none.
pub struct Locks {
    name: Option<Name>,
    places: BTreeMap<usize, Outcome>,
}

impl Locks {
    pub fn none(name: Option<&Name>) -> Self {
        Self { name: name.cloned(), places: BTreeMap::new() }
    }

    /// Tries those of these places that it has not tried yet.
    pub fn take(&mut self, site: &mut Site, places: impl IntoIterator<Item = usize>) {
        let mut places: Vec<usize> =
            places.into_iter().filter(|place| !self.places.contains_key(place)).collect();
        // All writers go in one order, so that two do not each wait for the other.
        places.sort_by_cached_key(|&place| site.places[place].identity());
        places.dedup();
        let (file, deadline) = (names::lock(self.name.as_ref()), Instant::now() + site.patience);
        let mut met_a_writer = false;
        for place in places {
            let outcome = loop {
                match site.places[place].lock(&file) {
                    Ok(lock) => {
                        met_a_writer |= lock.follows_a_writer;
                        break Some(Outcome::Held(lock));
                    }
                    Err(cause) if cause.kind() == io::ErrorKind::NotFound => break None,
                    Err(cause) if cause.kind() != io::ErrorKind::WouldBlock => {
                        break Some(Outcome::Failed(reason(&cause)));
                    }
                    Err(_) if site.stuck.contains(&place) || Instant::now() >= deadline => {
                        site.stuck.insert(place);
                        break Some(Outcome::Busy);
                    }
                    Err(_) => {}
                }
                if !std::mem::replace(&mut met_a_writer, true) {
                    site.voice.note(format_args!("waiting for another writer in {}", site.place_name(place)));
                }
                std::thread::sleep(PAUSE);
            };
            self.places.extend(outcome.map(|outcome| (place, outcome)));
        }
        if met_a_writer {
            site.forget();
        }
    }

    /// Why this place must be left alone, if it must.
    pub fn refusal(&self, site: &Site, place: usize) -> Option<Error> {
        match self.places.get(&place)? {
            Outcome::Held(_) => None,
            Outcome::Busy => Some(Error::refused(format_args!(
                "another srfc is writing this set in {}; try again when it has ended",
                site.place_name(place)
            ))),
            Outcome::Failed(cause) => {
                Some(Error::io("write in", site.places[place].path(), io::Error::other(cause.clone())))
            }
        }
    }

    pub fn is_held(&self, place: usize) -> bool {
        matches!(self.places.get(&place), Some(Outcome::Held(_)))
    }

    pub fn require_all(&self, site: &Site) -> Result<(), Error> {
        self.places.keys().find_map(|&place| self.refusal(site, place)).map_or(Ok(()), Err)
    }

    /// For work that can leave a place alone. One place may keep its lock for ever, and must not stop the repair of
    /// the others. Any real writer has more than one, or all but one.
    pub fn require_most(&self, site: &Site) -> Result<(), Error> {
        let busy = self.places.iter().filter(|(_, outcome)| matches!(outcome, Outcome::Busy));
        let mut refusals: Vec<Error> = busy.filter_map(|(&place, _)| self.refusal(site, place)).collect();
        let held = self.places.keys().filter(|&&place| self.is_held(place)).count();
        match &refusals[..] {
            [] => {}
            [only] if held > 1 => site.voice.warn(only),
            _ => return Err(refusals.remove(0)),
        }
        Ok(())
    }
}
