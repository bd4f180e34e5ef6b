//! The ways in which a loop can reach memory.

use super::memory::LINE;
use super::vector::Vector;

/// Names one of the types below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AccessKind {
    Cached,
    Prefetched,
    Streamed,
}

/// How a loop stores its results, and whether it asks for later rows in advance. The unsafe methods have
/// the contract of [`Vector::store`].
pub(super) trait Access {
    const PREFETCHES: bool = true;
    const STREAMS: bool = false;

    /// Asks for the line that lies `ahead` bytes past `address`.
    #[inline(always)]
    fn look_ahead(address: *const u8, ahead: usize) {
        if Self::PREFETCHES {
            prefetch(address.wrapping_add(ahead));
        }
    }

    #[inline(always)]
    unsafe fn store<V: Vector>(vector: V, to: *mut u8, ahead: usize) {
        Self::look_ahead(to, ahead);
        // SAFETY: passed on from the caller.
        unsafe { vector.store(to) }
    }

    /// Stores at least bytes `start..end` of a vector. They lie in a line that another block shares.
    #[inline(always)]
    unsafe fn store_edge<V: Vector>(vector: V, to: *mut u8, _start: usize, _end: usize) {
        // SAFETY: passed on from the caller.
        unsafe { vector.store(to) }
    }
}

/// For buffers that are near: plain loads and stores.
pub(super) struct Cached;

impl Access for Cached {
    const PREFETCHES: bool = false;
}

/// For buffers that are far, and results that are read again at once.
pub(super) struct Prefetched;

impl Access for Prefetched {}

/// For buffers that are far, and results that the call does not read again. Whole lines bypass the cache.
pub(super) struct Streamed;

impl Access for Streamed {
    const STREAMS: bool = true;

    #[inline(always)]
    unsafe fn store<V: Vector>(vector: V, to: *mut u8, ahead: usize) {
        // SAFETY: passed on from the caller, and only an aligned line is streamed.
        unsafe {
            if to.addr().is_multiple_of(LINE) {
                vector.stream(to)
            } else {
                Prefetched::store(vector, to, ahead)
            }
        }
    }

    /// A store that reached into a streamed line would be several times slower.
    #[inline(always)]
    unsafe fn store_edge<V: Vector>(vector: V, to: *mut u8, start: usize, end: usize) {
        // SAFETY: passed on from the caller.
        unsafe { vector.store_in_line(to, start, end) }
    }
}

/// Has the CPU look up the page after that of `address`. A streamed store would otherwise wait for that.
#[inline]
pub(super) fn translate_next_page(address: *const u8) {
    const PAGE: usize = 4096;
    prefetch(address.map_addr(|address| (address | (PAGE - 1)).wrapping_add(1)));
}

/// The same for the page of `address`.
#[inline]
pub(super) fn translate_page(address: *const u8) {
    prefetch(address);
}

/// Brings the line at `address`, which need not be valid, as far as the second cache. A row fills the first.
#[inline(always)]
fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no memory and no flag.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// Orders streamed stores before whatever follows.
pub(super) fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}
