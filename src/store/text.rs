//! Paths, counts and ranges, in words. The command includes this file too.

#[path = "remote_syntax.rs"]
pub mod remote_syntax;

use std::fmt::{Display, Write};
use std::ops::Range;
use std::path::Path;

use remote_syntax::{Parts, SCHEME, without_secrets};

/// A path as text that is safe to print. Control characters and bytes that are not UTF-8 are escaped, and a remote's
/// settings are hidden.
pub fn name(path: &Path) -> String {
    let path = path.as_os_str().as_encoded_bytes();
    match path.split_at_checked(SCHEME.len()) {
        Some((scheme, remote)) if scheme.eq_ignore_ascii_case(SCHEME) => {
            escaped(&[scheme, &without_secrets(remote)].concat())
        }
        // The user may have forgotten the scheme.
        _ if Parts::parse(path).is_some_and(|parts| parts.is_unlike_a_folder()) => {
            escaped(&without_secrets(path))
        }
        _ => escaped(path),
    }
}

/// Bytes as text that cannot garble a terminal or a log.
pub fn escaped(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            // The ranges are the marks that reorder or break a line.
            if c.is_control()
                || matches!(c, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
            {
                text.extend(c.escape_default());
            } else {
                text.push(c);
            }
        }
        let _ = write!(text, "{}", chunk.invalid().escape_ascii());
    }
    text
}

/// "1 shard", "2 shards".
pub fn count(number: usize, noun: &str) -> String {
    let plural = if noun.ends_with('s') { "es" } else { "s" };
    format!("{number} {noun}{}", if number == 1 { "" } else { plural })
}

/// "3, 7, 12".
pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The same for a list that may be long: "3, 7, 12 and 40 more".
pub fn some_of(items: impl IntoIterator<Item = impl Display>) -> String {
    const SHOWN: usize = 24;
    let mut items = items.into_iter();
    let shown = list(items.by_ref().take(SHOWN));
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// "shard 3", "shards 3, 7".
pub fn shards(indices: &[usize]) -> String {
    format!("shard{} {}", if indices.len() == 1 { "" } else { "s" }, some_of(indices))
}

/// "bytes 0-99, 500 to the end". A range that ends at `u64::MAX` has no known end.
pub fn bytes(ranges: &[Range<u64>]) -> String {
    let show = |range: &Range<u64>| match range.end {
        u64::MAX => format!("{} to the end", range.start),
        end if end == range.start => format!("none at {end}"),
        end => format!("{}-{}", range.start, end - 1),
    };
    format!("bytes {}", list(ranges.iter().map(show)))
}

/// "frame 3", "frames 3-5, 9".
pub fn frames(ranges: &[Range<u64>]) -> String {
    const SHOWN: usize = 8;
    let show = |r: &Range<u64>| {
        if r.end == r.start + 1 { r.start.to_string() } else { format!("{}-{}", r.start, r.end - 1) }
    };
    let plural = !matches!(ranges, [only] if only.end == only.start + 1);
    let more = if ranges.len() > SHOWN { " and more" } else { "" };
    format!("frame{} {}{more}", if plural { "s" } else { "" }, list(ranges.iter().take(SHOWN).map(show)))
}
