//! Whether a call stays in this CPU's cache.

use std::sync::atomic::{AtomicUsize, Ordering};

/// How a program reaches memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stores {
    Cached,
    /// For buffers that are far, and results that the caller reads at once. Where the back end can, it prefetches.
    Prefetched,
    /// For buffers too large to stay in cache. Where the back end can, it prefetches later rows, and stores
    /// the results that it does not read again past the cache.
    Streamed,
}

impl Stores {
    /// The better way for a call that reads and writes this many bytes.
    #[inline]
    pub(crate) fn for_traffic(bytes: usize) -> Self {
        // Not a `OnceLock`, on which the child of a `fork` could hang.
        static CACHED_UP_TO: AtomicUsize = AtomicUsize::new(0);
        let mut limit = CACHED_UP_TO.load(Ordering::Relaxed);
        if limit == 0 {
            limit = share_of(last_level_cache());
            CACHED_UP_TO.store(limit, Ordering::Relaxed);
        }
        if bytes > limit { Self::Streamed } else { Self::Cached }
    }

    /// The same for a decode, which writes just one buffer. Without GFNI, on Zen 3, streaming that pays only from twice
    /// the traffic on.
    #[inline]
    pub(crate) fn for_decode(bytes: usize) -> Self {
        #[cfg(target_arch = "x86_64")]
        if !is_x86_feature_detected!("gfni") {
            return Self::for_traffic(bytes / 2);
        }
        Self::for_traffic(bytes)
    }
}

/// How much of the last-level cache one call can count on, since other cores use it too. The bounds are for
/// a virtual machine that reports nonsense, and for a cache that dozens of cores share.
fn share_of(cache: Option<usize>) -> usize {
    (cache.unwrap_or(32 << 20) / 4).clamp(1 << 20, 24 << 20)
}

#[cold]
fn last_level_cache() -> Option<usize> {
    #[cfg(target_arch = "x86_64")]
    return super::x86::largest_cache();
    #[cfg(not(target_arch = "x86_64"))]
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_calls_stay_in_cache_and_large_ones_stream_whatever_the_cpu_says() {
        for cache in [None, Some(0), Some(6 << 20), Some(usize::MAX), last_level_cache()] {
            assert!((1 << 20..=24 << 20).contains(&share_of(cache)));
        }
        assert_eq!(Stores::for_traffic(1 << 20), Stores::Cached);
        assert_eq!(Stores::for_traffic((24 << 20) + 1), Stores::Streamed);
    }

    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    #[test]
    fn the_cache_has_the_size_that_linux_reports() {
        let size = |index| {
            let text =
                std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index{index}/size"));
            text.ok()?.trim().strip_suffix('K')?.parse::<usize>().ok()
        };
        if let (Some(ours), Some(kibibytes)) = (last_level_cache(), (0..8).filter_map(size).max()) {
            // The cores of one CPU may have caches of different sizes.
            assert!((kibibytes / 4..=kibibytes * 4).contains(&(ours >> 10)));
        }
    }
}
