//! Checks raw shards against each other.
//!
//! Up to K independent shards are the *basis*, and the others are *spare*. Each spare one is rebuilt from the basis
//! and compared. Where they differ, a shard is blamed if the rest agree without it, and no errors in two other
//! shards would look the same. [`BlindSpots`] says when they would.

use std::ops::Range;
use std::sync::Arc;

use super::cache::Compiled;
use super::engine::Pads;
use super::{Codec, Shelf};
use crate::analysis::BlindSpots;
use crate::code::Basis;
use crate::kernel::{Secret, Stores};
use crate::{Error, Reach};

/// About how many bytes of rebuilt shards exist at a time. They are compared while they are in cache.
const PIECE: usize = 64 << 10;
/// So many differing shards nearly always clear an innocent one, and spare a plan for all the shards.
const WITNESSES: usize = 4;

/// What [`Codec::scrub`] found. A shard that was given and is in neither list is right.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scrub {
    /// Whether all the shards could have come from one encode.
    pub agree: bool,
    /// The shards to repair, in ascending order.
    pub wrong: Vec<usize>,
    /// The shards that the others cannot vouch for, in ascending order. If the shards do not agree, some of these may
    /// be the wrong ones. So keep them, and then rebuild nothing from them.
    pub unchecked: Vec<usize>,
}

/// The shards under test, which are equally long.
struct Scrubber<'a> {
    codec: &'a Codec,
    shards: &'a [Option<&'a [u8]>],
    /// Where the key shares start.
    rows_len: usize,
}

/// A way to hold some shards against each other.
struct Comparison {
    basis: Vec<usize>,
    spare: Vec<usize>,
    rebuild: Arc<Compiled>,
}

/// The bytes of one row, and the spare shards that differ there.
struct Mismatch {
    row: Range<usize>,
    differing: Vec<usize>,
}

impl Codec {
    /// Says whether the shards agree with each other, and which are wrong where that can be told. It decodes no
    /// message, and writes to no shard. `shards[i]` is shard i, or `None`.
    ///
    /// **What it says of each shard is true, provided that at most two shards are wrong in any one row.** That covers
    /// two shards that were swapped. It names a wrong shard if that is the only one in its row, and the shards given
    /// could lose any three and still decode. With less to spare, errors in two shards can look like an error in a
    /// third, or like none. Those shards are then [`unchecked`](Scrub::unchecked).
    ///
    /// It finds accidents, not attacks: changes to three or more shards that are made to fit each other can escape
    /// it or shift the blame. The [`container`](crate::container) catches those.
    ///
    /// A local group by itself shows one wrong shard as a disagreement, but vouches for none. Shards that say
    /// nothing about each other give [`Error::TooFewShards`].
    ///
    /// ```
    /// use srfc::{Codec, Profile};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let mut shards = codec.encode(b"the only copy")?;
    /// shards[7][0] ^= 1;
    /// let scrub = codec.scrub(&shards.iter().map(Some).collect::<Vec<_>>())?;
    /// assert_eq!((scrub.agree, scrub.wrong), (false, vec![7]));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn scrub(&self, shards: &[Option<impl AsRef<[u8]>>]) -> Result<Scrub, Error> {
        self.scrub_slices(&(0..shards.len()).map(|index| shards.shard(index)).collect::<Vec<_>>())
    }

    fn scrub_slices(&self, shards: &[Option<&[u8]>]) -> Result<Scrub, Error> {
        let shard_len = shards.common_len(&self.code, None)?.unwrap_or(self.key_share_len);
        self.check_shard_len(shard_len)?;
        let scrubber = Scrubber { codec: self, shards, rows_len: shard_len - self.key_share_len };
        let mut trusted = shards.present().indices();
        let mut comparison = scrubber.comparison(&trusted)?;
        if comparison.spare.is_empty() {
            return Err(Error::TooFewShards { needed: self.code.decode_rank() + 1 - trusted.len() });
        }
        let mut scrub = Scrub { agree: true, wrong: Vec::new(), unchecked: Vec::new() };
        let mut blind_spots = BlindSpots::of(&self.code, &trusted);
        let mut start = 0;
        while let Some(mismatch) = scrubber.first_mismatch(&comparison, start..shard_len)? {
            scrub.agree = false;
            let Some(culprit) = scrubber.culprit(&trusted, &comparison.basis, &mismatch)? else {
                scrub.unchecked.extend(trusted);
                break;
            };
            trusted.retain(|&index| index != culprit);
            let rest = BlindSpots::of(&self.code, &trusted);
            let is_certain = blind_spots.is_unmistakable(culprit, &rest);
            if is_certain { &mut scrub.wrong } else { &mut scrub.unchecked }.push(culprit);
            // The shards that could pass for the culprit are among those that are hidden without it.
            blind_spots = rest;
            (comparison, start) = (scrubber.comparison(&trusted)?, mismatch.row.end);
        }
        scrub.unchecked.extend(blind_spots.hidden);
        Ok(Scrub {
            wrong: self.code.sorted(&scrub.wrong)?,
            unchecked: self.code.sorted(&scrub.unchecked)?,
            ..scrub
        })
    }
}

