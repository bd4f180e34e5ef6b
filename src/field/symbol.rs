//! The field of a code's symbols: GF(256)\[x\]/(x^p − a), or GF(2^64) seen as a single plane.

use super::{Arithmetic, Scalars, gf256};

/// A symbol field. An element is its `planes` coordinates, lowest power of x first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Symbols {
    pub(crate) scalars: Scalars,
    pub(crate) planes: usize,
}

impl Symbols {
    pub(crate) fn zero(&self) -> Vec<u64> {
        vec![0; self.planes]
    }

    /// `factor · x^(up − down)`, for exponents below p.
    pub(crate) fn monomial(&self, factor: u64, up: usize, down: usize) -> Vec<u64> {
        let mut element = self.zero();
        if up >= down {
            element[up - down] = factor;
        } else {
            let over_a = gf256::inverse(gf256::GENERATOR).into();
            element[self.planes + up - down] = self.scalars.mul(&factor, &over_a);
        }
        element
    }

    /// The image under x ↦ ζ^power·x, the Frobenius map applied `power` times.
    fn conjugate(&self, a: &[u64], power: usize) -> Vec<u64> {
        let step = 255 / self.planes * power;
        a.iter().enumerate().map(|(i, c)| self.scalars.mul(c, &gf256::power(step * i).into())).collect()
    }
}

impl Arithmetic for Symbols {
    type Element = Vec<u64>;

    fn is_zero(&self, a: &Vec<u64>) -> bool {
        a.iter().all(|&c| c == 0)
    }

    /// The product of all the conjugates of `a` is a scalar, so that of the others is 1/a up to that scalar.
    fn inverse(&self, a: &Vec<u64>) -> Vec<u64> {
        let others = (1..self.planes)
            .fold(self.monomial(1, 0, 0), |product, power| self.mul(&product, &self.conjugate(a, power)));
        let scale = self.scalars.inverse(&self.mul(a, &others)[0]);
        others.iter().map(|c| self.scalars.mul(c, &scale)).collect()
    }

    fn mul(&self, a: &Vec<u64>, b: &Vec<u64>) -> Vec<u64> {
        let mut product = self.zero();
        self.mul_add(&mut product, a, b);
        product
    }

    fn mul_add(&self, sum: &mut Vec<u64>, a: &Vec<u64>, b: &Vec<u64>) {
        for (shift, factor) in a.iter().enumerate().filter(|(_, factor)| **factor != 0) {
            let wrapped = self.scalars.mul(factor, &gf256::GENERATOR.into());
            let (low, high) = sum.split_at_mut(shift);
            let (stays, wraps) = b.split_at(self.planes - shift);
            high.iter_mut().zip(stays).for_each(|(s, c)| self.scalars.mul_add(s, factor, c));
            low.iter_mut().zip(wraps).for_each(|(s, c)| self.scalars.mul_add(s, &wrapped, c));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_symbol_field_has_inverses() {
        let mut rng = fastrand::Rng::with_seed(1);
        let sliced = [3, 5, 15, 17, 51, 85, 255].map(|planes| Symbols { scalars: Scalars::Bytes, planes });
        for field in sliced.into_iter().chain([Symbols { scalars: Scalars::Words, planes: 1 }]) {
            let most = if field.scalars == Scalars::Bytes { 255 } else { u64::MAX };
            let a: Vec<u64> = (0..field.planes).map(|_| rng.u64(1..=most)).collect();
            assert_eq!(field.mul(&a, &field.inverse(&a)), field.monomial(1, 0, 0), "{field:?}");
        }
    }
}
