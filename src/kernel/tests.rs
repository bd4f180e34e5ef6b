//! Runs random routines in every way that the kernel has, beside arithmetic on single elements.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;

use super::compile::Tables;
use super::feed::Feeding;
use super::memory::LINE;
use super::{Backend, Block, Demand, Feed, MixOutput, Program, Registers, Routine, Step, Stores};
use crate::field::{Scalars, Symbols, gf64, gf256};
use crate::{Code, Error, Profile, plan};

const FENCE: u8 = 0xee;

/// `sum += factor · x^power · block`, with `power` between −p and p.
fn add_product(field: Symbols, sum: &mut [u8], block: &[u8], factor: u64, power: isize) {
    if field.scalars == Scalars::Words {
        for (sum, word) in sum.as_chunks_mut().0.iter_mut().zip(block.as_chunks().0) {
            *sum = (u64::from_le_bytes(*sum) ^ gf64::mul(u64::from_le_bytes(*word), factor)).to_le_bytes();
        }
        return;
    }
    let len = block.len() as isize;
    for (at, &byte) in (power * len / field.planes as isize..).zip(block) {
        let twist =
            [gf256::inverse(gf256::GENERATOR), 1, gf256::GENERATOR][(at.div_euclid(len) + 1) as usize];
        sum[at.rem_euclid(len) as usize] ^= gf256::mul(gf256::mul(byte, factor as u8), twist);
    }
}

fn expected_outputs(routine: &Routine, shard_len: usize, inputs: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let whole = routine.field.planes * routine.width;
    let mut outputs = vec![Vec::new(); routine.outputs.len()];
    for start in (0..shard_len).step_by(whole) {
        let len = whole.min(shard_len - start);
        let mut row = HashMap::new();
        for (buffer, &blocks) in routine.inputs.iter().enumerate() {
            let bytes = inputs[buffer][start * blocks..].chunks(len).take(blocks);
            row.extend(
                bytes.enumerate().map(|(index, block)| (Block::Input { buffer, index }, block.to_vec())),
            );
        }
        for step in &routine.steps {
            match step {
                Step::Dot { out, terms } => {
                    let product = |at: usize| {
                        terms.iter().fold(0, |sum, (block, factor)| sum ^ gf256::mul(row[block][at], *factor))
                    };
                    row.insert(*out, (0..len).map(product).collect());
                }
                Step::Mix { inputs, outputs } => {
                    for output in outputs {
                        let mut sum = output.addend.map_or(vec![0; len], |addend| row[&addend].clone());
                        for ((block, shift), &factor) in inputs.iter().zip(&output.factors) {
                            add_product(
                                routine.field,
                                &mut sum,
                                &row[block],
                                factor,
                                output.shift as isize - *shift as isize,
                            );
                        }
                        row.insert(output.out, sum);
                    }
                }
            }
        }
        for (buffer, &blocks) in routine.outputs.iter().enumerate() {
            outputs[buffer].extend((0..blocks).flat_map(|index| &row[&Block::Output { buffer, index }]));
        }
    }
    outputs
}

/// Draws steps that read whatever is there so far.
struct Drawing<'a> {
    rng: &'a mut Rng,
    routine: Routine,
    readable: Vec<Block>,
    /// Whether the results share one buffer, as a message's blocks do.
    one_output: bool,
}

impl<'a> Drawing<'a> {
    fn new(rng: &'a mut Rng, scalars: Scalars, planes: usize, inputs: Vec<usize>) -> Self {
        let blocks = |(buffer, &blocks)| (0..blocks).map(move |index| Block::Input { buffer, index });
        let readable = inputs.iter().enumerate().flat_map(blocks).collect();
        let width = if scalars == Scalars::Bytes { LINE } else { 1024 };
        let field = Symbols { scalars, planes };
        let routine = Routine { field, width, inputs, outputs: Vec::new(), temps: 0, steps: Vec::new() };
        Self { rng, routine, readable, one_output: false }
    }

    fn source(&mut self) -> Block {
        self.readable[self.rng.usize(..self.readable.len())]
    }

