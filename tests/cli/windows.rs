//! What only Windows asks of the command. No shell comes between, so the arguments arrive as cmd.exe would pass them.

use std::fs;
use std::io::Write;
use std::os::windows::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::Desk;

/// The bash of Git for Windows, or the one in `SRFC_TEST_BASH`. The first `bash` on the path may be that of WSL.
pub fn bash() -> PathBuf {
    let beside_git = || {
        let path = std::env::var_os("PATH")?;
        let mut with_git = std::env::split_paths(&path).filter(|folder| folder.join("git.exe").is_file());
        with_git.find_map(|git| {
            git.ancestors().skip(1).map(|it| it.join(r"bin\bash.exe")).find(|it| it.is_file())
        })
    };
    let chosen = std::env::var_os("SRFC_TEST_BASH").map(PathBuf::from);
    chosen
        .or_else(beside_git)
        .expect("these tests need Git for Windows on the PATH, or a bash in SRFC_TEST_BASH")
}

/// What the command printed, with the slashes and the words for a missing file that the tests expect.
pub fn as_on_unix(printed: String) -> String {
    let backslash = if printed.starts_with('{') { r"\\" } else { r"\" };
    let missing = [2, 3].map(|code| std::io::Error::from_raw_os_error(code).to_string());
    missing.iter().fold(printed.replace(backslash, "/"), |text, words| text.replace(words, "No such file"))
}

impl Desk {
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_srfc"));
        command.args(words.split('|')).current_dir(self.folder.path());
        command
    }

    /// Runs the command with the words between the bars, and gives its output and its errors.
    #[track_caller]
    fn srfc(&self, words: &str, expected: i32) -> (Vec<u8>, String) {
        let output = self.command(words).output().unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(expected), "{words}\n{errors}");
        (output.stdout, errors)
    }
}

#[test]
fn stars_and_question_marks_are_expanded_and_brackets_are_not() {
    let desk = Desk::new(1000);
    desk.srfc("split|data|--out|d1|d2|d3|d4|d5", 0);
    desk.srfc("split|data|--out|d[1]", 0);
    for places in ["d?", r"D?\*.SRFC", "d?/shard-*", r"d[1]\*", "d[1]"] {
        assert!(desk.srfc(&format!("join|{places}|--out|-"), 0).0 == desk.data, "{places}");
    }
    desk.srfc("remove|d[1]|--force", 0);
    desk.srfc("verify|d?", 0);
    assert!(desk.srfc("join|none*|--out|x", 5).1.contains("none*"));
}

#[test]
fn a_set_may_have_the_name_of_a_device() {
    let desk = Desk::new(1000);
    for name in ["con", "NUL", "com1.x", "june", "june."] {
        desk.srfc(&format!("split|data|--name|{name}|--survive|1|--out|a|b|c"), 0);
        desk.srfc(&format!("refresh|a|b|c|--name|{name}"), 0);
        assert!(desk.srfc(&format!("join|a|b|--name|{name}|--out|-"), 0).0 == desk.data);
    }
    desk.srfc("verify|a|b|c|--all", 0);
    desk.srfc("remove|a|b|c|--name|con|--force", 0);
    assert_eq!(fs::read_dir(desk.path("a")).unwrap().count(), 4);
}

#[test]
fn an_output_is_a_device_or_a_file_that_other_programs_can_open() {
    let desk = Desk::new(1000);
    desk.srfc("split|data|--out|s", 0);
    let before = (desk.contents("."), desk.contents("s"));
    for (name, words) in [
        ("data:hidden", "cannot hold"),
        ("data.", "cannot end in"),
        ("new ", "cannot end in"),
        ("nul.zip", "a device"),
    ] {
        assert!(desk.srfc(&format!("join|s|--force|--out|{name}"), 5).1.contains(words), "{name}");
    }
    assert!(desk.srfc("join|s|--out|DATA", 4).1.contains("--force"));
    assert!(desk.srfc(r"join|s|--force|--out|S\Shard-0003.SRFC", 2).1.contains("one of the shards"));
    desk.srfc("join|s|--out|NUL", 0);
    desk.srfc("split|data|--out|NUL", 5);
    assert!((desk.contents("."), desk.contents("s")) == before);
}

