//! Renews the pads of stored shards without decoding them.

use super::{Codec, Shelf, Task, check_len};
use crate::Error;
use crate::kernel::{Secret, zeroed};

/// About how many bytes of the zero message's shards exist at a time.
const PIECE: usize = 512 << 10;

impl Codec {
    /// Adds a fresh encoding of the zero message to every shard that is present.
    ///
    /// The message stays, and u shards from before together with u from after reveal nothing. Old and new
    /// shards **must never be decoded together**: discard any that missed the refresh, and repair them. If
    /// the shards are on other machines, encode zeros yourself and send each one its share to XOR in.
    ///
    /// In a compact code, just the key shares change. To refresh those from afar, run this on key shares
    /// of zeros, and send out the results.
    ///
    /// The shards are changed a few rows at a time, so after an error they still decode. Pass them whole:
    /// raw shards do not record their length, so **a cut that they all share may go unnoticed and spoil them**.
    pub fn refresh(&self, shards: &mut [Option<impl AsMut<[u8]>>]) -> Result<(), Error> {
        self.run_refresh(shards, None)
    }

    /// [`refresh`](Self::refresh) with the caller's randomness: u times the shard length, or for a compact
    /// code u times the length of a key share.
    ///
    /// It must be new. **The randomness of the encode would cancel the pads**, and leave the message bare.
    pub fn refresh_with_randomness(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        randomness: &[u8],
    ) -> Result<(), Error> {
        self.run_refresh(shards, Some(randomness))
    }

    fn run_refresh(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        randomness: Option<&[u8]>,
    ) -> Result<(), Error> {
        let mut shards: Vec<_> = shards.iter_mut().map(|shard| shard.as_mut().map(AsMut::as_mut)).collect();
        let Some(shard_len) = shards.common_len(&self.code, None)? else { return Ok(()) };
        self.check_shard_len(shard_len)?;
        if let Some(key_codec) = &self.key_codec {
            let rows_len = shard_len - self.key_share_len;
            let mut key_shares: Vec<_> =
                shards.into_iter().map(|shard| Some(&mut shard?[rows_len..])).collect();
            return key_codec.run_refresh(&mut key_shares, randomness);
        }
        let (k, u) = (self.layout.message_shards, self.code.pad_shards());
        if let Some(randomness) = randomness {
            check_len("the randomness", u.saturating_mul(shard_len), randomness.len())?;
        }
        let indices = shards.present().indices();
        let piece_len = PIECE.div_ceil(indices.len()).next_multiple_of(self.block_len());
        let zeros = zeroed(k * piece_len.min(shard_len))?;
        let mut memory = Secret::new(indices.len() * piece_len.min(shard_len))?;
        for start in (0..shard_len).step_by(piece_len) {
            let len = piece_len.min(shard_len - start);
            let mut shares: Vec<_> = memory.as_mut().chunks_mut(len).take(indices.len()).collect();
            let pads = randomness.map(|all| &all[u * start..][..u * len]);
            self.run_encode(Task::EncodeSome(indices.clone()), &zeros[..k * len], pads, &mut shares)?;
            for (shard, share) in shards.iter_mut().flatten().zip(shares) {
                shard[start..].iter_mut().zip(share).for_each(|(byte, mask)| *byte ^= *mask);
            }
        }
        Ok(())
    }
}
