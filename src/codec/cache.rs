//! The bounded cache of programs behind the plain calls.
//!
//! It never blocks on its lock: a call that cannot soon have it plans for itself. So the child of a
//! `fork` cannot hang on a lock that another thread held.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, RwLock};

use super::Presence;
use crate::kernel::{Program, Stores};
use crate::plan::{self, Spare};
use crate::{Code, Codec, Error, Reach};

/// How much of one class of entries is kept. The oldest go first, and the newest always stays.
struct Allowance {
    entries: usize,
    bytes: usize,
}

const SMALL: Allowance = Allowance { entries: 128, bytes: 8 << 20 };
/// Large entries are slow to make, so they have room of their own, from which small ones cannot push them.
const LARGE: Allowance = Allowance { entries: 8, bytes: 512 << 20 };
const LARGE_FROM: usize = 512 << 10;
/// How often to try for the lock before doing without it.
const ATTEMPTS: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Task {
    Encode,
    /// These shards.
    EncodeSome(Vec<usize>),
    Decode(Spare),
    /// The blocks at these positions of each row.
    DecodeSome(Vec<usize>),
    Repair(usize, Reach),
    Rebuild(Vec<usize>),
}

#[derive(PartialEq, Eq)]
pub(super) struct Key {
    pub(super) task: Task,
    stores: Stores,
    present: Presence,
}

impl Key {
    pub(super) fn new(task: Task, present: Presence, stores: Stores) -> Self {
        Self { task, stores, present }
    }

    pub(super) fn available(&self) -> Vec<usize> {
        self.present.indices()
    }

    fn digest(&self) -> u64 {
        let start = if let Task::Repair(target, _) = self.task { target as u64 } else { u64::MAX };
        digest(start, self.present.words().iter().copied())
    }
}

/// A summary that tells most keys apart without looking at them.
pub(crate) fn digest(start: u64, words: impl Iterator<Item = u64>) -> u64 {
    words.fold(start, |digest, word| digest.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ word)
}

pub(crate) struct Compiled {
    pub(crate) program: Program,
    pub(crate) helpers: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Cache {
    programs: Recent<Key, Compiled>,
    decode_helpers: Recent<Presence, Vec<usize>>,
}

impl Cache {
    pub(super) fn get_or_make(
        &self,
        key: Key,
        make: impl FnOnce(&Key) -> Result<Compiled, Error>,
    ) -> Result<Arc<Compiled>, Error> {
        self.programs.get_or_make(key.digest(), key, make, |compiled| compiled.program.size())
    }

    pub(super) fn decode_helpers(&self, code: &Code, available: Presence) -> Result<Vec<usize>, Error> {
        let choose = |available: &Presence| plan::decode_helpers(code, &available.indices());
        let size = |helpers: &Vec<usize>| size_of_val(&helpers[..]);
        let digest = digest(0, available.words().iter().copied());
        Ok(self.decode_helpers.get_or_make(digest, available, choose, size)?.to_vec())
    }
}

impl Codec {
    /// Roughly the memory that its cached programs take.
    pub(crate) fn plan_bytes(&self) -> usize {
        self.cache.programs.bytes.load(Ordering::Relaxed)
            + self.key_codec.as_deref().map_or(0, Self::plan_bytes)
    }
}

struct Entry<K, V> {
    digest: u64,
    key: K,
    value: Arc<V>,
}

/// The values that were made most recently, newest first.
pub(crate) struct Recent<K, V> {
    entries: RwLock<VecDeque<Entry<K, V>>>,
    /// The sum of their sizes.
    bytes: AtomicUsize,
}

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self { entries: RwLock::default(), bytes: AtomicUsize::new(0) }
    }
}

impl<K: PartialEq, V> Recent<K, V> {
    pub(crate) fn get_or_make(
        &self,
        digest: u64,
        key: K,
        make: impl FnOnce(&K) -> Result<V, Error>,
        size: impl Fn(&V) -> usize,
    ) -> Result<Arc<V>, Error> {
        let matches = |entry: &Entry<K, V>| entry.digest == digest && entry.key == key;
        if let Some(entries) = soon(|| self.entries.try_read().ok())
            && let Some(found) = entries.iter().find(|entry| matches(entry))
        {
            return Ok(found.value.clone());
        }
        let value = Arc::new(make(&key)?);
        if let Some(mut entries) = soon(|| self.entries.try_write().ok())
            && !entries.iter().any(matches)
        {
            entries.push_front(Entry { digest, key, value: value.clone() });
            let (mut small, mut large) = (SMALL, LARGE);
            entries.retain(|entry| {
                let bytes = size(&entry.value);
                let fits = if bytes < LARGE_FROM { small.take(bytes) } else { large.take(bytes) };
                fits || Arc::ptr_eq(&entry.value, &value)
            });
            self.bytes.store(entries.iter().map(|entry| size(&entry.value)).sum(), Ordering::Relaxed);
        }
        Ok(value)
    }
}

impl Allowance {
    /// Counts an entry against what is left, and says whether it fits.
    fn take(&mut self, bytes: usize) -> bool {
        let fits = self.entries > 0 && self.bytes >= bytes;
        self.entries = self.entries.saturating_sub(1);
        self.bytes = self.bytes.saturating_sub(bytes);
        fits
    }
}

/// A lock, if it comes free within a few turns.
fn soon<Guard>(try_lock: impl Fn() -> Option<Guard>) -> Option<Guard> {
    let retry = |_| {
        std::thread::yield_now();
        try_lock()
    };
    try_lock().or_else(|| (1..ATTEMPTS).find_map(retry))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Profile;

    #[test]
    fn the_cache_is_bounded_and_reused() {
        let codec = Codec::new(Profile::Paper).unwrap();
        let shards: Vec<_> = codec.encode(b"abc").unwrap().into_iter().map(Some).collect();
        let entries = || codec.cache.programs.entries.read().unwrap().len();
        for _ in 0..3 {
            codec.repair(20, &shards, Reach::Local).unwrap();
        }
        assert_eq!(entries(), 2);
        for target in 21..400 {
            codec.repair(target, &shards, Reach::Local).unwrap();
        }
        assert_eq!(entries(), SMALL.entries);
    }

    #[test]
    fn large_entries_evict_neither_each_other_nor_small_ones() {
        let sizes = [[40 << 20; 3].to_vec(), [1000; 100].to_vec()].concat();
        let cache = Recent::<usize, usize>::default();
        let mut made = 0;
        let mut fetch = |key: usize, size: usize| {
            let make = |_: &usize| {
                made += 1;
                Ok(size)
            };
            cache.get_or_make(0, key, make, |&size| size).unwrap();
        };
        for _frame in 0..3 {
            sizes.iter().enumerate().for_each(|(key, &size)| fetch(key, size));
        }
        (1000..1020).for_each(|key| fetch(key, 200 << 20));
        assert_eq!(made, sizes.len() + 20);
        assert_eq!(cache.entries.read().unwrap().len(), 100 + 2);
    }
}