    fn output(&mut self) -> Block {
        let outputs = &mut self.routine.outputs;
        if outputs.is_empty() || !self.one_output {
            outputs.push(0);
        }
        let buffer = outputs.len() - 1;
        outputs[buffer] += 1;
        Block::Output { buffer, index: outputs[buffer] - 1 }
    }

    fn temp(&mut self) -> Block {
        self.routine.temps += 1;
        Block::Temp(self.routine.temps - 1)
    }

    fn dot(&mut self, out: Block, terms: usize) {
        let highest = if self.rng.usize(..3) == 0 { 1 } else { 255 };
        let terms = (0..terms).map(|_| (self.source(), self.rng.u8(1..=highest))).collect();
        self.routine.steps.push(Step::Dot { out, terms });
        self.readable.push(out);
    }

    /// `shifts` are those of the inputs, then those of the outputs.
    fn mix(&mut self, shifts: &[usize], terms: usize, result: fn(&mut Self) -> Block) {
        let mask = if self.routine.field.scalars == Scalars::Bytes { 0xff } else { u64::MAX };
        let inputs = shifts[..terms].iter().map(|&shift| (self.source(), shift)).collect();
        let mut outputs = Vec::new();
        for &shift in &shifts[terms..] {
            let factors = (0..terms).map(|_| self.rng.u64(..) & mask).collect();
            outputs.push(MixOutput {
                addend: self.rng.bool().then(|| self.source()),
                out: result(self),
                shift,
                factors,
            });
        }
        self.readable.extend(outputs.iter().map(|output| output.out));
        self.routine.steps.push(Step::Mix { inputs, outputs });
    }

    fn any_mix(&mut self, terms: usize, result: fn(&mut Self) -> Block) {
        let blocks = terms + self.rng.usize(1..4);
        let shifts: Vec<usize> = (0..blocks).map(|_| self.rng.usize(..self.routine.field.planes)).collect();
        self.mix(&shifts, terms, result);
    }
}

/// A buffer that starts `skew` bytes past a cache line, with bytes around it that must not change.
struct Fenced {
    memory: Vec<u8>,
    bytes: std::ops::Range<usize>,
}

impl Fenced {
    fn new(bytes: &[u8], skew: usize) -> Self {
        let mut memory = vec![FENCE; bytes.len() + 4 * LINE];
        let start = memory.as_ptr().align_offset(LINE) + LINE + skew;
        memory[start..][..bytes.len()].copy_from_slice(bytes);
        Self { memory, bytes: start..start + bytes.len() }
    }

    fn into_bytes(mut self) -> Vec<u8> {
        let bytes = self.memory.drain(self.bytes).collect();
        assert!(self.memory.iter().all(|&byte| byte == FENCE), "a store went astray");
        bytes
    }
}

/// Calls `check` with the outputs of each back end, each kind of store, and several alignments.
fn run_every_way(
    routine: &Routine,
    shard_len: usize,
    inputs: &[Vec<u8>],
    output_lens: &[usize],
    feed: Option<Feed>,
    mut check: impl FnMut(Vec<Vec<u8>>) -> bool,
) {
    let mut rng = Rng::with_seed(shard_len as u64);
    let mut registers = Registers::default();
    let all_stores = [Stores::Cached, Stores::Prefetched, Stores::Streamed];
    for (backend, stores) in
        Backend::available().flat_map(|backend| all_stores.map(|stores| (backend, stores)))
    {
        let program = Program::new(routine, backend, stores);
        for skew in [Some(0), Some(16 * rng.usize(1..4)), Some(rng.usize(1..LINE)), None] {
            let mut fenced = |bytes: &[u8]| Fenced::new(bytes, skew.unwrap_or_else(|| rng.usize(..LINE)));
            let inputs: Vec<Fenced> = inputs.iter().map(|input| fenced(input)).collect();
            let mut outputs: Vec<Fenced> = output_lens.iter().map(|&len| fenced(&vec![FENCE; len])).collect();
            let given = inputs.iter().map(|input| &input.memory[input.bytes.clone()]);
            let room = outputs.iter_mut().map(|output| &mut output.memory[output.bytes.clone()]);
            program.run(&mut registers, shard_len, given, room, feed, None).unwrap();
            let outputs = outputs.into_iter().map(Fenced::into_bytes).collect();
            assert!(check(outputs), "{backend}, {stores:?}, skew {skew:?}, {shard_len} bytes, {routine:?}");
        }
    }
}

