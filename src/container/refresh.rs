//! Writes the next epoch of a set, on a machine that is trusted with the data.

use std::io::{Read, Write};

use rand_core::TryCryptoRng;

use super::format::frame::{SEAL_LEN, Share, same};
use super::format::writer::{flush_shard, write_shard};
use super::recovery::recover::Frame;
use super::recovery::scan::{Depth, Scan};
use super::{Error, Header, MAX_SHARDS, ShardSet};
use crate::codec::Source;
use crate::kernel::Secret;
use crate::{Codec, NoRng};

/// How a frame gets its new shares.
enum Renewal<R> {
    /// An encoding of the change in the salt and the tag is added to the old ones. Pads that were truly random
    /// stay so.
    AddingPads,
    /// It is encoded again, under a new key.
    NewKey,
    /// It is encoded again. Added to the old pads, those of a source that is used twice would cancel them.
    FromSource(Source<R>),
}

impl<R: Read + Send> ShardSet<R> {
    /// Writes each (index, sink) of the next epoch, and returns that epoch's header. Then u shards of the old
    /// epoch and u of the new one together reveal nothing. More than u old ones still do, so destroy them.
    /// Each frame gets a new salt, so knowing the old epoch does not help to forge the new one.
    ///
    /// It decodes every frame and checks its tag, so missing, damaged and altered shards come out whole, and
    /// the machine sees the data. List every shard that the set should have, minted ones included: they must
    /// be enough to decode. After an error, discard what was written. Two refreshes of one set give shards that
    /// have the same headers and do not fit each other, so keep just one's.
    ///
    /// ```
    /// use srfc::container::{self, Shard, ShardSet};
    /// use srfc::{Codec, Profile};
    ///
    /// let old = container::seal(&Codec::new(Profile::Default)?, b"a key")?;
    /// let shards: Result<_, _> = old[4..].iter().map(|file| Shard::open(&file[..])).collect();
    /// let mut targets: Vec<_> = (0..20).map(|index| (index, Vec::new())).collect();
    /// assert_eq!(ShardSet::new(shards?)?.refresh(&mut targets)?.epoch, 1);
    ///
    /// let new: Vec<_> = targets.into_iter().map(|(_, file)| file).collect();
    /// assert_eq!(container::open(&new)?, b"a key");
    /// # Ok::<(), container::Error>(())
    /// ```
    pub fn refresh(&mut self, targets: &mut [(usize, impl Write)]) -> Result<Header, Error> {
        self.refresh_from(targets, None::<NoRng>)
    }

    /// [`refresh`](Self::refresh) with pads from the caller's generator, as in
    /// [`Writer::with_rng`](super::Writer::with_rng). Without one, what the two epochs hide together rests on
    /// the cipher, although each by itself is as secret as the old one was.
    pub fn refresh_with_rng(
        &mut self,
        targets: &mut [(usize, impl Write)],
        rng: &mut (impl TryCryptoRng + ?Sized),
    ) -> Result<Header, Error> {
        self.refresh_from(targets, Some(rng))
    }

