//! Runs programs: finds them scratch memory and pads, and shares large buffers among threads.

use std::sync::{Arc, Mutex};

use super::pads::fresh_pads;
use super::workers::Workers;
use crate::Error;
use crate::kernel::{Feed, Program, Registers, Stores};

/// The least that a thread reads and writes at a time. Below it, waking a thread costs more than it saves.
const THREAD_SHARE: usize = 512 << 10;
/// How many threads at once find scratch memory waiting. Any more allocate their own for each call.
const KEPT_REGISTERS: usize = 64;

/// How to store the results of a call that touches `shards` shards' worth of bytes.
#[inline]
pub(crate) fn stores_for(shards: usize, shard_len: usize) -> Stores {
    Stores::for_traffic(shards.saturating_mul(shard_len))
}

/// Where a program's last input comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pads {
    /// It is a buffer like the others.
    Given,
    /// It is keystream under a new key.
    Fresh,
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
    pub(crate) fn prepared(programs: &[Program]) -> Result<Self, Error> {
        let engine = Self::default();
        for program in programs {
            engine.with_registers(|registers| program.reserve(registers))?;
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
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: &mut [impl AsMut<[u8]>],
        pads: Pads,
    ) -> Result<(), Error> {
        // Asking the workers for their number costs a system call, so a short run does not.
        if shard_len.saturating_mul(program.blocks_in_row()) < 2 * THREAD_SHARE {
            return self.run_piece(program, shard_len, inputs, outputs, pads);
        }
        self.run_shared(program, shard_len, inputs, outputs, pads)
    }

    #[inline(never)]
    fn run_shared<'a>(
        &self,
        program: &Program,
        shard_len: usize,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: &mut [impl AsMut<[u8]>],
        pads: Pads,
    ) -> Result<(), Error> {
        let threads = self.workers.count();
        if threads == 1 {
            return self.run_piece(program, shard_len, inputs, outputs, pads);
        }
        let block_len = program.block().0;
        let (input_blocks, output_blocks) = program.row_blocks();
        let touched = shard_len.saturating_mul(program.blocks_in_row());
        // More pieces than threads, so that a thread that starts late or runs slowly takes fewer.
        let piece_len =
            shard_len.div_ceil((touched / THREAD_SHARE).min(8 * threads)).next_multiple_of(block_len);
        let mut inputs: Vec<_> =
            inputs.zip(input_blocks).map(|(all, blocks)| all.chunks(piece_len * blocks)).collect();
        let outputs = outputs.iter_mut().map(AsMut::as_mut).zip(output_blocks);
        let mut outputs: Vec<_> = outputs.map(|(all, blocks)| all.chunks_mut(piece_len * blocks)).collect();
        let pieces = (0..shard_len).step_by(piece_len).map(|start| {
            let inputs: Vec<_> = inputs.iter_mut().filter_map(Iterator::next).collect();
            let outputs: Vec<_> = outputs.iter_mut().filter_map(Iterator::next).collect();
            (piece_len.min(shard_len - start), inputs, outputs)
        });
        self.workers.each(pieces, |(len, inputs, mut outputs)| {
            self.run_piece(program, len, inputs.iter().copied(), &mut outputs, pads)
        })
    }

    fn run_piece<'a>(
        &self,
        program: &Program,
        shard_len: usize,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: &mut [impl AsMut<[u8]>],
        pads: Pads,
    ) -> Result<(), Error> {
        let feed = (pads == Pads::Fresh).then_some(fresh_pads as Feed);
        let outputs = outputs.iter_mut().map(AsMut::as_mut);
        self.with_registers(|registers| program.run(registers, shard_len, inputs, outputs, feed))
    }
}
