//! The container for data that is already in memory.

use std::io::{Cursor, Write};

use super::writer::header_for;
use super::{Error, Findings, Header, Shard, ShardSet, SplitId, Writer};
use crate::Codec;
use crate::kernel::{wipe, zeroed};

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
    let len = sealed_len(codec, data.len())?;
    let mut files = (0..codec.params().total_shards).map(|_| zeroed(len)).collect::<Result<Vec<_>, _>>()?;
    seal_to(codec, data, files.iter_mut().map(Vec::as_mut_slice).collect())?;
    Ok(files)
}

pub(crate) fn seal_to(codec: &Codec, data: &[u8], sinks: Vec<impl Write + Send>) -> Result<(), Error> {
    let mut writer = Writer::new(codec, sinks)?;
    writer.read_from(data)?;
    writer.finish().map(drop)
}

/// The header of one shard file, and the damage that its own CRCs show.
pub fn check(file: &[u8]) -> Result<(Header, Findings), Error> {
    let mut shard = Shard::open_seekable(Cursor::new(file))?;
    let findings = shard.check()?.clone();
    Ok((*shard.header(), findings))
}

/// The data in these shard files, which may come in any order. Those that are no shards, or belong to a
/// smaller set that cannot be joined, are passed over. To learn which shards are bad, use a [`ShardSet`].
pub fn open(files: &[impl AsRef<[u8]>]) -> Result<Vec<u8>, Error> {
    let mut set = set_of(files.iter().map(AsRef::as_ref))?.reading_only_what_is_needed();
    // Room for all of it at once, since growing would leave plaintext behind in freed memory. Each frame
    // is in at least K files, so the Kth longest has them all.
    let mut sizes: Vec<usize> = set.shards().iter().map(|shard| shard.get_ref().get_ref().len()).collect();
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    let size = sizes.get(set.code().decode_rank() - 1).copied().unwrap_or(0);
    let mut data = zeroed(size.saturating_mul(set.header().params.message_shards))?;
    let len = set.join(&mut data[..]).inspect_err(|_| wipe(&mut data))?;
    data.truncate(len as usize);
    Ok(data)
}

/// The set that is plainly meant among these files.
pub(crate) fn set_of<'a>(files: impl Iterator<Item = &'a [u8]>) -> Result<ShardSet<Cursor<&'a [u8]>>, Error> {
    let mut refusal = None;
    let shards = files.filter_map(|file| {
        Shard::open_seekable(Cursor::new(file)).map_err(|error| refusal = Some(error)).ok()
    });
    let mut sets = ShardSet::group(shards)?;
    match refusal {
        Some(error) if sets.is_empty() => Err(error),
        _ => ShardSet::take_obvious(&mut sets),
    }
}
