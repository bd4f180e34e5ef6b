//! Message to shards.

use rand_core::TryCryptoRng;
use smallvec::SmallVec;

use super::engine::{Pads, stores_for};
use super::key::Key;
use super::{Codec, Presence, Source, Task, check_len};
use crate::Error;
use crate::code::KEY_LEN;
use crate::kernel::{Stores, wipe, zeroed};

/// About how many bytes to take from the caller's generator at a time.
const DRAW: usize = 512 << 10;

type Buffers<'a> = SmallVec<[&'a mut [u8]; 32]>;

impl Codec {
    /// Cuts `message` into n shards, with fresh pads. Keep its length: decoding needs it.
    pub fn encode(&self, message: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        let mut shards = self.blank_shards(message.len())?;
        self.encode_into(message, &mut shards)?;
        Ok(shards)
    }

    /// [`encode`](Self::encode) into n buffers of [`shard_len`](Self::shard_len) bytes each.
    pub fn encode_into(&self, message: &[u8], shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        self.run_encode(Task::Encode, message, None, shards)
    }

    /// Encodes with the caller's pads: [`randomness_len`](Self::randomness_len) bytes, laid out like the
    /// message with u blocks to a row.
    ///
    /// They must be uniform and secret, and must never meet a second message: that would leak the
    /// difference of the two. With true randomness the secrecy is information-theoretic.
    ///
    /// For a compact code they are the key and then its pads, and the secrecy still rests on the cipher.
    pub fn encode_with_randomness(&self, message: &[u8], randomness: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        let mut shards = self.blank_shards(message.len())?;
        self.encode_with_randomness_into(message, randomness, &mut shards)?;
        Ok(shards)
    }

    /// [`encode_with_randomness`](Self::encode_with_randomness) into the caller's buffers.
    pub fn encode_with_randomness_into(
        &self,
        message: &[u8],
        randomness: &[u8],
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.run_encode(Task::Encode, message, Some(randomness), shards)
    }

