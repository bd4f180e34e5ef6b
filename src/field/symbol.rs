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

    pub(crate) fn one(&self) -> Vec<u64> {
        let mut element = self.zero();
        element[0] = 1;
        element
    }

    /// `sum += factor · x^(up − down)`, for exponents below p.
    pub(crate) fn add_monomial(&self, sum: &mut [u64], factor: u64, up: usize, down: usize) {
        if up >= down {
            sum[up - down] ^= factor;
        } else {
            sum[self.planes + up - down] ^= u64::from(gf256::div(factor as u8, gf256::GENERATOR));
        }
    }

    /// The image under x ↦ ζ^power·x, the Frobenius map applied `power` times.
    fn conjugate(&self, a: &[u64], power: usize) -> Vec<u64> {
        let step = 255 / self.planes * power;
        a.iter().enumerate().map(|(i, c)| self.scalars.mul(c, &gf256::power(step * i).into())).collect()
    }

    /// The product of `a` and its next conjugates, `count` in all, by doubling.
    fn first_conjugates(&self, a: &Vec<u64>, count: usize) -> Vec<u64> {
        if count == 0 {
            return self.one();
        }
        let half = self.first_conjugates(a, count / 2);
        let even = self.mul(&half, &self.conjugate(&half, count / 2));
        if count.is_multiple_of(2) { even } else { self.mul(a, &self.conjugate(&even, 1)) }
    }
}

/// From this many terms on, a product is faster by [`add_long_product`].
const LONG: usize = 16;

/// `sum += a · b` in GF(256)\[x\]/(x^p − a), by XOR of whole rows.
///
/// x^s · b is a window of `[a·b, b]`, and a table holds that row times each nibble.
fn add_long_product(sum: &mut [u64], a: &[u64], b: &[u64]) {
    let planes = b.len();
    let mut multiples = [[0u8; 512]; 16];
    for (at, &value) in b.iter().enumerate() {
        multiples[1][at] = gf256::mul(value as u8, gf256::GENERATOR);
        multiples[1][planes + at] = value as u8;
    }
    for nibble in 2..16 {
        let (half, odd) = (multiples[nibble / 2], multiples[nibble % 2]);
        multiples[nibble] = std::array::from_fn(|at| gf256::times_z(half[at]) ^ odd[at]);
    }
    let (mut low, mut high) = ([0u8; 256], [0u8; 256]);
    for (shift, &factor) in a.iter().enumerate() {
        for (part, nibble) in [(&mut low, factor & 15), (&mut high, factor >> 4)] {
            let window = &multiples[nibble as usize][planes - shift..][..256];
            part.iter_mut().zip(window).for_each(|(sum, value)| *sum ^= value);
        }
    }
    for (at, sum) in sum.iter_mut().enumerate() {
        *sum ^= u64::from(low[at] ^ gf256::mul(16, high[at]));
    }
}

impl Arithmetic for Symbols {
    type Element = Vec<u64>;

    fn is_zero(&self, a: &Vec<u64>) -> bool {
        a.iter().all(|&c| c == 0)
    }

    /// The product of all the conjugates of `a` is a scalar, so that of the others is 1/a up to that scalar.
    fn inverse(&self, a: &Vec<u64>) -> Vec<u64> {
        let others = self.conjugate(&self.first_conjugates(a, self.planes - 1), 1);
        let scale = self.scalars.inverse(&self.mul(a, &others)[0]);
        others.iter().map(|c| self.scalars.mul(c, &scale)).collect()
    }

    fn mul(&self, a: &Vec<u64>, b: &Vec<u64>) -> Vec<u64> {
        let mut product = self.zero();
        self.mul_add(&mut product, a, b);
        product
    }

    fn mul_add(&self, sum: &mut Vec<u64>, a: &Vec<u64>, b: &Vec<u64>) {
        if a.iter().filter(|&&factor| factor != 0).count() >= LONG {
            return add_long_product(sum, a, b);
        }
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
            assert_eq!(field.mul(&a, &field.inverse(&a)), field.one(), "{field:?}");
        }
    }

    #[test]
    fn a_long_product_is_the_sum_of_its_terms() {
        let mut rng = fastrand::Rng::with_seed(2);
        for planes in [17, 51, 85, 255] {
            let field = Symbols { scalars: Scalars::Bytes, planes };
            let [a, b] = [(); 2].map(|()| (0..planes).map(|_| rng.u64(1..256)).collect::<Vec<u64>>());
            let mut by_terms = field.zero();
            for (power, &factor) in a.iter().enumerate() {
                let mut term = field.zero();
                field.add_monomial(&mut term, factor, power, 0);
                field.mul_add(&mut by_terms, &term, &b);
            }
            assert_eq!(field.mul(&a, &b), by_terms);
        }
    }
}
