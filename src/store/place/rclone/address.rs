//! How a remote place is written: `rclone:REMOTE:PATH`.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

use crate::store::system::os_string;
use crate::store::text::remote_syntax::{Parts, SCHEME, Secrets};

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

    fn path_start(&self) -> Option<usize> {
        Parts::parse(&self.0).map(|parts| self.0.len() - parts.path.len())
    }

    /// The same for all the places on one remote.
    pub fn remote(&self) -> blake3::Hash {
        blake3::hash(&Parts::parse(&self.0).map_or(self.0.clone(), |parts| parts.remote()))
    }

    pub fn secrets(&self) -> Secrets {
        Secrets::of(&self.0)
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

    /// With a slash at the end. Without one, rclone asks whether the path is a file, and some servers say yes.
    pub fn as_folder(&self) -> Self {
        self.join(OsStr::new(""))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::text::name;

    fn address(text: &str) -> Address {
        Address::parse(format!("rclone:{text}").as_ref()).unwrap()
    }

    #[test]
    fn no_password_is_shown_however_it_is_written() {
        for (text, shown) in [
            ("b2:vault/a=b,c:d", "b2:vault/a=b,c:d"),
            (":sftp,host=nas,pass=hunter2:vault", ":sftp,host=nas,pass=***:vault"),
            (r#"nas,pass="hunter2"":/,x",user='it''s':/v"#, "nas,pass=***,user=***:/v"),
            (":crypt,remote=':s3,secret_access_key=hunter2:b':v", ":crypt,remote=***:v"),
            ("nas,pass=x,hunter2:v", "nas,pass=***,***:v"),
            (":webdav,url=http://me:hunter2@nas:v", ":webdav,url=***:***:v"),
            ("nas,pass='hunter2:v", "nas,***"),
            ("nas,pass='x'hunter2:v", "nas,***"),
            ("pass=hunter2:v", "pass=***"),
        ] {
            let address = address(text);
            assert_eq!(name(&address.path()), format!("rclone:{shown}"));
            let message = address.secrets().hide_in(&format!("cannot use {text:?}, or hunter2"));
            assert!(address.check().is_err() || text == shown || !message.contains("hunter2"), "{message}");
        }
        assert_eq!(address(r#"nas,pass="x":v"#).secrets().hide_in(r#""nas,pass=\"x\":v""#), r#""nas,***:v""#);
    }

    #[test]
    fn two_places_are_on_one_remote_if_only_their_paths_or_its_tuning_differ() {
        for (a, b, is_same) in [
            ("b2:x", "b2,chunk_size=5M:y", true),
            ("b2:x", "b2-old:x", false),
            ("nas,host=a:x", "nas,host=b:x", false),
            (":s3,endpoint='http://a:1',region=r:x", r#":s3,region=r,endpoint="http://a:1":y"#, true),
            (":s3,endpoint='http://a:1':x", ":s3,endpoint='http://a:2':x", false),
            (":s3:x", ":b2:x", false),
        ] {
            assert_eq!(address(a).remote() == address(b).remote(), is_same, "{a} and {b}");
        }
    }

    #[test]
    fn a_folder_ends_in_a_slash_unless_that_would_make_it_another() {
        for (text, folder) in [("s3:b/x//", "s3:b/x/"), ("nas:", "nas:"), ("nas:/", "nas:/")] {
            assert_eq!(address(text).as_folder().argument(), folder);
        }
    }
}
