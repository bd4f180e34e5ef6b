//! Runs plans over buffers: pads, rows, threads.

pub(crate) mod cache;
mod decode;
mod encode;
pub(crate) mod engine;
mod gabidulin;
mod health;
mod key;
mod pads;
mod preferred;
mod prepared;
mod range;
mod refresh;
mod repair;
mod repair_many;
mod scrub;
#[cfg(feature = "bytes")]
mod shared_bytes;
mod shelf;
mod source;
mod vectored;
mod workers;

use std::sync::Arc;

use cache::{Cache, Compiled, Key, Task};
use engine::Engine;
pub use gabidulin::Gabidulin;
pub use prepared::{DecodePlan, RepairPlan};
pub use range::{RangeParts, RangeRead};
use repair_many::Repairs;
pub use scrub::Scrub;
pub(crate) use shelf::{Presence, Shelf};
pub(crate) use source::Source;
pub use source::{NoRng, ReadRng};
pub(crate) use workers::Workers;

use crate::code::{Code, Layout, Params};
use crate::kernel::{Backend, Program, Stores};
use crate::{Error, plan};

/// Encodes, decodes and repairs with one code. Make it once and share it: it is `Send + Sync`, and a clone
/// is cheap.
///
/// Each operation comes in two forms. The plain one returns new vectors. The one that ends in `_into`
/// writes to the caller's buffers, which may have any alignment and may start dirty. Shards are passed by
/// index, with `None` for each that is missing. The codec does not detect altered shards; the
/// [`container`](crate::container) does.
///
/// ```
/// use srfc::{Codec, Profile, Reach};
///
/// let codec = Codec::new(Profile::Default)?;
/// let message = b"the only copy";
/// let mut shards: Vec<_> = codec.encode(message)?.into_iter().map(Some).collect();
///
/// let lost = shards[7].take();
/// assert_eq!(codec.decode(&shards, message.len())?, message);
/// assert_eq!(Some(codec.repair(7, &shards, Reach::Local)?), lost);
/// # Ok::<(), srfc::Error>(())
/// ```
#[derive(Clone)]
pub struct Codec {
    code: Arc<Code>,
    layout: Layout,
    backend: Backend,
    cache: Arc<Cache>,
    repairs: Arc<Repairs>,
    engine: Engine,
    /// For a compact code, the codec of the key. Otherwise there is none, and the key shares are empty.
    key_codec: Option<Arc<Codec>>,
    key_share_len: usize,
}

impl Codec {
    /// A codec for these parameters or this profile, on the back end that [`Backend::detect`] picks.
    pub fn new(params: impl Into<Params>) -> Result<Self, Error> {
        Self::from_code(Code::new(params)?)
    }

    /// The same for a code that is already built, such as one with the caller's graph.
    pub fn from_code(code: Code) -> Result<Self, Error> {
        Ok(Self::assemble(code, Backend::detect()?, Engine::default()))
    }

    fn assemble(code: Code, backend: Backend, engine: Engine) -> Self {
        let key_codec = code.key_code().map(|code| Arc::new(Self::assemble(code, backend, engine.clone())));
        Self {
            layout: code.layout(),
            key_share_len: code.key_share_len(),
            code: Arc::new(code),
            backend,
            cache: Arc::default(),
            repairs: Arc::default(),
            engine,
            key_codec,
        }
    }

    /// Moves to another back end.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        let key_codec =
            self.key_codec.map(|codec| Arc::new(Arc::unwrap_or_clone(codec).with_backend(backend)));
        Self { backend, cache: Arc::default(), repairs: Arc::default(), key_codec, ..self }
    }

    /// Spreads large calls over `threads` threads, the caller's among them; 0 means one for each core.
    ///
    /// No thread is started without this call. In the child of a `fork`, the codec runs on the caller's
    /// thread alone. More than one thread needs the `threads` feature.
    pub fn with_threads(mut self, threads: usize) -> Result<Self, Error> {
        self.engine.workers = Workers::new(threads)?;
        Ok(self)
    }

    /// The code: its sizes, groups, durability and exposure.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The parameters.
    pub fn params(&self) -> &Params {
        self.code.params()
    }

    /// The back end in use.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The length of each shard of a message of `message_len` bytes, with its key share if it has one.
    pub fn shard_len(&self, message_len: usize) -> Result<usize, Error> {
        Ok(self.layout.shard_len(message_len)? + self.key_share_len)
    }

    /// The bytes that one row gives to each shard.
    pub fn block_len(&self) -> usize {
        self.layout.block_len
    }

    /// The message bytes in one row. Pieces of whole rows can be encoded apart and their shards joined,
    /// unless the code is compact: each encode then has a key of its own.
    pub fn row_len(&self) -> usize {
        self.layout.row_len()
    }

    /// A codec for the same code that runs on the caller's thread, and the threads that this one had.
    pub(crate) fn split_workers(mut self) -> (Self, Workers) {
        let workers = std::mem::take(&mut self.engine.workers);
        (self, workers)
    }

    /// Checks that some message gives shards of this length.
    #[inline]
    fn check_shard_len(&self, shard_len: usize) -> Result<(), Error> {
        self.layout.check_shard_len(shard_len)?;
        key::check_room(self.key_share_len, shard_len)
    }

    /// The program for a task, from the cache or planned afresh.
    fn compiled(&self, task: Task, available: Presence, stores: Stores) -> Result<Arc<Compiled>, Error> {
        let key = Key::new(task, available, stores);
        self.cache.get_or_make(key, |key| {
            let plan = self.plan(&key.task, &key.available())?;
            Ok(Compiled { program: Program::new(plan.routine, self.backend, stores), helpers: plan.helpers })
        })
    }

    fn plan(&self, task: &Task, available: &[usize]) -> Result<plan::Plan, Error> {
        let code = self.code();
        let first = |count| (0..count).collect::<Vec<usize>>();
        match task {
            Task::Encode => plan::encode(code, &first(self.params().total_shards)),
            Task::EncodeSome(targets) => plan::encode(code, targets),
            Task::Decode(spare) => {
                plan::decode(code, available, &first(self.params().message_shards), *spare)
            }
            Task::DecodeSome(positions) => plan::decode(code, available, positions, plan::Spare::Reads),
            Task::Repair(target, reach) => plan::repair(code, *target, available, *reach),
            Task::Rebuild(targets) => plan::rebuild(code, targets, available),
        }
    }
}

impl std::fmt::Debug for Codec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Codec")
            .field("params", self.params())
            .field("backend", &self.backend)
            .finish_non_exhaustive()
    }
}

/// What [`Error::WrongLength`] speaks of, when the caller may have got either length wrong.
pub(crate) const MISFIT: &str = "the message's length does not fit the shards: each shard";

pub(crate) fn check_len(what: &'static str, expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual { Ok(()) } else { Err(Error::WrongLength { what, expected, actual }) }
}
