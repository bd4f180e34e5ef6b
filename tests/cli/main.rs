//! The `srfc` command, run as a user would.
#![cfg(feature = "cli")]

mod choosing;
#[path = "../common/mod.rs"]
mod common;
#[path = "../common/counterfeit.rs"]
mod counterfeit;
mod cron;
mod failures;
mod files;
#[path = "../common/forge.rs"]
mod forge;
mod hostile;
mod in_places;
#[cfg(target_os = "linux")]
// The transcripts in the manual have the paths and the words of Unix.
#[cfg(unix)]
mod manual;
mod many;
mod messy;
mod places;
mod recovery;
mod refresh;
#[cfg(unix)]
mod remote;
mod removing;
mod replacing;
mod scripts;
mod secrecy;
mod versions;
#[cfg(windows)]
mod windows;
mod writers;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// A scratch folder to run commands in.
struct Desk {
    folder: tempfile::TempDir,
    data: Vec<u8>,
    /// What `$WRAPPER` stands for in a line.
    wrapper: String,
}

/// A desk's places all share one, so each split says this of them.
const ONE_FILE_SYSTEM: &str = "are on one file system";

/// What a command printed, without the warning about [`ONE_FILE_SYSTEM`].
struct Ran {
    out: String,
    err: String,
}

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut file = fs::read(path).unwrap();
    change(&mut file);
    fs::write(path, file).unwrap();
}

impl Desk {
    /// A folder with `len` bytes in `data`.
    fn new(len: usize) -> Self {
        Self::within(&std::env::temp_dir(), len)
    }

    /// The same in memory, if there is such a folder, so that syncs cost nothing.
    fn in_memory(len: usize) -> Self {
        let memory = Path::new("/dev/shm");
        if cfg!(unix) && memory.is_dir() { Self::within(memory, len) } else { Self::new(len) }
    }

    fn within(parent: &Path, len: usize) -> Self {
        let desk = Self {
            folder: tempfile::tempdir_in(parent).unwrap(),
            data: common::bytes(&mut fastrand::Rng::with_seed(1), len),
            wrapper: String::new(),
        };
        fs::write(desk.path("data"), &desk.data).unwrap();
        desk
    }

    /// The same, split into `s`.
    fn split(len: usize) -> Self {
        let desk = Self::new(len);
        desk.run("srfc split data --out s", 0);
        desk
    }

    /// The same, split into `d1` to `d5`. Shard i is in folder i mod 5 + 1.
    fn spread(len: usize) -> Self {
        let desk = Self::new(len);
        desk.run("srfc split data --out d1 d2 d3 d4 d5", 0);
        desk
    }

    fn dealt(&self, index: usize) -> PathBuf {
        self.path(&format!("d{}/shard-{index:04}.srfc", index % 5 + 1))
    }

    /// The files of `d1` to `d5`.
    fn disks(&self) -> Vec<Vec<(String, Vec<u8>)>> {
        (1..=5)
            .map(|disk| format!("d{disk}"))
            .filter(|it| self.path(it).exists())
            .map(|it| self.contents(&it))
            .collect()
    }

    /// Builds `tests/cli/TOOL.c` as `./TOOL`.
    fn build(&self, tool: &str) {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli");
        self.run(&format!("cc -std=c99 -Wall -Wextra -Werror -o {tool} '{folder}/{tool}.c'"), 0);
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn shard(&self, index: usize) -> PathBuf {
        self.path(&format!("s/shard-{index:04}.srfc"))
    }

    fn edit(&self, index: usize, change: impl FnOnce(&mut Vec<u8>)) {
        edit(&self.shard(index), change);
    }

    fn remove(&self, indices: &[usize]) {
        indices.iter().for_each(|&index| fs::remove_file(self.shard(index)).unwrap());
    }

    /// Every file in a folder, by name.
    fn contents(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let mut files: Vec<_> = entries
            .map(|e| (e.file_name().to_string_lossy().into(), fs::read(e.path()).unwrap_or_default()))
            .collect();
        files.sort();
        files
    }

    /// A line of bash, with the program under test first on the path.
    fn shell(&self, line: &str) -> Command {
        let bin = Path::new(env!("CARGO_BIN_EXE_srfc")).parent().unwrap();
        let path = std::env::var_os("PATH").unwrap();
        let path = [bin.into()].into_iter().chain(std::env::split_paths(&path));
        #[cfg(unix)]
        let mut command = Command::new("bash");
        #[cfg(windows)]
        let mut command = Command::new(windows::bash());
        // Git's bash would rewrite a line among its arguments, and the paths among those of the command.
        command.args(["-o", "pipefail", "-c", r#"eval "$SRFC_LINE""#]).current_dir(self.folder.path());
        command.env("SRFC_LINE", line).env("MSYS2_ARG_CONV_EXCL", "*");
        command.env("PATH", std::env::join_paths(path).unwrap());
        command.env("WRAPPER", &self.wrapper);
        command
    }

    #[track_caller]
    fn run(&self, line: &str, expected: i32) -> Ran {
        let Output { status, stdout, stderr } = self.shell(line).output().unwrap();
        let (out, err) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        #[cfg(windows)]
        let (out, err) = (windows::as_on_unix(out), windows::as_on_unix(err));
        let is_kept = |line: &&str| !(line.starts_with("srfc: warning") && line.contains(ONE_FILE_SYSTEM));
        let ran = Ran { out, err: err.split_inclusive('\n').filter(is_kept).collect() };
        assert_eq!(status.code(), Some(expected), "{line}\n{}{}", ran.out, ran.err);
        assert!(
            !ran.out.chars().chain(ran.err.chars()).any(|c| c.is_control() && c != '\n'),
            "{:?}",
            ran.err
        );
        ran
    }

    #[track_caller]
    fn json(&self, line: &str, expected: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), expected).out).unwrap()
    }

    /// Joins `sources`, checks the bytes, and returns the warnings.
    #[track_caller]
    fn joins(&self, sources: &str) -> String {
        let ran = self.run(&format!("srfc join {sources} --out joined"), 0);
        assert!(fs::read(self.path("joined")).unwrap() == self.data);
        fs::remove_file(self.path("joined")).unwrap();
        ran.err
    }

    /// A line that must fail with this status and cause, and leave no new file here.
    #[track_caller]
    fn fails(&self, line: &str, expected: i32, cause: &str) {
        let before = self.contents(".");
        let ran = self.run(line, expected);
        assert!(ran.err.contains(cause), "{}", ran.err);
        assert!(self.contents(".") == before, "{line}");
    }
}
