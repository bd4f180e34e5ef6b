//! Both codes, written from `docs/format.md` in the plainest way, with no code from the crate.

use std::sync::LazyLock;

use srfc::Params;
use srfc::vector::{Layered, Msr, Shape};

use crate::common::{gf_inverse, gf_mul};
use crate::reference_graph;

type Matrix = Vec<Vec<u8>>;

static PRODUCTS: LazyLock<Matrix> =
    LazyLock::new(|| (0..=255).map(|a| (0..=255).map(|b| gf_mul(a, b)).collect()).collect());

fn power(exponent: usize) -> u8 {
    (0..exponent % 255).fold(1, |product, _| gf_mul(product, 2))
}

fn add_scaled(sum: &mut [u8], factor: u8, row: &[u8]) {
    let products = &PRODUCTS[factor as usize];
    if factor != 0 {
        sum.iter_mut().zip(row).for_each(|(sum, &value)| *sum ^= products[value as usize]);
    }
}

fn rref(mut rows: Matrix) -> Matrix {
    for at in 0..rows.len() {
        let found = (at..rows.len()).find(|&row| rows[row][at] != 0).unwrap();
        let unscaled = rows.remove(found);
        let mut pivot = vec![0; unscaled.len()];
        add_scaled(&mut pivot, gf_inverse(unscaled[at]), &unscaled);
        rows.iter_mut().for_each(|row| {
            let factor = row[at];
            add_scaled(row, factor, &pivot)
        });
        rows.insert(at, pivot);
    }
    rows
}

fn times(vector: &[u8], matrix: &Matrix, len: usize) -> Vec<u8> {
    let mut sum = vec![0; len];
    vector.iter().zip(matrix).for_each(|(&factor, row)| add_scaled(&mut sum, factor, row));
    sum
}

/// From the symbols of the message and of the pads to one symbol of each sub-shard. A symbol is `unit` bytes.
type Codeword = Box<dyn Fn(&[u8], &[u8]) -> Vec<u8>>;

pub struct Reference {
    shards: usize,
    layers: usize,
    message: usize,
    pads: usize,
    unit: usize,
    block: usize,
    codeword: Codeword,
}

impl Reference {
    pub fn new(shape: Shape) -> Self {
        match shape {
            Shape::Layered(shape) => layered(shape),
            Shape::Msr(shape) => msr(shape),
            _ => unreachable!(),
        }
    }

    pub fn encode(&self, mut message: &[u8], mut randomness: &[u8]) -> Vec<Vec<u8>> {
        let unit = self.unit;
        let mut sub_shards = vec![Vec::new(); self.shards * self.layers];
        while !message.is_empty() {
            let block = self.block.min(unit * message.len().div_ceil(self.message * unit));
            let mut row = message.split_off(..message.len().min(self.message * block)).unwrap().to_vec();
            row.resize(self.message * block, 0);
            let pads = randomness.split_off(..self.pads * block).unwrap();
            let width = block / unit;
            let symbols =
                |bytes: &[u8], at: usize| bytes.iter().copied().skip(at).step_by(width).collect::<Vec<u8>>();
            let words: Matrix =
                (0..width).map(|at| (self.codeword)(&symbols(&row, at), &symbols(pads, at))).collect();
            for plane in 0..sub_shards.len() * unit {
                sub_shards[plane / unit].extend(words.iter().map(|word| word[plane]));
            }
        }
        sub_shards.chunks(self.layers).map(<[_]>::concat).collect()
    }
}

/// The symbol field is spelt out over GF(256): each row of M becomes its products with 1, x, x² and so on.
fn layered(shape: Layered) -> Reference {
    let Layered { layers, outer_shards: outer, total_shards: shards, locality, .. } = shape;
    let p = [3, 5, 15, 17, 51, 85, 255].into_iter().find(|&p| p >= outer).unwrap();
    let pads = layers * (shape.spied_nodes + locality * shape.spied_repairs);
    let rank = layers * outer - shape.global_parities;
    let len = layers * outer * p;
    let row = |index: usize| {
        let (j, t) = (index / p, index % p);
        let mut row = vec![0; len];
        for e in 0..layers * outer {
            let (i, z) = (e / layers, e % layers);
            row[e * p + (i + t) % p] = power((z + 255 / p * i) * j + (i + t) / p);
        }
        row
    };
    let pad_words = rref(((rank - pads) * p..rank * p).map(row).collect());
    let systematic = rref((0..rank * p).map(row).collect());
    let graph = |z: usize| {
        let seed = shape.seed.wrapping_mul(layers as u64).wrapping_add(z as u64);
        reference_graph::parities(&Params::new(outer, shards).with_locality(locality).with_seed(seed), outer)
    };
    let graphs: Vec<_> = (0..layers).map(graph).collect();
    let codeword = move |message: &[u8], randomness: &[u8]| {
        let mut first = times(randomness, &pad_words, len);
        add_scaled(&mut first[pads * p..], 1, message);
        let mut word = times(&first[..rank * p], &systematic, len);
        for (parity, z) in (0..shards - outer).flat_map(|parity| (0..layers).map(move |z| (parity, z))) {
            let mut sum = vec![0; p];
            for &(i, factor) in &graphs[z][parity] {
                add_scaled(&mut sum, factor, &word[(layers * i + z) * p..]);
            }
            word.extend(sum);
        }
        word
    };
    Reference {
        shards,
        layers,
        message: rank - pads,
        pads,
        unit: p,
        block: 64 * p,
        codeword: Box::new(codeword),
    }
}

