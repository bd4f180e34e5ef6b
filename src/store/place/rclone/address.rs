//! How a remote place is written: `rclone:REMOTE:PATH`.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

use crate::store::system::os_string;

const SCHEME: &[u8] = b"rclone:";

/// `REMOTE:PATH`, with no slash at the end unless that is all of the path.
#[derive(Clone)]
pub struct Address(Vec<u8>);

impl Address {
    /// `None` for a local path.
    pub fn parse(path: &Path) -> Option<Self> {
        let mut rest = path.as_os_str().as_encoded_bytes().strip_prefix(SCHEME)?;
        while let Some(shorter) = rest.strip_suffix(b"/").filter(|shorter| !shorter.ends_with(b":")) {
            rest = shorter;
        }
        Some(Self(rest.into()))
    }

    /// Where the path starts. A remote may have settings, whose quoted values may hold colons and slashes.
    fn path_start(&self) -> Option<usize> {
        let mut quote = None;
        for (at, &byte) in self.0.iter().enumerate() {
            match (quote, byte) {
                (Some(open), _) if byte == open => quote = None,
                (Some(_), _) => {}
                (None, b'"' | b'\'') => quote = Some(byte),
                (None, b':') if at > 0 => return Some(at + 1),
                (None, b'/') if !self.0[..at].contains(&b',') => return None,
                _ => {}
            }
        }
        None
    }

    /// Without a remote, rclone would take it for a local folder.
    pub fn check(&self) -> io::Result<()> {
        let advice = "write a remote place as rclone:REMOTE:PATH, or start a folder's name with ./";
        self.path_start().map(drop).ok_or_else(|| io::Error::other(advice))
    }

    /// The place and the name, if this ends as a shard's file does.
    pub fn as_file(&self) -> Option<(Self, OsString)> {
        let start = self.path_start()?;
        let slash = self.0[start..].iter().rposition(|&byte| byte == b'/');
        let name = os_string(&self.0[slash.map_or(start, |at| start + at + 1)..]);
        let folder = &self.0[..slash.map_or(start, |at| start + at.max(1))];
        let is_shard = Path::new(&name).extension().is_some_and(|ending| ending == "srfc")
            || crate::store::names::after_pending(&name).is_some();
        is_shard.then(|| (Self(folder.into()), name))
    }

    pub fn join(&self, name: &OsStr) -> Self {
        let is_root = self.path_start() == Some(self.0.len()) || self.0.ends_with(b"/");
        let slash: &[u8] = if is_root { b"" } else { b"/" };
        Self([&self.0, slash, name.as_encoded_bytes()].concat())
    }

    /// As rclone takes it.
    pub fn argument(&self) -> OsString {
        os_string(&self.0)
    }

    /// As srfc takes it.
    pub fn path(&self) -> PathBuf {
        os_string(&[SCHEME, &self.0].concat()).into()
    }
}
