//! The peers' own loop: a sum of buffers, with plain or streamed stores.

use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub struct Xor {
    pub avx512: bool,
    /// Whether the stores bypass the cache. Then [`finish`](Self::finish) must follow.
    pub streams: bool,
}

impl Xor {
    /// # Safety
    /// Each buffer has `len` bytes, which is a multiple of 64. `out` may be one of the sources.
    #[inline]
    pub unsafe fn sum<const N: usize>(self, out: *mut u8, sources: [*mut u8; N], len: usize) {
        // SAFETY: passed on from the caller, and `main` has checked for AVX2.
        unsafe {
            match (self.avx512, self.streams) {
                (true, true) => sum_512::<N, true>(out, sources, len),
                (true, false) => sum_512::<N, false>(out, sources, len),
                (false, true) => sum_256::<N, true>(out, sources, len),
                (false, false) => sum_256::<N, false>(out, sources, len),
            }
        }
    }

    pub fn finish(self) {
        if self.streams {
            // SAFETY: SSE is part of x86-64.
            unsafe { _mm_sfence() };
        }
    }
}

/// The body goes by aligned vectors, and the ends by 16 bytes, to which every buffer is aligned.
macro_rules! sum_loop {
    ($name:ident, $feature:literal, $bytes:literal, $load:ident, $xor:ident, $store:ident, $stream:ident) => {
        #[target_feature(enable = $feature)]
        unsafe fn $name<const N: usize, const STREAM: bool>(out: *mut u8, sources: [*mut u8; N], len: usize) {
            let head = out.addr().wrapping_neg() % $bytes;
            let tail = len - (len - head) % $bytes;
            // SAFETY: every vector lies within `len`, and is aligned.
            unsafe {
                sum_128::<N, STREAM>(out, sources, 0..head);
                for at in (head..tail).step_by($bytes) {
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
