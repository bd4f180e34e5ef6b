//! A vector code made ready to run: its sizes, its checks, and its cache of programs.

use std::sync::Arc;

use super::Shape;
use super::scheme::Scheme;
use crate::code::Layout;
use crate::codec::Workers;
use crate::codec::cache::{Compiled, Recent, digest};
use crate::codec::engine::Engine;
use crate::kernel::{Program, Stores};
use crate::plan::Plan;
use crate::{Backend, Error, Reach};

/// Encodes, decodes and repairs with one vector code. Make it once and share it: it is `Send + Sync`, and a
/// clone is cheap.
///
/// Its calls are like those of [`Codec`](crate::Codec), and like them do not detect altered shards. Each loss
/// pattern is planned on first use.
#[derive(Clone)]
pub struct VectorCodec {
    shape: Shape,
    pub(super) scheme: Arc<Scheme>,
    pub(super) layout: Layout,
    backend: Backend,
    programs: Arc<Recent<(Task, Stores), Compiled>>,
    pub(super) engine: Engine,
}

/// Each list is sorted.
#[derive(PartialEq)]
pub(super) enum Task {
    Encode,
    Decode { shards: Vec<usize> },
    Repair { target: usize, reach: Reach, shards: Vec<usize> },
    RepairFromReads { target: usize, reach: Reach, numbers: Vec<usize> },
}

impl VectorCodec {
    /// A codec for this shape or profile, on the back end that [`Backend::detect`] picks.
    pub fn new(shape: impl Into<Shape>) -> Result<Self, Error> {
        let shape = shape.into();
        let scheme = Arc::new(Scheme::new(&shape)?);
        Ok(Self {
            shape,
            layout: scheme.layout(),
            scheme,
            backend: Backend::detect()?,
            programs: Arc::default(),
            engine: Engine::default(),
        })
    }

    /// Moves to another back end.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, programs: Arc::default(), ..self }
    }

    /// Like [`Codec::with_threads`](crate::Codec::with_threads).
    pub fn with_threads(mut self, threads: usize) -> Result<Self, Error> {
        self.engine.workers = Workers::new(threads)?;
        Ok(self)
    }

    /// The parameters.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The back end in use.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// n: the shards that an encode writes.
    pub fn total_shards(&self) -> usize {
        self.scheme.shards()
    }

    /// α: the sub-shards in a shard.
    pub fn sub_shards(&self) -> usize {
        self.scheme.layers()
    }

    /// k′: the message fills this many sub-shards' worth of bytes.
    pub fn message_sub_shards(&self) -> usize {
        self.layout.message_shards
    }

    /// u′: the pads fill this many.
    pub fn pad_sub_shards(&self) -> usize {
        self.scheme.pads()
    }

    /// The length of each shard of a message of `message_len` bytes. It is a multiple of α.
    pub fn shard_len(&self, message_len: usize) -> Result<usize, Error> {
        self.len_of(self.sub_shards(), message_len)
    }

    /// The bytes of randomness that a message of `message_len` bytes takes: u′ sub-shards' worth.
    pub fn randomness_len(&self, message_len: usize) -> Result<usize, Error> {
        self.len_of(self.pad_sub_shards(), message_len)
    }

    fn len_of(&self, sub_shards: usize, message_len: usize) -> Result<usize, Error> {
        let len = self.layout.shard_len(message_len)?.checked_mul(sub_shards);
        len.filter(|&len| isize::try_from(len).is_ok()).ok_or(Error::MessageTooLong)
    }

    pub(super) fn check_index(&self, index: usize) -> Result<(), Error> {
        let limit = self.scheme.index_limit();
        if index < limit { Ok(()) } else { Err(Error::IndexOutOfRange { index, limit }) }
    }

    pub(super) fn check_number(&self, number: usize) -> Result<(), Error> {
        let limit = self.scheme.index_limit() * self.sub_shards();
        if number < limit { Ok(()) } else { Err(Error::SubShardOutOfRange { number, limit }) }
    }

    /// The indices, checked, in order and without repeats.
    pub(super) fn sorted(&self, indices: &[usize]) -> Result<Vec<usize>, Error> {
        let mut indices = indices.to_vec();
        indices.sort_unstable();
        indices.dedup();
        indices.last().map_or(Ok(()), |&last| self.check_index(last))?;
        Ok(indices)
    }

    /// The indices of the shards that are there, but for `ignored`, and the length that they share.
    pub(super) fn present(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        ignored: Option<usize>,
    ) -> Result<(Vec<usize>, Option<usize>), Error> {
        let mut indices = Vec::with_capacity(shards.len());
        let mut common = None;
        for (shard, slot) in shards.iter().enumerate().filter(|(shard, _)| Some(*shard) != ignored) {
            let Some(bytes) = slot else { continue };
            self.check_index(shard)?;
            let actual = bytes.as_ref().len();
            let expected = *common.get_or_insert(actual);
            if actual != expected {
                return Err(Error::UnequalShards { shard, expected, actual });
            }
            indices.push(shard);
        }
        Ok((indices, common))
    }

    /// The sub-shards `numbers`, of `len` bytes each, out of whole shards.
    pub(super) fn pick<'a>(
        &self,
        shards: &'a [Option<impl AsRef<[u8]>>],
        numbers: &'a [usize],
        len: usize,
    ) -> impl Iterator<Item = &'a [u8]> + Clone {
        let layers = self.sub_shards() as u32;
        numbers.iter().map(move |&number| {
            // A division of 32 bits is much the faster, and a repair makes hundreds.
            let (index, layer) = (number as u32 / layers, number as u32 % layers);
            let shard = shards[index as usize].as_ref().expect("a plan reads only shards that are there");
            &shard.as_ref()[layer as usize * len..][..len]
        })
    }

    /// The program for a task, from the cache or planned afresh. Its helpers are sub-shard numbers.
    pub(super) fn compiled(&self, task: Task, stores: Stores) -> Result<Arc<Compiled>, Error> {
        let make = |(task, _): &(Task, Stores)| {
            let Plan { routine, helpers } = self.plan(task)?;
            Ok(Compiled { program: Program::new(routine, self.backend, stores), helpers })
        };
        self.programs.get_or_make(task.digest(), (task, stores), make, |compiled| compiled.program.size())
    }

    fn plan(&self, task: &Task) -> Result<Plan, Error> {
        match task {
            Task::Encode => self.scheme.encode(),
            Task::Decode { shards } => self.scheme.decode(shards),
            Task::Repair { target, reach, shards } => {
                self.scheme.repair(*target, &self.scheme.numbers(shards), *reach)
            }
            Task::RepairFromReads { target, reach, numbers } => self.scheme.repair(*target, numbers, *reach),
        }
    }
}

impl Task {
    fn digest(&self) -> u64 {
        match self {
            Self::Encode => 0,
            Self::Decode { shards } => digest(u64::MAX, shards.iter().map(|&shard| shard as u64)),
            Self::Repair { target, .. } | Self::RepairFromReads { target, .. } => *target as u64,
        }
    }
}

impl std::fmt::Debug for VectorCodec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("VectorCodec")
            .field("shape", &self.shape)
            .field("backend", &self.backend)
            .finish_non_exhaustive()
    }
}

/// A shard as its sub-shards of `len` bytes. An empty shard has none, and no program runs on it.
pub(super) fn cut(shard: &mut [u8], len: usize) -> impl Iterator<Item = &mut [u8]> {
    shard.chunks_exact_mut(len.max(1))
}
