//! Reads and rewrites shard files from `docs/format.md` alone, as another implementation would.
#![allow(dead_code, reason = "each test crate uses some of it")]

use std::ops::Range;

pub const HEADER: usize = 136;

pub fn crc32c(bytes: &[u8]) -> [u8; 4] {
    let step = |crc: u32, _| (crc >> 1) ^ (0x82f6_3b78 * (crc & 1));
    (!bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))).to_le_bytes()
}

pub fn number(file: &[u8], at: Range<usize>) -> usize {
    file[at].iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
}

/// Where frame `frame` lies in the file, its head included.
pub fn frame_at(file: &[u8], frame: usize) -> Range<usize> {
    let [k, _, locality, nodes, repairs, g] = [16, 18, 20, 22, 24, 26].map(|at| number(file, at..at + 2));
    let compact = number(file, 8..10) == 2;
    let outer = k + g + if compact { 0 } else { nodes + locality * repairs };
    let planes = [3, 5, 15, 17, 51, 85, 255].into_iter().find(|&p| p >= outer).unwrap();
    let (block, unit) = if file[10] == 1 { (1024, 8) } else { (64 * planes, planes) };
    let key_share = if compact { 32_usize.next_multiple_of(unit) } else { 0 };
    let stride = 8 + number(file, 28..32) * block + key_share;
    HEADER + frame * stride..file.len().min(HEADER + (frame + 1) * stride)
}

pub fn frame_crc(file: &[u8], frame: usize) -> [u8; 4] {
    let stored = &file[frame_at(file, frame)];
    crc32c(&[&file[40..64], &(frame as u64).to_le_bytes(), &stored[..4], &stored[8..]].concat())
}

/// Changes a frame, its head included, and makes its CRC match.
pub fn alter(file: &mut [u8], frame: usize, change: impl FnOnce(&mut [u8])) {
    let at = frame_at(file, frame);
    change(&mut file[at.clone()]);
    let crc = frame_crc(file, frame);
    file[at.start + 4..at.start + 8].copy_from_slice(&crc);
}

/// Writes `bytes` at `at` in both copies of the header, and makes their CRCs match.
pub fn alter_header(file: &mut [u8], at: usize, bytes: &[u8]) {
    file[at..at + bytes.len()].copy_from_slice(bytes);
    let crc = crc32c(&file[..64]);
    file[64..68].copy_from_slice(&crc);
    file.copy_within(..68, 68);
}

/// Flips a bit in the middle of a frame, as rot would.
pub fn rot(file: &mut [u8], frame: usize) {
    let at = frame_at(file, frame);
    file[at.start + at.len() / 2] ^= 4;
}
