//! Reed–Solomon weights over GF(256), in closed form.

use super::gf256;

/// For each target, the weights that give a polynomial's value there from its values at `points`, if its
/// degree is below their number. The points differ from each other and from the targets.
pub(crate) fn lagrange(points: &[u8], targets: impl IntoIterator<Item = u8>) -> Vec<Vec<u8>> {
    let distances = |from: u8| {
        let others = points.iter().filter(|&&point| point != from);
        others.fold(1, |product, point| gf256::mul(product, from ^ point))
    };
    let denominators: Vec<u8> = points.iter().map(|&point| distances(point)).collect();
    let weights = |target: u8| {
        let numerator = distances(target);
        let weight = |(point, &denominator)| gf256::div(numerator, gf256::mul(target ^ point, denominator));
        points.iter().zip(&denominators).map(weight).collect()
    };
    targets.into_iter().map(weights).collect()
}
