//! The container for data that is already in memory.

use std::io::{self, Cursor, Write};

use rand_core::TryCryptoRng;

use super::format::writer::header_for;
use super::{Error, Findings, Header, Shard, ShardSet, SplitId, TidySet, Writer, in_place};
use crate::kernel::{wipe, zeroed};
use crate::{Codec, NoRng};

/// The length of each shard file for `len` bytes of data.
pub fn sealed_len(codec: &Codec, len: usize) -> Result<usize, Error> {
    let file_len = header_for(codec, SplitId([0; 16]))?.file_len(len as u64);
    Ok(isize::try_from(file_len).map_err(|_| crate::Error::MessageTooLong)? as usize)
}

/// Splits `data` into n shard files.
///
/// ```
/// use srfc::{Codec, Profile, container};
///
/// let files = container::seal(&Codec::new(Profile::Default)?, b"a key")?;
/// assert!(container::check(&files[0])?.1.is_clean());
/// assert_eq!(container::open(&files[6..])?, b"a key");
/// # Ok::<(), container::Error>(())
/// ```
pub fn seal(codec: &Codec, data: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    sealed(codec, data, None::<NoRng>)
}

/// [`seal`] with pads from the caller's generator, as in [`Writer::with_rng`].
pub fn seal_with_rng(
    codec: &Codec,
    data: &[u8],
    rng: &mut (impl TryCryptoRng + ?Sized),
) -> Result<Vec<Vec<u8>>, Error> {
    sealed(codec, data, Some(rng))
}

fn sealed(codec: &Codec, data: &[u8], rng: Option<impl TryCryptoRng>) -> Result<Vec<Vec<u8>>, Error> {
    let len = sealed_len(codec, data.len())?;
    let mut files = (0..codec.params().total_shards).map(|_| zeroed(len)).collect::<Result<Vec<_>, _>>()?;
    seal_to(codec, data, files.iter_mut().map(Vec::as_mut_slice).collect(), rng)?;
    Ok(files)
}

/// Each file has the length that [`sealed_len`] gives.
pub(crate) fn seal_to(
    codec: &Codec,
    data: &[u8],
    mut files: Vec<&mut [u8]>,
    rng: Option<impl TryCryptoRng>,
) -> Result<(), Error> {
    if rng.is_none() {
        return in_place::seal(codec, data, &mut files);
    }
    let mut writer = Writer::start(codec, files, rng)?;
    writer.read_from(data)?;
    writer.finish().map(drop)
}

/// The header of one shard file, and the damage that its own CRCs show.
pub fn check(file: &[u8]) -> Result<(Header, Findings), Error> {
    if let Some(header) = TidySet::new(&mut [(0, file)].into_iter()).and_then(|set| set.check()) {
        return Ok((header, Findings::default()));
    }
    let mut shard = Shard::open_seekable(Cursor::new(file))?;
    let findings = shard.check()?.clone();
    Ok((*shard.header(), findings))
}

/// The data in these shard files, which may come in any order. Those that are no shards, or belong to a
/// smaller set that cannot be joined, are passed over. To learn which shards are bad, use a [`ShardSet`].
///
/// All the files count as one [place](super#places), so two versions of the data are an error. If you know
/// where each came from, use [`open_placed`].
pub fn open(files: &[impl AsRef<[u8]>]) -> Result<Vec<u8>, Error> {
    data_in(&files.iter().map(|file| (0, file.as_ref())).collect::<Vec<_>>())
}

/// [`open`] for files that each come with their [place](super#places). No one place can then pass off other data
/// as the set's, or keep the other places from giving it.
pub fn open_placed(files: &[(usize, impl AsRef<[u8]>)]) -> Result<Vec<u8>, Error> {
    data_in(&files.iter().map(|(place, file)| (*place, file.as_ref())).collect::<Vec<_>>())
}

fn data_in(files: &[(usize, &[u8])]) -> Result<Vec<u8>, Error> {
    if let Some(set) = TidySet::new(&mut files.iter().copied()).filter(TidySet::may_be_enough) {
        let mut data = zeroed(set.data_len())?;
        if set.open(&mut data, false).is_some() {
            return Ok(data);
        }
    }
    data_of(set_of(&mut files.iter().copied())?)
}

fn data_of(set: ShardSet<Cursor<&[u8]>>) -> Result<Vec<u8>, Error> {
    let mut set = set.reading_only_what_is_needed();
    let mut data = Plaintext(Vec::new());
    // Each frame is in at least K files, so unless some are cut up, the Kth longest has them all.
    let mut sizes: Vec<usize> = set.shards().iter().map(|shard| shard.get_ref().get_ref().len()).collect();
    sizes.sort_unstable();
    sizes.reverse();
    let size = sizes.get(set.code().decode_rank() - 1).copied().unwrap_or(0);
    data.make_room(size.saturating_mul(set.header().params.message_shards))?;
    set.join(&mut data)?;
    Ok(std::mem::take(&mut data.0))
}

/// A vector that leaves no plaintext behind in freed memory.
struct Plaintext(Vec<u8>);

impl Plaintext {
    fn make_room(&mut self, capacity: usize) -> Result<(), crate::Error> {
        let mut larger = zeroed(capacity)?;
        larger.clear();
        larger.extend_from_slice(&self.0);
        *self = Self(larger);
        Ok(())
    }
}

impl Write for Plaintext {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.0.len() + bytes.len();
        if len > self.0.capacity() {
            self.make_room(len.saturating_add(len / 2)).map_err(io::Error::other)?;
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Plaintext {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

/// The set that is plainly meant among these files, each with its place.
pub(crate) fn set_of<'a>(
    files: &mut dyn Iterator<Item = (usize, &'a [u8])>,
) -> Result<ShardSet<Cursor<&'a [u8]>>, Error> {
    let mut shards = Vec::new();
    let mut headless = Vec::new();
    let mut refusal = Error::NoShards;
    for (place, file) in files {
        match Shard::open_seekable(Cursor::new(file)) {
            Ok(shard) => shards.push(shard.found_in(place)),
            Err(error) => {
                if matches!(error, Error::NotAShard | Error::DamagedHeader) && !file.is_empty() {
                    headless.push((place, file));
                }
                refusal = error;
            }
        }
    }
    if shards.is_empty() {
        return Err(refusal);
    }
    let mut set = ShardSet::take_obvious(&mut ShardSet::group(shards)?)?;
    for (place, file) in headless {
        match set.adopt(Cursor::new(file), |shard| shard.found_in(place)) {
            Ok(_) | Err(Error::NotAShard) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(set)
}