fn random_inputs(rng: &mut Rng, row_blocks: &[usize], shard_len: usize) -> Vec<Vec<u8>> {
    row_blocks.iter().map(|blocks| (0..blocks * shard_len).map(|_| rng.u8(..)).collect()).collect()
}

/// Checks shards of `rows` whole rows and one of planes `width` bytes wide. The first input or the first
/// output may end early.
fn check(Drawing { rng, routine, .. }: Drawing<'_>, rows: usize, width: usize) {
    let width = if routine.field.scalars == Scalars::Bytes { width } else { 8 * (2 * width).min(128) };
    let shard_len = routine.field.planes * (rows * routine.width + width);
    let mut inputs = random_inputs(rng, &routine.inputs, shard_len);
    let last_block = routine.field.planes * width;
    let (input_lacks, output_lacks) = match rng.usize(..3) {
        0 => (rng.usize(..routine.inputs[0] * last_block), 0),
        1 => (0, rng.usize(..routine.outputs[0] * last_block)),
        _ => (0, 0),
    };
    let input_len = inputs[0].len() - input_lacks;
    inputs[0][input_len..].fill(0);
    let mut expected = expected_outputs(&routine, shard_len, &inputs);
    inputs[0].truncate(input_len);
    expected[0].truncate(routine.outputs[0] * shard_len - output_lacks);
    let lens: Vec<usize> = expected.iter().map(Vec::len).collect();
    run_every_way(&routine, shard_len, &inputs, &lens, None, |outputs| outputs == expected);
}

const FIELDS: [(Scalars, usize); 5] = [
    (Scalars::Bytes, 1),
    (Scalars::Bytes, 3),
    (Scalars::Bytes, 15),
    (Scalars::Bytes, 17),
    (Scalars::Words, 1),
];

#[test]
fn mixes_and_sums_of_any_length_agree_with_single_elements() {
    let mut rng = Rng::with_seed(1);
    for (scalars, planes) in FIELDS {
        for terms in (1..=11).chain([21, 32]) {
            let inputs = if rng.bool() { vec![1; 4] } else { vec![5, 1, 2] };
            let (rows, width) = (rng.usize(..3), [LINE, rng.usize(1..5), rng.usize(1..LINE)][terms % 3]);
            let mut drawing = Drawing::new(&mut rng, scalars, planes, inputs);
            drawing.one_output = drawing.rng.bool();
            drawing.any_mix(3, Drawing::temp);
            drawing.any_mix(terms, Drawing::output);
            for _ in 0..3 {
                let out = drawing.output();
                drawing.dot(out, terms - 1);
            }
            check(drawing, rows, width);
        }
    }
}

#[test]
fn a_mix_is_right_at_every_width() {
    let mut rng = Rng::with_seed(2);
    for (scalars, planes) in FIELDS {
        for width in 1..=LINE {
            let mut drawing = Drawing::new(&mut rng, scalars, planes, vec![3]);
            drawing.any_mix(2, Drawing::output);
            check(drawing, 0, width);
        }
    }
}

#[test]
fn mixes_with_consecutive_shifts_are_right_whether_or_not_they_are_unrolled() {
    let mut rng = Rng::with_seed(3);
    for (terms, outputs) in [(4, 6), (2, 12), (10, 2), (10, 5), (3, 3)] {
        for (rereads, width) in [(false, LINE), (true, LINE), (false, 46), (true, 23), (false, 4)] {
            let mut drawing = Drawing::new(&mut rng, Scalars::Bytes, 15, vec![12, 1, 1, 1, 1]);
            drawing.one_output = !rereads;
            drawing.mix(&(0..terms + outputs).collect::<Vec<_>>(), terms, Drawing::output);
            if rereads {
                let out = drawing.output();
                drawing.dot(out, 16);
            }
            check(drawing, 2, width);
        }
    }
}

