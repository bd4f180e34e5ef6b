//! A routine made ready for one back end.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Backend;
use super::compile::Tables;
use super::dot::DOT_TERMS;
use super::feed::{DIRECT_FROM, Feed, Feeding};
use super::memory::{LINE, LONGEST_BLOCK};
use super::pieces::Pieces;
use super::rows::{Job, Registers};
use super::step::{Routine, Step};
use super::stores::Stores;
use crate::Error;
use crate::field::Scalars;

/// About what a term takes in the routine and in the tables.
const BYTES_PER_TERM: usize = 56;
/// A block this long repays the call of a loop, and a row of them still fits the nearest cache.
const GOOD_BLOCK: usize = 1024;

/// A [`Routine`] made ready for one back end.
#[derive(Debug)]
pub(crate) struct Program {
    routine: Routine,
    backend: Backend,
    stores: Stores,
    size: usize,
    /// One for each kind of [`Feeding`].
    tables: [LazyTables; 3],
    /// The outputs that a feed can fill directly, if any.
    fed_outputs: Vec<usize>,
    /// The bytes in a block of a whole row, as the caller knows it.
    block_len: usize,
    blocks_in_row: usize,
}

impl Program {
    /// Give it the routine itself, not a reference, to spare a copy.
    pub(crate) fn new(routine: impl Into<Routine>, backend: Backend, stores: Stores) -> Self {
        let mut routine = routine.into();
        let block_len = routine.field.planes * routine.width;
        assert!(routine.width.is_multiple_of(LINE) && block_len <= LONGEST_BLOCK);
        assert!(routine.field.scalars == Scalars::Bytes || routine.field.planes == 1);
        routine.width *= rows_at_once(&routine, block_len);
        Self {
            backend,
            stores,
            size: BYTES_PER_TERM * routine.terms(),
            tables: Default::default(),
            fed_outputs: routine.copies_of_last_input().unwrap_or_default(),
            block_len,
            blocks_in_row: routine.inputs.iter().chain(&routine.outputs).sum(),
            routine,
        }
    }

    /// The bytes in a block of a whole row, and the planes that they form.
    pub(crate) fn block(&self) -> (usize, usize) {
        (self.block_len, self.routine.field.planes)
    }

    /// How many blocks a row takes from each input, and gives to each output.
    pub(crate) fn row_blocks(&self) -> (&[usize], &[usize]) {
        (&self.routine.inputs, &self.routine.outputs)
    }

    /// How many blocks a row reads and writes in all.
    pub(crate) fn blocks_in_row(&self) -> usize {
        self.blocks_in_row
    }

    /// Whether a result depends on where the rows begin and end.
    #[inline]
    pub(crate) fn rotates(&self) -> bool {
        rotates(&self.routine)
    }

    /// Roughly the memory that it takes once it has run.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// Makes the tables and grows `registers`, so that no run into one output will allocate.
    pub(crate) fn reserve(&self, registers: &mut Registers, is_fed: bool) -> Result<(), Error> {
        let feeding = if is_fed { Feeding::Scratch } else { Feeding::None };
        self.with_job(feeding, |job| job.reserve(registers))
    }

    /// Runs over shards of `shard_len` bytes: whole rows, then one with narrower planes.
    ///
    /// A message, which is the first input or the first output, may end within the last row. Every other
    /// buffer has its full length. With a feed, the last input is left out. A message in `pieces` is given as
    /// an empty buffer.
    pub(crate) fn run<'i, 'o>(
        &self,
        registers: &mut Registers,
        shard_len: usize,
        inputs: impl Iterator<Item = &'i [u8]>,
        outputs: impl Iterator<Item = &'o mut [u8]>,
        feed: Option<Feed>,
        pieces: Option<&Pieces>,
    ) -> Result<(), Error> {
        let feeding = match feed {
            None => Feeding::None,
            Some(_) if self.fed_outputs.is_empty() || shard_len < DIRECT_FROM => Feeding::Scratch,
            Some(_) => Feeding::Outputs(&self.fed_outputs),
        };
        self.with_job(feeding, |job| job.run(registers, shard_len, inputs, outputs, feed, pieces))
    }

    #[inline]
    fn with_job(
        &self,
        feeding: Feeding<'_>,
        work: impl FnOnce(Job<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let lazy = match feeding {
            Feeding::None => &self.tables[0],
            Feeding::Scratch => &self.tables[1],
            Feeding::Outputs(_) => &self.tables[2],
        };
        let mut own = None;
        let tables = match lazy.made.get() {
            Some(tables) => tables,
            None => lazy.keep(Tables::new(&self.routine, self.backend, self.stores, feeding)?, &mut own),
        };
        work(Job { routine: &self.routine, tables, stores: self.stores, feeding })
    }
}

#[inline]
fn rotates(routine: &Routine) -> bool {
    routine.field.planes > 1 && routine.steps.iter().any(|step| matches!(step, Step::Mix { .. }))
}

/// Where no byte depends on its place in the row, several rows can run as one with wider planes.
fn rows_at_once(routine: &Routine, block_len: usize) -> usize {
    let one_block_each = routine.inputs.iter().chain(&routine.outputs).all(|&blocks| blocks == 1);
    match &routine.steps[..] {
        _ if rotates(routine) || !one_block_each => 1,
        [Step::Dot { terms, .. }] if terms.len() <= DOT_TERMS => LONGEST_BLOCK / block_len,
        _ => (GOOD_BLOCK / block_len).max(1),
    }
}

/// Tables that are made when they are first needed. No thread waits for another, so that the child of a
/// `fork` cannot hang.
#[derive(Debug, Default)]
struct LazyTables {
    made: OnceLock<Tables>,
    claimed: AtomicBool,
}

impl LazyTables {
    /// The first caller's tables stay here. Those of one that raced with it go to `own`.
    fn keep<'a>(&'a self, tables: Tables, own: &'a mut Option<Tables>) -> &'a Tables {
        if self.claimed.swap(true, Ordering::Relaxed) {
            own.insert(tables)
        } else {
            self.made.get_or_init(|| tables)
        }
    }
}
