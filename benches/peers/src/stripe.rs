//! The buffers that all the codecs in a race share.

use srfc::{Codec, Params};

/// Bytes that start `offset` bytes past a page boundary.
pub struct Buffer {
    memory: Vec<u8>,
    start: usize,
    len: usize,
}

impl Buffer {
    pub fn new(len: usize, offset: usize) -> Self {
        let memory = vec![1; len + 4096 + offset];
        Self { start: memory.as_ptr().align_offset(4096) + offset, memory, len }
    }

    /// Takes its bytes out of every cache.
    pub fn flush(&self) {
        // SAFETY: SSE2 is part of x86-64, and each address lies in the buffer.
        unsafe {
            self.chunks(64).for_each(|line| std::arch::x86_64::_mm_clflush(line.as_ptr()));
            std::arch::x86_64::_mm_mfence();
        }
    }
}

impl std::ops::Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory[self.start..][..self.len]
    }
}

impl std::ops::DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..][..self.len]
    }
}

/// Shards shorter than this lie close together, so that the peers can fill all their pads at once.
pub const PACKED_BELOW: usize = 4096;

/// A message, its n shards, and room to decode or repair into.
pub struct Stripe {
    pub params: Params,
    pub k: usize,
    pub u: usize,
    /// K: the shards that a decode needs.
    pub rank: usize,
    pub n: usize,
    pub message_len: usize,
    /// The length of srfc's shards.
    pub shard_len: usize,
    /// The distance between shards: an odd number of cache lines, so that they do not alias.
    pub pitch: usize,
    /// How far past a cache line every buffer starts.
    pub skew: usize,
    pub message: Buffer,
    pub shards: Buffer,
    pub out: Buffer,
}

impl Stripe {
    pub fn new(params: Params, message_len: usize, skew: usize) -> Self {
        let codec = Codec::new(params).unwrap();
        Self::with_room(&codec, message_len, codec.shard_len(message_len).unwrap(), 0, skew)
    }

    /// For shard files. A rival's may be a little longer than srfc's.
    pub fn sealed(params: Params, message_len: usize) -> Self {
        let codec = Codec::new(params).unwrap();
        let sealed_len = srfc::container::sealed_len(&codec, message_len).unwrap();
        Self::with_room(&codec, message_len, sealed_len, sealed_len / 32, 0)
    }

    fn with_room(codec: &Codec, message_len: usize, shard_len: usize, spare: usize, skew: usize) -> Self {
        let params = *codec.params();
        let pitch = if shard_len < PACKED_BELOW {
            (shard_len + spare).next_multiple_of(64) | 64
        } else {
            // The peers' keystream overruns by less than 1 KiB.
            (shard_len + spare).next_multiple_of(1024) + 1024 + 192
        };
        let n = params.total_shards;
        // The peers round each piece of the message up to whole lines.
        let room = message_len + 64 * n;
        let mut message = Buffer::new(room, 1024 + skew);
        fastrand::Rng::with_seed(1).fill(&mut message);
        Self {
            params,
            k: params.message_shards,
            u: codec.code().pad_shards(),
            rank: codec.code().decode_rank(),
            n,
            message_len,
            shard_len,
            pitch,
            skew,
            message,
            shards: Buffer::new(n * pitch, skew),
            out: Buffer::new(room, 2560 + skew),
        }
    }

    /// The length of a peer's shards, if it cuts the message into this many pieces.
    pub fn piece_len(&self, pieces: usize) -> usize {
        self.message_len.div_ceil(pieces).next_multiple_of(64)
    }

    pub fn shard(&self, index: usize) -> &[u8] {
        &self.shards[index * self.pitch..]
    }

    pub fn holds_message(&self) -> bool {
        self.out.starts_with(&self.message[..self.message_len])
    }
}

/// The starts of equally spaced pieces of a buffer.
#[derive(Clone, Copy)]
pub struct Pieces {
    start: *mut u8,
    pitch: usize,
}

impl Pieces {
    pub fn new(buffer: &mut [u8], pitch: usize) -> Self {
        Self { start: buffer.as_mut_ptr(), pitch }
    }

    /// The same pieces, from byte `offset` on.
    pub fn from(self, offset: usize) -> Self {
        Self { start: self.start.wrapping_add(offset), ..self }
    }

    pub fn at(self, index: usize) -> *mut u8 {
        self.start.wrapping_add(index * self.pitch)
    }

    pub fn range(self, indices: std::ops::Range<usize>) -> impl Iterator<Item = *mut u8> {
        indices.map(move |index| self.at(index))
    }
}
