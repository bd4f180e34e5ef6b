//! Finds the global parities that a layered code needs, and the seed that needs the fewest.

use super::Layered;
use super::shape::check_range;
use crate::Error;
use crate::analysis::Losses;

const MAX_SEEDS: usize = 4096;

/// A layered code that is meant to survive a number of losses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizing {
    /// The code, with its seed and g′.
    pub shape: Layered,
    /// Whether every set of that many losses was tried. If not, g′ covers the worst set that a search found,
    /// and **a worse one may lose the data**.
    pub proven: bool,
}

impl Layered {
    /// This shape with the least g′ that survives any `losses` losses, and the first of `seeds` that needs no
    /// more. Give one seed to keep it, or up to 4,096 to search.
    ///
    /// The work for each seed is fixed, a few seconds at most, so the result is the same on every machine.
    ///
    /// ```
    /// use srfc::vector::Layered;
    ///
    /// let found = Layered::new(6, 13, 20).with_eavesdropper(1, 1).surviving(3, 0..10)?;
    /// assert_eq!((found.shape.global_parities, found.proven), (5, true));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn surviving(self, losses: usize, seeds: impl IntoIterator<Item = u64>) -> Result<Sizing, Error> {
        let seeds: Vec<u64> = seeds.into_iter().take(MAX_SEEDS + 1).collect();
        check_range("the number of seeds", seeds.len(), 1, MAX_SEEDS)?;
        let graph = |seed| {
            let code = self.with_seed(seed).with_global_parities(0).allowing_fragile().code()?;
            check_range("the number of losses", losses, 0, self.total_shards - 1)?;
            Ok(Losses::new(&code))
        };
        // A glance gives a lower bound for each seed, and only those that could still win are looked into.
        let mut hopes = Vec::new();
        for (place, &seed) in seeds.iter().enumerate() {
            hopes.push((graph(seed)?.glance(losses), place));
        }
        hopes.sort_unstable();
        let mut best = (usize::MAX, 0);
        let mut proven = false;
        for (at_least, place) in hopes {
            if (at_least, place) > best {
                break;
            }
            let beaten_at = best.0.saturating_add(usize::from(place < best.1));
            let (worst, tried_all) = graph(seeds[place])?.worst(losses, beaten_at);
            let found = (worst.max(at_least), place);
            if found < best {
                best = found;
                proven = tried_all;
            }
        }
        let shape = self.with_global_parities(best.0).with_seed(seeds[best.1]);
        shape.code()?;
        Ok(Sizing { shape, proven })
    }
}
