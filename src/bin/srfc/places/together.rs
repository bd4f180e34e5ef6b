//! Works on several places side by side.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use super::{Draft, Location, Places, lock};
use crate::failure::Failure;

/// How many things one remote is asked for at once.
const LANES: usize = 8;

impl Places {
    /// Does `work` for each item, which comes with the number of its place, and gives the results in the same order.
    ///
    /// The items of folders are done in turn on this thread. Meanwhile each remote works on several of its own.
    pub fn each<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = (usize, T)>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let mut local = Vec::new();
        let mut remote: BTreeMap<usize, Vec<(usize, T)>> = BTreeMap::new();
        for (position, (place, item)) in items.into_iter().enumerate() {
            let queue = if self[place].is_remote() { remote.entry(place).or_default() } else { &mut local };
            queue.push((position, item));
        }
        let local = Mutex::new(local.into_iter());
        let remote: Vec<_> = remote.into_values().map(|queue| Mutex::new(queue.into_iter())).collect();
        let results = Mutex::new(Vec::new());
        let drain = |queue: &Mutex<std::vec::IntoIter<(usize, T)>>| {
            let next = || lock(queue).next();
            while let Some((position, item)) = next() {
                let result = work(item);
                lock(&results).push((position, result));
            }
        };
        thread::scope(|scope| {
            for queue in &remote {
                let lanes = lock(queue).len().min(LANES);
                for _ in 0..lanes {
                    // If there is no thread to be had, this one does the work below.
                    let _ = thread::Builder::new().spawn_scoped(scope, || drain(queue));
                }
            }
            drain(&local);
            remote.iter().filter(|queue| lock(queue).len() > 0).for_each(drain);
        });
        let mut results = std::mem::take(&mut *lock(&results));
        results.sort_by_key(|(position, _)| *position);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// The same, but nothing more is started after a failure.
    pub fn try_each<T: Send>(
        &self,
        items: impl IntoIterator<Item = (usize, T)>,
        work: impl Fn(T) -> Result<(), Failure> + Sync,
    ) -> Result<(), Failure> {
        let failed = AtomicBool::new(false);
        let unless_failed = |item| match failed.load(Ordering::Relaxed) {
            true => Ok(()),
            false => work(item).inspect_err(|_| failed.store(true, Ordering::Relaxed)),
        };
        self.each(items, unless_failed).into_iter().collect()
    }

    /// Succeeds only if all that was written to the drafts is stored.
    pub fn finish_all<'a>(&self, drafts: impl IntoIterator<Item = &'a mut Draft>) -> Result<(), Failure> {
        self.try_each(drafts.into_iter().map(|draft| (draft.place, draft)), Draft::finish)
    }

    /// Removes files whose order does not matter.
    pub fn remove_all(&self, files: &[Location]) -> Result<(), Failure> {
        self.try_each(files.iter().map(|file| (file.place, file)), |file| self.remove(file))
    }
}
