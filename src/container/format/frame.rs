//! One frame: its place in a file, the CRC on each shard's share, and the tag inside the secret.

use zeroize::Zeroizing;

use super::crc::Crc;
use super::header::{HEADER_LEN, Header};
use crate::code::Layout;
use crate::kernel::{Secret, scrub_stack};
use crate::system::fill_random;

/// The length word and the CRC, before each share.
pub(crate) const HEAD_LEN: usize = 8;
pub(crate) const SALT_LEN: usize = 32;
/// The salt and the tag, after the plaintext.
pub(crate) const SEAL_LEN: usize = SALT_LEN + blake3::OUT_LEN;
const LAST: u32 = 1 << 31;
/// Where a share starts in its buffer, so that it starts on a cache line.
const SHARE_AT: usize = 64;

impl Header {
    /// The plaintext bytes in every frame but the last, which has fewer, and perhaps none.
    pub fn frame_len(&self) -> usize {
        self.frame_rows * Layout::new(&self.params).row_len() - SEAL_LEN
    }

    /// Where frame `number` starts in each shard file.
    pub fn frame_offset(&self, number: u64) -> u64 {
        number.saturating_mul(self.stride()).saturating_add(HEADER_LEN as u64)
    }

    /// The bytes that a whole frame takes in each shard file.
    pub(crate) fn stride(&self) -> u64 {
        self.stored_len(self.frame_len()) as u64
    }

    /// The length of each shard file, for `len` bytes of data.
    pub fn file_len(&self, len: u64) -> u64 {
        let frame_len = self.frame_len() as u64;
        self.frame_offset(len / frame_len).saturating_add(self.stored_len((len % frame_len) as usize) as u64)
    }

    /// The number of the frame that holds the last byte of a shard file of this size.
    pub(crate) fn last_frame(&self, file_len: u64) -> u64 {
        file_len.saturating_sub(HEADER_LEN as u64 + 1) / self.stride()
    }

    /// Each shard's share of a frame with `len` bytes of plaintext.
    pub(crate) fn share_len(&self, len: usize) -> usize {
        self.rows_len(len) + self.params.key_share_len()
    }

    /// The same without the key share.
    pub(crate) fn rows_len(&self, len: usize) -> usize {
        let Layout { unit, message_shards, .. } = Layout::new(&self.params);
        (len + SEAL_LEN).div_ceil(unit * message_shards) * unit
    }

    pub(crate) fn stored_len(&self, len: usize) -> usize {
        HEAD_LEN + self.share_len(len)
    }

    /// The message that is encoded for `len` bytes of plaintext: the seal and the padding included.
    pub(crate) fn message_len(&self, len: usize) -> usize {
        self.rows_len(len) * self.params.message_shards
    }

    pub(crate) fn length_word(&self, len: usize) -> [u8; 4] {
        (len as u32 | if len < self.frame_len() { LAST } else { 0 }).to_le_bytes()
    }

    /// The plaintext length that a length word gives, if it is one.
    pub(crate) fn len_in_word(&self, word: [u8; 4]) -> Option<usize> {
        let len = (u32::from_le_bytes(word) & !LAST) as usize;
        (len <= self.frame_len() && word == self.length_word(len)).then_some(len)
    }

    /// The epoch is left out: the salt, which is new in each epoch, keeps them apart.
    fn tag(&self, number: u64, plaintext: &[u8], salt: &[u8]) -> blake3::Hash {
        let tag = self.hash(number, plaintext, salt);
        scrub_stack();
        tag
    }

    /// It leaves copies of the salt, and of some plaintext, on the stack.
    #[inline(never)]
    fn hash(&self, number: u64, plaintext: &[u8], salt: &[u8]) -> blake3::Hash {
        let key = Zeroizing::new(std::array::from_fn(|at| salt[at]));
        let mut hasher = Zeroizing::new(blake3::Hasher::new_keyed(&key));
        hasher.update(plaintext).update(&self.bytes()[8..56]).update(&number.to_le_bytes());
        hasher.update(&self.length_word(plaintext.len())).finalize()
    }

    /// Writes the salt and the tag at the end of a message that starts with the plaintext.
    pub(crate) fn seal(&self, number: u64, message: &mut [u8]) -> Result<(), crate::Error> {
        let (plaintext, seal) = message.split_at_mut(message.len() - SEAL_LEN);
        self.write_seal(number, plaintext, None, seal)
    }

    /// The same where the two lie apart. A salt that is given must be random, and used only here.
    pub(crate) fn write_seal(
        &self,
        number: u64,
        plaintext: &[u8],
        drawn: Option<&[u8]>,
        seal: &mut [u8],
    ) -> Result<(), crate::Error> {
        let (salt, tag) = seal.split_at_mut(SALT_LEN);
        match drawn {
            Some(drawn) => salt.copy_from_slice(drawn),
            None => fill_random(salt)?,
        }
        tag.copy_from_slice(self.tag(number, plaintext, salt).as_bytes());
        Ok(())
    }

    /// The tag in the `rest` of a decoded message, if that is as it was sealed. The padding counts: a change that hid there
    /// would pass into every shard repaired from it.
    pub(crate) fn genuine_tag(&self, number: u64, plaintext: &[u8], rest: &[u8]) -> Option<Tag> {
        let (seal, padding) = rest.split_at(SEAL_LEN);
        let tag = Zeroizing::new(self.tag(number, plaintext, &seal[..SALT_LEN]));
        let genuine = (*tag == seal[SALT_LEN..]) & (padding.iter().fold(0, |any, byte| any | byte) == 0);
        genuine.then_some(tag)
    }

