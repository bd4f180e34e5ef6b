//! The code rates that the paper compares in its Fig. 3.

use crate::Error;

/// The largest secure rate k/n of three families, at one point. Where no message fits, the rate is 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rates {
    /// n = K divided by the inner rate. As in the paper, it need not be a whole number.
    pub total_shards: f64,
    /// The secure repairable fountain code: (K − ℓ1 − ξ·ℓ2) / n.
    pub rfc: f64,
    /// The secure LRC with r = ξ and δ = 2, in which a watched repair also shows ξ symbols.
    pub lrc: f64,
    /// The paper's formula for a secure MSR code: (K − ℓ1 − ℓ2)·(1 − 1/(n − K))^ℓ2 / n.
    pub msr: f64,
    /// The secure MSR code of [`vector::Msr`](crate::vector::Msr): (K − ℓ1 − ℓ2)·(1 − ℓ2/(n − K)) / n. It is
    /// lower than `msr` for ℓ2 ≥ 2, and is given also for shapes that are too large to build.
    pub msr_built: f64,
}

impl Rates {
    /// The rates for an inner code of dimension `decode_rank` (K) and rate K/n, between 0 and 1 exclusive.
    ///
    /// ```
    /// let rates = srfc::analysis::Rates::new(50, 0.5, 3, 2, 2)?;
    /// assert_eq!(rates.rfc, 0.42);
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn new(
        decode_rank: usize,
        inner_rate: f64,
        locality: usize,
        spied_nodes: usize,
        spied_repairs: usize,
    ) -> Result<Self, Error> {
        if decode_rank == 0 || locality == 0 {
            return Err(Error::ZeroParameter {
                name: if locality == 0 { "locality" } else { "the dimension" },
            });
        }
        let [rank, locality, nodes, repairs] =
            [decode_rank, locality, spied_nodes, spied_repairs].map(|n| n as f64);
        let n = rank / inner_rate;
        if !(n > rank && n.is_finite()) {
            return Err(Error::InvalidRate);
        }
        let local = (rank - nodes - locality * repairs).max(0.0) / n;
        let msr = (rank - nodes - repairs).max(0.0) * (1.0 - 1.0 / (n - rank)).max(0.0).powf(repairs) / n;
        let msr_built = (rank - nodes - repairs).max(0.0) * (1.0 - repairs / (n - rank)).max(0.0) / n;
        // A Clay code needs two parities.
        let msr_built = if n - rank < 1.999 { 0.0 } else { msr_built };
        Ok(Self { total_shards: n, rfc: local, lrc: local, msr, msr_built })
    }
}
