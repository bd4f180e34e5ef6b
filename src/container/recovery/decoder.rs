//! Decodes one frame from a choice of its pieces, and compares all the pieces with the result.

use crate::container::format::frame::{SEAL_LEN, Share, Tag, same};
use crate::container::format::shard::State;
use crate::container::{Header, Shard};
use crate::kernel::Secret;
use crate::sort::sort_by_key;
use crate::{Codec, Error};

/// What one shard file had for a frame.
pub(crate) struct Piece {
    pub(crate) index: usize,
    pub(crate) place: usize,
    pub(crate) state: State,
    pub(crate) share: Share,
}

impl Piece {
    pub(crate) fn for_each_of<R>(shards: &[Shard<R>]) -> Vec<Self> {
        let unread = |shard: &Shard<R>| Self {
            index: shard.header().index,
            place: shard.place,
            state: State::Unread,
            share: Share::default(),
        };
        shards.iter().map(unread).collect()
    }

    /// Whether it says anything about the frame. Rot does not.
    fn speaks(&self) -> bool {
        matches!(self.state, State::Good(_) | State::Ended)
    }
}

/// For each piece, whether to do without it.
pub(crate) type Excluded = Vec<bool>;

/// A message whose tag holds, with its pads. Pieces are named by their positions.
pub(crate) struct Version {
    pub(crate) len: usize,
    pub(crate) tag: Tag,
    pub(crate) support: Vec<usize>,
    pub(crate) dissent: Vec<usize>,
    /// The dissenters that differ in their key shares alone.
    pub(crate) key_dissent: Vec<usize>,
    /// The pieces that it was decoded from, one for each index.
    sources: Vec<usize>,
}

/// How one choice of pieces came out.
pub(crate) enum Attempt {
    Genuine(Version),
    TagFailed,
    TooFew { needed: usize },
}

/// The memory for a decoded frame.
pub(crate) struct Codeword {
    pub(crate) message: Secret,
    /// By index: the shares that were computed.
    computed: Vec<Share>,
    /// The pieces that all this was last decoded from.
    sources: Vec<usize>,
}

impl Codeword {
    pub(crate) fn new(header: &Header) -> Result<Self, Error> {
        let message = Secret::new(header.message_len(header.frame_len()))?;
        Ok(Self { message, computed: Vec::new(), sources: Vec::new() })
    }

    /// What shard `index` should hold, after a comparison that included it.
    pub(crate) fn share<'a>(&'a self, pieces: &'a [Piece], rank: usize, index: usize) -> &'a Share {
        let source = self.sources.binary_search_by_key(&index, |&at| pieces[at].index);
        match source {
            Ok(found) if index < rank => &pieces[self.sources[found]].share,
            _ => &self.computed[index],
        }
    }
}

pub(crate) struct Decoder<'a> {
    pub(crate) codec: &'a Codec,
    pub(crate) header: &'a Header,
    pub(crate) number: u64,
    pub(crate) pieces: &'a [Piece],
    pub(crate) codeword: &'a mut Codeword,
    /// The shards to compute besides those of the pieces.
    pub(crate) wanted: &'a [usize],
}