    /// Encodes with pads from the caller's generator. If that is a true source, such as a hardware generator,
    /// and the code is not compact, the secrecy rests on no cipher.
    ///
    /// The shards are those that [`encode_with_randomness`](Self::encode_with_randomness) makes of the
    /// generator's next bytes. It takes at least 256, and refuses a source that is plainly not random, such as
    /// a constant or text. No test can show that a source is random, or that it has **never been used before**.
    ///
    /// ```
    /// use srfc::{Codec, Error, Profile, ReadRng};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let outcome = codec.encode_with_rng(b"a key", &mut ReadRng::new(std::io::repeat(0)));
    /// assert!(matches!(outcome, Err(Error::SourceNotRandom { .. })));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn encode_with_rng(
        &self,
        message: &[u8],
        rng: &mut (impl TryCryptoRng + ?Sized),
    ) -> Result<Vec<Vec<u8>>, Error> {
        let mut shards = self.blank_shards(message.len())?;
        self.encode_with_rng_into(message, rng, &mut shards)?;
        Ok(shards)
    }

    /// [`encode_with_rng`](Self::encode_with_rng) into the caller's buffers. If the source fails or is refused,
    /// they are zeroed.
    pub fn encode_with_rng_into(
        &self,
        message: &[u8],
        rng: &mut (impl TryCryptoRng + ?Sized),
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        check_buffers(self.params().total_shards, self.shard_len(message.len())?, shards)?;
        let outcome = self.encode_in_draws(message, &mut Source::new(rng), shards);
        outcome.inspect_err(|_| shards.iter_mut().for_each(|shard| wipe(shard.as_mut())))
    }

    fn encode_in_draws(
        &self,
        mut message: &[u8],
        source: &mut Source<impl TryCryptoRng>,
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let pads_in_row = self.params().row_pads() * self.block_len();
        let piece_len = DRAW.checked_div(pads_in_row).map_or(usize::MAX, |rows| rows.max(1) * self.row_len());
        let mut done = 0;
        loop {
            // The last piece takes the rest with it, so that no draw is needlessly short.
            let len = if message.len() / 2 < piece_len { message.len() } else { piece_len };
            let part = done..done + self.shard_len(len)?;
            let mut parts: Buffers =
                shards.iter_mut().map(|shard| &mut shard.as_mut()[part.clone()]).collect();
            let pads = source.draw(self.randomness_len(len)?)?;
            self.run_encode(Task::Encode, &message[..len], Some(pads), &mut parts)?;
            message = &message[len..];
            done = part.end;
            if message.is_empty() {
                return Ok(());
            }
        }
    }

    /// Writes only the shards `indices`, which may lie past n: shard `indices[i]` goes to `shards[i]`.
    ///
    /// There is no form with fresh pads, since shards made from different pads would decode to garbage.
    pub fn encode_chosen_into(
        &self,
        message: &[u8],
        randomness: &[u8],
        indices: &[usize],
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encode_some(message, Some(randomness), indices, shards)
    }

    pub(crate) fn encode_some(
        &self,
        message: &[u8],
        randomness: Option<&[u8]>,
        indices: &[usize],
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        indices.iter().try_for_each(|&index| self.code.check_index(index))?;
        self.run_encode(Task::EncodeSome(indices.to_vec()), message, randomness, shards)
    }

    /// The bytes of randomness that a message of `message_len` bytes takes: u times the shard length. A
    /// compact code takes 32, and u times the length of a key share, for any message.
    pub fn randomness_len(&self, message_len: usize) -> Result<usize, Error> {
        if self.params().compact {
            return Ok(KEY_LEN + self.code.pad_shards() * self.key_share_len);
        }
        self.shard_len(message_len)?.checked_mul(self.code.pad_shards()).ok_or(Error::MessageTooLong)
    }

    fn blank_shards(&self, message_len: usize) -> Result<Vec<Vec<u8>>, Error> {
        let shard_len = self.shard_len(message_len)?;
        (0..self.params().total_shards).map(|_| zeroed(shard_len)).collect()
    }

    pub(super) fn run_encode(
        &self,
        task: Task,
        message: &[u8],
        randomness: Option<&[u8]>,
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let shard_len = self.shard_len(message.len())?;
        let expected =
            if let Task::EncodeSome(indices) = &task { indices.len() } else { self.params().total_shards };
        check_buffers(expected, shard_len, shards)?;
        if let Some(randomness) = randomness {
            check_len("the randomness", self.randomness_len(message.len())?, randomness.len())?;
        }
        let Some(key_codec) = &self.key_codec else {
            let padded = self.code.pad_shards() > 0;
            let pads = if padded && randomness.is_none() { Pads::Fresh } else { Pads::Given };
            let inputs = [message].into_iter().chain(randomness.filter(|_| padded));
            return self.encode_rows(task, shard_len, inputs, pads, shards);
        };
        let rows_len = shard_len - self.key_share_len;
        let (mut rows, mut key_shares): (Buffers, Buffers) =
            shards.iter_mut().map(|shard| shard.as_mut().split_at_mut(rows_len)).unzip();
        let mut key = Key::blank(self.key_share_len);
        key.draw_and_share(key_codec, task.clone(), randomness, &mut key_shares)?;
        self.encode_rows(task, rows_len, [message].into_iter(), key.keystream(message.len()), &mut rows)
    }

    /// [`encode_into`](Self::encode_into) for a message in two parts, of which the first is whole rows.
    pub(crate) fn encode_parts(
        &self,
        [rows, end]: [&[u8]; 2],
        stores: Stores,
        shards: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        assert!(rows.len().is_multiple_of(self.row_len()));
        let (len, k) = (rows.len() + end.len(), self.params().message_shards);
        let rows_len = self.layout.shard_len(len)?;
        check_buffers(self.params().total_shards, rows_len + self.key_share_len, shards)?;
        let mut key = Key::blank(self.key_share_len);
        let pads = match &self.key_codec {
            Some(key_codec) => {
                let mut shares: Buffers = shards.iter_mut().map(|shard| &mut shard[rows_len..]).collect();
                key.draw_and_share(key_codec, Task::Encode, None, &mut shares)?;
                key.keystream(len)
            }
            None if self.code.pad_shards() > 0 => Pads::Fresh,
            None => Pads::Given,
        };
        let compiled = self.compiled(Task::Encode, Presence::default(), stores)?;
        for (bytes, part) in [(rows, 0..rows.len() / k), (end, rows.len() / k..rows_len)] {
            if !bytes.is_empty() {
                let mut parts: Buffers = shards.iter_mut().map(|shard| &mut shard[part.clone()]).collect();
                self.engine.run(
                    &compiled.program,
                    part.len(),
                    [bytes].into_iter(),
                    &mut parts,
                    pads.skipping(part.start * k),
                )?;
            }
        }
        Ok(())
    }

    /// Writes `rows_len` bytes of each shard, with no key share. The lengths must have been checked.
    #[inline]
    pub(super) fn encode_rows<'a>(
        &self,
        task: Task,
        rows_len: usize,
        inputs: impl Iterator<Item = &'a [u8]>,
        pads: Pads,
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let stores = stores_for(self.params().message_shards + shards.len(), rows_len);
        let compiled = self.compiled(task, Presence::default(), stores)?;
        self.engine.run(&compiled.program, rows_len, inputs, shards, pads)
    }
}

#[inline]
fn check_buffers(count: usize, shard_len: usize, shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
    if shards.len() != count {
        return Err(Error::WrongShardCount { expected: count, actual: shards.len() });
    }
    shards.iter_mut().try_for_each(|shard| check_len("a shard buffer", shard_len, shard.as_mut().len()))
}
