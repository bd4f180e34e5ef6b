//! Two systematic codecs from crates.io, with k data shards of n. They keep no secret.
//!
//! They work on pieces of 32 KiB a shard, which suits their caches and RaptorQ's 16-bit symbol size.

use std::ops::Range;

use raptorq::{
    EncodingPacket, ObjectTransmissionInformation, PayloadId, SourceBlockDecoder, SourceBlockEncoder,
    SourceBlockEncodingPlan,
};
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::race::{Contestant, Op};
use crate::stripe::Stripe;

const PIECE: usize = 32 << 10;

/// A codec that makes parities, and rebuilds data shard 0 from the others and a few parities.
pub trait Systematic {
    fn encode(&mut self, stripe: &mut Stripe, piece: Range<usize>);
    fn repair(&mut self, stripe: &mut Stripe, piece: Range<usize>);

    /// What `repair` should give.
    fn restored(stripe: &Stripe, piece: Range<usize>) -> &[u8] {
        &data_shard(stripe, 0)[piece]
    }
}

impl<S: Systematic> Contestant for S {
    fn run(&mut self, op: Op, stripe: &mut Stripe) {
        for piece in pieces(stripe.piece_len(stripe.k)) {
            if op == Op::Encode { self.encode(stripe, piece) } else { self.repair(stripe, piece) }
        }
    }

    fn is_right(&self, _: Op, stripe: &Stripe) -> bool {
        pieces(stripe.piece_len(stripe.k))
            .all(|piece| stripe.out[piece.clone()] == *S::restored(stripe, piece))
    }

    fn decodes(&self) -> bool {
        false
    }
}

fn data_shard(stripe: &Stripe, index: usize) -> &[u8] {
    &stripe.message[index * stripe.piece_len(stripe.k)..]
}

fn pieces(shard_len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..shard_len).step_by(PIECE).map(move |start| start..shard_len.min(start + PIECE))
}

fn store<'a>(stripe: &mut Stripe, piece: Range<usize>, parities: impl Iterator<Item = &'a [u8]>) {
    let shards = stripe.shards.chunks_mut(stripe.pitch).skip(stripe.k);
    shards.zip(parities).for_each(|(shard, parity)| shard[piece.clone()].copy_from_slice(parity));
}

pub struct RsSimd(ReedSolomonEncoder, ReedSolomonDecoder);

impl RsSimd {
    pub fn new(stripe: &Stripe) -> Self {
        let (k, parities) = (stripe.k, stripe.n - stripe.k);
        Self(
            ReedSolomonEncoder::new(k, parities, PIECE).unwrap(),
            ReedSolomonDecoder::new(k, parities, PIECE).unwrap(),
        )
    }
}

impl Systematic for RsSimd {
    fn encode(&mut self, stripe: &mut Stripe, piece: Range<usize>) {
        self.0.reset(stripe.k, stripe.n - stripe.k, piece.len()).unwrap();
        (0..stripe.k)
            .for_each(|index| self.0.add_original_shard(&data_shard(stripe, index)[piece.clone()]).unwrap());
        store(stripe, piece, self.0.encode().unwrap().recovery_iter());
    }

    fn repair(&mut self, stripe: &mut Stripe, piece: Range<usize>) {
        self.1.reset(stripe.k, stripe.n - stripe.k, piece.len()).unwrap();
        (1..stripe.k).for_each(|index| {
            self.1.add_original_shard(index, &data_shard(stripe, index)[piece.clone()]).unwrap()
        });
        self.1.add_recovery_shard(0, &stripe.shard(stripe.k)[piece.clone()]).unwrap();
        stripe.out[piece].copy_from_slice(self.1.decode().unwrap().restored_original(0).unwrap());
    }
}

pub struct RaptorQ(SourceBlockEncodingPlan);

impl RaptorQ {
    pub fn new(stripe: &Stripe) -> Self {
        Self(SourceBlockEncodingPlan::generate(stripe.k as u16))
    }
}

fn config(stripe: &Stripe, piece: &Range<usize>) -> ObjectTransmissionInformation {
    ObjectTransmissionInformation::new((stripe.k * piece.len()) as u64, piece.len() as u16, 1, 1, 8)
}

/// Its source block is contiguous, so it takes the message a block at a time, not a piece of each shard.
fn block<'a>(stripe: &'a Stripe, piece: &Range<usize>) -> &'a [u8] {
    &stripe.message[stripe.k * piece.start..stripe.k * piece.end]
}

impl Systematic for RaptorQ {
    fn encode(&mut self, stripe: &mut Stripe, piece: Range<usize>) {
        let encoder = SourceBlockEncoder::with_encoding_plan(
            0,
            &config(stripe, &piece),
            block(stripe, &piece),
            &self.0,
        );
        let packets = encoder.repair_packets(0, (stripe.n - stripe.k) as u32);
        store(stripe, piece, packets.iter().map(EncodingPacket::data));
    }

    fn repair(&mut self, stripe: &mut Stripe, piece: Range<usize>) {
        let (config, block) = (config(stripe, &piece), block(stripe, &piece));
        let parities = (stripe.k..stripe.k + 2).map(|index| &stripe.shard(index)[piece.clone()]);
        let symbols = block.chunks(piece.len()).chain(parities).zip(0..).skip(1);
        let packets = symbols.map(|(symbol, id)| EncodingPacket::new(PayloadId::new(0, id), symbol.to_vec()));
        let decoded = SourceBlockDecoder::new(0, &config, block.len() as u64).decode(packets).unwrap();
        stripe.out[piece.clone()].copy_from_slice(&decoded[..piece.len()]);
    }

    fn restored(stripe: &Stripe, piece: Range<usize>) -> &[u8] {
        &block(stripe, &piece)[..piece.len()]
    }
}
