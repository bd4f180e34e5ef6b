//! What a script can rely on: one JSON object, dry runs, quiet checks, outputs of every kind, and exit statuses.

use std::io::Read;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::{Desk, edit, forge};

#[test]
fn json_is_exactly_one_object() {
    let desk = Desk::spread(1000);
    desk.run("rm d1/shard-0000.srfc", 0);
    let on_stderr = |line: &str, status| -> Value {
        serde_json::from_str(&desk.run(&format!("srfc join --json {line} > back"), status).err).unwrap()
    };
    assert_eq!(on_stderr("d? --out -", 0)["warnings"], json!(["missing: shard 0"]));
    assert_eq!(on_stderr("d1 --out -", 3)["exit_status"], 3);
    assert_eq!(on_stderr("d? --out - --range x", 2)["exit_status"], 2);
    for line in ["join d? --out x --range 1_000:5", "split", "nonsense", "verify d? --no-such-flag"] {
        let report = desk.json(&format!("srfc {line}"), 2);
        assert!(
            report["exit_status"] == 2 && report["error"].as_str().is_some_and(|text| text.len() > 9),
            "{report}"
        );
    }
    let partial = desk.json("srfc repair d[1-4]", 4);
    assert!(partial["written"][0]["index"] == 0 && partial["exit_status"] == 4);
}

#[test]
fn a_dry_run_shows_what_a_repair_then_does() {
    let desk = Desk::spread(1000);
    edit(&desk.dealt(0), |file| forge::rot(file, 0));
    desk.run("rm -r d3", 0);
    let before = desk.disks();
    let plan = desk.json("srfc repair d? --out new --dry-run", 0);
    assert!(desk.disks() == before && !desk.path("new").exists());
    assert_eq!(plan["would_read"].as_array().unwrap().len(), 16);
    let files =
        |list: &Value| list.as_array().unwrap().iter().map(|it| it["file"].clone()).collect::<Vec<_>>();
    assert_eq!(files(&plan["would_write"]), files(&desk.json("srfc repair d? --out new", 0)["written"]));
    assert_eq!(files(&plan["would_write"]).len(), 5);
    assert_eq!(
        desk.run("srfc repair d? --only 2 --out other --dry-run", 0).out.matches("would read").count(),
        3
    );
}

#[test]
fn a_quiet_verify_prints_only_problems() {
    let desk = Desk::split(1000);
    let ran = desk.run("touch s/notes && srfc verify s --quiet", 0);
    assert_eq!(ran.out + &ran.err, "");
    desk.remove(&[4]);
    let out = desk.run("srfc verify s --quiet", 1).out;
    assert!(out.starts_with("    4  missing\nsplit ") && out.lines().count() == 4, "{out}");
}

#[test]
fn names_ignore_case_and_sizes_take_units() {
    let desk = Desk::new(5000);
    let report = desk
        .json("srfc split data --out s --profile DISKS --field Binary --graph BALANCED --precode Full", 0);
    assert_eq!((&report["params"]["shards"], &report["params"]["field"]), (&json!(21), &json!("binary")));
    desk.run("srfc join s --range 1KiB:2kB --out - | cmp - <(tail -c +1025 data | head -c 2000)", 0);
}

#[test]
#[cfg_attr(windows, ignore = "it makes links")]
fn output_goes_through_links_and_descriptors() {
    let desk = Desk::split(1000);
    desk.run(
        "mkdir far && ln -s far/file link && srfc join s --out link && test -L link && cmp far/file data",
        0,
    );
    desk.fails("srfc join s --out link", 4, "--force");
    desk.run("echo old > far/file && srfc join s --out link --force && test -L link && cmp far/file data", 0);
    desk.run("{ echo a >&3; srfc join s --out /dev/fd/3; } 3> x && cmp x <(echo a; cat data)", 0);
    desk.run("srfc join s --out >(cat > y) && wait $! && cmp y data", 0);
    desk.fails("srfc join s --out /dev/fd/9", 5, "No such file");
    desk.run("ln -s s/shard-0003.srfc shard && srfc join s --out shard --force", 2);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it traces system calls")]
fn a_failed_close_or_sync_is_a_failure() {
    let desk = Desk::split(1000);
    desk.build("syscalls");
    desk.run("mkdir out && : > device", 0);
    desk.remove(&[4]);
    let before = desk.contents("s");
    for line in [
        "split data --out out",
        "split data --out s --force",
        "join s --out x",
        "repair s",
        "extend s --add 1",
    ] {
        desk.fails(&format!("./syscalls close 0 srfc {line}"), 5, "No space left on device");
        desk.fails(&format!("./syscalls fail 1 srfc {line}"), 5, "Input/output error");
    }
    desk.run("./syscalls fail 1 srfc join s --out - > device", 5);
    assert!(desk.contents("out").is_empty() && desk.contents("s") == before);
}

#[test]
#[cfg_attr(windows, ignore = "it counts on the size of a pipe")]
fn an_input_that_shrinks_is_an_error_and_one_that_changes_a_warning() {
    for (change, status, words) in
        [("truncate -s 10 data", 5, "shrank"), ("echo more >> data", 0, "changed while")]
    {
        let desk = Desk::new(1000);
        // The warnings about 400 crowded places fill the pipe, which holds srfc up after it has opened its input.
        let long = "x".repeat(200);
        let line = format!(
            "exec srfc split data --shards 800 --spied-nodes 1 --spied-repairs 0 --out {long}{{1..400}}"
        );
        let mut child = desk.shell(&line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut errors = child.stderr.take().unwrap();
        errors.read_exact(&mut [0]).unwrap();
        desk.run(change, 0);
        let mut rest = String::new();
        errors.read_to_string(&mut rest).unwrap();
        assert!(child.wait().unwrap().code() == Some(status) && rest.contains(words), "{change}");
        assert_eq!(desk.contents(&format!("{long}1")).is_empty(), status != 0);
    }
}
