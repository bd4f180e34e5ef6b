//! ISA-L: as a ramp scheme with srfc's secrecy, and as a plain Reed–Solomon code.

use std::ffi::c_int;

use erasure_isa_l_sys as sys;

use crate::keystream::Keystream;
use crate::race::{Contestant, Op};
use crate::stripe::Stripe;

pub const TILES: [usize; 7] = [1 << 10, 2 << 10, 4 << 10, 8 << 10, 16 << 10, 32 << 10, 256 << 10];

type InitFn = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type EncodeFn = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);

/// Which of ISA-L's functions to call.
#[derive(Clone, Copy)]
pub struct Level(InitFn, EncodeFn);

/// Whatever ISA-L picks for this CPU: its GFNI code where there is GFNI.
pub const BEST: Level = Level(sys::ec_init_tables, sys::ec_encode_data);
pub const AVX2: Level = Level(sys::ec_init_tables_base, sys::ec_encode_data_avx2);
pub const BASE: Level = Level(sys::ec_init_tables_base, sys::ec_encode_data_base);

/// A matrix with its tables built beforehand.
struct Product {
    encode: EncodeFn,
    tables: Vec<u8>,
    sources: Vec<*mut u8>,
    results: Vec<*mut u8>,
}

impl Product {
    fn new(Level(init, encode): Level, rows: &[u8], columns: usize) -> Self {
        let mut tables = vec![0; 32 * rows.len()];
        // SAFETY: the tables have 32 bytes for each coefficient.
        unsafe {
            init(
                columns as c_int,
                (rows.len() / columns) as c_int,
                rows.to_vec().as_mut_ptr(),
                tables.as_mut_ptr(),
            )
        };
        Self { encode, tables, sources: Vec::new(), results: Vec::new() }
    }

    /// Points it at the start of its buffers, as many as the matrix has columns and rows.
    fn start(&mut self, sources: impl Iterator<Item = *mut u8>, results: impl Iterator<Item = *mut u8>) {
        self.sources.clear();
        self.sources.extend(sources);
        self.results.clear();
        self.results.extend(results);
        assert_eq!(32 * self.sources.len() * self.results.len(), self.tables.len());
    }

    /// # Safety
    /// Each buffer has `len` more bytes.
    unsafe fn advance(&mut self, len: usize) {
        let (columns, rows) = (self.sources.len() as c_int, self.results.len() as c_int);
        // SAFETY: passed on from the caller.
        unsafe {
            (self.encode)(
                len as c_int,
                columns,
                rows,
                self.tables.as_mut_ptr(),
                self.sources.as_mut_ptr(),
                self.results.as_mut_ptr(),
            )
        };
        self.sources
            .iter_mut()
            .chain(&mut self.results)
            .for_each(|pointer| *pointer = pointer.wrapping_add(len));
    }
}

fn inverse(matrix: &[u8], size: usize) -> Vec<u8> {
    let mut result = vec![0; size * size];
    // SAFETY: both matrices are `size` square.
    assert_eq!(
        unsafe { sys::gf_invert_matrix(matrix.to_vec().as_mut_ptr(), result.as_mut_ptr(), size as c_int) },
        0
    );
    result
}

/// The inputs are `pads` pads and k message shards. The first `stored` of them are shards as they are, and
/// every other shard is a row of a Cauchy matrix. So with `stored` = `pads` = u it is a ramp scheme, in
/// which any u shards reveal nothing, and with no pads and `stored` = k it is plain Reed–Solomon.
pub struct Isal {
    pads: usize,
    stored: usize,
    /// The shard to repair, and the K others that it is repaired from.
    target: usize,
    helpers: Vec<usize>,
    products: [Product; 3],
    tile: usize,
}

impl Isal {
    pub fn ramp(stripe: &Stripe, level: Level) -> Self {
        Self::new(stripe, level, stripe.u, stripe.u)
    }