impl Scrubber<'_> {
    /// `indices` must be sorted.
    fn comparison(&self, indices: &[usize]) -> Result<Comparison, Error> {
        let code = self.codec.code();
        let basis = match self.codec.decode_helpers(indices) {
            Err(Error::TooFewShards { .. }) => Basis::first(code, indices, code.decode_rank()).shards,
            helpers => helpers?,
        };
        let spare: Vec<usize> =
            indices.iter().copied().filter(|index| basis.binary_search(index).is_err()).collect();
        let rebuild = self.codec.repairs_of(&spare, &basis, Reach::Wide, Stores::Cached)?;
        Ok(Comparison { basis, spare, rebuild })
    }

    /// The first row within `bytes` in which the shards disagree. A key share is a row of its own.
    fn first_mismatch(
        &self,
        comparison: &Comparison,
        bytes: Range<usize>,
    ) -> Result<Option<Mismatch>, Error> {
        let Comparison { spare, rebuild, .. } = comparison;
        if spare.is_empty() || bytes.is_empty() {
            return Ok(None);
        }
        let block_len = self.codec.block_len();
        let piece_len = (PIECE / spare.len()).max(1).next_multiple_of(block_len);
        // With few different lengths, the memory comes from the pool.
        let pitch = piece_len.min(bytes.len().next_power_of_two());
        let mut memory = Secret::new(spare.len() * pitch)?;
        let mut start = bytes.start;
        while start < bytes.end {
            let end = bytes.end.min(if start < self.rows_len { self.rows_len } else { usize::MAX });
            let piece = start..end.min(start + piece_len);
            let helpers = self.shards.pick(&rebuild.helpers).map(|shard| &shard[piece.clone()]);
            let mut outs: Vec<_> =
                memory.as_mut().chunks_mut(pitch).map(|out| &mut out[..piece.len()]).collect();
            self.codec.engine.run(&rebuild.program, piece.len(), helpers, &mut outs, Pads::Given)?;
            let differing = |part: Range<usize>| -> Vec<usize> {
                let within = part.start - start..part.end - start;
                let pairs = spare.iter().zip(self.shards.pick(spare)).zip(&outs);
                let unequal =
                    pairs.filter(|((_, stored), out)| differ(&stored[part.clone()], &out[within.clone()]));
                unequal.map(|((&index, _), _)| index).collect()
            };
            if !differing(piece.clone()).is_empty() {
                let rows = piece.clone().step_by(block_len).map(|row| row..piece.end.min(row + block_len));
                let mut mismatches = rows.map(|row| Mismatch { differing: differing(row.clone()), row });
                return Ok(mismatches.find(|mismatch| !mismatch.differing.is_empty()));
            }
            start = piece.end;
        }
        Ok(None)
    }

    /// A shard without which the rest of `trusted` agree in that row. If a spare one is wrong, no other differs.
    fn culprit(
        &self,
        trusted: &[usize],
        basis: &[usize],
        mismatch: &Mismatch,
    ) -> Result<Option<usize>, Error> {
        let Mismatch { row, differing } = mismatch;
        let few =
            self.codec.code().sorted(&[basis, &differing[..differing.len().min(WITNESSES)]].concat())?;
        let agree_without = |indices: &[usize], left_out: usize| {
            let rest: Vec<usize> = indices.iter().copied().filter(|&index| index != left_out).collect();
            Ok::<_, Error>(self.first_mismatch(&self.comparison(&rest)?, row.clone())?.is_none())
        };
        let lone_spare = differing.iter().filter(|_| differing.len() == 1);
        for &candidate in lone_spare.chain(basis) {
            if agree_without(&few, candidate)? && agree_without(trusted, candidate)? {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }
}

/// It reads every byte, so that its time says nothing of them.
fn differ(a: &[u8], b: &[u8]) -> bool {
    a.iter().zip(b).fold(0, |any, (a, b)| any | (a ^ b)) != 0
}
