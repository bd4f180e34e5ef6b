//! The names of shard files. A reader never trusts them for what a file holds.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::Path;
use std::str::FromStr;

use super::{Error, ErrorKind};
use crate::container::SplitId;

const PENDING: &str = ".new-";
const LOCK: &str = ".srfc-lock";
const LONGEST_NAME: usize = 100;

/// The public name of a set, which starts the names of its files, as in `june.shard-0000.srfc`.
///
/// It has up to 100 ASCII letters, digits, dots, hyphens and underscores, and starts with a letter or digit. It is
/// kept in lower case, because some disks and remotes take other spellings for the same name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Name(String);

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        if is_plain && text.len() <= LONGEST_NAME && text.starts_with(|c: char| c.is_ascii_alphanumeric()) {
            return Ok(Self(text.to_ascii_lowercase()));
        }
        let expected = format!(
            "expected up to {LONGEST_NAME} ASCII letters, digits, dots, hyphens and underscores, starting with a \
             letter or digit"
        );
        Err(Error::new(ErrorKind::Usage, expected))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// It says nothing of the input, and the names sort by index.
pub fn shard(set: Option<&Name>, index: usize) -> OsString {
    let prefix = set.map(|set| format!("{set}.")).unwrap_or_default();
    format!("{prefix}shard-{index:04}.srfc").into()
}

/// The name that a shard has while the set that it replaces is still there. That may be its own last epoch.
pub fn pending(set: Option<&Name>, index: usize, split: SplitId, epoch: u32) -> OsString {
    let [a, b, c, d, ..] = split.0;
    let mark = u32::from_be_bytes([a, b, c, d]) ^ epoch;
    let mut name = shard(set, index);
    name.push(format!("{PENDING}{mark:08x}"));
    name
}

/// The name that a file with a [`pending`] name is to get.
pub fn after_pending(name: &OsStr) -> Option<&OsStr> {
    let (name, mark) = name.to_str()?.rsplit_once(PENDING)?;
    let name = OsStr::new(name);
    (index(name).is_some() && mark.len() == 8 && mark.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .then_some(name)
}

/// The name of the file that a writer of this set locks.
pub fn lock(set: Option<&Name>) -> OsString {
    set.map_or(LOCK.into(), |set| format!("{LOCK}-{set}").into())
}

pub fn is_lock(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(LOCK.as_bytes())
}

/// Whether srfc could have given a shard this name.
pub fn is_own(name: &OsStr) -> bool {
    index(name).is_some() || after_pending(name).is_some()
}

/// The set's name in a file's, whatever a sync client or a user has added after the index.
pub fn set_in(name: &OsStr) -> Option<Name> {
    let (set, rest) = name.to_str()?.rsplit_once(".shard-")?;
    after_index(rest).and(set.parse().ok())
}

/// Whether this is a shard's name that something else has changed, such as `Copy of june.shard-0007.srfc`.
pub fn is_copy(name: &OsStr) -> bool {
    let has_an_index = |name: &str| after_index(name.rsplit_once("shard-")?.1).map(drop);
    !is_own(name) && name.to_str().and_then(has_an_index).is_some()
}

/// Whether the file may be a copy of one of this set's shards, although its name does not start with the set's. Only
/// its header can settle that.
pub fn may_be_copy_of(name: &OsStr, set: &Name) -> bool {
    is_copy(name) && set_in(name).is_none() && name.to_string_lossy().to_ascii_lowercase().contains(&set.0)
}

/// What follows the four digits, if they are there and the usual ending is among it.
fn after_index(text: &str) -> Option<&str> {
    let (index, rest) = text.split_at_checked(4)?;
    index_in(index).and(Some(rest)).filter(|rest| rest.contains(".srfc"))
}

/// The index in a name that srfc could have given, even with a number added to make it free.
pub fn index(name: &OsStr) -> Option<usize> {
    let (prefix, rest) = name.to_str()?.rsplit_once("shard-")?;
    index_in(rest.strip_suffix(".srfc")?).filter(|_| prefix.is_empty() || set_in(name).is_some())
}

/// Reads `0007` or `0007.2`.
fn index_in(text: &str) -> Option<usize> {
    let (index, number) = text.split_once('.').unwrap_or((text, "0"));
    number.parse::<usize>().ok().filter(|_| index.len() == 4).and(index.parse().ok())
}

/// `name`, and then the same with 1, 2, 3 … before its ending.
pub fn numbered(name: OsString) -> impl Iterator<Item = OsString> {
    (0..).map(move |number: u64| {
        let path = Path::new(&name);
        let ending = path.extension().unwrap_or_default().to_string_lossy();
        if number == 0 { name.clone() } else { path.with_extension(format!("{number}.{ending}")).into() }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sets_name_and_an_index_are_read_back_from_every_name_that_is_made_of_them() {
        for text in ["june", "2026-06.db", "a.shard-0001.srfc", "x.new-0123abcd", "shard-"] {
            let own: Name = text.parse().unwrap();
            for name in numbered(shard(Some(&own), 7)).take(3) {
                assert_eq!((set_in(&name), index(&name)), (Some(own.clone()), Some(7)), "{name:?}");
                assert_eq!(after_pending(&name), None);
                let pending = OsString::from(format!("{}{PENDING}0123abcd", name.display()));
                assert_eq!((set_in(&pending), after_pending(&pending)), (Some(own.clone()), Some(&*name)));
            }
        }
        for copy in
            ["june.shard-0007 (1).srfc", "june.shard-0007.sync-conflict-2030.srfc", "june.shard-0007.srfc~"]
        {
            assert_eq!(
                (set_in(copy.as_ref()), is_own(copy.as_ref())),
                ("june".parse().ok(), false),
                "{copy}"
            );
        }
        for name in ["shard-0007.srfc", "my file.shard-0007.srfc", "june.shard-7.srfc", "june.srfc"] {
            assert_eq!(set_in(name.as_ref()), None, "{name}");
        }
    }
}
