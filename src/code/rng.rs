//! The public generator behind a graph's seed. It is part of the format: see `docs/format.md`.

/// What a stream of numbers is for. Each purpose and number has a stream of its own.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    RandomRow = 1,
    Round = 2,
    CauchyPoints = 3,
    Coefficients = 4,
    /// Sampling in an audit, which no stored byte depends on.
    Sampling = 5,
}

/// SplitMix64, by Steele, Lea and Flood.
pub(crate) struct Rng(u64);

impl Rng {
    pub(crate) fn new(seed: u64, purpose: Purpose, number: usize) -> Self {
        let stream = ((purpose as u64) << 32) | number as u64;
        Self(Self(Self(seed).next() ^ stream).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// A number below `bound`.
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next()) * bound as u128) >> 64) as usize
    }

    /// The numbers below `len`, in random order.
    pub(crate) fn permutation(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        for i in (1..len).rev() {
            order.swap(i, self.below(i + 1));
        }
        order
    }
}
