//! The construction as the paper gives it: slow, with general field arithmetic and no code from the crate.

use srfc::{Field, Params, Precode};

use crate::common::gf_mul;
use crate::reference_graph;

/// An element of GF(q^p): p coefficients in GF(q), lowest power first.
pub type Symbol = Vec<u8>;

/// GF(q)[x] modulo x^p + `tail`.
pub struct SymbolField {
    pub q: usize,
    pub p: usize,
    pub tail: Vec<u8>,
}

impl SymbolField {
    pub fn of(field: Field, outer_shards: usize) -> Self {
        if field == Field::Binary {
            return Self { q: 2, p: 64, tail: vec![1, 1, 0, 1, 1] };
        }
        let p = [3, 5, 15, 17, 51, 85, 255].into_iter().find(|&p| p >= outer_shards).unwrap();
        Self { q: 256, p, tail: vec![2] }
    }

    pub fn monomial(&self, coefficient: u8, power: usize) -> Symbol {
        (0..self.p).map(|i| if i == power { coefficient } else { 0 }).collect()
    }

    pub fn mul(&self, a: &Symbol, b: &Symbol) -> Symbol {
        let mut product = vec![0; 2 * self.p];
        for (i, &a) in a.iter().enumerate().filter(|(_, a)| **a != 0) {
            b.iter().enumerate().for_each(|(j, &b)| product[i + j] ^= gf_mul(a, b));
        }
        for high in (self.p..2 * self.p).rev() {
            let top = product.pop().unwrap();
            self.tail.iter().enumerate().for_each(|(j, &t)| product[high - self.p + j] ^= gf_mul(top, t));
        }
        product
    }

    /// y^q.
    fn frobenius(&self, y: &Symbol) -> Symbol {
        (0..self.q.ilog2()).fold(y.clone(), |y, _| self.mul(&y, &y))
    }

    /// a^(q^p − 2).
    fn inverse(&self, a: &Symbol) -> Symbol {
        let (mut square, mut product) = (a.clone(), self.monomial(1, 0));
        for _ in 1..self.q.ilog2() as usize * self.p {
            square = self.mul(&square, &square);
            product = self.mul(&product, &square);
        }
        product
    }

    /// Σ a·b.
    pub fn dot<'a>(&self, pairs: impl Iterator<Item = (&'a Symbol, &'a Symbol)>) -> Symbol {
        pairs.fold(vec![0; self.p], |sum, (a, b)| add(&sum, &self.mul(a, b)))
    }

    /// M[j][i] = y_i^(q^j), at the points y_i = x^i.
    pub fn moore(&self, rows: usize, columns: usize) -> Vec<Vec<Symbol>> {
        let points: Vec<Symbol> = (0..columns).map(|i| self.monomial(1, i)).collect();
        let next = |row: &Vec<Symbol>| Some(row.iter().map(|y| self.frobenius(y)).collect());
        std::iter::successors(Some(points), next).take(rows).collect()
    }

    fn rref(&self, rows: &[Vec<Symbol>]) -> Vec<Vec<Symbol>> {
        let mut rows = rows.to_vec();
        for at in 0..rows.len() {
            let inverse = self.inverse(&rows[at][at]);
            rows[at] = rows[at].iter().map(|value| self.mul(value, &inverse)).collect();
            for other in (0..rows.len()).filter(|&other| other != at) {
                let pairs = rows[other].iter().zip(&rows[at]);
                rows[other] = pairs.map(|(a, b)| add(a, &self.mul(&rows[other][at], b))).collect();
            }
        }
        rows
    }

    /// The symbols in a block of bytes.
    fn read(&self, block: &[u8]) -> Vec<Symbol> {
        if self.q == 2 {
            return block
                .chunks(8)
                .map(|word| (0..64).map(|bit| word[bit / 8] >> (bit % 8) & 1).collect())
                .collect();
        }
        let width = block.len() / self.p;
        (0..width).map(|b| (0..self.p).map(|t| block[t * width + b]).collect()).collect()
    }

    fn write(&self, symbols: &[Symbol]) -> Vec<u8> {
        if self.q == 2 {
            return symbols
                .concat()
                .chunks(8)
                .map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit))
                .collect();
        }
        (0..self.p).flat_map(|t| symbols.iter().map(move |symbol| symbol[t])).collect()
    }
}

