//! Finds frames that are not at their offsets, and the shard that frames without a header belong to.
//!
//! Every whole frame starts with the same length word, and the last one ends where the file does. A frame's
//! CRC covers its number and its shard's index, and a CRC is linear, so either can be solved for.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;

use super::frame::{HEAD_LEN, Share};
use super::shard::State;
use super::stream::Stream;
use crate::container::{Header, MAX_SHARDS};

/// A frame whose CRC gives a number further than this from where it lies is taken to be damaged.
const FARTHEST: u64 = 1 << 16;
/// A sound file has one length word in a window. This bounds the work on one that is full of them.
const WORDS_PER_WINDOW: usize = 4;
const REMEMBERED_WINDOWS: usize = 32;
/// How many times one search may follow a landmark.
const HOPS: usize = 3;

/// How far to look for a frame that is not where it should be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Not at all.
    None,
    /// A few frames' worth, so that a huge useless file costs little.
    Nearby,
    /// Up to the end of the file, for a frame that is lost without it.
    Thorough,
}

/// A whole frame that was found.
#[derive(Clone, Copy, Debug)]
struct Landmark {
    number: u64,
    offset: u64,
}

/// What is known of where one file's frames lie. A *window* is a stretch of it as long as a stored frame.
#[derive(Debug, Default)]
pub(crate) struct Landmarks {
    /// How far the latest good frame lay from its offset.
    shift: i64,
    numbers: Option<Box<CrcInverse>>,
    windows: HashMap<u64, Vec<Landmark>>,
    /// Windows that are known to have no landmark.
    barren: Range<u64>,
    /// The number of the last frame, once that has been read.
    last: Option<u64>,
    /// Once it has been looked for: where the last frame starts.
    tail: Option<Option<u64>>,
}

/// A file, and a buffer to look at it through.
struct View<'a, R> {
    stream: &'a mut Stream<R>,
    header: &'a Header,
    share: &'a mut Share,
}

impl Landmarks {
    pub(crate) fn is_displaced(&self) -> bool {
        self.shift != 0
    }

    /// Reads frame `number` into `share`, from wherever it lies.
    pub(crate) fn read<R: Read>(
        &mut self,
        stream: &mut Stream<R>,
        header: &Header,
        number: u64,
        share: &mut Share,
        effort: Effort,
    ) -> io::Result<State> {
        if effort != Effort::Thorough && self.last.is_some_and(|last| last < number) {
            return Ok(State::Absent);
        }
        let state = self.find(View { stream, header, share }, number, effort)?;
        if matches!(state, State::Good(len) if len < header.frame_len()) {
            self.last = Some(number);
        }
        Ok(state)
    }

    fn find<R: Read>(&mut self, mut view: View<'_, R>, number: u64, effort: Effort) -> io::Result<State> {
        let header = view.header;
        let mut guess = header.frame_offset(number).saturating_add_signed(self.shift);
        let mut state = view.frame(number, guess)?;
        let is_settled = effort == Effort::None || matches!(state, State::Good(_));
        let Some(size) = view.stream.seekable_size().filter(|_| !is_settled) else { return Ok(state) };
        let stride = header.stride();
        for _ in 0..HOPS {
            let middle = guess.min(size) / stride;
            let mut near = Vec::new();
            for window in middle.saturating_sub(2)..=middle + 1 {
                near.extend(self.window(&mut view, window));
            }
            if effort == Effort::Thorough && near.iter().all(|mark| mark.number < number) {
                near.extend(self.next_landmarks(&mut view, middle + 2..size.div_ceil(stride)));
            }
            if near.iter().any(|mark| mark.number > number) {
                state = State::Damaged;
            }
            let offset_by = |mark: &Landmark| {
                mark.offset.saturating_add(number.saturating_mul(stride)).saturating_sub(mark.number * stride)
            };
            let closest = near.iter().min_by_key(|mark| (mark.number.abs_diff(number), mark.number < number));
            let Some(better) = closest.map(offset_by).filter(|&better| better != guess) else { break };
            guess = better;
            if let Some(found) = self.try_at(&mut view, number, guess) {
                return Ok(found);
            }
        }
        let tail = *self.tail.get_or_insert_with(|| view.tail(size));
        Ok(tail.and_then(|offset| self.try_at(&mut view, number, offset)).unwrap_or(state))
    }

    fn try_at<R: Read>(&mut self, view: &mut View<'_, R>, number: u64, offset: u64) -> Option<State> {
        let state = view.frame(number, offset).ok().filter(|state| matches!(state, State::Good(_)))?;
        self.shift = offset.wrapping_sub(view.header.frame_offset(number)) as i64;
        Some(state)
    }

    /// The landmarks of the first of these windows that has any.
    fn next_landmarks<R: Read>(&mut self, view: &mut View<'_, R>, windows: Range<u64>) -> Vec<Landmark> {
        if !self.barren.contains(&windows.start) {
            self.barren = windows.start..windows.start;
        }
        while self.barren.end < windows.end {
            let found = self.window(view, self.barren.end);
            if !found.is_empty() {
                return found;
            }
            self.barren.end += 1;
        }
        Vec::new()
    }

