//! On Windows the shell leaves `*` and `?` to the program.

use std::ffi::OsString;

/// The paths that a word matches, or else the word. No name can hold a `*` or a `?`, so none is mistaken for a pattern.
/// Brackets are common in names, and stand for themselves.
pub fn expand(word: OsString) -> Vec<OsString> {
    let is_pattern = |text: &&str| {
        text.contains(['*', '?']) && !["-", "rclone:", r"\\?\"].iter().any(|start| text.starts_with(start))
    };
    let options = glob::MatchOptions { case_sensitive: false, ..Default::default() };
    let pattern = word.to_str().filter(is_pattern).map(|text| text.replace('[', "[[]"));
    let matches = pattern.and_then(|pattern| glob::glob_with(&pattern, options).ok()).into_iter().flatten();
    // A folder that cannot be read is passed on, so that the command says so.
    let paths: Vec<OsString> =
        matches.map(|path| path.unwrap_or_else(|unread| unread.path().into()).into()).collect();
    if paths.is_empty() { vec![word] } else { paths }
}
