//! Runs programs: finds them scratch memory and pads, and shares large buffers among threads.

use std::sync::{Arc, Mutex};

use smallvec::SmallVec;

use super::pads::{Keystream, fresh_pads};
use super::workers::Workers;
use crate::Error;
use crate::kernel::{Demand, Feed, Pieces, Program, Registers, Stores, scrub_stack};

/// The least that a thread reads and writes at a time. Below it, waking a thread costs more than it saves.
pub(super) const THREAD_SHARE: usize = 512 << 10;
/// How many threads at once find scratch memory waiting. Any more allocate their own for each call.
const KEPT_REGISTERS: usize = 64;

/// How to store the results of a call that touches `shards` shards' worth of bytes.
#[inline]
pub(crate) fn stores_for(shards: usize, shard_len: usize) -> Stores {
    Stores::for_traffic(shards.saturating_mul(shard_len))
}

/// Where a program's last input comes from.
#[derive(Clone, Copy)]
pub(crate) enum Pads<'a> {
    /// It is a buffer like the others.
    Given,
    /// It is keystream under a new key.
    Fresh,
    /// It is the keystream of a compact code.
    Keystream(Keystream<'a>),
}

impl Pads<'_> {
    fn fill(self, demand: &mut dyn Demand) -> Result<(), Error> {
        match self {
            Self::Given => unreachable!("given pads need no feed"),
            Self::Fresh => fresh_pads(demand)?,
            Self::Keystream(keystream) => keystream.feed(demand),
        }
        Ok(())
    }

    /// The same for a run that starts so many bytes later in that input.
    pub(super) fn skipping(self, bytes: usize) -> Self {
        match self {
            Self::Keystream(keystream) => Self::Keystream(keystream.skipping(bytes)),
            other => other,
        }
    }
}

/// Keeps each lock on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Slot(Mutex<Registers>);

#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) workers: Workers,
    /// Only ever locked with `try_lock`, so that the child of a `fork` cannot hang on one.
    slots: Arc<[Slot]>,
}

impl Default for Engine {
    fn default() -> Self {
        Self { workers: Workers::default(), slots: (0..KEPT_REGISTERS).map(|_| Slot::default()).collect() }
    }
}

impl Engine {
    /// An engine on the caller's thread, whose memory is ready for these programs.
    pub(crate) fn prepared(programs: &[Program], are_fed: bool) -> Result<Self, Error> {
        let engine = Self::default();
        for program in programs {
            engine.with_registers(|registers| program.reserve(registers, are_fed))?;
        }
        Ok(engine)
    }

    fn with_registers<T>(&self, work: impl FnOnce(&mut Registers) -> T) -> T {
        let mut kept = self.slots.iter().find_map(|slot| slot.0.try_lock().ok());
        let mut own = None;
        work(kept.as_deref_mut().unwrap_or_else(|| own.insert(Registers::default())))
    }

    /// Runs `program` over shards of `shard_len` bytes. A message, which is the first input or the only
    /// output, may end within the last row; every other buffer has its full length.
    pub(crate) fn run<'a>(
        &self,
        program: &Program,
        shard_len: usize,
        mut inputs: impl Iterator<Item = &'a [u8]>,
        outputs: &mut [impl AsMut<[u8]>],
        pads: Pads,
    ) -> Result<(), Error> {
        let mut outputs = outputs.iter_mut().map(AsMut::as_mut);
        // Asking the workers for their number costs a system call, so a short run does not.
        if shard_len.saturating_mul(program.blocks_in_row()) < 2 * THREAD_SHARE {
            return self.run_piece(program, shard_len, inputs, outputs, pads, None);
        }
        self.run_shared(program, shard_len, &mut inputs, &mut outputs, pads)
    }

    /// Runs a program from shards to shards, which end in key shares of `key_share_len` bytes.
    #[inline]
    pub(super) fn run_between_shards<'a>(
        &self,
        program: &Program,
        shard_len: usize,
        key_share_len: usize,
        inputs: impl Iterator<Item = &'a [u8]> + Clone,
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        if key_share_len == 0 || !program.rotates() {
            return self.run(program, shard_len, inputs, outputs, Pads::Given);
        }
        let rows_len = shard_len - key_share_len;
        for part in [0..rows_len, rows_len..shard_len] {
            let inputs = inputs.clone().map(|shard| &shard[part.clone()]);
            let mut outputs: SmallVec<[_; 32]> =
                outputs.iter_mut().map(|shard| &mut shard.as_mut()[part.clone()]).collect();
            self.run(program, part.len(), inputs, &mut outputs, Pads::Given)?;
        }
        Ok(())
    }

    /// It is not generic, so that it is compiled once.
    fn run_shared(
        &self,
        program: &Program,
        shard_len: usize,
        inputs: &mut dyn Iterator<Item = &[u8]>,
        outputs: &mut dyn Iterator<Item = &mut [u8]>,
        pads: Pads,
    ) -> Result<(), Error> {
        let threads = self.workers.count();
        if threads == 1 {
            return self.run_piece(program, shard_len, inputs, outputs, pads, None);
        }
        let block_len = program.block().0;
        let (input_blocks, output_blocks) = program.row_blocks();
        let touched = shard_len.saturating_mul(program.blocks_in_row());
        // More pieces than threads, so that a thread that starts late or runs slowly takes fewer.
        let piece_len =
            shard_len.div_ceil((touched / THREAD_SHARE).min(8 * threads)).next_multiple_of(block_len);
        let mut inputs: Vec<_> =
            inputs.zip(input_blocks).map(|(all, blocks)| all.chunks(piece_len * blocks)).collect();
        let outputs = outputs.zip(output_blocks);
        let mut outputs: Vec<_> = outputs.map(|(all, blocks)| all.chunks_mut(piece_len * blocks)).collect();
        let fed_blocks = input_blocks.last().copied().unwrap_or(0);
        let pieces = (0..shard_len).step_by(piece_len).map(|start| {
            let inputs: Vec<_> = inputs.iter_mut().filter_map(Iterator::next).collect();
            let outputs: Vec<_> = outputs.iter_mut().filter_map(Iterator::next).collect();
            (piece_len.min(shard_len - start), inputs, outputs, pads.skipping(start * fed_blocks))
        });
        let outcome = self.workers.each(pieces, |(len, inputs, outputs, pads)| {
            self.run_piece(program, len, inputs.into_iter(), outputs.into_iter(), pads, None)
        });
        // This thread may have shared or recovered a key, and then left every piece to the others.
        scrub_stack();
        outcome
    }

    /// Runs on the caller's thread. A message in `pieces` is given as an empty buffer.
    pub(super) fn run_piece<'a, 'b>(
        &self,
        program: &Program,
        shard_len: usize,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: impl Iterator<Item = &'b mut [u8]>,
        pads: Pads,
        pieces: Option<&Pieces>,
    ) -> Result<(), Error> {
        let fill = |demand: &mut dyn Demand| pads.fill(demand);
        let feed: Option<Feed> = if let Pads::Given = pads { None } else { Some(&fill) };
        let outcome =
            self.with_registers(|registers| program.run(registers, shard_len, inputs, outputs, feed, pieces));
        if feed.is_some() {
            scrub_stack();
        }
        outcome
    }
}
