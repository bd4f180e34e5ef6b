//! Outputs appear whole or not at all, whatever goes wrong.

use std::io::Write;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use crate::Desk;

#[test]
fn nothing_is_replaced_without_force() {
    let desk = Desk::split(1000);
    let original = desk.contents("s");
    desk.fails("srfc split data --out s", 4, "--force");
    desk.fails("srfc join s --out data", 4, "--force");
    desk.fails("srfc join s --out s/shard-0000.srfc --force", 2, "one of the shards");
    desk.fails("srfc join s --out s --force", 5, "is a folder");
    desk.fails("srfc split s --out t", 5, "is a folder");
    assert!(desk.contents("s") == original);
    desk.run("echo old > x && srfc join s --out x --force && cmp x data", 0);
    #[cfg(unix)]
    assert_eq!(desk.path("x").metadata().unwrap().mode() & 0o777, 0o600);
    desk.run("srfc split data --out s --force", 0);
    assert!(desk.contents("s") != original && desk.joins("s").is_empty());
}

#[test]
#[cfg_attr(windows, ignore = "it sends signals")]
fn a_kill_in_mid_run_leaves_no_output() {
    let desk = Desk::split(8_000_000);
    let shard = std::fs::read(desk.shard(0)).unwrap();
    desk.run("mkdir out", 0);
    // Each command is fed through a pipe, so once that has taken the bytes, it is surely in mid-run.
    for (line, input) in [
        ("split - --out out", &desk.data[..]),
        ("join /dev/stdin s/shard-000[1-9].srfc -o out/x", &shard[..1_000_000]),
    ] {
        let mut child = desk
            .shell(&format!("exec srfc {line}"))
            .stdin(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child.stdin.as_mut().unwrap().write_all(input).unwrap();
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None);
        assert!(desk.contents("out").iter().all(|(name, _)| name.starts_with(".srfc-")));
    }
    desk.run("srfc split data --out out", 0);
    desk.joins("out");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs /dev/full")]
fn a_full_disk_is_named_and_loses_nothing() {
    let desk = Desk::split(2_000_000);
    desk.fails("srfc join s --out - > /dev/full", 5, "No space left");
    desk.run("mkdir out && echo precious > old", 0);
    desk.remove(&[4]);
    let before = desk.contents("s");
    for line in [
        "split data --out out",
        "join s --out new",
        "join s --out old --force",
        "repair s",
        "split data --out s --force",
    ] {
        desk.fails(&format!("trap '' XFSZ; ulimit -f 100; srfc {line}"), 5, "File too large");
    }
    assert!(desk.contents("out").is_empty() && desk.contents("s") == before);
}

#[test]
#[cfg(unix)]
fn files_that_cannot_be_written_or_read_are_named() {
    let desk = Desk::split(1000);
    desk.run("cp $(which srfc) . && mkdir locked open && chmod -R a+rX . && chmod 555 locked && chmod 777 open && chmod 0 s/*2.srfc", 0);
    // Permissions do not bind root.
    let root = desk.path("data").metadata().unwrap().uid() == 0;
    let srfc = if root { "setpriv --reuid 65534 --regid 65534 --clear-groups ./srfc" } else { "./srfc" };
    for line in ["split data --out open locked", "join s --out locked/x"] {
        desk.fails(&format!("{srfc} {line}"), 5, "cannot write in locked: Permission denied (os error 13)");
    }
    assert!(desk.contents("open").is_empty());
    let ran = desk.run(&format!("{srfc} join s --out - | cmp - data"), 0);
    assert!(ran.err.contains("shard-0002.srfc: Permission denied"));
}

#[test]
fn a_closed_pipe_is_an_error_and_no_panic() {
    let desk = Desk::split(2_000_000);
    desk.fails(
        "srfc join s --out - | head -c 10 > /dev/null",
        5,
        if cfg!(unix) { "Broken pipe" } else { "os error" },
    );
    for line in ["verify s", "rates --json", "completions bash", "join nowhere --out x"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = Command::new(env!("CARGO_BIN_EXE_srfc"))
            .args(line.split(' '))
            .current_dir(desk.path(""))
            .stderr(writer.try_clone().unwrap())
            .stdout(writer)
            .status();
        assert_eq!(status.unwrap().code(), Some(5), "{line}");
    }
}
