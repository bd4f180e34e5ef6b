//! Windows rewrites a path before it uses it. `nul` and `con.txt` become devices, dots and spaces at the end are
//! dropped, and at 260 characters it may give up. Only a path that starts with `\\?\` is taken as it is.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Component, Path, PathBuf, Prefix};

use crate::store::system::FileKind;

fn prefix(path: &Path) -> Option<Prefix<'_>> {
    if let Component::Prefix(start) = path.components().next()? { Some(start.kind()) } else { None }
}

/// What the user means by `path`, in the form to which any name can be joined. So a set that is called `con` has files
/// like any other.
pub fn exact_path(path: &Path) -> PathBuf {
    let Ok(full) = std::path::absolute(path) else { return path.into() };
    let parts: Vec<&OsStr> = match prefix(&full) {
        Some(Prefix::Disk(_)) => vec![r"\\?\".as_ref(), full.as_os_str()],
        Some(Prefix::UNC(server, share)) => {
            vec![r"\\?\UNC\".as_ref(), server, r"\".as_ref(), share, r"\".as_ref()]
        }
        _ => return full,
    };
    let mut exact = PathBuf::from(parts.into_iter().collect::<OsString>());
    if is_unc(&exact) {
        exact.extend(full.components().filter(|part| matches!(part, Component::Normal(_))));
    }
    exact
}

/// The root, such as `C:\`, if the path starts with a drive's letter.
pub fn drive(path: &Path) -> Option<String> {
    match prefix(path)? {
        Prefix::Disk(letter) | Prefix::VerbatimDisk(letter) => Some(format!("{}:\\", letter as char)),
        _ => None,
    }
}

pub fn is_unc(path: &Path) -> bool {
    matches!(prefix(path), Some(Prefix::UNC(..) | Prefix::VerbatimUNC(..)))
}

/// What `path` is, if its name says that it is no file or folder.
pub fn device(path: &Path) -> Option<FileKind> {
    let full = std::path::absolute(path).ok()?;
    let text = full.to_string_lossy().to_ascii_lowercase();
    let name = text.strip_prefix(r"\\.\").or_else(|| text.strip_prefix(r"\\?\"))?;
    if name.starts_with(r"pipe\") {
        return Some(FileKind::Pipe);
    }
    // What is not known to be harmless counts as a disk, which is written only by force.
    let is_harmless = ["con", "nul", "prn", "aux", "com", "lpt"].iter().any(|start| name.starts_with(start));
    (!name.contains('\\')).then_some(if is_harmless { FileKind::CharacterDevice } else { FileKind::Disk })
}

/// Where the link at `path` leads, if it is one.
pub fn link_target(path: &Path) -> Option<PathBuf> {
    if device(path).is_some() { None } else { path.read_link().ok() }
}

/// The one name of a file or folder that is there, with every link followed.
pub fn real_path(path: &Path) -> Option<PathBuf> {
    if device(path).is_some() {
        return None;
    }
    // Some RAM disks and mounted remotes cannot tell it. Then at least all spellings of one path must agree.
    let folded = || path.exists().then(|| exact_path(path).as_os_str().to_ascii_lowercase().into());
    path.canonicalize().ok().or_else(folded)
}

/// Fails if other programs could not open a file with this name. With a colon it would be a hidden part of another, and
/// what is written to `nul.zip` would be gone.
pub fn check_file_name(name: &OsStr) -> io::Result<()> {
    let name = name.to_string_lossy();
    let problem = if name.contains(|c| c < ' ' || r#"<>:"|?*"#.contains(c)) {
        r#"on Windows a file's name cannot hold < > : " | ? * or a control character"#
    } else if name.ends_with(['.', ' ']) {
        "on Windows a file's name cannot end in a dot or a space"
    } else if name.split_once('.').is_some_and(|(stem, _)| device(stem.as_ref()).is_some()) {
        "Windows would take this name for a device"
    } else {
        return Ok(());
    };
    Err(io::Error::new(io::ErrorKind::InvalidFilename, problem))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_path_becomes_exact() {
        for (path, exact) in [
            (r"D:\a\b", r"\\?\D:\a\b"),
            ("D:/a/./x/../b.", r"\\?\D:\a\b"),
            (r"D:\", r"\\?\D:\"),
            (r"\\server\share", r"\\?\UNC\server\share\"),
            ("//server/share/a/b", r"\\?\UNC\server\share\a\b"),
            (r"\\?\D:\a.", r"\\?\D:\a."),
        ] {
            assert_eq!(exact_path(path.as_ref()).as_os_str(), exact);
        }
        let here = std::env::current_dir().unwrap();
        if let Some(root) = drive(&here) {
            assert_eq!(exact_path(format!("{}a", &root[..2]).as_ref()), exact_path(&here.join("a")));
        }
    }

    #[test]
    fn a_device_is_known_by_its_name() {
        use FileKind::*;
        for (path, kind) in [
            ("NUL", Some(CharacterDevice)),
            ("con", Some(CharacterDevice)),
            (r"\\.\pipe\x", Some(Pipe)),
            (r"\\.\PhysicalDrive9", Some(Disk)),
            (r"\\.\Q:", Some(Disk)),
            (r"\\?\Q:", Some(Disk)),
            (r"\\?\Q:\con", None),
            ("Q:", None),
            ("console", None),
        ] {
            assert_eq!(device(path.as_ref()), kind, "{path}");
        }
    }
}