    pub fn plain(stripe: &Stripe) -> Self {
        Self::new(stripe, BEST, 0, stripe.k)
    }

    fn new(stripe: &Stripe, level: Level, pads: usize, stored: usize) -> Self {
        let (rank, target) = (stripe.k + pads, pads);
        let mut cauchy = vec![0; (rank + stripe.n - stored) * rank];
        // SAFETY: the matrix has these rows and columns.
        unsafe {
            sys::gf_gen_cauchy1_matrix(cauchy.as_mut_ptr(), (cauchy.len() / rank) as c_int, rank as c_int)
        };
        let generator = [&cauchy[..stored * rank], &cauchy[rank * rank..]].concat();
        let row = |index: usize| &generator[index * rank..][..rank];
        let helpers: Vec<usize> = (0..=rank).filter(|&index| index != target).collect();
        let solved =
            inverse(&helpers.iter().flat_map(|&index| row(index)).copied().collect::<Vec<_>>(), rank);
        // SAFETY: `gf_mul` only looks up tables.
        let weight = |column| {
            (0..rank)
                .fold(0, |sum, i| sum ^ unsafe { sys::gf_mul(row(target)[i], solved[i * rank + column]) })
        };
        let repair: Vec<u8> = (0..rank).map(weight).collect();
        let decode = inverse(&generator[..rank * rank], rank).split_off(pads * rank);
        let products =
            [&generator[stored * rank..], &decode, &repair].map(|rows| Product::new(level, rows, rank));
        Self { pads, stored, target, helpers, products, tile: TILES[0] }
    }
}

impl Contestant for Isal {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let Stripe { k, n, shard_len, pitch, message_pitch, .. } = *stripe;
        let (message, shards, out) =
            (stripe.message.as_mut_ptr(), stripe.shards.as_mut_ptr(), stripe.out.as_mut_ptr());
        let of_message = |base: *mut u8| (0..k).map(move |index| base.wrapping_add(index * message_pitch));
        let in_message = self.stored - self.pads;
        let shard = |index: usize| {
            if index < in_message {
                message.wrapping_add(index * message_pitch)
            } else {
                shards.wrapping_add(index * pitch)
            }
        };
        let product = &mut self.products[op as usize];
        match op {
            Op::Encode => product
                .start((0..self.pads).map(shard).chain(of_message(message)), (self.stored..n).map(shard)),
            Op::Decode => product.start((0..k + self.pads).map(shard), of_message(out)),
            Op::Repair => product.start(self.helpers.iter().copied().map(shard), [out].into_iter()),
        }
        let mut keystream = (op == Op::Encode && self.pads > 0).then(Keystream::new);
        // SAFETY: each shard has `shard_len` bytes. The pads' slices end before the next multiplication, and
        // what they overrun is slack or is written afterwards.
        unsafe {
            for start in (0..shard_len).step_by(self.tile) {
                let len = self.tile.min(shard_len - start);
                if let Some(keystream) = &mut keystream {
                    let all = std::slice::from_raw_parts_mut(shards, n * pitch);
                    if pitch < 1024 {
                        keystream.fill(all, self.pads * pitch);
                    } else {
                        (0..self.pads).for_each(|pad| keystream.fill(&mut all[pad * pitch + start..], len));
                    }
                }
                product.advance(len);
            }
        }
    }

    fn is_right(&self, op: Op, stripe: &Stripe) -> bool {
        match op {
            Op::Repair if self.pads == 0 => stripe.out.starts_with(stripe.message_shard(self.target)),
            Op::Repair => stripe.out.starts_with(stripe.shard(self.target)),
            _ => stripe.holds_message_shards(),
        }
    }

    fn tune(&mut self, choice: usize) -> bool {
        TILES.get(choice).map(|&tile| self.tile = tile).is_some()
    }

    fn proof(&self) -> Op {
        if self.pads == 0 { Op::Repair } else { Op::Decode }
    }
}