    fn window<R: Read>(&mut self, view: &mut View<'_, R>, window: u64) -> Vec<Landmark> {
        if self.barren.contains(&window) {
            return Vec::new();
        } else if let Some(known) = self.windows.get(&window) {
            return known.clone();
        }
        let header = view.header;
        let mut found = Vec::new();
        for offset in view.whole_frames(window) {
            let Some((len, mismatch)) = view.mismatch(0, offset) else { continue };
            let flipped = |bit: u32| header.crc_of_zeros(1 << bit, len) ^ header.crc_of_zeros(0, len);
            let numbers = self.numbers.get_or_insert_with(|| Box::new(CrcInverse::new(flipped)));
            // A CRC tells only the low 32 bits of the number, which is enough for a file of 100 TB.
            let number = u64::from(numbers.solve(mismatch));
            if number.abs_diff(window) <= FARTHEST {
                found.push(Landmark { number, offset });
            }
        }
        if self.windows.len() == REMEMBERED_WINDOWS {
            self.windows.clear();
        }
        self.windows.insert(window, found.clone());
        found
    }
}

impl<R: Read> View<'_, R> {
    fn frame(&mut self, number: u64, offset: u64) -> io::Result<State> {
        Ok(match self.stream.read_at(offset, self.share.stored_mut())? {
            0 => State::Absent,
            read => match self.share.crc_mismatch(self.header, number, read) {
                Some((len, 0)) => State::Good(len),
                _ => State::Damaged,
            },
        })
    }

    /// The length that the frame at `offset` states, and how far its CRC is from that of frame `number`.
    fn mismatch(&mut self, number: u64, offset: u64) -> Option<(usize, u32)> {
        let read = self.stream.read_at(offset, self.share.stored_mut()).ok()?;
        self.share.crc_mismatch(self.header, number, read)
    }

    /// The offsets within a window that have the length word of a whole frame.
    fn whole_frames(&mut self, window: u64) -> Vec<u64> {
        let word = self.header.length_word(self.header.frame_len());
        let start = window * self.header.stride();
        let mut offsets = self.words(start, |_, found| found == word);
        // A word may lie across the end of the window.
        let seam = start + self.header.stride() - 3;
        let mut bytes = [0; 6];
        if self.stream.read_at(seam, &mut bytes).is_ok() {
            offsets.extend((0..3).filter(|&at| bytes[at..at + 4] == word).map(|at| seam + at as u64));
        }
        offsets
    }

    /// The offset of a last frame that ends where the file does.
    fn tail(&mut self, size: u64) -> Option<u64> {
        let header = self.header;
        let ends_the_file = |offset: u64, word| {
            let len = header.len_in_word(word).filter(|&len| len < header.frame_len());
            len.is_some_and(|len| offset + (HEAD_LEN + header.share_len(len)) as u64 == size)
        };
        self.words(size.saturating_sub(header.stride()), ends_the_file).first().copied()
    }

    /// The first few offsets, in a window's worth of bytes from `start` on, whose four bytes are wanted.
    fn words(&mut self, start: u64, wanted: impl Fn(u64, [u8; 4]) -> bool) -> Vec<u64> {
        let bytes = self.share.stored_mut();
        let read = self.stream.read_at(start, bytes).unwrap_or(0);
        let words = (start..).zip(bytes[..read].array_windows());
        let matches = words.filter(|&(offset, word)| wanted(offset, *word));
        matches.map(|(offset, _)| offset).take(WORDS_PER_WINDOW).collect()
    }
}

/// The index of the shard of this set that a file holds, if its CRCs show one. It looks at a few frames at the
/// start, middle and end. `usual_size` is the size of the set's other files.
pub(crate) fn identify<R: Read>(
    stream: &mut Stream<R>,
    header: &Header,
    usual_size: u64,
    share: &mut Share,
) -> Option<usize> {
    let size = stream.seekable_size()?;
    let (stride, header) = (header.stride(), &header.of(0));
    let mut view = View { stream, header, share };
    let windows = size / stride;
    let mut offsets = Vec::from_iter(view.tail(size));
    let mut sample = vec![0, 1, 2, windows / 2, windows.saturating_sub(1)];
    sample.dedup();
    sample.into_iter().for_each(|window| offsets.extend(view.whole_frames(window)));

    offsets.into_iter().find_map(|offset| {
        let (len, _) = view.mismatch(0, offset)?;
        let flipped = |bit: u32| header.of(1 << bit).crc_of_zeros(0, len) ^ header.crc_of_zeros(0, len);
        let indices = CrcInverse::new(flipped);
        let from_the_start = offset / stride;
        let from_the_end = usual_size.saturating_sub(size.saturating_sub(offset)) / stride;
        let numbers = [from_the_start, from_the_start + 1, from_the_start.saturating_sub(1), from_the_end];
        numbers.into_iter().find_map(|number| {
            let index = indices.solve(view.mismatch(number, offset)?.1) as usize;
            (index < MAX_SHARDS).then_some(index)
        })
    })
}

/// From a change in a CRC back to the change in 32 consecutive bits of its input that made it.
#[derive(Debug)]
struct CrcInverse([u32; 32]);

impl CrcInverse {
    /// `flipped(bit)` is the change in the CRC when that input bit flips. These are always independent.
    fn new(flipped: impl Fn(u32) -> u32) -> Self {
        let mut rows: [(u32, u32); 32] = std::array::from_fn(|bit| (flipped(bit as u32), 1 << bit));
        for bit in 0..32 {
            let has_bit = |row: &(u32, u32)| row.0 >> bit & 1 == 1;
            let found = rows[bit..].iter().position(has_bit).unwrap_or(0);
            rows.swap(bit, bit + found);
            let pivot = rows[bit];
            for row in rows.iter_mut().filter(|row| has_bit(row)) {
                *row = (row.0 ^ pivot.0, row.1 ^ pivot.1);
            }
            rows[bit] = pivot;
        }
        Self(rows.map(|(_, input)| input))
    }

    fn solve(&self, change: u32) -> u32 {
        (0..32).filter(|bit| change >> bit & 1 == 1).fold(0, |input, bit| input ^ self.0[bit])
    }
}
