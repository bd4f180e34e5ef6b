//! The buffers that all the codecs in a race share.

use srfc::{Codec, Params};

/// Bytes that start `skew` bytes past a page boundary.
pub struct Buffer {
    memory: Vec<u8>,
    start: usize,
    len: usize,
}

impl Buffer {
    pub fn new(len: usize, skew: usize) -> Self {
        let memory = vec![1; len + 4096 + skew];
        Self { start: memory.as_ptr().align_offset(4096) + skew, memory, len }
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

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    /// Shards of about 32 KiB.
    Cached,
    /// A message of about this many MiB.
    Mebibytes(usize),
    /// A message of 4 KiB.
    Tiny,
}

impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Cached => f.write_str("32 KiB shards"),
            Self::Mebibytes(count) => write!(f, "{count} MiB"),
            Self::Tiny => f.write_str("4 KiB"),
        }
    }
}

/// A message, its n shards, and room to decode or repair into.
pub struct Stripe {
    pub params: Params,
    pub k: usize,
    pub u: usize,
    pub n: usize,
    pub message_len: usize,
    pub shard_len: usize,
    /// For the peers, message shard i starts at i times this, so that it is aligned.
    pub message_pitch: usize,
    /// The distance between shards: an odd number of cache lines, so that they do not alias.
    pub pitch: usize,
    pub message: Buffer,
    pub shards: Buffer,
    pub out: Buffer,
}

impl Stripe {
    pub fn new(params: Params, size: Size) -> Self {
        let codec = Codec::new(params).unwrap();
        let message_len = match size {
            Size::Cached => (32 << 10) / codec.block_len() * codec.row_len(),
            Size::Mebibytes(count) => (((count << 20) / codec.row_len()) | 1) * codec.row_len(),
            Size::Tiny => 4096,
        };
        let (k, n, shard_len) =
            (params.message_shards, params.total_shards, codec.shard_len(message_len).unwrap());
        let message_pitch = shard_len.next_multiple_of(64);
        let pitch =
            if size == Size::Tiny { message_pitch | 64 } else { shard_len.next_multiple_of(1024) + 192 };
        // Each buffer has a spare line, so that srfc can also be run 16 bytes further on.
        let mut message = Buffer::new(k * message_pitch + 64, 1024);
        fastrand::Rng::with_seed(1).fill(&mut message);
        let (shards, out) = (Buffer::new(n * pitch + 64, 0), Buffer::new(k * message_pitch + 64, 2560));
        Self {
            params,
            k,
            u: codec.code().pad_shards(),
            n,
            message_len,
            shard_len,
            message_pitch,
            pitch,
            message,
            shards,
            out,
        }
    }

    pub fn shard(&self, index: usize) -> &[u8] {
        &self.shards[index * self.pitch..][..self.shard_len]
    }

    pub fn message_shard(&self, index: usize) -> &[u8] {
        &self.message[index * self.message_pitch..][..self.shard_len]
    }

    /// Whether `out` holds the message, laid out as the peers have it.
    pub fn holds_message_shards(&self) -> bool {
        (0..self.k).all(|i| self.out[i * self.message_pitch..][..self.shard_len] == *self.message_shard(i))
    }
}
