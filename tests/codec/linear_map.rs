//! Recovers an encoder's linear map from unit vectors, and measures entropies by rank.

use srfc::{Codec, Field, Params};

use crate::common::{gf_inverse, gf_mul};

/// The map of one codeword over GF(q). Each row is a coordinate of a shard, as a function of the
/// coordinates of the pads and then of the message.
pub struct LinearMap {
    shards: Vec<Vec<Vec<u8>>>,
    /// The coordinates in a shard.
    degree: usize,
    pads: usize,
    products: Vec<Vec<u8>>,
    inverses: Vec<u8>,
}

/// Entropies, in coordinates of GF(q).
#[derive(Debug, PartialEq)]
pub struct View {
    /// H(e).
    pub seen: usize,
    /// H(r | e, m).
    pub pads_unknown: usize,
    /// I(m; e).
    pub leaked: usize,
}

impl LinearMap {
    /// `encode(message, pads)` gives shards of one symbol each.
    pub fn recover(codec: &Codec, pad_symbols: usize, encode: impl Fn(&[u8], &[u8]) -> Vec<Vec<u8>>) -> Self {
        let unit = codec.shard_len(1).unwrap();
        let Params { field, message_shards, .. } = *codec.params();
        Self::of_bytes(field, message_shards * unit, pad_symbols * unit, encode)
    }

    /// The same for inputs of these lengths, and shards of any one length.
    pub fn of_bytes(
        field: Field,
        message_len: usize,
        pads_len: usize,
        encode: impl Fn(&[u8], &[u8]) -> Vec<Vec<u8>>,
    ) -> Self {
        let binary = field == Field::Binary;
        let per_byte = if binary { 8 } else { 1 };
        let (pads, inputs) = (pads_len * per_byte, (pads_len + message_len) * per_byte);
        let place = |coordinate: usize| {
            if binary { (coordinate / 8, coordinate % 8, 1) } else { (coordinate, 0, 255) }
        };
        let mut shards = Vec::new();
        for column in 0..inputs {
            let mut input = vec![0; pads_len + message_len];
            input[place(column).0] = 1 << place(column).1;
            let (randomness, message) = input.split_at(pads_len);
            let encoded = encode(message, randomness);
            shards.resize(encoded.len(), vec![Vec::new(); encoded[0].len() * per_byte]);
            for (rows, shard) in shards.iter_mut().zip(encoded) {
                for (row, (byte, shift, mask)) in rows.iter_mut().zip((0..).map(place)) {
                    row.push(shard[byte] >> shift & mask);
                }
            }
        }
        let products = (0..=255).map(|a| (0..=255).map(|b| gf_mul(a, b)).collect()).collect();
        let inverses = (0..=255).map(|a| if a == 0 { 0 } else { gf_inverse(a) }).collect();
        Self { degree: shards[0].len(), shards, pads, products, inverses }
    }

    pub fn of(codec: &Codec) -> Self {
        let encode = |message: &[u8], pads: &[u8]| codec.encode_with_randomness(message, pads).unwrap();
        Self::recover(codec, codec.code().pad_shards(), encode)
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The pads come first, so the pivots among them are H(e | m) and the others are I(m; e).
    pub fn view(&self, shards: &[usize]) -> View {
        let mut basis: Vec<(usize, Vec<u8>)> = Vec::new();
        for mut row in shards.iter().flat_map(|&shard| self.shards[shard].iter().cloned()) {
            for (pivot, earlier) in &basis {
                let factor = row[*pivot];
                let pairs = row[*pivot..].iter_mut().zip(&earlier[*pivot..]);
                match factor {
                    0 => {}
                    1 => pairs.for_each(|(a, b)| *a ^= b),
                    _ => pairs.for_each(|(a, &b)| *a ^= self.products[factor as usize][b as usize]),
                }
            }
            if let Some(pivot) = row.iter().position(|&value| value != 0) {
                let scale = &self.products[self.inverses[row[pivot] as usize] as usize];
                basis.push((pivot, row.iter().map(|&value| scale[value as usize]).collect()));
            }
        }
        let masked = basis.iter().filter(|(pivot, _)| *pivot < self.pads).count();
        View { seen: basis.len(), pads_unknown: self.pads - masked, leaked: basis.len() - masked }
    }
}
