//! Recovers an encoder's linear map over GF(256) from unit vectors, and measures leaks by rank.

use std::rc::Rc;

use srfc::vector::VectorCodec;

use crate::common::{gf_inverse, gf_mul};

/// Sixteen coefficients to a word.
type Row = Vec<u128>;

/// Each plane of each sub-shard, as a function of the planes of the pads and then of the message.
pub struct LinearMap {
    rows: Vec<Row>,
    planes: usize,
    layers: usize,
    pad_columns: usize,
}

impl LinearMap {
    pub fn of(codec: &VectorCodec) -> Self {
        let planes = codec.shard_len(1).unwrap() / codec.sub_shards();
        let sizes = [codec.sub_shards(), planes, codec.pad_sub_shards(), codec.message_sub_shards()];
        Self::recover(sizes, |message, pads| codec.encode_with_randomness(message, pads).unwrap())
    }

    /// `encode(message, pads)` gets a row with planes of 16 bytes, and so 16 unit vectors at a time.
    pub fn recover(
        [layers, planes, pads, message]: [usize; 4],
        encode: impl Fn(&[u8], &[u8]) -> Vec<Vec<u8>>,
    ) -> Self {
        let columns = (pads + message) * planes;
        let mut rows: Vec<Row> = Vec::new();
        for first in (0..columns).step_by(16) {
            let mut input = vec![0; 16 * columns];
            (first..columns.min(first + 16)).for_each(|column| input[16 * column + column % 16] = 1);
            let (randomness, message) = input.split_at(16 * pads * planes);
            let output = encode(message, randomness).concat();
            rows.resize(output.len() / 16, Vec::new());
            rows.iter_mut()
                .zip(output.as_chunks().0)
                .for_each(|(row, &word)| row.push(u128::from_le_bytes(word)));
        }
        Self { rows, planes, layers, pad_columns: pads * planes }
    }

    pub fn view(&self) -> View<'_> {
        View { map: self, basis: Vec::new() }
    }
}

/// The rank of byte strings over GF(256), each cut to whole words.
pub fn rank_of<'a>(strings: impl Iterator<Item = &'a [u8]>) -> usize {
    let row = |bytes: &[u8]| bytes.as_chunks().0.iter().map(|&word| u128::from_le_bytes(word)).collect();
    let map = LinearMap { rows: strings.map(row).collect(), planes: 1, layers: 1, pad_columns: 0 };
    map.view().with_sub_shards(&Vec::from_iter(0..map.rows.len())).rank()
}

/// The span of what has been seen.
#[derive(Clone)]
pub struct View<'a> {
    map: &'a LinearMap,
    /// Each pivot, with its row times every low nibble and then every high one.
    basis: Vec<(usize, Rc<[Row]>)>,
}

impl View<'_> {
    pub fn with_shards(self, shards: &[usize]) -> Self {
        let layers = self.map.layers;
        self.with_sub_shards(
            &shards.iter().flat_map(|shard| layers * shard..layers * (shard + 1)).collect::<Vec<_>>(),
        )
    }

    pub fn with_sub_shards(mut self, numbers: &[usize]) -> Self {
        let map = self.map;
        for number in numbers {
            map.rows[number * map.planes..][..map.planes].iter().for_each(|row| self.insert(row.clone()));
        }
        self
    }

    /// H(e), in sub-shards.
    pub fn rank(&self) -> usize {
        self.in_sub_shards(self.basis.len())
    }

    /// I(m; e), in sub-shards. The pads come first, so it is the number of pivots beyond them.
    pub fn leaked(&self) -> usize {
        self.in_sub_shards(self.basis.iter().filter(|(pivot, _)| *pivot >= self.map.pad_columns).count())
    }

    fn in_sub_shards(&self, planes: usize) -> usize {
        assert_eq!(planes % self.map.planes, 0, "the code is linear over its symbol field");
        planes / self.map.planes
    }

    fn insert(&mut self, mut row: Row) {
        for (pivot, multiples) in &self.basis {
            let factor = usize::from(entry(&row, *pivot));
            if factor != 0 {
                let (low, high) = (&multiples[factor % 16], &multiples[16 + factor / 16]);
                (pivot / 16..row.len()).for_each(|at| row[at] ^= low[at] ^ high[at]);
            }
        }
        let Some(word) = row.iter().position(|&word| word != 0) else { return };
        let pivot = 16 * word + row[word].trailing_zeros() as usize / 8;
        let unscaled = multiples(&row);
        let scale = usize::from(gf_inverse(entry(&row, pivot)));
        let scaled = sum(&unscaled[scale % 16], &unscaled[16 + scale / 16]);
        self.basis.push((pivot, multiples(&scaled).into()));
    }
}

fn entry(row: &Row, column: usize) -> u8 {
    (row[column / 16] >> (column % 16 * 8)) as u8
}

fn sum(a: &Row, b: &Row) -> Row {
    a.iter().zip(b).map(|(a, b)| a ^ b).collect()
}

fn multiples(row: &Row) -> Vec<Row> {
    const ONES: u128 = u128::MAX / 255;
    let carry = u128::from(gf_mul(0x80, 2));
    let mut doubled = row.clone();
    let mut all = Vec::new();
    for _nibble in 0..2 {
        let mut table = vec![vec![0; row.len()]];
        for _bit in 0..4 {
            table.extend(table.iter().map(|earlier| sum(earlier, &doubled)).collect::<Vec<_>>());
            doubled
                .iter_mut()
                .for_each(|word| *word = ((*word & (ONES * 0x7f)) << 1) ^ ((*word >> 7 & ONES) * carry));
        }
        all.extend(table);
    }
    all
}
