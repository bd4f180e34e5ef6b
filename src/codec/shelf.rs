//! The shards that a caller has at hand, by index.

use crate::Error;
use crate::code::Code;

/// Shards by index, some of them missing. Rust passes a slice, and C an array of pointers.
pub(crate) trait Shelf {
    /// One past the last index that may hold a shard.
    fn slots(&self) -> usize;

    fn shard(&self, index: usize) -> Option<&[u8]>;

    /// The indices that hold a shard, in ascending order.
    fn present(&self) -> impl Iterator<Item = usize> {
        (0..self.slots()).filter(|&index| self.shard(index).is_some())
    }

    /// The length that all the shards but `ignored` share, if there are any.
    fn common_len(&self, code: &Code, ignored: Option<usize>) -> Result<Option<usize>, Error> {
        code.check_index(self.slots().saturating_sub(1))?;
        common_len(self, self.present().filter(|&index| Some(index) != ignored))
    }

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
    fn slots(&self) -> usize {
        self.len()
    }

    fn shard(&self, index: usize) -> Option<&[u8]> {
        self.get(index)?.as_ref().map(AsRef::as_ref)
    }
}