    /// Whether the set took its pads from a source that starts so. `start` gives the number of bytes that it is
    /// asked for, or all that there are.
    #[cfg(feature = "store")]
    pub(crate) fn was_made_from<'a>(&mut self, start: impl FnOnce(usize) -> &'a [u8]) -> Result<bool, Error> {
        let (codec, header) = (self.codec().clone(), self.header);
        let mut scan = Scan::new(self, Depth::Parities(vec![0]), 0..1);
        let Some(frame) = scan.next(self)? else { return Ok(false) };
        let len = frame.message()?.len();
        let needed = codec.randomness_len(len)?;
        let Some(pads) = start(needed).get(..needed) else { return Ok(false) };
        has_pads(&codec, &header, frame, pads, Share::new(&header)?.bytes_mut(codec.shard_len(len)?))
    }

    pub(crate) fn refresh_from(
        &mut self,
        targets: &mut [(usize, impl Write)],
        rng: Option<impl TryCryptoRng>,
    ) -> Result<Header, Error> {
        let codec = self.codec().clone();
        let header = self.header.next_epoch()?;
        let indices: Vec<usize> = targets.iter().map(|target| target.0).collect();
        if indices.iter().any(|&index| index >= MAX_SHARDS) {
            return Err(Error::TooManyShards);
        }
        codec.decode_helpers(&indices)?;
        let mut renewal = match rng {
            Some(rng) => Renewal::FromSource(Source::new(rng)),
            None if header.params.compact => Renewal::NewKey,
            None => Renewal::AddingPads,
        };
        let mut message = Secret::new(header.message_len(header.frame_len()))?;
        let mut shares = indices.iter().map(|_| Share::new(&header)).collect::<Result<Vec<_>, _>>()?;
        for (index, sink) in targets.iter_mut() {
            write_shard(sink, *index, &header.of(*index).stored())?;
        }
        let mut scan = Scan::new(self, Depth::Parities([&indices[..], &[0]].concat()), 0..u64::MAX);
        while let Some(frame) = scan.next(self)? {
            let len = frame.plaintext()?.len();
            // Whoever can decode the old epoch knows its salt, and could forge the new one under the same.
            let message = &mut message.as_mut()[..len + SEAL_LEN];
            message[..len].copy_from_slice(frame.plaintext()?);
            header.seal(frame.number, message)?;
            renewal.renew(&codec, &header, frame, message, &indices, &mut shares)?;
            for ((index, sink), share) in targets.iter_mut().zip(&mut shares) {
                write_shard(sink, *index, share.stamp(&header.of(*index), frame.number, len))?;
            }
        }
        targets.iter_mut().try_for_each(|(index, sink)| flush_shard(sink, *index))?;
        Ok(header)
    }
}

impl<R: TryCryptoRng> Renewal<R> {
    /// Fills `shares` with the shares of `message`, which is the frame's own with a new salt and tag.
    fn renew(
        &mut self,
        codec: &Codec,
        header: &Header,
        frame: &Frame,
        message: &mut [u8],
        indices: &[usize],
        shares: &mut [Share],
    ) -> Result<(), Error> {
        let old_message = frame.message()?;
        let share_len = codec.shard_len(message.len())?;
        let old = |index: usize| frame.expected(header, index, share_len);
        let mut new: Vec<&mut [u8]> = shares.iter_mut().map(|share| share.bytes_mut(share_len)).collect();
        match self {
            Self::AddingPads => {
                add(message, old_message);
                codec.encode_some(message, None, indices, &mut new)?;
                new.iter_mut().zip(indices).for_each(|(new, &index)| add(new, old(index)));
            }
            Self::NewKey => codec.encode_some(message, None, indices, &mut new)?,
            Self::FromSource(source) => {
                let pads = source.draw(codec.randomness_len(message.len())?)?;
                if has_pads(codec, header, frame, pads, new[0])? {
                    let reason = "it gives the pads that the set already has";
                    return Err(crate::Error::SourceNotRandom { reason }.into());
                }
                codec.encode_some(message, Some(pads), indices, &mut new)?;
            }
        }
        Ok(())
    }
}

/// Whether the frame was encoded with these pads. It must have been read with shard 0, which depends on them in every
/// code that has any. `scratch` has room for one share.
fn has_pads(
    codec: &Codec,
    header: &Header,
    frame: &Frame,
    pads: &[u8],
    scratch: &mut [u8],
) -> Result<bool, Error> {
    codec.encode_some(frame.message()?, Some(pads), &[0], &mut [&mut *scratch])?;
    Ok(!pads.is_empty() && same(scratch, frame.expected(header, 0, scratch.len())))
}

fn add(sum: &mut [u8], term: &[u8]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum ^= term);
}
