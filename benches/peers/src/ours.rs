//! srfc, through its plain C calls.

use std::ffi::{CString, c_char, c_int, c_void};

use crate::race::{Contestant, Op};
use crate::stripe::{Pieces, Stripe};

type Handle = *mut c_void;

const SRFC_COMPACT: usize = 4;

unsafe extern "C" {
    fn srfc_codec_new(params: *const [u32; 14], out: *mut Handle) -> c_int;
    fn srfc_codec_free(codec: Handle);
    fn srfc_codec_set_backend(codec: Handle, name: *const c_char) -> c_int;
    fn srfc_codec_set_threads(codec: Handle, threads: u32) -> c_int;
    fn srfc_encode(
        codec: Handle,
        message: *const u8,
        len: usize,
        shards: *const *mut u8,
        count: usize,
        shard_len: usize,
    ) -> c_int;
    fn srfc_decode(
        codec: Handle,
        shards: *const *mut u8,
        count: usize,
        shard_len: usize,
        message: *mut u8,
        len: usize,
    ) -> c_int;
    fn srfc_prepare_decode(codec: Handle, available: *const u32, count: usize, out: *mut Handle) -> c_int;
    fn srfc_plan_run(
        plan: Handle,
        shards: *const *mut u8,
        count: usize,
        shard_len: usize,
        out: *mut u8,
        len: usize,
    ) -> c_int;
    fn srfc_seal(
        codec: Handle,
        data: *const u8,
        len: usize,
        shards: *const *mut u8,
        count: usize,
        sealed_len: usize,
    ) -> c_int;
    fn srfc_open(
        shards: *const *mut u8,
        lens: *const usize,
        count: usize,
        data: *mut u8,
        len: *mut usize,
        states: *mut u32,
    ) -> c_int;
    fn srfc_sealed_repair(
        target: u32,
        shards: *const *mut u8,
        lens: *const usize,
        count: usize,
        flags: u32,
        out: *mut u8,
        len: *mut usize,
    ) -> c_int;
    fn srfc_plan_free(plan: Handle);
    fn srfc_repair(
        codec: Handle,
        target: u32,
        shards: *const *mut u8,
        count: usize,
        shard_len: usize,
        flags: u32,
        out: *mut u8,
    ) -> c_int;
}

pub struct Srfc {
    codec: Handle,
    /// A prepared decode, or NULL.
    plan: Handle,
    /// The stripe's shards, and the same with NULL for those that a decode lacks.
    shards: Vec<*mut u8>,
    survivors: Vec<*mut u8>,
}

impl Srfc {
    pub fn new(stripe: &mut Stripe) -> Self {
        let p = stripe.params;
        let sizes = [
            56,
            p.message_shards,
            p.total_shards,
            p.locality,
            p.spied_nodes,
            p.spied_repairs,
            p.global_parities,
            p.field as usize,
            p.precode as usize,
            p.graph as usize,
            if p.compact { SRFC_COMPACT } else { 0 },
        ];
        let params = std::array::from_fn(|at| sizes.get(at).map_or(0, |&size| size as u32));
        let mut codec = std::ptr::null_mut();
        // SAFETY: `params` has the layout of `srfc_params`.
        assert_eq!(unsafe { srfc_codec_new(&params, &mut codec) }, 0);
        let shards: Vec<_> = Pieces::new(&mut stripe.shards, stripe.pitch).range(0..stripe.n).collect();
        Self { codec, plan: std::ptr::null_mut(), survivors: shards.clone(), shards }
    }

    /// From now on, a decode lacks just these shards.
    pub fn lose(&mut self, lost: &[usize]) {
        self.survivors.clone_from(&self.shards);
        lost.iter().for_each(|&index| self.survivors[index] = std::ptr::null_mut());
    }

    /// Decodes with a prepared plan, with nothing missing.
    pub fn prepared(mut self) -> Self {
        let all: Vec<u32> = (0..self.shards.len() as u32).collect();
        // SAFETY: the codec is live, and the list has this length.
        assert_eq!(unsafe { srfc_prepare_decode(self.codec, all.as_ptr(), all.len(), &mut self.plan) }, 0);
        self
    }

    pub fn on(self, backend: &str) -> Self {
        let name = CString::new(backend).unwrap();
        // SAFETY: the codec is live, and the name is terminated.
        assert_eq!(unsafe { srfc_codec_set_backend(self.codec, name.as_ptr()) }, 0);
        self
    }

    pub fn with_threads(self, threads: u32) -> Self {
        // SAFETY: the codec is live.
        assert_eq!(unsafe { srfc_codec_set_threads(self.codec, threads) }, 0);
        self
    }
}

impl Drop for Srfc {
    fn drop(&mut self) {
        // SAFETY: the codec and the plan are not used again.
        unsafe {
            srfc_plan_free(self.plan);
            srfc_codec_free(self.codec);
        }
    }
}

impl Contestant for Srfc {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let Stripe { n, u, message_len, shard_len, .. } = *stripe;
        let (shards, out) = (self.shards.as_ptr(), stripe.out.as_mut_ptr());
        // SAFETY: this is the stripe that `new` was given, and its buffers have these lengths.
        let status = unsafe {
            match op {
                Op::Encode => {
                    srfc_encode(self.codec, stripe.message.as_ptr(), message_len, shards, n, shard_len)
                }
                Op::Decode if self.plan.is_null() => {
                    srfc_decode(self.codec, self.survivors.as_ptr(), n, shard_len, out, message_len)
                }
                Op::Decode => srfc_plan_run(self.plan, shards, n, shard_len, out, message_len),
                Op::Repair => srfc_repair(self.codec, u as u32, shards, n, shard_len, 0, out),
            }
        };
        assert_eq!(status, 0);
    }

    fn is_right(&self, op: Op, stripe: &Stripe) -> bool {
        match op {
            Op::Repair => stripe.out.starts_with(&stripe.shard(stripe.u)[..stripe.shard_len]),
            _ => stripe.holds_message(),
        }
    }
}

/// The calls on shard files. An open gets the first K.
pub struct Sealing {
    raw: Srfc,
    lens: Vec<usize>,
}

impl Sealing {
    pub fn new(stripe: &mut Stripe) -> Self {
        Self { raw: Srfc::new(stripe), lens: vec![stripe.shard_len; stripe.n] }
    }
}

impl Contestant for Sealing {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let Stripe { n, u, rank, message_len, shard_len, .. } = *stripe;
        let (shards, lens) = (self.raw.shards.as_ptr(), self.lens.as_ptr());
        let (out, mut room) = (stripe.out.as_mut_ptr(), stripe.out.len());
        // SAFETY: this is the stripe that `new` was given, and its buffers have these lengths.
        let status = unsafe {
            match op {
                Op::Encode => {
                    srfc_seal(self.raw.codec, stripe.message.as_ptr(), message_len, shards, n, shard_len)
                }
                Op::Decode => srfc_open(shards, lens, rank, out, &mut room, std::ptr::null_mut()),
                Op::Repair => srfc_sealed_repair(u as u32, shards, lens, n, 0, out, &mut room),
            }
        };
        assert_eq!(status, 0);
    }

    fn is_right(&self, op: Op, stripe: &Stripe) -> bool {
        self.raw.is_right(op, stripe)
    }
}