pub fn add(a: &[u8], b: &[u8]) -> Vec<u8> {
    a.iter().zip(b).map(|(a, b)| a ^ b).collect()
}

pub struct Reference {
    params: Params,
    u: usize,
    field: SymbolField,
    moore: Vec<Vec<Symbol>>,
    /// P and S, for the coset precode.
    p: Vec<Vec<Symbol>>,
    s: Vec<Vec<Symbol>>,
    parities: Vec<Vec<(usize, Symbol)>>,
}

impl Reference {
    pub fn new(params: Params) -> Self {
        let (k, u) = (params.message_shards, params.spied_nodes + params.locality * params.spied_repairs);
        let outer = k + u + params.global_parities;
        let field = SymbolField::of(params.field, outer);
        let moore = field.moore(k + u, outer);
        let p = field.rref(&moore[k..]);
        let s = if outer > k + u { field.rref(&moore) } else { Vec::new() };
        let lift = |row: Vec<(usize, u8)>| row.into_iter().map(|(i, c)| (i, field.monomial(c, 0))).collect();
        let parities = reference_graph::parities(&params, outer).into_iter().map(lift).collect();
        Self { params, u, field, moore, p, s, parities }
    }

    /// The n code symbols for k message symbols and u random ones.
    fn codeword(&self, m: &[Symbol], r: &[Symbol]) -> Vec<Symbol> {
        let times = |matrix: &[Vec<Symbol>], v: &[Symbol], i: usize| {
            self.field.dot(matrix.iter().map(|row| &row[i]).zip(v))
        };
        let (rank, outer) = (self.moore.len(), self.moore[0].len());
        let mut c: Vec<Symbol>;
        if self.params.precode == Precode::Full {
            c = (0..outer).map(|i| times(&self.moore, &[m, r].concat(), i)).collect();
        } else {
            c = r.to_vec();
            c.extend((self.u..rank).map(|i| add(&m[i - self.u], &times(&self.p, r, i))));
            c.extend((rank..outer).map(|i| times(&self.s, &c, i)).collect::<Vec<_>>());
        }
        let parity =
            |row: &Vec<(usize, Symbol)>| self.field.dot(row.iter().map(|(i, gamma)| (gamma, &c[*i])));
        [c.clone(), self.parities.iter().map(parity).collect()].concat()
    }

    pub fn encode(&self, mut message: &[u8], mut randomness: &[u8]) -> Vec<Vec<u8>> {
        let k = self.params.message_shards;
        let (whole, unit) = if self.field.q == 2 { (1024, 8) } else { (64 * self.field.p, self.field.p) };
        let mut shards = vec![Vec::new(); self.params.total_shards];
        while !message.is_empty() {
            let block = whole.min(unit * message.len().div_ceil(k * unit));
            let mut row = message.split_off(..message.len().min(k * block)).unwrap().to_vec();
            row.resize(k * block, 0);
            row.extend(randomness.split_off(..self.u * block).unwrap());
            let blocks: Vec<Vec<Symbol>> = row.chunks(block).map(|block| self.field.read(block)).collect();
            let codewords: Vec<Vec<Symbol>> = (0..blocks[0].len())
                .map(|b| blocks.iter().map(|block| block[b].clone()).collect::<Vec<_>>())
                .map(|column| self.codeword(&column[..k], &column[k..]))
                .collect();
            for (i, shard) in shards.iter_mut().enumerate() {
                shard.extend(self.field.write(&codewords.iter().map(|c| c[i].clone()).collect::<Vec<_>>()));
            }
        }
        shards
    }
}