/// Extends `known` values to length `len`.
fn extender(known: usize, len: usize) -> impl Fn(&[u8]) -> Vec<u8> {
    let checks = rref(
        (0..len - known).map(|j| (known..len).chain(0..known).map(|v| power(v * j)).collect()).collect(),
    );
    move |values| {
        let value = |check: &Vec<u8>| {
            check[len - known..].iter().zip(values).fold(0, |sum, (&a, &b)| sum ^ gf_mul(a, b))
        };
        values.iter().copied().chain(checks.iter().map(value)).collect()
    }
}

fn msr(shape: Msr) -> Reference {
    let Msr { decode_shards: k, total_shards: shards, spied_repairs: repairs, .. } = shape;
    let (h, spied) = (shards - k, shape.spied_nodes + repairs);
    let t = shards.div_ceil(h);
    let (s, layers) = (h * t - shards, h.pow(t as u32));
    let digit = move |z: usize, y: usize| z / h.pow(y as u32) % h;
    let mate = move |v: usize, z: usize| {
        let (y, x) = (v / h, v % h);
        (h * y + digit(z, y), z - digit(z, y) * h.pow(y as u32) + x * h.pow(y as u32))
    };
    let (along, across, solve) = (extender(repairs, h), extender(s + spied, h * t), extender(s + k, h * t));
    let scale = gf_inverse(1 ^ gf_mul(2, 2));
    let codeword = move |message: &[u8], randomness: &[u8]| {
        let (mut message, mut randomness) = (message.iter(), randomness.iter());
        let mut u = vec![vec![0; layers]; h * t];
        for (v, z) in (s..s + k).flat_map(|v| (0..layers).map(move |z| (v, z))) {
            u[v][z] =
                *if v < s + spied || z % h < repairs { randomness.next() } else { message.next() }.unwrap();
        }
        for (v, start) in (s + spied..s + k).flat_map(|v| (0..layers).step_by(h).map(move |start| (v, start)))
        {
            let layer = |step| (0..t).map(|y| (digit(start, y) + step) % h * h.pow(y as u32)).sum::<usize>();
            let word = along(&(0..repairs).map(|step| u[v][layer(step)]).collect::<Vec<_>>());
            (repairs..h).for_each(|step| u[v][layer(step)] ^= word[step]);
        }
        for z in (0..layers).filter(|z| z % h < s).chain((0..layers).filter(|z| z % h >= s)) {
            for v in (0..s).filter(|_| z % h >= s) {
                u[v][z] = gf_mul(2, u[mate(v, z).0][mate(v, z).1]);
            }
            let word = across(&(0..s + spied).map(|v| u[v][z]).collect::<Vec<_>>());
            (s + spied..s + k).for_each(|v| u[v][z] ^= word[v]);
            let word = solve(&(0..s + k).map(|v| u[v][z]).collect::<Vec<_>>());
            (s + k..h * t).for_each(|v| u[v][z] = word[v]);
        }
        let stored = |(v, z)| match mate(v, z) {
            (other, _) if other == v => u[v][z],
            (other, layer) => gf_mul(u[v][z] ^ gf_mul(2, u[other][layer]), scale),
        };
        let word: Vec<u8> = (0..h * t).flat_map(|v| (0..layers).map(move |z| (v, z))).map(stored).collect();
        assert!(word[..s * layers].iter().all(|&zero| zero == 0), "the shortened positions hold zeros");
        word[s * layers..].to_vec()
    };
    let message = (k - spied) * layers / h * (h - repairs);
    Reference {
        shards,
        layers,
        message,
        pads: k * layers - message,
        unit: 1,
        block: 1024,
        codeword: Box::new(codeword),
    }
}
