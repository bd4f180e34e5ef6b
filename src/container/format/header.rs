//! The header that each shard file starts with, twice.

use std::fmt;

use super::crc::crc_of;
use crate::code::Layout;
use crate::container::Error;
use crate::{Field, Graph, Params, Precode};

/// The index of a shard file is below this. The limit is what bounds the memory of every operation.
pub const MAX_SHARDS: usize = 1024;
/// The most bytes that a shard holds of one frame, besides a key share.
const MAX_SHARE: usize = 32 << 10;

const MAGIC: &[u8; 8] = b"\x89SRFC\r\n\x1a";
/// The format version of a set with pads, and of a compact one.
const PADDED: u16 = 1;
const COMPACT: u16 = 2;
/// The number of a compact set's cipher.
const AES_256_CTR: u8 = 1;
const COPY_LEN: usize = 68;
/// The bytes before the first frame.
pub(crate) const HEADER_LEN: usize = 2 * COPY_LEN;

/// The random number that the shards of one split share. It prints as 32 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SplitId(pub [u8; 16]);

impl fmt::Display for SplitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

/// What a shard file says of itself. All of it is public.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Header {
    /// The format version: 2 for a compact code, and otherwise 1.
    pub version: u16,
    /// The code, with the n of the original split. Both consents are set: they were given then.
    pub params: Params,
    /// The rows in a frame.
    pub frame_rows: usize,
    /// The split that the shard belongs to.
    pub split: SplitId,
    /// How many times the set was refreshed. Shards of different epochs never mix.
    pub epoch: u32,
    /// The shard's index.
    pub index: usize,
}

impl Header {
    /// The header of shard 0 of a split.
    pub(crate) fn new(params: Params, split: SplitId) -> Result<Self, Error> {
        if params.total_shards > MAX_SHARDS {
            return Err(Error::TooManyShards);
        }
        let (params, frame_rows) =
            (params.allowing_fragile().allowing_no_secrecy(), MAX_SHARE / Layout::new(&params).block_len);
        let version = if params.compact { COMPACT } else { PADDED };
        Ok(Self { version, params, frame_rows, split, epoch: 0, index: 0 })
    }

    /// The header that a [refresh](crate::container::ShardSet::refresh) gives this shard.
    pub fn next_epoch(&self) -> Result<Self, Error> {
        Ok(Self { epoch: self.epoch.checked_add(1).ok_or(Error::LastEpoch)?, ..*self })
    }

    /// The header of another shard of the same set.
    pub(crate) fn of(&self, index: usize) -> Self {
        Self { index, ..*self }
    }

    /// One copy.
    pub(crate) fn bytes(&self) -> [u8; COPY_LEN] {
        let p = &self.params;
        let mut bytes = [0; COPY_LEN];
        bytes[..8].copy_from_slice(MAGIC);
        bytes[8..10].copy_from_slice(&self.version.to_le_bytes());
        bytes[10..13].copy_from_slice(&[p.field as u8, p.precode as u8, p.graph as u8]);
        bytes[13] = if p.compact { AES_256_CTR } else { 0 };
        let sizes =
            [p.message_shards, p.total_shards, p.locality, p.spied_nodes, p.spied_repairs, p.global_parities];
        bytes[16..28].copy_from_slice(sizes.map(|size| (size as u16).to_le_bytes()).as_flattened());
        bytes[28..32].copy_from_slice(&(self.frame_rows as u32).to_le_bytes());
        bytes[32..40].copy_from_slice(&p.seed.to_le_bytes());
        bytes[40..56].copy_from_slice(&self.split.0);
        bytes[56..60].copy_from_slice(&self.epoch.to_le_bytes());
        bytes[60..64].copy_from_slice(&(self.index as u32).to_le_bytes());
        let crc = crc_of(&bytes[..64]);
        bytes[64..].copy_from_slice(&crc.to_le_bytes());
        bytes
    }

    /// Both copies.
    pub(crate) fn stored(&self) -> [u8; HEADER_LEN] {
        [self.bytes(); 2].as_flattened().try_into().expect("a header is two copies")
    }

    /// The index of a file that starts with two whole copies of a header of the same set as `model`, which is one copy.
    pub(crate) fn index_in(file: &[u8], model: &[u8; COPY_LEN]) -> Option<usize> {
        let [first, second, ..] = file.as_chunks::<COPY_LEN>().0 else { return None };
        let index = u32::from_le_bytes(*first[60..].first_chunk()?) as usize;
        (index < MAX_SHARDS && first[..60] == model[..60] && first == second && is_intact(first))
            .then_some(index)
    }

    /// Reads the first intact copy in the start of a file.
    pub(crate) fn parse(start: &[u8]) -> Result<Self, Error> {
        let (copies, _) = start.as_chunks::<COPY_LEN>();
        if let Some(copy) = copies.iter().find(|copy| is_intact(copy)) {
            return Self::parse_copy(copy);
        }
        Err(if start.chunks(COPY_LEN).any(|copy| copy.starts_with(MAGIC)) {
            Error::DamagedHeader
        } else {
            Error::NotAShard
        })
    }

    fn parse_copy(bytes: &[u8; COPY_LEN]) -> Result<Self, Error> {
        let number = |at: usize, len: usize| {
            bytes[at..at + len].iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
        };
        let size = |at: usize| number(at, 2) as usize;
        let invalid = |reason: &str| Error::InvalidHeader(reason.into());
        let version = number(8, 2) as u16;
        let compact = version == COMPACT;
        if version != PADDED && !compact {
            return Err(Error::UnsupportedVersion(version));
        } else if number(14, 2) != 0 || !compact && bytes[13] != 0 {
            return Err(invalid("its reserved bytes are not 0"));
        } else if compact && bytes[13] != AES_256_CTR {
            return Err(invalid("unknown cipher"));
        }
        let params = Params::new(size(16), size(18))
            .with_locality(size(20))
            .with_eavesdropper(size(22), size(24))
            .with_global_parities(size(26))
            .with_seed(number(32, 8))
            .with_compact(compact)
            .with_field(*Field::ALL.get(usize::from(bytes[10])).ok_or_else(|| invalid("unknown field"))?)
            .with_precode(
                *Precode::ALL.get(usize::from(bytes[11])).ok_or_else(|| invalid("unknown precode"))?,
            )
            .with_graph(*Graph::ALL.get(usize::from(bytes[12])).ok_or_else(|| invalid("unknown graph"))?)
            .allowing_fragile()
            .allowing_no_secrecy();
        params.check().map_err(|error| invalid(&error.to_string()))?;
        let (frame_rows, index) = (number(28, 4) as usize, number(60, 4) as usize);
        if params.total_shards > MAX_SHARDS || index >= MAX_SHARDS {
            return Err(invalid(&Error::TooManyShards.to_string()));
        } else if !(1..=MAX_SHARE / Layout::new(&params).block_len).contains(&frame_rows) {
            return Err(invalid("a shard must hold between one row and 32 KiB of each frame"));
        }
        let split = SplitId(std::array::from_fn(|at| bytes[40 + at]));
        Ok(Self { version, params, frame_rows, split, epoch: number(56, 4) as u32, index })
    }
}

fn is_intact(copy: &[u8; COPY_LEN]) -> bool {
    copy.starts_with(MAGIC) && copy[64..] == crc_of(&copy[..64]).to_le_bytes()
}
