//! Tells bytes that are plainly not random, such as a constant or text.
//!
//! Uniform bytes are refused less than once in 2^90 kibibytes. Only the verdict is branched on, and no byte is
//! used as an index.

/// The fewest bytes on which a constant or text is sure to show.
pub(super) const LEAST_SAMPLE: usize = 256;
/// The bytes are judged in windows of up to this many, so that a bad stretch is not lost in a long good one.
const WINDOW: usize = 1024;
/// Uniform bytes do not give this many in a row twice.
pub(super) const OPENING: usize = 16;
const LOW_BITS: u64 = u64::from_le_bytes([1; 8]);

/// What is wrong with these bytes, if anything. There must be at least [`LEAST_SAMPLE`].
pub(super) fn flaw(bytes: &[u8]) -> Option<&'static str> {
    let last = &bytes[bytes.len().saturating_sub(WINDOW)..];
    let (mut repeats, mut biased, mut patterned) = (false, false, false);
    for window in bytes.chunks_exact(WINDOW).chain([last]) {
        let words = window.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let changes = words.clone().zip(words.clone().skip(1)).map(|(word, next)| word ^ next);
        repeats |= has_two_zeros_in_a_row(changes.clone());
        biased |= is_biased(words);
        patterned |= is_biased(changes);
    }
    if repeats {
        Some("its bytes are constant or repeat")
    } else if biased {
        Some("its bits are biased, as those of text are")
    } else if patterned {
        Some("its bytes follow a pattern")
    } else {
        None
    }
}

/// Whether `bytes` hold `opening`, at any offset.
pub(super) fn recurs(opening: &[u8; OPENING], bytes: &[u8]) -> bool {
    let opening = u128::from_le_bytes(*opening);
    let differences = bytes.array_windows().map(|window| u128::from_le_bytes(*window) ^ opening);
    has_zero(differences.map(|difference| difference as u64 | (difference >> 64) as u64))
}

fn has_two_zeros_in_a_row(words: impl Iterator<Item = u64> + Clone) -> bool {
    has_zero(words.clone().zip(words.skip(1)).map(|(word, next)| word | next))
}

fn has_zero(words: impl Iterator<Item = u64>) -> bool {
    words.fold(u64::MAX, |all, word| all & (word | word.wrapping_neg())) >> 63 == 0
}

/// Whether one of the eight bits is set in more than n/2 + 6√n of the n bytes, or in fewer than n/2 − 6√n. By
/// Hoeffding's inequality, each has a chance below e^−72 in uniform bytes.
fn is_biased(words: impl ExactSizeIterator<Item = u64> + Clone) -> bool {
    let bytes = 8 * words.len() as i64;
    let mut margins = 0;
    for bit in 0..8 {
        // A window has fewer than 256 words, so each byte of the sum is a count of its own.
        let counts = words.clone().fold(0, |counts: u64, word| counts.wrapping_add(word >> bit & LOW_BITS));
        let ones = counts.to_le_bytes().into_iter().fold(0, |sum: i64, count| sum.wrapping_add(count.into()));
        let twice_off = ones.wrapping_mul(2).wrapping_sub(bytes);
        margins |= (144 * bytes).wrapping_sub(twice_off.wrapping_mul(twice_off));
    }
    margins < 0
}
