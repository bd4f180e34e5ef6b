//! Allocation that fails with an error, and scratch memory that wipes itself.

use std::alloc::{Layout, alloc_zeroed};
use std::ops::{Deref, DerefMut};

use super::undumped::Undumped;
use crate::Error;

/// The bytes in a cache line, and in a whole plane.
pub(super) const LINE: usize = 64;
/// The bytes in a block of 255 whole planes.
pub(super) const LONGEST_BLOCK: usize = 255 * LINE;

#[repr(align(64))]
pub(super) struct Zeros(pub(super) [u8; LONGEST_BLOCK + LINE]);

/// The addend of a mix that has none. A block may start anywhere in its first line.
pub(super) static ZEROS: Zeros = Zeros([0; _]);

/// Overwrites secret bytes with zeros, in a way that the compiler may not leave out.
#[inline]
pub(crate) fn wipe(bytes: &mut [u8]) {
    bytes.fill(0);
    zeroize::optimization_barrier(bytes);
}

/// `vec![0; len]`, with an error in place of an abort.
pub(crate) fn zeroed(len: usize) -> Result<Vec<u8>, Error> {
    if len == 0 {
        return Ok(Vec::new());
    }
    let layout = Layout::array::<u8>(len).map_err(|_| Error::OutOfMemory { bytes: len })?;
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc_zeroed(layout) };
    if start.is_null() {
        return Err(Error::OutOfMemory { bytes: len });
    }
    // SAFETY: the global allocator has just given `len` initialised bytes with a `Vec<u8>`'s layout.
    Ok(unsafe { Vec::from_raw_parts(start, len, len) })
}

/// `vec![item; len]`, with an error in place of an abort.
pub(super) fn filled<T: Clone>(len: usize, item: T) -> Result<Vec<T>, Error> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    items.resize(len, item);
    Ok(items)
}

/// Makes room for `len` items in all.
#[inline]
pub(super) fn reserve<T>(items: &mut Vec<T>, len: usize) -> Result<(), Error> {
    let more = len.saturating_sub(items.len());
    items.try_reserve(more).map_err(|_| Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()) })
}

/// Memory aligned to a cache line, which is all zeros whenever it is not borrowed. Core dumps leave it out. That
/// takes system calls, so keep it between calls, or use a [`Secret`].
#[derive(Default)]
pub(crate) struct Scratch(Undumped);

impl Scratch {
    #[inline]
    pub(crate) fn reserve(&mut self, len: usize) -> Result<(), Error> {
        if self.0.len() < len {
            self.0 = Undumped::new(len)?;
        }
        Ok(())
    }

    /// `len` zero bytes, wiped again when the result is dropped.
    #[inline]
    pub(crate) fn borrow(&mut self, len: usize) -> Result<Borrowed<'_>, Error> {
        self.reserve(len)?;
        Ok(Borrowed(&mut self.0.bytes_mut()[..len]))
    }
}

pub(crate) struct Borrowed<'a>(&'a mut [u8]);

impl Deref for Borrowed<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0
    }
}

impl DerefMut for Borrowed<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.0
    }
}

impl Drop for Borrowed<'_> {
    fn drop(&mut self) {
        wipe(self.0);
    }
}

/// A buffer of zeros that is aligned to a cache line, left out of core dumps, and wiped when it is dropped.
#[derive(Default)]
pub(crate) struct Secret(Undumped);

impl Secret {
    pub(crate) fn new(len: usize) -> Result<Self, Error> {
        Undumped::reused(len).map(Self)
    }
}

impl AsRef<[u8]> for Secret {
    fn as_ref(&self) -> &[u8] {
        self.0.bytes()
    }
}

impl AsMut<[u8]> for Secret {
    fn as_mut(&mut self) -> &mut [u8] {
        self.0.bytes_mut()
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        wipe(self.0.bytes_mut());
        std::mem::take(&mut self.0).recycle();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scratch_is_wiped_after_use_even_by_a_panic() {
        let mut scratch = Scratch::default();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let mut secret = scratch.borrow(1000).unwrap();
            secret.fill(0xa5);
            panic!("in mid-run");
        }));
        assert!(outcome.is_err());
        assert!(scratch.0.len() >= 1000 && scratch.0.bytes().iter().all(|&byte| byte == 0));
    }

    #[test]
    fn a_secret_is_wiped_before_it_is_used_again() {
        let mut starts = Vec::new();
        for _ in 0..50 {
            let mut secret = Secret::new(12_345).unwrap();
            assert!(secret.as_ref() == [0; 12_345] && secret.as_ref().as_ptr().addr().is_multiple_of(LINE));
            secret.as_mut().fill(0xa5);
            starts.push(secret.as_ref().as_ptr());
        }
        assert!(starts.windows(2).any(|pair| pair[0] == pair[1]), "the control: none was used again");
    }

    #[test]
    fn an_impossible_allocation_is_an_error() {
        assert!(matches!(zeroed(usize::MAX / 4), Err(Error::OutOfMemory { .. })));
    }
}
