//! Large buffers are faster, but a set may have a thousand shards. So only a few things of a kind get them.

use std::sync::atomic::{AtomicUsize, Ordering};

const FEW: usize = 48;

/// One of the things that a counter counts, for as long as it lives.
pub struct Counted(&'static AtomicUsize);

impl Counted {
    pub fn new(count: &'static AtomicUsize) -> Self {
        count.fetch_add(1, Ordering::Relaxed);
        Self(count)
    }

    pub fn are_few(&self) -> bool {
        self.0.load(Ordering::Relaxed) <= FEW
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
