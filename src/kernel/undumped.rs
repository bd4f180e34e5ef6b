//! Memory that core dumps leave out, and a pool that spares a short-lived buffer the system calls.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::memory::{LINE, zeroed};
use crate::Error;
use crate::system::{page_len, set_dumped};

/// Each buffer splits one of the process's mappings, of which it may have 65,530. Any past this many are dumped.
const MOST_MARKED: usize = 8192;
/// Buffers start this much further into their first pages in turn, so that they do not compete for cache sets.
const STAGGER: usize = 13 * LINE;
const CACHE_WAY: usize = 4096;
const POOL_BUFFERS: usize = 128;
const POOL_BYTES: usize = 4 << 20;

static MARKED: AtomicUsize = AtomicUsize::new(0);
/// Newest first. It is only ever locked with `try_lock`, so that the child of a `fork` cannot hang on it.
static POOL: Mutex<VecDeque<Undumped>> = Mutex::new(VecDeque::new());

/// Bytes that start on a cache line, in pages that hold nothing else.
#[derive(Default)]
pub(super) struct Undumped {
    memory: Vec<u8>,
    pages: Range<usize>,
    bytes: Range<usize>,
    is_marked: bool,
}

impl Undumped {
    /// `len` zeros.
    pub(super) fn new(len: usize) -> Result<Self, Error> {
        if len == 0 {
            return Ok(Self::default());
        }
        let page_len = page_len();
        let lead = MARKED.load(Ordering::Relaxed) * STAGGER % CACHE_WAY;
        let pages_len = (CACHE_WAY + len).next_multiple_of(page_len);
        let mut memory = zeroed(pages_len + page_len)?;
        let start = memory.as_ptr().addr().wrapping_neg() % page_len;
        let pages = start..start + pages_len;
        let one_more = |count| (count < MOST_MARKED).then_some(count + 1);
        let is_marked = MARKED.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).is_ok();
        if is_marked {
            set_dumped(&mut memory[pages.clone()], false);
        }
        Ok(Self { memory, pages, bytes: start + lead..start + lead + len, is_marked })
    }

    /// The same from the pool, if that has a buffer of this length.
    pub(super) fn reused(len: usize) -> Result<Self, Error> {
        let kept = POOL.try_lock().ok().and_then(|mut pool| {
            let at = pool.iter().position(|kept| kept.len() == len)?;
            pool.remove(at)
        });
        kept.map_or_else(|| Self::new(len), Ok)
    }

    /// Offers it to the pool. It must be all zeros again.
    pub(super) fn recycle(self) {
        if !self.is_marked || self.memory.len() > POOL_BYTES / 2 {
            return;
        }
        let Ok(mut pool) = POOL.try_lock() else { return };
        if pool.try_reserve(1).is_ok() {
            pool.push_front(self);
        }
        let mut bytes = 0;
        let fitting = pool.iter().take(POOL_BUFFERS).take_while(|kept| {
            bytes += kept.memory.len();
            bytes <= POOL_BYTES
        });
        let fitting = fitting.count();
        pool.truncate(fitting);
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.memory[self.bytes.clone()]
    }

    #[inline]
    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.bytes.clone()]
    }
}

impl Drop for Undumped {
    /// The pages go back to the host's heap, which must be dumped as before.
    fn drop(&mut self) {
        if self.is_marked {
            set_dumped(&mut self.memory[self.pages.clone()], true);
            MARKED.fetch_sub(1, Ordering::Relaxed);
        }
    }
}
