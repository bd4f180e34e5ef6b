//! The key of a compact code: drawing it, sharing it, and recovering it from the ends of the shards.

use super::engine::Pads;
use super::pads::Keystream;
use super::{Codec, Shelf, Task};
use crate::Error;
use crate::code::KEY_LEN;
use crate::kernel::{Stores, wipe};
use crate::plan::Spare;
use crate::system::fill_random;

/// No key share is longer than one symbol of 255 planes.
const LONGEST_SHARE: usize = 255;

/// The message of the key code: a key and its padding. It is filled where it lies, so no move leaves a copy.
pub(super) struct Key {
    bytes: [u8; LONGEST_SHARE],
    len: usize,
}

impl Key {
    pub(super) fn blank(key_share_len: usize) -> Self {
        Self { bytes: [0; _], len: key_share_len }
    }

    pub(super) fn padded_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }

    /// Whether the padding is as an encode leaves it.
    pub(super) fn is_padded_with_zeros(&self) -> bool {
        self.bytes[KEY_LEN..self.len].iter().fold(0, |any, byte| any | byte) == 0
    }

    pub(super) fn keystream(&self, message_len: usize) -> Pads<'_> {
        let key = self.bytes.first_chunk().expect("a key share is longer than the key");
        Pads::Keystream(Keystream { key, offset: 0, message_len })
    }

    /// Takes the key from the start of `randomness`, or from the operating system, and writes its shares.
    pub(super) fn draw_and_share(
        &mut self,
        key_codec: &Codec,
        task: Task,
        randomness: Option<&[u8]>,
        shares: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        match randomness {
            Some(randomness) => self.bytes[..KEY_LEN].copy_from_slice(&randomness[..KEY_LEN]),
            None => fill_random(&mut self.bytes[..KEY_LEN])?,
        }
        let pads = randomness.map(|randomness| &randomness[KEY_LEN..]);
        key_codec.run_encode(task, self.padded_mut(), pads, shares)
    }

    /// Decodes the key from shards, or from parts of them, that are known to end in their key shares.
    pub(super) fn recover(&mut self, key_codec: &Codec, shards: &(impl Shelf + ?Sized)) -> Result<(), Error> {
        let compiled = key_codec.compiled(Task::Decode(Spare::Work), shards.present(), Stores::Cached)?;
        let len = self.len;
        let shares = shards.pick(&compiled.helpers).map(|shard| &shard[shard.len() - len..]);
        key_codec.engine.run(&compiled.program, len, shares, &mut [self.padded_mut()], Pads::Given)
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        wipe(self.padded_mut());
    }
}

/// Checks that some message gives shards of this length.
#[inline]
pub(super) fn check_room(key_share_len: usize, shard_len: usize) -> Result<(), Error> {
    if shard_len < key_share_len {
        let what = "a shard is too short to hold its key share: it";
        return Err(Error::WrongLength { what, expected: key_share_len, actual: shard_len });
    }
    Ok(())
}
