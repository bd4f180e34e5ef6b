//! Cuts buffers into whole rows and a last narrow one, and shares them among threads.

use std::sync::{Arc, Mutex};

use super::pads::with_keystream;
use super::workers::Workers;
use crate::Error;
use crate::kernel::{Feed, Program, Registers, Scratch, Stores};

/// A call that reads and writes more than this will not stay in cache, so it streams its stores.
const STREAM_FROM: usize = 24 << 20;
/// The least that a thread reads and writes at a time. Below it, waking a thread costs more than it saves.
const THREAD_SHARE: usize = 512 << 10;
/// How many threads at once find scratch memory waiting. Any more allocate their own for each call.
const KEPT_WORKSPACES: usize = 64;

/// How to store the results of a call that touches `shards` shards' worth of bytes.
pub(crate) fn stores_for(shards: usize, shard_len: usize) -> Stores {
    if shards.saturating_mul(shard_len) > STREAM_FROM { Stores::Streamed } else { Stores::Cached }
}

/// Where a program's last input comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pads {
    /// It is a buffer like the others.
    Given,
    /// It is keystream under a new key.
    Fresh,
}

#[derive(Default)]
struct Workspace {
    registers: Registers,
    /// The last row of a message, with its padding.
    row: Scratch,
}

/// Keeps each workspace's lock on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Slot(Mutex<Workspace>);

#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) workers: Workers,
    /// Only ever locked with `try_lock`, so that the child of a `fork` cannot hang on one.
    slots: Arc<[Slot]>,
}

impl Default for Engine {
    fn default() -> Self {
        Self { workers: Workers::default(), slots: (0..KEPT_WORKSPACES).map(|_| Slot::default()).collect() }
    }
}

impl Engine {
    /// An engine on the caller's thread, whose memory is ready for these programs.
    pub(crate) fn prepared(programs: &[Program]) -> Result<Self, Error> {
        let engine = Self::default();
        programs.iter().try_for_each(|program| {
            engine.with_workspace(|workspace| {
                program.reserve(&mut workspace.registers)?;
                workspace.row.reserve(program.row_blocks().1[0] * program.block().0)
            })
        })?;
        Ok(engine)
    }

    fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> T {
        match self.slots.iter().find_map(|slot| slot.0.try_lock().ok()) {
            Some(mut workspace) => work(&mut workspace),
            None => work(&mut Workspace::default()),
        }
    }

    /// Runs `program` over shards of `shard_len` bytes. A message, which is the first input or the only
    /// output, may end within the last row; every other buffer has its full length.
    pub(crate) fn run<'a>(
        &self,
        program: &Program,
        shard_len: usize,
        inputs: impl Iterator<Item = &'a [u8]> + Clone,
        outputs: &mut [impl AsMut<[u8]>],
        pads: Pads,
    ) -> Result<(), Error> {
        let (block_len, (input_blocks, output_blocks)) = (program.block().0, program.row_blocks());
        let touched = shard_len.saturating_mul(input_blocks.iter().chain(output_blocks).sum());
        let threads = if touched >= 2 * THREAD_SHARE { self.workers.count() } else { 1 };
        if threads == 1 {
            return self.run_piece(program, shard_len, inputs, outputs, pads);
        }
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
        inputs: impl Iterator<Item = &'a [u8]> + Clone,
        outputs: &mut [impl AsMut<[u8]>],
        pads: Pads,
    ) -> Result<(), Error> {
        self.with_workspace(|workspace| match pads {
            Pads::Given => workspace.run(program, shard_len, inputs, outputs, None),
            Pads::Fresh => {
                with_keystream(|feed| workspace.run(program, shard_len, inputs, outputs, Some(feed)))
            }
        })
    }
}

impl Workspace {
    fn run<'a>(
        &mut self,
        program: &Program,
        shard_len: usize,
        inputs: impl Iterator<Item = &'a [u8]> + Clone,
        outputs: &mut [impl AsMut<[u8]>],
        mut feed: Option<Feed<'_>>,
    ) -> Result<(), Error> {
        let ((block_len, planes), (input_blocks, output_blocks)) = (program.block(), program.row_blocks());
        let short_input = inputs.clone().next().filter(|first| first.len() < input_blocks[0] * shard_len);
        let short_output =
            outputs.first_mut().is_some_and(|first| first.as_mut().len() < output_blocks[0] * shard_len);
        let short = short_input.is_some() || short_output;

        // The rows that are whole run in place.
        let (rows, width) = (shard_len.saturating_sub(short.into()) / block_len, block_len / planes);
        let done = rows * block_len;
        if done > 0 {
            let inputs = inputs.clone().zip(input_blocks).map(|(all, blocks)| &all[..done * blocks]);
            let outputs =
                outputs.iter_mut().zip(output_blocks).map(|(all, blocks)| &mut all.as_mut()[..done * blocks]);
            program.run(
                &mut self.registers,
                (rows, width),
                inputs,
                outputs,
                feed.as_mut().map(|feed| &mut **feed as _),
            )?;
        }
        let last = shard_len - done;
        if last == 0 {
            return Ok(());
        }

        let mut inputs = inputs.zip(input_blocks).map(|(all, blocks)| &all[done * blocks..]);
        let mut outputs =
            outputs.iter_mut().zip(output_blocks).map(|(all, blocks)| &mut all.as_mut()[done * blocks..]);
        let shape = (1, last / planes);
        if short_output && let Some(rest) = outputs.next() {
            let mut row = self.row.borrow(last * output_blocks[0])?;
            program.run(&mut self.registers, shape, inputs, [&mut row[..]].into_iter(), None)?;
            rest.copy_from_slice(&row[..rest.len()]);
            Ok(())
        } else if short && let Some(rest) = inputs.next() {
            let mut row = self.row.borrow(last * input_blocks[0])?;
            row[..rest.len()].copy_from_slice(rest);
            let inputs = [&row[..]].into_iter().chain(inputs.map(|input| input as &[u8]));
            program.run(&mut self.registers, shape, inputs, outputs, feed)
        } else {
            program.run(&mut self.registers, shape, inputs, outputs, feed)
        }
    }
}
