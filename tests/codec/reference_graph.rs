//! The graphs, written from `docs/format.md` in the plainest way, with no code from the crate.

use srfc::{Field, Graph, Params};

use crate::common::{gf_inverse, gf_mul};

struct Stream(u64);

impl Stream {
    fn new(seed: u64, purpose: u64, number: usize) -> Self {
        Self(Self(Self(seed).next() ^ (purpose << 32 | number as u64)).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E3779B97F4A7C15);
        let steps = [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)];
        steps.into_iter().fold(self.0, |z, (shift, factor)| (z ^ z >> shift).wrapping_mul(factor))
    }

    fn below(&mut self, bound: usize) -> usize {
        ((self.next() as u128 * bound as u128) >> 64) as usize
    }

    fn shuffled(&mut self, len: usize) -> Vec<usize> {
        let mut list: Vec<usize> = (0..len).collect();
        (1..len).rev().for_each(|i| list.swap(i, self.below(i + 1)));
        list
    }
}

fn groups(outer: usize, width: usize, seed: u64, count: usize) -> Vec<Vec<usize>> {
    let mut dealt: Vec<usize> = Vec::new();
    for round in 0..(count * width).div_ceil(outer) {
        let mut stream = Stream::new(seed, 2, round);
        let mut shuffled = stream.shuffled(outer);
        let mut list = dealt.split_off(dealt.len() - dealt.len() % width);
        let open = list.len();
        while list.len() < width {
            list.push(shuffled.remove(shuffled.iter().position(|shard| !list.contains(shard)).unwrap()));
        }
        list.extend(shuffled);
        if (1..=7).contains(&round) && 1 < width && width < outer {
            let shared = |a, b| {
                dealt.chunks(width).filter(|g| a != b && g.contains(&a) && g.contains(&b)).count() as u64
            };
            let links = |a, b| (0..outer).map(|c| shared(a, c) * shared(c, b)).sum::<u64>();
            let pair = |a, b| if a == b { 1 << 56 } else { (shared(a, b).pow(2) << 32) + links(a, b) };
            let pairs: Vec<Vec<u64>> = (0..outer).map(|a| (0..outer).map(|b| pair(a, b)).collect()).collect();
            let cost = |list: &[usize]| -> u64 {
                let within = |g: &[usize]| {
                    (0..g.len()).map(|i| (0..i).map(|j| pairs[g[i]][g[j]]).sum::<u64>()).sum::<u64>()
                };
                let waits = |i: usize| {
                    (i + 1..list.len())
                        .map(|j| (pairs[list[i]][list[j]] >> 32) * (i / width) as u64)
                        .sum::<u64>()
                };
                list.chunks(width).map(within).sum::<u64>() + (open..list.len()).map(waits).sum::<u64>()
            };
            for _ in 0..128 * outer {
                let (i, j) = (open + stream.below(outer), open + stream.below(outer));
                let mut swapped = list.clone();
                swapped.swap(i, j);
                if i / width != j / width && cost(&swapped) <= cost(&list) {
                    list = swapped;
                }
            }
        }
        dealt.extend(list);
    }
    dealt.chunks(width).take(count).map(<[usize]>::to_vec).collect()
}

/// The (outer shard, coefficient) pairs of each parity below n.
pub fn parities(params: &Params, outer: usize) -> Vec<Vec<(usize, u8)>> {
    let (count, seed, binary) = (params.total_shards - outer, params.seed, params.field == Field::Binary);
    if params.graph == Graph::Random {
        let row = |j| {
            let (mut stream, mut sums) = (Stream::new(seed, 1, j), vec![0; outer]);
            for _ in 0..params.locality {
                let member = stream.below(outer);
                sums[member] ^= stream.below(if binary { 2 } else { 256 }) as u8;
            }
            sums.into_iter().enumerate().filter(|pair| pair.1 != 0).collect()
        };
        return (0..count).map(row).collect();
    }
    let members = if binary && params.locality >= outer {
        [vec![(0..outer).collect()], groups(outer, outer.div_ceil(2), seed, count)].concat()
    } else {
        groups(outer, params.locality.min(outer), seed, count)
    };
    let points = Stream::new(seed, 3, 0).shuffled(256);
    let row = |(j, mut members): (usize, Vec<usize>)| {
        members.sort();
        let mut stream = Stream::new(seed, 4, j);
        let weight = |&i: &usize| match () {
            _ if binary => 1,
            _ if outer + j < 256 => gf_inverse((points[outer + j] ^ points[i]) as u8),
            _ => 1 + stream.below(255) as u8,
        };
        let weights: Vec<u8> = members.iter().map(weight).collect();
        members.into_iter().zip(weights.iter().map(|&w| gf_mul(w, gf_inverse(weights[0])))).collect()
    };
    members.into_iter().take(count).enumerate().map(row).collect()
}
