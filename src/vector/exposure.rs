//! How much of the message a view reveals.

use super::VectorCodec;
use super::clay::Clay;
use super::scheme::Scheme;
use crate::Error;
use crate::field::Echelon;

/// The most inputs, K′, and the most steps of elimination, for which an MSR code's leak is worked out.
const MAX_INPUTS: usize = 4096;
const MAX_STEPS: usize = u32::MAX as usize;
/// The inputs that one encode of unit vectors covers. It is less than a block, so they form one row.
const INPUTS_AT_ONCE: usize = 256;

/// What an eavesdropper learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exposure {
    /// The sub-shards' worth of the message that the view reveals, from 0 to k′. One may be all of a short
    /// message.
    pub leaked: usize,
    /// If not, `leaked` is an upper bound. That happens only for a large MSR code and a view that goes
    /// beyond its promise.
    pub exact: bool,
}

impl VectorCodec {
    /// The leak to someone who has read the shards `seen`, watched the repairs of the shards `watched`, and
    /// read the sub-shards `reads`.
    ///
    /// A watched repair is the one that runs when no other shard is lost. For any other, put its target in
    /// `seen` and its [`repair_reads`](Self::repair_reads) in `reads`. With an MSR code this can take seconds.
    ///
    /// ```
    /// use srfc::vector::{Profile, VectorCodec};
    ///
    /// let codec = VectorCodec::new(Profile::Layered)?;
    /// assert_eq!(codec.exposure(&[3], &[5], &[])?.leaked, 0);
    /// assert_eq!(codec.exposure(&[0, 1, 2, 3], &[], &[])?.leaked, 6);
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn exposure(&self, seen: &[usize], watched: &[usize], reads: &[usize]) -> Result<Exposure, Error> {
        let (seen, watched) = (self.sorted(seen)?, self.sorted(watched)?);
        reads.iter().try_for_each(|&number| self.check_number(number))?;
        let view = self.view(&seen, &watched, reads)?;
        match &*self.scheme {
            Scheme::Layered(code) => Ok(Exposure { leaked: code.exposure(&view)?, exact: true }),
            Scheme::Clay(clay) => {
                let inputs = self.pad_sub_shards() + self.message_sub_shards();
                let steps = view.len().saturating_mul(view.len().min(inputs)).saturating_mul(inputs);
                if inputs <= MAX_INPUTS && steps <= MAX_STEPS {
                    return Ok(Exposure { leaked: self.leak_by_rank(&view)?, exact: true });
                }
                let beyond = view.len() - self.promised_part(clay, &seen, &watched)?.len();
                Ok(Exposure { leaked: beyond.min(self.message_sub_shards()), exact: beyond == 0 })
            }
        }
    }

    /// The numbers of all the sub-shards in a view, in order.
    fn view(&self, seen: &[usize], watched: &[usize], reads: &[usize]) -> Result<Vec<usize>, Error> {
        let mut view = [&self.scheme.numbers(seen), &self.scheme.numbers(watched), reads].concat();
        for &target in watched {
            view.extend(self.usual_reads(target)?);
        }
        view.sort_unstable();
        view.dedup();
        Ok(view)
    }

    /// As much of a view as is known to reveal nothing: ℓ2 repairs, and ℓ1 + ℓ2 shards with their targets.
    fn promised_part(&self, clay: &Clay, seen: &[usize], watched: &[usize]) -> Result<Vec<usize>, Error> {
        let (covered, uncovered) = watched.split_at(watched.len().min(clay.spied_repairs));
        let others = seen.iter().filter(|shard| !watched.contains(shard)).chain(uncovered);
        let shards: Vec<usize> = others.copied().take(clay.spied - covered.len()).collect();
        self.view(&shards, covered, &[])
    }

    /// The rank of the view, less its rank on the pads. The pads come first, so that is how many pivots lie
    /// beyond them.
    fn leak_by_rank(&self, view: &[usize]) -> Result<usize, Error> {
        let pads = self.pad_sub_shards();
        let mut span = Echelon::new(pads + self.message_sub_shards());
        for row in self.generator_rows(view)? {
            span.insert(|dense| dense.copy_from_slice(&row));
        }
        Ok(span.rows().filter(|&(pivot, _)| pivot >= pads).count())
    }

    /// Each of these sub-shards as a combination of the pads and then the message, from an encode of unit
    /// vectors.
    fn generator_rows(&self, numbers: &[usize]) -> Result<Vec<Vec<u8>>, Error> {
        let inputs = self.pad_sub_shards() + self.message_sub_shards();
        let mut rows = vec![Vec::new(); numbers.len()];
        for first in (0..inputs).step_by(INPUTS_AT_ONCE) {
            let len = INPUTS_AT_ONCE.min(inputs - first);
            let mut units = vec![0; inputs * len];
            (0..len).for_each(|at| units[(first + at) * len + at] = 1);
            let (pads, message) = units.split_at(self.pad_sub_shards() * len);
            let shards: Vec<_> = self.encode_with_randomness(message, pads)?.into_iter().map(Some).collect();
            rows.iter_mut().zip(self.pick(&shards, numbers, len)).for_each(|(row, part)| row.extend(part));
        }
        Ok(rows)
    }
}
