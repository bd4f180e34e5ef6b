//! How a message is cut into rows, and how long its shards are.

use super::{Code, Field, Outer, Params};
use crate::Error;

/// The bytes in the key of a compact code.
pub(crate) const KEY_LEN: usize = 32;

/// The sizes that fix where each byte goes.
///
/// A *row* is k consecutive blocks of the message, and gives one block to each shard. What is left at the
/// end forms one narrower row, padded with zeros.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) block_len: usize,
    /// The narrowest block. Every shard length is a multiple of it.
    pub(crate) unit: usize,
    pub(crate) message_shards: usize,
}

impl Layout {
    pub(crate) fn new(params: &Params) -> Self {
        Self::with_planes(params, Outer::new(params, 1).field.planes)
    }

    fn with_planes(params: &Params, planes: usize) -> Self {
        let (block_len, unit) = match params.field {
            Field::Sliced => (64 * planes, planes),
            Field::Binary => (1024, 8),
        };
        Self { block_len, unit, message_shards: params.message_shards }
    }

    pub(crate) fn row_len(&self) -> usize {
        self.block_len * self.message_shards
    }

    pub(crate) fn shard_len(&self, message_len: usize) -> Result<usize, Error> {
        let padded = message_len.checked_next_multiple_of(self.unit * self.message_shards);
        let padded = padded.filter(|&padded| isize::try_from(padded).is_ok());
        padded.map(|padded| padded / self.message_shards).ok_or(Error::MessageTooLong)
    }

    pub(crate) fn check_shard_len(&self, actual: usize) -> Result<(), Error> {
        if actual.is_multiple_of(self.unit) {
            Ok(())
        } else {
            Err(Error::InvalidShardLength { actual, unit: self.unit })
        }
    }
}

impl Params {
    pub(crate) fn key_share_len(&self) -> usize {
        if self.compact { KEY_LEN.next_multiple_of(Layout::new(self).unit) } else { 0 }
    }
}

impl Code {
    pub(crate) fn layout(&self) -> Layout {
        Layout::with_planes(&self.params, self.outer().field.planes)
    }
}
