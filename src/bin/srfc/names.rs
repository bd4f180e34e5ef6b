//! The names of shard files. A reader never trusts them for what a file holds.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::Path;
use std::str::FromStr;

use srfc::container::Header;

const PENDING: &str = ".new-";
const LONGEST_LABEL: usize = 100;

/// The public name of a set, which starts the names of its files.
///
/// It is ASCII in lower case, because some disks and remotes take other spellings for the same name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Label(String);

impl FromStr for Label {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        if is_plain && text.len() <= LONGEST_LABEL && text.starts_with(|c: char| c.is_ascii_alphanumeric()) {
            return Ok(Self(text.to_ascii_lowercase()));
        }
        Err(format!(
            "expected up to {LONGEST_LABEL} ASCII letters, digits, dots, hyphens and underscores, starting with a \
             letter or digit"
        ))
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// It says nothing of the input, and the names sort by index.
pub fn shard(label: Option<&Label>, index: usize) -> OsString {
    let prefix = label.map(|label| format!("{label}.")).unwrap_or_default();
    format!("{prefix}shard-{index:04}.srfc").into()
}

/// The name that a shard has while the set that it replaces is still there. That may be its own last epoch.
pub fn pending(label: Option<&Label>, index: usize, header: &Header) -> OsString {
    let [a, b, c, d, ..] = header.split.0;
    let mark = u32::from_be_bytes([a, b, c, d]) ^ header.epoch;
    let mut name = shard(label, index);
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

/// The label in a shard's name, whatever has been added after its ending.
pub fn label(name: &OsStr) -> Option<Label> {
    let (label, rest) = name.to_str()?.rsplit_once(".shard-")?;
    index_in(rest.split_once(".srfc")?.0).and(label.parse().ok())
}

/// The index in a name that srfc could have given, even with a number added to make it free.
pub fn index(name: &OsStr) -> Option<usize> {
    let (prefix, rest) = name.to_str()?.rsplit_once("shard-")?;
    index_in(rest.strip_suffix(".srfc")?).filter(|_| prefix.is_empty() || label(name).is_some())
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
    fn a_label_and_an_index_are_read_back_from_every_name_that_is_made_of_them() {
        for text in ["june", "2026-06.db", "a.shard-0001.srfc", "x.new-0123abcd", "shard-"] {
            let own: Label = text.parse().unwrap();
            for name in numbered(shard(Some(&own), 7)).take(3) {
                assert_eq!((label(&name), index(&name)), (Some(own.clone()), Some(7)), "{name:?}");
                assert_eq!(after_pending(&name), None);
                let pending = OsString::from(format!("{}{PENDING}0123abcd", name.display()));
                assert_eq!((label(&pending), after_pending(&pending)), (Some(own.clone()), Some(&*name)));
            }
        }
        for name in ["shard-0007.srfc", "my file.shard-0007.srfc", "june.shard-7.srfc", "june.srfc"] {
            assert_eq!(label(name.as_ref()), None, "{name}");
        }
    }
}
