//! The names of shard files. A reader never trusts them for what a file holds.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use srfc::container::Header;

const PENDING: &str = ".new-";

/// It says nothing of the input, and the names sort by index.
pub fn shard(index: usize) -> OsString {
    format!("shard-{index:04}.srfc").into()
}

/// The name that a shard has while the set that it replaces is still there.
pub fn pending(index: usize, header: &Header) -> OsString {
    let mut name = shard(index);
    name.push(format!("{PENDING}{:.8}", header.split.to_string()));
    name
}

/// The name that a file with a [`pending`] name is to get.
pub fn after_pending(name: &OsStr) -> Option<&OsStr> {
    let (name, mark) = name.to_str()?.rsplit_once(PENDING)?;
    let name = OsStr::new(name);
    (index(name).is_some() && mark.len() == 8 && mark.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .then_some(name)
}

/// The index in a name that srfc could have given, even with a number added to make it free.
pub fn index(name: &OsStr) -> Option<usize> {
    let middle = name.to_str()?.strip_prefix("shard-")?.strip_suffix(".srfc")?;
    let (index, number) = middle.split_once('.').unwrap_or((middle, "0"));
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
