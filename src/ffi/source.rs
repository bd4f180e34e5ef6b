//! The caller's source of randomness.

use std::ffi::{c_int, c_void};
use std::fmt;

use rand_core::{TryCryptoRng, TryRng, utils};

use super::status::{Failure, srfc_status};

/// A source of random bytes, such as a hardware generator. It fills all `len` bytes at `out` and returns 0, or
/// returns anything else to fail the call with SRFC_ERR_SOURCE_FAILED. srfc calls it on the caller's thread, for
/// at least 256 bytes at a time, and not after the call has returned. It must not throw or longjmp.
///
/// The bytes must be uniform and secret, and NEVER USED AGAIN: two messages under the same pads leak their
/// difference. Bytes that are plainly not random, such as a constant or text, give SRFC_ERR_SOURCE_NOT_RANDOM, but
/// no test can show that a source is good. With true randomness and a code that is not compact, the secrecy rests
/// on no cipher. getrandom() and /dev/urandom are ciphers too.
pub type srfc_source = Option<unsafe extern "C" fn(context: *mut c_void, out: *mut u8, len: usize) -> c_int>;

pub(super) struct Callback {
    fill: unsafe extern "C" fn(*mut c_void, *mut u8, usize) -> c_int,
    context: *mut c_void,
}

impl Callback {
    /// The function must do as [`srfc_source`] says, with this context, for as long as the result lives.
    pub(super) unsafe fn optional(source: srfc_source, context: *mut c_void) -> Option<Self> {
        source.map(|fill| Self { fill, context })
    }

    pub(super) unsafe fn required(source: srfc_source, context: *mut c_void) -> Result<Self, Failure> {
        // SAFETY: passed on from the caller.
        let callback = unsafe { Self::optional(source, context) };
        callback.ok_or_else(|| Failure::new(srfc_status::SRFC_ERR_NULL, "source is NULL"))
    }
}

#[derive(Debug)]
pub(super) struct Returned(c_int);

impl fmt::Display for Returned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "it returned {}", self.0)
    }
}

impl std::error::Error for Returned {}

impl TryRng for Callback {
    type Error = Returned;

    fn try_next_u32(&mut self) -> Result<u32, Returned> {
        utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Returned> {
        utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Returned> {
        // SAFETY: the buffer is borrowed exclusively, and whoever made `self` vouched for the function.
        match unsafe { (self.fill)(self.context, bytes.as_mut_ptr(), bytes.len()) } {
            0 => Ok(()),
            status => Err(Returned(status)),
        }
    }
}

impl TryCryptoRng for Callback {}
