//! srfc, through its plain C calls.

use std::ffi::{CString, c_char, c_int, c_void};

use crate::race::{Contestant, Op};
use crate::stripe::Stripe;

type Handle = *mut c_void;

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
    /// How far past the stripe's aligned addresses every buffer starts.
    skew: usize,
    /// The shards that a decode lacks.
    pub lost: Vec<usize>,
    pointers: Vec<*mut u8>,
}

impl Srfc {
    pub fn new(stripe: &Stripe) -> Self {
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
        ];
        let params = std::array::from_fn(|at| sizes.get(at).map_or(0, |&size| size as u32));
        let mut codec = std::ptr::null_mut();
        // SAFETY: `params` has the layout of `srfc_params`.
        assert_eq!(unsafe { srfc_codec_new(&params, &mut codec) }, 0);
        Self { codec, skew: 0, lost: Vec::new(), pointers: Vec::new() }
    }

    /// Uses buffers that are only 16-byte aligned.
    pub fn unaligned(mut self) -> Self {
        self.skew = 16;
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
        // SAFETY: the codec is live, and is not used again.
        unsafe { srfc_codec_free(self.codec) }
    }
}

impl Contestant for Srfc {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        let Stripe { n, u, message_len, shard_len, pitch, .. } = *stripe;
        let (base, out) = (stripe.shards[self.skew..].as_mut_ptr(), stripe.out[self.skew..].as_mut_ptr());
        self.pointers.clear();
        self.pointers.extend((0..n).map(|index| base.wrapping_add(index * pitch)));
        if op == Op::Decode {
            self.lost.iter().for_each(|&index| self.pointers[index] = std::ptr::null_mut());
        }
        let (codec, shards) = (self.codec, self.pointers.as_ptr());
        // SAFETY: the stripe's buffers have these lengths, with room for the skew.
        let status = unsafe {
            match op {
                Op::Encode => srfc_encode(
                    codec,
                    stripe.message[self.skew..].as_ptr(),
                    message_len,
                    shards,
                    n,
                    shard_len,
                ),
                Op::Decode => srfc_decode(codec, shards, n, shard_len, out, message_len),
                Op::Repair => srfc_repair(codec, u as u32, shards, n, shard_len, 0, out),
            }
        };
        assert_eq!(status, 0);
    }

    fn is_right(&self, op: Op, stripe: &Stripe) -> bool {
        let expected = match op {
            Op::Repair => &stripe.shards[self.skew + stripe.u * stripe.pitch..][..stripe.shard_len],
            _ => &stripe.message[self.skew..][..stripe.message_len],
        };
        stripe.out[self.skew..].starts_with(expected)
    }
}
