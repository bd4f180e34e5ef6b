//! Which of two versions of a set is the newer.
//!
//! A split id has three parts: 6 random bytes, a *count* in 4, and the *line* in 6. A version that replaces another
//! keeps its line and raises its count. An id that is all random is simply a line of its own.

use std::ops::Range;

use crate::container::{Header, SplitId};
use crate::system::fill_random;

const COUNT: Range<usize> = 6..10;

impl SplitId {
    /// An id that starts a new line, or that is next in the line of `replaced`.
    pub(crate) fn after(replaced: Option<Self>) -> Result<Self, crate::Error> {
        let mut id = Self([0; 16]);
        fill_random(&mut id.0)?;
        if let Some(replaced) = replaced {
            id.0[COUNT].copy_from_slice(&replaced.count().wrapping_add(1).to_be_bytes());
            id.0[COUNT.end..].copy_from_slice(&replaced.line());
        }
        Ok(id)
    }

    pub(crate) fn line(&self) -> [u8; 6] {
        std::array::from_fn(|at| self.0[COUNT.end + at])
    }

    /// How many replacements come between `other` and this id. The count starts anywhere, so it may wrap.
    pub(crate) fn steps_after(&self, other: &Self) -> i32 {
        self.count().wrapping_sub(other.count()).cast_signed()
    }

    fn count(&self) -> u32 {
        u32::from_be_bytes(std::array::from_fn(|at| self.0[COUNT.start + at]))
    }
}

impl Header {
    /// Whether this version has replaced `other`, at once or by way of others. Of two different splits with the
    /// same count, neither has.
    pub(crate) fn is_newer_than(&self, other: &Self) -> bool {
        match self.split == other.split {
            true => self.epoch > other.epoch,
            false => self.split.line() == other.split.line() && self.split.steps_after(&other.split) > 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_go_by_count_and_then_by_epoch_even_where_the_count_wraps() {
        let header = |id| Header::new(crate::Profile::Default.params(), id).unwrap();
        let after = |header: &Header| SplitId::after(Some(header.split)).unwrap();
        let first = header(SplitId([0xff; 16]));
        let (refreshed, second) = (first.next_epoch().unwrap(), header(after(&first)));
        let line = [first, refreshed, second, header(after(&second))];
        for (a, b) in (0..4).flat_map(|a| (0..4).map(move |b| (a, b))) {
            assert_eq!(line[a].is_newer_than(&line[b]), a > b, "{a} {b}");
        }
        for unordered in [header(after(&first)), header(SplitId::after(None).unwrap())] {
            assert!(!unordered.is_newer_than(&second) && !second.is_newer_than(&unordered));
        }
    }
}