    fn crc(&self, number: u64, len: usize, share: &[u8]) -> u32 {
        Heads::new(self, number, len).crc(self.index, share)
    }

    /// The CRC of a frame whose share is all zeros.
    pub(crate) fn crc_of_zeros(&self, number: u64, len: usize) -> u32 {
        self.crc(number, len, &vec![0; self.share_len(len)])
    }
}

/// Makes the heads of one frame, for any shard of a set.
pub(crate) struct Heads {
    /// What the CRC covers before the share: header bytes 40 to 63, the frame's number and its length word.
    start: [u8; 36],
    crc: Crc,
}

impl Heads {
    /// For a frame with `len` bytes of plaintext.
    #[inline]
    pub(crate) fn new(header: &Header, number: u64, len: usize) -> Self {
        let mut start = [0; _];
        start[..16].copy_from_slice(&header.split.0);
        start[16..20].copy_from_slice(&header.epoch.to_le_bytes());
        start[24..32].copy_from_slice(&number.to_le_bytes());
        start[32..].copy_from_slice(&header.length_word(len));
        Self { start, crc: Crc::new() }
    }

    fn crc(&mut self, index: usize, share: &[u8]) -> u32 {
        self.start[20..24].copy_from_slice(&(index as u32).to_le_bytes());
        self.crc.of(&[&self.start, share])
    }

    /// What stands before the share of shard `index`.
    pub(crate) fn of(&mut self, index: usize, share: &[u8]) -> [u8; HEAD_LEN] {
        let mut head = [0; _];
        head[..4].copy_from_slice(&self.start[32..]);
        head[4..].copy_from_slice(&self.crc(index, share).to_le_bytes());
        head
    }
}

/// Two messages are the same exactly when their tags are. Comparing them takes constant time.
pub(crate) type Tag = Zeroizing<blake3::Hash>;

/// Whether two shares are equal, without branching on where they differ.
pub(crate) fn same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && a.iter().zip(b).fold(0, |any, (a, b)| any | (a ^ b)) == 0
}

/// A buffer for one shard's share of one frame, with its head. The default one has no memory yet.
#[derive(Default)]
pub(crate) struct Share(Secret);

impl Share {
    pub(crate) fn new(header: &Header) -> Result<Self, crate::Error> {
        Secret::new(SHARE_AT + header.share_len(header.frame_len())).map(Self)
    }

    pub(crate) fn reserve(&mut self, header: &Header) -> Result<(), crate::Error> {
        if self.0.as_ref().is_empty() {
            *self = Self::new(header)?;
        }
        Ok(())
    }

    pub(crate) fn bytes(&self, share_len: usize) -> &[u8] {
        &self.0.as_ref()[SHARE_AT..][..share_len]
    }

    pub(crate) fn bytes_mut(&mut self, share_len: usize) -> &mut [u8] {
        &mut self.0.as_mut()[SHARE_AT..][..share_len]
    }

    /// Room for a whole frame as it is stored.
    pub(crate) fn stored_mut(&mut self) -> &mut [u8] {
        &mut self.0.as_mut()[SHARE_AT - HEAD_LEN..]
    }

    /// Writes the head, and gives the frame as it is stored.
    pub(crate) fn stamp(&mut self, header: &Header, number: u64, len: usize) -> &[u8] {
        let head = Heads::new(header, number, len).of(header.index, self.bytes(header.share_len(len)));
        let stored = &mut self.stored_mut()[..header.stored_len(len)];
        stored[..HEAD_LEN].copy_from_slice(&head);
        stored
    }

    /// If the `read` bytes in the buffer hold all of a frame: its plaintext length, and the XOR of its CRC
    /// with the one that it would have as frame `number`.
    pub(crate) fn crc_mismatch(&self, header: &Header, number: u64, read: usize) -> Option<(usize, u32)> {
        let (&[word, crc], _) = self.0.as_ref()[SHARE_AT - HEAD_LEN..SHARE_AT].as_chunks() else {
            return None;
        };
        let len = header.len_in_word(word).filter(|&len| read >= header.stored_len(len))?;
        Some((len, u32::from_le_bytes(crc) ^ header.crc(number, len, self.bytes(header.share_len(len)))))
    }
}

/// How many frames to work on at once, when each takes `shares` buffers. One thread takes them singly,
/// which keeps them in cache.
pub(crate) fn batch_len(header: &Header, shares: usize, threads: usize) -> usize {
    let frame = (shares + header.params.message_shards) * header.share_len(header.frame_len());
    if threads == 1 { 1 } else { ((24 << 20) / frame).clamp(1, 4 * threads) }
}

/// Regroups each frame's list of per-shard items as each shard's list of per-frame items.
pub(crate) fn by_shard<T>(
    frames: impl Iterator<Item = impl Iterator<Item = T>>,
    shards: usize,
) -> Vec<Vec<T>> {
    let mut columns: Vec<Vec<T>> = (0..shards).map(|_| Vec::new()).collect();
    frames.for_each(|items| columns.iter_mut().zip(items).for_each(|(column, item)| column.push(item)));
    columns
}