impl Decoder<'_> {
    /// The lengths that the pieces state, the commonest first.
    pub(crate) fn lengths(&self, excluded: &[bool]) -> Vec<usize> {
        stated_lengths(self.pieces.iter().zip(excluded).filter(|(_, out)| !**out).map(|(piece, _)| piece))
    }

    /// The first piece of each index that states this length, in the order of the indices.
    pub(crate) fn sources(&self, excluded: &[bool], len: usize) -> Vec<usize> {
        let usable = |&at: &usize| !excluded[at] && self.pieces[at].state == State::Good(len);
        let mut sources: Vec<usize> = (0..self.pieces.len()).filter(usable).collect();
        sort_by_key(&mut sources, |&at| self.pieces[at].index);
        sources.dedup_by_key(|at| self.pieces[*at].index);
        sources
    }

    pub(crate) fn indices(&self, positions: &[usize]) -> Vec<usize> {
        positions.iter().map(|&at| self.pieces[at].index).collect()
    }

    /// Whether these pieces have at least this rank.
    pub(crate) fn reach(&self, positions: &[usize], rank: usize) -> bool {
        self.codec.code().reaches(&self.indices(positions), rank)
    }

    pub(crate) fn excluding(&self, unwanted: impl Fn(usize, &Piece) -> bool) -> Excluded {
        self.pieces.iter().enumerate().map(|(at, piece)| unwanted(at, piece)).collect()
    }

    /// The frame's length, if all the pieces state the same and its tag holds. Nothing is compared.
    pub(crate) fn decode_only(&mut self) -> Result<Option<usize>, Error> {
        let everything = vec![false; self.pieces.len()];
        let [len] = self.lengths(&everything)[..] else { return Ok(None) };
        let shares = by_index(self.pieces, &self.sources(&everything, len), self.header.share_len(len));
        match open(self.codec, self.header, self.number, &shares, len, &mut self.codeword.message) {
            Err(Error::TooFewShards { .. }) => Ok(None),
            outcome => Ok(outcome?.map(|_| len)),
        }
    }

    /// Decodes from the pieces that are not excluded, and if the tag holds, compares every piece.
    pub(crate) fn attempt(&mut self, excluded: &[bool]) -> Result<Attempt, Error> {
        let mut fewest = self.codec.code().decode_rank();
        let mut decoded = false;
        for len in self.lengths(excluded) {
            match self.decode(self.sources(excluded, len), len) {
                Ok(Some(version)) => return Ok(Attempt::Genuine(version)),
                Ok(None) => decoded = true,
                Err(Error::TooFewShards { needed }) => fewest = fewest.min(needed),
                Err(error) => return Err(error),
            }
        }
        Ok(if decoded { Attempt::TagFailed } else { Attempt::TooFew { needed: fewest } })
    }

    /// Makes the codeword that of `version` again, if a later attempt has replaced it.
    pub(crate) fn return_to(&mut self, version: &Version) -> Result<(), Error> {
        if self.codeword.sources != version.sources {
            self.decode(version.sources.clone(), version.len)?;
        }
        Ok(())
    }

    /// Recovers the first K outer shards by whatever route is cheapest, and all else from just those. So the
    /// result is one codeword even if the sources disagree.
    fn decode(&mut self, sources: Vec<usize>, len: usize) -> Result<Option<Version>, Error> {
        let Self { codec, header, pieces, .. } = *self;
        let (rank, share_len) = (codec.code().decode_rank(), header.share_len(len));
        let given = by_index(pieces, &sources, share_len);
        let mut later: Vec<usize> = self.wanted.to_vec();
        later.extend(pieces.iter().filter(|piece| piece.state == State::Good(len)).map(|piece| piece.index));
        later.retain(|&index| index >= rank);
        let later = codec.code().sorted(&later)?;

        let Codeword { message, computed, sources: latest } = &mut *self.codeword;
        latest.clone_from(&sources);
        let slots = later.last().map_or(rank, |last| last + 1).max(computed.len());
        computed.resize_with(slots, Share::default);
        let (leading, trailing) = computed.split_at_mut(rank);
        let given_at = |index: usize| given.get(index).copied().flatten();
        let missing: Vec<usize> = (0..rank).filter(|&index| given_at(index).is_none()).collect();
        compute(codec, header, &missing, &given, share_len, (0, leading))?;

        let leading = leading.iter().enumerate();
        let leading: Vec<_> =
            leading.map(|(index, share)| given_at(index).or_else(|| Some(share.bytes(share_len)))).collect();
        let Some(tag) = open(codec, header, self.number, &leading, len, message)? else { return Ok(None) };
        compute(codec, header, &later, &leading, share_len, (rank, trailing))?;

        let agrees = |&at: &usize| {
            let piece = &pieces[at];
            piece.state == State::Good(len) && {
                let truth = self.codeword.share(pieces, rank, piece.index);
                let is_a_source = std::ptr::eq(truth, &piece.share);
                is_a_source || same(truth.bytes(share_len), piece.share.bytes(share_len))
            }
        };
        let speakers = (0..pieces.len()).filter(|&at| pieces[at].speaks());
        let (support, dissent): (Vec<usize>, Vec<usize>) = speakers.partition(agrees);
        let upheld = dissent.is_empty() || self.reach(&support, rank);
        let rows_len = header.rows_len(len);
        let has_the_same_rows = |&&at: &&usize| {
            let piece = &pieces[at];
            piece.state == State::Good(len)
                && same(
                    self.codeword.share(pieces, rank, piece.index).bytes(rows_len),
                    piece.share.bytes(rows_len),
                )
        };
        let key_dissent =
            dissent.iter().filter(|_| header.params.compact).filter(has_the_same_rows).copied().collect();
        Ok(upheld.then_some(Version { len, tag, support, dissent, key_dissent, sources }))
    }
}

/// Decodes frame `number` into `message`, and gives its tag if it is as it was sealed. The padding of a key
/// counts, as that of the message does.
fn open(
    codec: &Codec,
    header: &Header,
    number: u64,
    shares: &[Option<&[u8]>],
    len: usize,
    message: &mut Secret,
) -> Result<Option<Tag>, Error> {
    let message = &mut message.as_mut()[..header.message_len(len)];
    let key_is_whole = codec.decode_padded(shares, len + SEAL_LEN, message)?;
    let (plaintext, rest) = message.split_at(len);
    Ok(header.genuine_tag(number, plaintext, rest).filter(|_| key_is_whole))
}

/// The lengths that these pieces state, the commonest first.
pub(crate) fn stated_lengths<'a>(pieces: impl Iterator<Item = &'a Piece>) -> Vec<usize> {
    let stated = |piece: &Piece| if let State::Good(len) = piece.state { Some(len) } else { None };
    let mut lengths: Vec<usize> = pieces.filter_map(stated).collect();
    lengths.sort_unstable();
    let mut runs: Vec<&[usize]> = lengths.chunk_by(|a, b| a == b).collect();
    sort_by_key(&mut runs, |run| usize::MAX - run.len());
    runs.into_iter().map(|run| run[0]).collect()
}

/// Rebuilds `targets`, which are sorted, into a list of shares that starts at index `first`.
pub(crate) fn compute(
    codec: &Codec,
    header: &Header,
    targets: &[usize],
    from: &[Option<&[u8]>],
    share_len: usize,
    (first, shares): (usize, &mut [Share]),
) -> Result<(), Error> {
    if targets.is_empty() {
        return Ok(());
    }
    let mut outs = Vec::with_capacity(targets.len());
    for (index, share) in (first..).zip(shares) {
        if targets.binary_search(&index).is_ok() {
            share.reserve(header)?;
            outs.push(share.bytes_mut(share_len));
        }
    }
    codec.rebuild(targets, from, share_len, &mut outs)
}

/// The pieces at these positions, laid out by index.
pub(crate) fn by_index<'a>(pieces: &'a [Piece], positions: &[usize], len: usize) -> Vec<Option<&'a [u8]>> {
    let mut shares = vec![None; positions.iter().map(|&at| pieces[at].index + 1).max().unwrap_or(0)];
    positions.iter().for_each(|&at| shares[pieces[at].index] = Some(pieces[at].share.bytes(len)));
    shares
}
