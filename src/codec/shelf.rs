//! The shards that a caller has at hand, by index.

use smallvec::SmallVec;

use crate::Error;
use crate::code::Code;

/// One bit for each shard, set if it is at hand.
#[derive(Default, PartialEq, Eq)]
pub(crate) struct Presence(SmallVec<[u64; 4]>);

impl Presence {
    #[inline]
    pub(crate) fn of<T>(slots: &[T], is_there: impl Fn(&T) -> bool) -> Self {
        let word = |slots: &[T]| slots.iter().rfold(0, |word, slot| 2 * word + u64::from(is_there(slot)));
        if (1..=64).contains(&slots.len()) {
            return Self(SmallVec::from_buf_and_len([word(slots), 0, 0, 0], 1));
        }
        Self(slots.chunks(64).map(word).collect())
    }

    /// `indices` must be in ascending order.
    pub(super) fn listing(indices: &[usize]) -> Self {
        let mut words = SmallVec::from_elem(0, indices.last().map_or(0, |last| last / 64 + 1));
        indices.iter().for_each(|index| words[index / 64] |= 1 << (index % 64));
        Self(words)
    }

    #[inline]
    pub(crate) fn without(mut self, index: usize) -> Self {
        if let Some(word) = self.0.get_mut(index / 64) {
            *word &= !(1 << (index % 64));
        }
        self
    }

    pub(super) fn words(&self) -> &[u64] {
        &self.0
    }

    pub(super) fn indices(&self) -> Vec<usize> {
        (0..64 * self.0.len()).filter(|index| self.0[index / 64] >> (index % 64) & 1 == 1).collect()
    }
}

/// Shards by index, some of them missing. Rust passes a slice, and C an array of pointers.
pub(crate) trait Shelf {
    fn shard(&self, index: usize) -> Option<&[u8]>;

    fn present(&self) -> Presence;

    /// The length that all the shards but `ignored` share, if there are any.
    fn common_len(&self, code: &Code, ignored: Option<usize>) -> Result<Option<usize>, Error>;

    /// The shards at these indices, which must all be there.
    fn pick<'a>(&'a self, indices: &'a [usize]) -> impl Iterator<Item = &'a [u8]> + Clone {
        indices.iter().map(|&index| self.shard(index).unwrap_or_default())
    }
}

/// The length that the shards at `indices` share, if there are any. They must all be there.
pub(super) fn common_len(
    shelf: &(impl Shelf + ?Sized),
    indices: impl Iterator<Item = usize>,
) -> Result<Option<usize>, Error> {
    let mut common = None;
    for shard in indices {
        let Some(bytes) = shelf.shard(shard) else { return Err(Error::MissingHelper { shard }) };
        let (expected, actual) = (*common.get_or_insert(bytes.len()), bytes.len());
        if expected != actual {
            return Err(Error::UnequalShards { shard, expected, actual });
        }
    }
    Ok(common)
}

impl<S: AsRef<[u8]>> Shelf for [Option<S>] {
    fn present(&self) -> Presence {
        Presence::of(self, Option::is_some)
    }

    fn common_len(&self, code: &Code, ignored: Option<usize>) -> Result<Option<usize>, Error> {
        code.check_index(self.len().saturating_sub(1))?;
        common_len(self, (0..self.len()).filter(|&index| self[index].is_some() && Some(index) != ignored))
    }

    fn shard(&self, index: usize) -> Option<&[u8]> {
        self.get(index)?.as_ref().map(AsRef::as_ref)
    }
}
