//! The shards of one split and epoch.

use std::io::{Read, Seek};
use std::sync::OnceLock;

use super::codecs::SharedCodec;
use super::format::frame::Share;
use super::format::realign::identify;
use super::format::stream::Stream;
use super::{Error, Header, Shard};
use crate::codec::Workers;
use crate::{Backend, Code, Codec};

/// Shard files that belong together, in any order. There may be several copies of one index.
///
/// Each operation starts from the first frame, and leaves what it found in each shard's
/// [`findings`](Shard::findings). A second operation needs shards that can seek.
pub struct ShardSet<R> {
    pub(super) header: Header,
    /// Made when it is first needed: a large graph is slow to draw, and anyone can write a header.
    codec: OnceLock<SharedCodec>,
    pub(super) workers: Workers,
    pub(super) shards: Vec<Shard<R>>,
    pub(super) thrifty: bool,
    /// Whether every shard has been compared with the data.
    pub(super) verified: bool,
}

/// What the headers alone show of how a set lies in its places.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub(super) places: usize,
    /// Some index occurs twice, or lies past n.
    pub(super) has_extras: bool,
    /// A good tag is proof enough, so shards that a decode does not need may go unread.
    pub(super) rules_out_forgery: bool,
}

/// The numbers in ascending order, each once.
pub(super) fn distinct(numbers: impl IntoIterator<Item = usize>) -> Vec<usize> {
    // Not generic, so that it is compiled once.
    fn tidy(mut numbers: Vec<usize>) -> Vec<usize> {
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
    tidy(numbers.into_iter().collect())
}

impl Code {
    /// Whether these shards have at least this rank. Counting them often settles it.
    pub(crate) fn reaches(&self, indices: &[usize], rank: usize) -> bool {
        reaches(self.outer_shards(), indices, rank, || self)
    }
}

fn reaches<'a>(outer: usize, indices: &[usize], rank: usize, code: impl FnOnce() -> &'a Code) -> bool {
    let indices = distinct(indices.iter().copied());
    indices.partition_point(|&index| index < outer) >= rank
        || indices.len() >= rank && code().rank(&indices).is_ok_and(|actual| actual >= rank)
}

impl<R> ShardSet<R> {
    /// A set of shards that must all be of one split and epoch.
    pub fn new(shards: Vec<Shard<R>>) -> Result<Self, Error> {
        let header = shards.first().ok_or(Error::NoShards)?.header().of(0);
        if shards.iter().any(|shard| shard.header().of(0) != header) {
            return Err(Error::MixedSplits);
        }
        Backend::detect()?;
        Ok(Self {
            header,
            codec: OnceLock::new(),
            workers: Workers::default(),
            shards,
            thrifty: false,
            verified: false,
        })
    }

    /// Spreads the work over `threads` threads, as [`Codec::with_threads`] does.
    pub fn with_threads(self, threads: usize) -> Result<Self, Error> {
        Ok(Self { workers: Workers::new(threads)?, ..self })
    }

    /// Makes a join read only K shards, until one of them fails. It is as safe, but damage in the others
    /// goes unreported. It still reads them all where the [places](super#places) leave room for a forgery.
    #[must_use]
    pub fn reading_only_what_is_needed(self) -> Self {
        Self { thrifty: true, ..self }
    }

    /// Adds a file that has lost both copies of its header, if the CRCs of its frames show it to be a shard of
    /// this set. Returns its index, or [`Error::NotAShard`]. It reads a few frames' worth, however long it is.
    ///
    /// `locate` says where the shard was [found](Shard::found_in).
    pub fn adopt(&mut self, reader: R, locate: impl FnOnce(Shard<R>) -> Shard<R>) -> Result<usize, Error>
    where
        R: Read + Seek,
    {
        let mut stream = Stream::seekable(reader).map_err(Error::Read)?;
        let usual_size = self.usual_size().unwrap_or(0);
        let index = identify(&mut stream, &self.header, usual_size, &mut Share::new(&self.header)?);
        let mut shard = Shard::with_header(self.header.of(index.ok_or(Error::NotAShard)?), stream);
        (shard.findings.header_damaged, shard.findings.header_lost) = (true, true);
        let index = shard.header().index;
        self.shards.push(locate(shard));
        self.verified = false;
        Ok(index)
    }

    /// The header of shard 0, whether or not that shard is here.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The code.
    pub fn code(&self) -> &Code {
        self.codec().code()
    }

    /// The shards, in the order in which they were given.
    pub fn shards(&self) -> &[Shard<R>] {
        &self.shards
    }

    /// The indices that are here, in ascending order.
    pub fn indices(&self) -> Vec<usize> {
        distinct(self.shards.iter().map(|shard| shard.header().index))
    }

    /// The places where the shards were found, in ascending order.
    pub fn places(&self) -> Vec<usize> {
        distinct(self.shards.iter().map(|shard| shard.place))
    }

    /// Whether these shards are enough to decode, if they prove undamaged.
    pub fn is_joinable(&self) -> bool {
        let params = &self.header.params;
        reaches(params.outer_shards(), &self.indices(), params.decode_rank(), || self.code())
    }

    pub(super) fn codec(&self) -> &Codec {
        let make =
            || SharedCodec::new(self.header.params).expect("the header and the back end have been checked");
        self.codec.get_or_init(make)
    }

    /// The median size of the files.
    fn usual_size(&self) -> Option<u64> {
        let mut sizes: Vec<u64> = self.shards.iter().filter_map(|shard| shard.stream.size).collect();
        sizes.sort_unstable();
        sizes.get(sizes.len() / 2).copied()
    }

    pub(super) fn spread(&self) -> Spread {
        let holdings = &mut self.shards.iter().map(|shard| (shard.place, shard.header().index));
        Spread::of(&self.header, holdings, &|| self.code())
    }
}

impl Spread {
    /// For files with these places and indices.
    pub(super) fn of<'a>(
        header: &Header,
        holdings: &mut dyn Iterator<Item = (usize, usize)>,
        code: &dyn Fn() -> &'a Code,
    ) -> Self {
        let mut holdings: Vec<(usize, usize)> = holdings.collect();
        holdings.sort_unstable();
        let by_place = || holdings.chunk_by(|a, b| a.0 == b.0);
        let indices_of = |held: &[(usize, usize)]| distinct(held.iter().map(|holding| holding.1));
        let (indices, places) = (indices_of(&holdings), by_place().count());
        let (end, total) = (indices.last().map_or(0, |last| last + 1), header.params.total_shards);
        let once_each = indices.len() == holdings.len();
        let complete = indices.len() == end.max(total);
        // With every index there once, a place shows all that it was given. If that is no more than u, it
        // cannot know what its changes do to the salt, and so cannot mend the tag. With only one place there is
        // nothing to hold it against, unless files were added.
        let telling = header.params.pad_shards() + 1;
        let blind = || by_place().all(|held| !code().reaches(&indices_of(held), telling));
        let rules_out_forgery =
            once_each && if places == 1 { complete || end <= total } else { complete && blind() };
        Self { places, has_extras: !once_each || end > total, rules_out_forgery }
    }
}

impl<R> std::fmt::Debug for ShardSet<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ShardSet")
            .field("header", &self.header)
            .field("indices", &self.indices())
            .finish_non_exhaustive()
    }
}
