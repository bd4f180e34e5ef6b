//! The peers' own loop: a sum of buffers, with srfc's ways of reaching memory.

use std::arch::x86_64::*;

/// The least distance at which a prefetch arrives in time.
pub const AHEAD: usize = 2048;

/// The widest vectors that a loop may use.
#[derive(Clone, Copy)]
pub enum Width {
    Sse,
    Avx2,
    Avx512,
}

#[derive(Clone, Copy)]
pub struct Xor {
    pub width: Width,
    /// Whether the stores bypass the cache. Then [`finish`](Self::finish) must follow.
    pub streams: bool,
    /// How far past each access to prefetch, or 0.
    pub ahead: usize,
}

impl Xor {
    /// # Safety
    /// Each buffer has `len` bytes, which is a multiple of 64. `out` may be one of the sources.
    #[inline]
    pub unsafe fn sum<const N: usize>(self, out: *mut u8, sources: [*mut u8; N], len: usize) {
        // SAFETY: passed on from the caller, and `main` has checked for AVX2.
        unsafe {
            match (self.width, self.streams) {
                (Width::Avx512, true) => sum_512::<N, true>(out, sources, len, self.ahead),
                (Width::Avx512, false) => sum_512::<N, false>(out, sources, len, self.ahead),
                (Width::Avx2, true) => sum_256::<N, true>(out, sources, len, self.ahead),
                (Width::Avx2, false) => sum_256::<N, false>(out, sources, len, self.ahead),
                (Width::Sse, true) => sum_sse::<N, true>(out, sources, len, self.ahead),
                (Width::Sse, false) => sum_sse::<N, false>(out, sources, len, self.ahead),
            }
        }
    }

    /// Looks ahead in buffers that [`sum`](Self::sum) does not touch.
    pub fn prefetch(self, buffers: impl Iterator<Item = *mut u8>, len: usize) {
        for buffer in buffers.filter(|_| self.ahead > 0) {
            (0..len).step_by(64).for_each(|at| prefetch(buffer.wrapping_add(self.ahead + at)));
        }
    }

    /// Has the CPU look up the pages that follow these `len` bytes of each buffer.
    pub fn translate_next_pages(self, buffers: impl Iterator<Item = *mut u8>, len: usize) {
        for buffer in buffers.filter(|_| self.ahead > 0) {
            let next_page = buffer.wrapping_add(len).map_addr(|address| (address | 4095) + 1);
            (0..len).step_by(4096).for_each(|at| prefetch(next_page.wrapping_add(at)));
        }
    }

    pub fn finish(self) {
        if self.streams {
            // SAFETY: SSE is part of x86-64.
            unsafe { _mm_sfence() };
        }
    }
}

/// Brings a line as far as the second cache.
#[inline(always)]
fn prefetch(address: *mut u8) {
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
}

/// The body goes by aligned vectors, and the ends by 16 bytes, to which every buffer is aligned.
macro_rules! sum_loop {
    ($name:ident, $feature:literal, $bytes:literal, $load:ident, $xor:ident, $store:ident, $stream:ident) => {
        #[target_feature(enable = $feature)]
        unsafe fn $name<const N: usize, const STREAM: bool>(
            out: *mut u8,
            sources: [*mut u8; N],
            len: usize,
            ahead: usize,
        ) {
            let head = out.addr().wrapping_neg() % $bytes;
            let tail = len - (len - head) % $bytes;
            // SAFETY: every vector lies within `len`, and is aligned.
            unsafe {
                sum_128::<N, STREAM>(out, sources, 0..head);
                for at in (head..tail).step_by($bytes) {
                    if ahead > 0 {
                        sources.iter().for_each(|source| prefetch(source.wrapping_add(at + ahead)));
                        if !STREAM {
                            prefetch(out.wrapping_add(at + ahead));
                        }
                    }
                    let mut sum = $load(sources[0].add(at).cast());
                    for source in &sources[1..] {
                        sum = $xor(sum, $load(source.add(at).cast()));
                    }
                    let to = out.add(at).cast();
                    if STREAM { $stream(to, sum) } else { $store(to, sum) }
                }
                sum_128::<N, STREAM>(out, sources, tail..len);
            }
        }
    };
}

#[inline(always)]
unsafe fn sum_128<const N: usize, const STREAM: bool>(
    out: *mut u8,
    sources: [*mut u8; N],
    bytes: std::ops::Range<usize>,
) {
    for at in bytes.step_by(16) {
        // SAFETY: the caller keeps the bytes within the buffers, and aligned.
        unsafe {
            let load = |source: &*mut u8| _mm_loadu_si128(source.add(at).cast());
            let sum =
                sources.iter().map(load).fold(_mm_setzero_si128(), |sum, next| _mm_xor_si128(sum, next));
            if STREAM {
                _mm_stream_si128(out.add(at).cast(), sum)
            } else {
                _mm_store_si128(out.add(at).cast(), sum)
            }
        }
    }
}

/// By whole lines, so that it prefetches each one once.
unsafe fn sum_sse<const N: usize, const STREAM: bool>(
    out: *mut u8,
    sources: [*mut u8; N],
    len: usize,
    ahead: usize,
) {
    for at in (0..len).step_by(64) {
        if ahead > 0 {
            sources.iter().for_each(|source| prefetch(source.wrapping_add(at + ahead)));
            if !STREAM {
                prefetch(out.wrapping_add(at + ahead));
            }
        }
        // SAFETY: the line lies within `len`.
        unsafe { sum_128::<N, STREAM>(out.add(at), sources.map(|source| source.add(at)), 0..64) };
    }
}

sum_loop!(
    sum_512,
    "avx512f",
    64,
    _mm512_loadu_si512,
    _mm512_xor_si512,
    _mm512_store_si512,
    _mm512_stream_si512
);
sum_loop!(sum_256, "avx2", 32, _mm256_loadu_si256, _mm256_xor_si256, _mm256_store_si256, _mm256_stream_si256);