fn split_from_a_pipe(desk: &Desk) -> std::process::Child {
    desk.command("split|-|--out|s")
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

#[test]
fn the_standard_streams_pass_every_byte() {
    let desk = Desk::new(0);
    let data = b"\n\r\n\x1a\xff\xfe\0\r".repeat(50_000);
    let mut split = split_from_a_pipe(&desk);
    split.stdin.take().unwrap().write_all(&data).unwrap();
    assert!(split.wait().unwrap().success() && desk.srfc("join|s|--out|-", 0).0 == data);
}

#[test]
fn a_kill_leaves_no_file_and_no_lock() {
    let desk = Desk::new(8_000_000);
    let mut split = split_from_a_pipe(&desk);
    // Once the pipe has taken this, the split is surely in mid-run.
    split.stdin.as_mut().unwrap().write_all(&desk.data).unwrap();
    let names = || fs::read_dir(desk.path("s")).unwrap().map(|it| it.unwrap().file_name());
    let partial = names().find(|name| name.to_string_lossy().starts_with(".srfc-partial")).unwrap();
    split.kill().unwrap();
    split.wait().unwrap();
    assert_eq!(Vec::from_iter(names()), [".srfc-lock"]);

    // A power cut would have left this.
    fs::write(desk.path("s").join(partial), "half").unwrap();
    assert!(!desk.srfc("split|data|--out|s", 0).1.contains("another srfc"));
    assert_eq!(names().count(), 20);
}

#[test]
fn a_file_that_another_program_holds_is_waited_for_and_then_left_as_it_is() {
    let desk = Desk::new(1000);
    desk.srfc("split|data|--out|s", 0);
    fs::write(desk.path("old"), "precious").unwrap();
    let (before, only_readers) = (desk.contents("."), 1);
    let held = fs::File::options().read(true).share_mode(only_readers).open(desk.path("old")).unwrap();
    assert!(desk.srfc("join|s|--force|--out|old", 5).1.contains(r"cannot write .\old"));
    assert!(desk.contents(".") == before);

    let mut join = desk.command("join|s|--force|--out|old").stdout(Stdio::null()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    drop(held);
    assert!(join.wait().unwrap().success() && fs::read(desk.path("old")).unwrap() == desk.data);
}

#[test]
fn a_refresh_tells_of_an_old_shard_that_another_program_holds() {
    let desk = Desk::new(1000);
    desk.srfc("split|data|--survive|1|--out|a|b|c", 0);
    let held = fs::File::options().read(true).share_mode(0).open(desk.path("b/shard-0001.srfc")).unwrap();
    assert!(desk.srfc("refresh|a|b|c", 0).1.contains("an old shard may still lie there"));
    drop(held);
    desk.srfc("repair|a|b|c", 0);
    desk.srfc("verify|a|b|c", 0);
    assert_eq!(desk.contents("b").len(), 1);
}

#[test]
fn a_shard_that_is_marked_read_only_is_replaced_and_removed() {
    let desk = Desk::new(1000);
    desk.srfc("split|data|--survive|1|--out|a|b|c", 0);
    let shard = desk.path("b/shard-0001.srfc");
    for words in ["refresh|a|b|c", "split|data|--force|--survive|1|--out|a|b|c", "remove|a|b|c|--force"] {
        let mut marked = shard.metadata().unwrap().permissions();
        marked.set_readonly(true);
        fs::set_permissions(&shard, marked).unwrap();
        desk.srfc(words, 0);
    }
    assert!(desk.contents("b").is_empty());
}
