//! Which shards to read, when some are nearer or quicker than others.

use super::Codec;
use crate::Error;
use crate::code::Basis;

impl Codec {
    /// The best K shards that decode, of those listed from the best to the worst. They keep that order.
    ///
    /// Unlike in Reed–Solomon, the first K may depend on each other. This passes over each shard that adds
    /// nothing to those before it. So whatever the order stands for, no other choice costs less, in sum or at
    /// its worst. To read from the first shards to answer, call it after each answer with those that have come,
    /// until it no longer gives [`Error::TooFewShards`].
    ///
    /// ```
    /// use srfc::{Codec, Profile};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// // Shard 12 is a sum of three others, so it adds nothing to them.
    /// let mut nearest = codec.code().local_groups(12)?[0].helpers.clone();
    /// nearest.push(12);
    /// nearest.extend(0..20);
    /// let helpers = codec.preferred_helpers(&nearest)?;
    /// assert!(helpers.len() == 10 && helpers[..3] == nearest[..3] && !helpers.contains(&12));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn preferred_helpers(&self, best_first: &[usize]) -> Result<Vec<usize>, Error> {
        best_first.iter().try_for_each(|&index| self.code.check_index(index))?;
        let rank = self.code.decode_rank();
        let helpers = Basis::first(&self.code, best_first, rank).shards;
        match rank - helpers.len() {
            0 => Ok(helpers),
            needed => Err(Error::TooFewShards { needed }),
        }
    }
}
