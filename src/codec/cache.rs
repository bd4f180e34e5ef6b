//! The bounded cache of programs behind the plain calls.
//!
//! It never waits for its lock: a call that cannot have it plans for itself. So the child of a `fork`
//! cannot hang on a lock that another thread held.

use std::collections::VecDeque;
use std::sync::{Arc, RwLock};

use super::Presence;
use crate::kernel::{Program, Stores};
use crate::plan::Spare;
use crate::{Error, Reach};

const MAX_ENTRIES: usize = 128;
/// The oldest entries go once their tables pass this size. The newest one always stays.
const MAX_BYTES: usize = 8 << 20;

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

    /// A summary that tells most keys apart without looking at them.
    fn digest(&self) -> u64 {
        let start = if let Task::Repair(target, _) = self.task { target as u64 } else { u64::MAX };
        self.present
            .words()
            .iter()
            .fold(start, |digest, word| digest.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ word)
    }
}

pub(super) struct Compiled {
    pub(super) program: Program,
    pub(super) helpers: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Cache(RwLock<VecDeque<(u64, Key, Arc<Compiled>)>>);

impl Cache {
    pub(super) fn get_or_make(
        &self,
        key: Key,
        make: impl FnOnce(&Key) -> Result<Compiled, Error>,
    ) -> Result<Arc<Compiled>, Error> {
        let digest = key.digest();
        if let Ok(entries) = self.0.try_read()
            && let Some((.., found)) = entries.iter().find(|entry| entry.0 == digest && entry.1 == key)
        {
            return Ok(found.clone());
        }
        let made = Arc::new(make(&key)?);
        if let Ok(mut entries) = self.0.try_write() {
            let mut bytes = 0;
            let fitting = entries.iter().take(MAX_ENTRIES - 1).take_while(|(.., compiled)| {
                bytes += compiled.program.size();
                bytes + made.program.size() <= MAX_BYTES
            });
            let kept = fitting.count();
            entries.truncate(kept);
            entries.push_front((digest, key, made.clone()));
        }
        Ok(made)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Codec, Profile, Reach};

    #[test]
    fn the_cache_is_bounded_and_reused() {
        let codec = Codec::new(Profile::Paper).unwrap();
        let shards: Vec<_> = codec.encode(b"abc").unwrap().into_iter().map(Some).collect();
        let entries = || codec.cache.0.read().unwrap().len();
        for _ in 0..3 {
            codec.repair(20, &shards, Reach::Local).unwrap();
        }
        assert_eq!(entries(), 2);
        for target in 21..400 {
            codec.repair(target, &shards, Reach::Local).unwrap();
        }
        assert_eq!(entries(), super::MAX_ENTRIES);
    }
}