#[test]
fn a_mix_of_all_the_blocks_of_the_one_before_is_right_at_every_width() {
    let mut rng = Rng::with_seed(8);
    for width in 1..=LINE {
        let mut drawing = Drawing::new(&mut rng, Scalars::Bytes, 15, vec![6, 4]);
        let shifts: Vec<usize> = (0..12).collect();
        drawing.mix(&shifts[..10], 4, Drawing::output);
        drawing.mix(&shifts, 10, Drawing::output);
        let [Step::Mix { inputs, outputs }, Step::Mix { inputs: second, outputs: globals }] =
            &mut drawing.routine.steps[..]
        else {
            unreachable!()
        };
        *second =
            inputs.iter().copied().chain(outputs.iter().map(|output| (output.out, output.shift))).collect();
        globals.iter_mut().for_each(|global| global.addend = None);
        // One pair in eight only looks like it.
        if width % 8 == 1 {
            second[width % 10].0 = Block::Input { buffer: 0, index: 0 };
        }
        let terms = globals.iter().map(|global| (global.out, 7)).collect();
        let out = drawing.output();
        drawing.routine.steps.push(Step::Dot { out, terms });
        check(drawing, usize::from(width % 16 == 0), width);
    }
}

/// Routines with each kind of schedule, and how many mixes it does in them.
fn scheduled_routines() -> Vec<(Routine, usize)> {
    let all = |count| (0..count).collect::<Vec<usize>>();
    let encode = |profile: Profile| {
        plan::encode(&Code::new(profile).unwrap(), &all(profile.params().total_shards)).unwrap().routine
    };
    let decode = |profile: Profile| {
        let (code, positions) = (Code::new(profile).unwrap(), all(profile.params().message_shards));
        plan::decode(&code, &all(20), &positions, plan::Spare::Work).unwrap().routine
    };
    let single =
        [encode(Profile::Disks), encode(Profile::Compact), decode(Profile::Default), decode(Profile::Disks)];
    single.map(|routine| (routine, 1)).into_iter().chain([(encode(Profile::Default), 2)]).collect()
}

#[test]
fn schedules_are_right_at_every_width() {
    let mut rng = Rng::with_seed(9);
    for (routine, _) in scheduled_routines() {
        for width in 14..=LINE {
            let drawing =
                Drawing { rng: &mut rng, routine: routine.clone(), readable: Vec::new(), one_output: false };
            check(drawing, usize::from(width % 16 == 0), width);
        }
    }
}

#[test]
fn a_schedule_is_used_for_the_profiles_and_for_no_other_factors() {
    for backend in Backend::available().filter(|backend| !backend.0.loops.lanes.is_empty()) {
        let replaced_mixes = |routine: &Routine| {
            let tables = Tables::new(routine, backend, Stores::Cached, Feeding::None).unwrap();
            tables.ops.iter().filter(|op| op.widths.start == 0 && op.widths.end < LINE).count()
        };
        for (routine, mixes) in scheduled_routines() {
            assert_eq!(replaced_mixes(&routine), mixes, "{backend}, {routine:?}");
            for (at, step) in routine.steps.iter().enumerate() {
                let Step::Mix { inputs, outputs } = step else { continue };
                for factor in 0..inputs.len() * outputs.len() {
                    let mut other = routine.clone();
                    let Step::Mix { outputs, .. } = &mut other.steps[at] else { unreachable!() };
                    outputs[factor / inputs.len()].factors[factor % inputs.len()] ^= 1;
                    // A second mix that has lost the first may have a schedule of its own.
                    assert!(replaced_mixes(&other) < mixes, "{backend}, step {at}, factor {factor}");
                }
            }
        }
    }
}

#[test]
fn rows_that_run_as_one_give_the_bytes_of_single_rows() {
    let mut rng = Rng::with_seed(4);
    for (planes, rows, sums) in [(15, 16, 1), (15, 40, 1), (1, 254, 1), (1, 50, 3), (3, 11, 3)] {
        let mut drawing = Drawing::new(&mut rng, Scalars::Bytes, planes, vec![1; 3]);
        for _ in 0..sums {
            let out = drawing.output();
            drawing.dot(out, 3);
        }
        if sums > 1 {
            drawing.any_mix(2, Drawing::output);
        }
        check(drawing, rows, [LINE, 37][rows / 2 % 2]);
    }
}

