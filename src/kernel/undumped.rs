//! Memory that core dumps leave out, and a pool that spares a short-lived buffer the system calls.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Error;
use crate::system::Pages;

/// Each buffer may take one of the process's mappings, of which it may have 65,530. Any past this many are dumped.
const MOST_MARKED: usize = 8192;
/// Buffers start 13 cache lines further into their first pages in turn, so that they do not compete for cache sets.
const STAGGER: usize = 13 * 64;
const CACHE_WAY: usize = 4096;
const POOL_BUFFERS: usize = 128;
const POOL_BYTES: usize = 4 << 20;

static MARKED: AtomicUsize = AtomicUsize::new(0);
/// Newest first. It is only ever locked with `try_lock`, so that the child of a `fork` cannot hang on it.
static POOL: Mutex<VecDeque<Undumped>> = Mutex::new(VecDeque::new());

/// Bytes that start on a cache line, in pages that hold nothing else.
#[derive(Default)]
pub(super) struct Undumped {
    pages: Pages,
    /// The unused bytes before them.
    lead: usize,
    is_marked: bool,
}

impl Undumped {
    /// `len` zeros.
    pub(super) fn new(len: usize) -> Result<Self, Error> {
        if len == 0 {
            return Ok(Self::default());
        }
        let lead = MARKED.load(Ordering::Relaxed) * STAGGER % CACHE_WAY;
        let one_more = |count| (count < MOST_MARKED).then_some(count + 1);
        let is_marked = MARKED.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).is_ok();
        // It exists before its pages do, so that a failure is counted off again.
        let mut made = Self { pages: Pages::default(), lead, is_marked };
        let allocate = if is_marked { Pages::undumped } else { Pages::on_heap };
        made.pages = allocate(lead.saturating_add(len)).ok_or(Error::OutOfMemory { bytes: len })?;
        Ok(made)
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
        if !self.is_marked || self.footprint() > POOL_BYTES / 2 {
            return;
        }
        let Ok(mut pool) = POOL.try_lock() else { return };
        if pool.try_reserve(1).is_ok() {
            pool.push_front(self);
        }
        let mut bytes = 0;
        let fitting = pool.iter().take(POOL_BUFFERS).take_while(|kept| {
            bytes += kept.footprint();
            bytes <= POOL_BYTES
        });
        let fitting = fitting.count();
        pool.truncate(fitting);
    }

    /// The memory that it takes, if a page is as long as a cache way.
    fn footprint(&self) -> usize {
        self.pages.bytes().len().next_multiple_of(CACHE_WAY)
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.bytes().len()
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.pages.bytes()[self.lead..]
    }

    #[inline]
    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.pages.bytes_mut()[self.lead..]
    }
}

impl Drop for Undumped {
    fn drop(&mut self) {
        if self.is_marked {
            MARKED.fetch_sub(1, Ordering::Relaxed);
        }
        // No allocator sees these pages, so this is where the tests can tell that each buffer was wiped.
        let is_zeros = |bytes: &[u8]| bytes == &[0; CACHE_WAY][..bytes.len()];
        debug_assert!(self.pages.bytes().chunks(CACHE_WAY).all(is_zeros), "a secret was not wiped");
    }
}
