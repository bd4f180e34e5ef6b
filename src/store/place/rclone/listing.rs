//! What `rclone lsjson` says of a place. A server can make it say anything.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io;
use std::time::SystemTime;

use super::json::Object;
use super::process::ONLY_A_FOLDER;
use crate::store::place::{Entry, Kind, partial};

const MOST_FILES: usize = 100_000;
const LONGEST_NAME: usize = 1024;
const LONGEST_LINE: usize = 1 << 16;

#[derive(Clone, Copy)]
pub enum Item {
    File {
        len: u64,
        modified: Option<SystemTime>,
    },
    Folder,
    /// Several files have the name, as Google Drive allows. rclone cannot be told which to open.
    Several,
    Odd(&'static str),
}

pub const SEVERAL: &str = "several files have this name; `rclone dedupe rename` gives each its own";

impl Item {
    pub fn entry(self, name: &OsStr) -> Entry {
        let (kind, modified) = match self {
            Self::File { modified, .. } if partial::is_partial(name) => (Kind::Partial, modified),
            Self::File { len, modified } => (Kind::File { len }, modified),
            Self::Folder => (Kind::Folder, None),
            Self::Several => (Kind::Unknown(SEVERAL.into()), None),
            Self::Odd(what) => (Kind::Other(what.into()), None),
        };
        Entry { name: name.into(), kind, target: None, modified }
    }
}

pub type Listing = BTreeMap<OsString, Item>;

/// Without the first two flags, S3 is asked about each file in turn. With few retries, a remote that is down is
/// reported in its own words, and soon.
pub const COMMAND: [&str; 5] =
    ["lsjson", "--no-mimetype", "--use-server-modtime", "--low-level-retries=3", ONLY_A_FOLDER];

/// rclone prints an array, with one item to a line.
pub fn parse(output: &[u8]) -> io::Result<Listing> {
    let nonsense = || io::Error::other("rclone's listing makes no sense");
    let items = output.trim_ascii().strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]"));
    let lines = items.ok_or_else(nonsense)?.split(|&byte| byte == b'\n').filter(|line| !line.is_empty());
    let mut listing = Listing::new();
    for (count, line) in lines.enumerate() {
        if count == MOST_FILES {
            return Err(io::Error::other(format!("it lists more than {MOST_FILES} files")));
        } else if line.len() > LONGEST_LINE {
            return Err(nonsense());
        }
        let object = Object::parse(line.strip_suffix(b",").unwrap_or(line)).ok_or_else(nonsense)?;
        let name = object.text("Name").ok_or_else(nonsense)?;
        let item = match (listing.get(OsStr::new(name)).copied(), describe(name, &object)) {
            (Some(Item::File { .. } | Item::Several), Item::File { .. }) => Item::Several,
            (Some(file @ (Item::File { .. } | Item::Several)), _) => file,
            (_, item) => item,
        };
        listing.insert(name.into(), item);
    }
    Ok(listing)
}

fn describe(name: &str, object: &Object) -> Item {
    if matches!(name, "" | "." | "..") || name.contains(['/', '\0']) || name.len() > LONGEST_NAME {
        Item::Odd("no file can have this name")
    } else if object.is_true("IsDir") {
        Item::Folder
    } else if let Some(len) = object.length("Size") {
        Item::File { len, modified: object.text("ModTime").and_then(time) }
    } else {
        Item::Odd("it has no size")
    }
}

/// A time such as `2020-01-31T12:00:00.5+01:00`.
fn time(text: &str) -> Option<SystemTime> {
    if text.ends_with('Z') {
        return humantime::parse_rfc3339(text).ok();
    }
    let (local, zone) = text.split_at_checked(text.len().checked_sub("+01:00".len())?)?;
    let local = humantime::parse_rfc3339(&format!("{local}Z")).ok()?;
    let (hours, minutes) = zone.get(1..)?.split_once(':')?;
    let offset =
        std::time::Duration::from_secs(hours.parse::<u64>().ok()? * 3600 + minutes.parse::<u64>().ok()? * 60);
    if zone.starts_with('-') { local.checked_add(offset) } else { local.checked_sub(offset) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_counts_its_zone() {
        let noon = time("2020-01-31T12:00:00.5Z");
        assert!(noon.is_some());
        assert_eq!(time("2020-01-31T17:30:00.500000000+05:30"), noon);
        assert_eq!(time("2020-01-31T04:00:00.5-08:00"), noon);
        assert_eq!(time("é+01:0é"), None);
    }
}