/// What the ciphers ask for.
const UNITS: [usize; 2] = [960, 1024];

fn stream() -> impl Iterator<Item = u8> {
    let mut rng = Rng::with_seed(5);
    std::iter::repeat_with(move || rng.u8(..))
}

fn feed_stream(demand: &mut dyn Demand, unit: usize) -> Result<(), Error> {
    let mut stream = stream();
    while let Some(buffer) = demand.next_buffer(unit) {
        assert!(buffer.len().is_multiple_of(unit));
        buffer.fill_with(|| stream.next().unwrap());
    }
    Ok(())
}

#[test]
fn a_fed_input_gets_the_bytes_of_the_feed_in_order() {
    let mut rng = Rng::with_seed(6);
    for (planes, symbols) in [(3, 1), (3, 900), (15, 46), (15, 128), (15, 300), (255, 70)] {
        let shard_len = planes * symbols;
        let mut drawing = Drawing::new(&mut rng, Scalars::Bytes, planes, vec![1, 3]);
        for index in [0, 1, 0] {
            let terms =
                vec![(Block::Input { buffer: 0, index: 0 }, 1), (Block::Input { buffer: 1, index }, 1)];
            let out = drawing.output();
            drawing.routine.steps.push(Step::Dot { out, terms });
        }
        // Without the mix, nothing reads a row's last block.
        if symbols != 300 {
            drawing.any_mix(8, Drawing::output);
        }
        let routine = drawing.routine;
        let mut inputs = random_inputs(&mut rng, &[1], shard_len);
        inputs.push(stream().take(3 * shard_len).collect());
        let expected = expected_outputs(&routine, shard_len, &inputs);
        let lens = vec![shard_len; expected.len()];
        for unit in UNITS {
            let feed = |demand: &mut dyn Demand| feed_stream(demand, unit);
            run_every_way(&routine, shard_len, &inputs[..1], &lens, Some(&feed), |outputs| {
                outputs == expected
            });
        }
    }
}

#[test]
fn fed_outputs_are_new_throughout_and_are_what_the_steps_read() {
    let mut rng = Rng::with_seed(7);
    let around_units = [136, 137, 192, 205, 546, 547, 615, 1024, 1200].map(|symbols| (15, symbols));
    let shapes = around_units.into_iter().chain([(1, 2048), (1, 9217), (3, 3000), (255, 100)]);
    for ((planes, symbols), unit) in shapes.flat_map(|shape| UNITS.map(|unit| (shape, unit))) {
        let feed = |demand: &mut dyn Demand| feed_stream(demand, unit);
        let shard_len = planes * symbols;
        let mut drawing = Drawing::new(&mut rng, Scalars::Bytes, planes, vec![1, 2]);
        for index in 0..2 {
            let copy =
                Step::Dot { out: drawing.output(), terms: vec![(Block::Input { buffer: 1, index }, 1)] };
            drawing.routine.steps.push(copy);
        }
        drawing.any_mix(6, Drawing::output);
        let routine = drawing.routine;
        let message = random_inputs(&mut rng, &[1], shard_len);
        let lens = vec![shard_len; routine.outputs.len()];
        let mut verified = None;
        run_every_way(&routine, shard_len, &message, &lens, Some(&feed), |outputs| {
            let verify = || {
                let rows = outputs[0].chunks(planes * LINE).zip(outputs[1].chunks(planes * LINE));
                let pads: Vec<u8> = rows.flat_map(|(first, second)| [first, second].concat()).collect();
                let mut seen = HashSet::from([&[FENCE; 8][..], &[0; 8]]);
                assert!(pads.windows(8).all(|bytes| seen.insert(bytes)), "a pad is stale or used twice");
                expected_outputs(&routine, shard_len, &[message[0].clone(), pads.clone()])
            };
            *verified.get_or_insert_with(verify) == outputs
        });
    }
}
