//! Works on several places side by side.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::thread;

use super::{Places, lock};

/// How many things one remote is asked for at once.
const LANES: usize = 8;
/// The same for renames. Those that are asked for together share one rclone.
const WIDE_LANES: usize = 64;

impl Places {
    /// Does `work` for each item, which comes with the number of its place, and gives the results in the same order.
    ///
    /// The items of folders are done in turn on this thread. Meanwhile each remote works on several of its own.
    pub fn each<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = (usize, T)>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        self.in_lanes(LANES, items, work)
    }

    /// [`each`](Self::each) for work that gives files their names.
    pub fn name_each<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = (usize, T)>,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        self.in_lanes(WIDE_LANES, items, work)
    }

    fn in_lanes<T: Send, R: Send>(
        &self,
        lanes: usize,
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
                let lanes = lock(queue).len().min(lanes);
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
}
