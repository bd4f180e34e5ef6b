//! What srfc asks of rclone, and makes of its answers. A script stands in for it; `.ci/remotes` has the real one.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::Desk;

/// A set in five folders, and an `rclone` that notes its arguments in `calls` and then runs `script`.
fn with_rclone(script: &str) -> Desk {
    let mut desk = Desk::spread(1000);
    let path = desk.path("rclone");
    let note = r#"[[ $1 != lsjson ]] || printf '%s\n' "$@" "$(printenv | grep ^RCLONE_ | LC_ALL=C sort | xargs)" >calls"#;
    let help =
        r"[[ $1 != help ]] || exec printf 'All:\n\n  cache Caches\n  s3  Amazon\n\nTo see:\n  rclone help\n'";
    fs::write(&path, format!("#!/usr/bin/env bash\n{help}\n{note}\n{script}\n")).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    desk.wrapper = format!("env PATH={}:{}", desk.path("").display(), "/usr/bin:/bin");
    desk.wrapper += concat!(" SRFC_REMOTE_TIMEOUT=600 ", env!("CARGO_BIN_EXE_srfc"));
    desk
}

/// A script that lists these items, and gives no file.
fn listing(items: &[&str]) -> String {
    format!("[[ $1 == lsjson ]] && cat <<'END'\n[\n{}\n]\nEND", items.join(",\n"))
}

#[test]
fn a_place_reaches_rclone_as_one_plain_argument_with_only_the_variables_that_reach_a_remote() {
    let desk = with_rclone("exit 3");
    let wanted = "RCLONE_BWLIMIT=1M RCLONE_CONFIG=mine RCLONE_CONFIG_R_TYPE=s3 RCLONE_S3_REGION=here";
    let unwanted = "RCLONE_DRY_RUN=true RCLONE_NOT_YET_INVENTED=1 RCLONE_RCLONE_X=1 RCLONE_CLIENT_CA=x";
    desk.run(&format!("{wanted} {unwanted} $WRAPPER verify d? 'rclone:--config:a b;$(touch run)/'"), 0);
    let calls = fs::read_to_string(desk.path("calls")).unwrap();
    assert!(calls.ends_with(&format!("\n--\n--config:a b;$(touch run)/\n{wanted}\n")), "{calls}");
    assert!(!desk.path("run").exists());
}

#[test]
fn a_missing_rclone_is_named_and_is_no_missing_place() {
    let desk = Desk::spread(1000);
    let srfc = concat!("PATH=/nowhere ", env!("CARGO_BIN_EXE_srfc"));
    for command in ["split data --out rclone:r:a", "join d1 rclone:r:a --out back", "info rclone:r:a/x.srfc"]
    {
        desk.fails(&format!("{srfc} {command}"), 5, "needs rclone, which is not on the PATH");
    }
}

#[test]
fn what_is_no_remote_place_is_refused_before_rclone_runs() {
    let desk = with_rclone("exit 1");
    for place in ["rclone:vault", "rclone:", "rclone:/tmp/a:b"] {
        desk.fails(&format!("$WRAPPER split data --out {place}"), 5, "rclone:REMOTE:PATH");
        desk.fails(&format!("$WRAPPER verify {place}"), 5, "rclone:REMOTE:PATH");
    }
    desk.fails("$WRAPPER join d? --out rclone:r:plain", 2, "keeps only shards");
    desk.fails("$WRAPPER split rclone:r:plain --out s", 2, "rclone cat");
    desk.fails("PATH=.:$PATH SRFC_REMOTE_TIMEOUT=soon srfc verify rclone:r:a", 5, "whole number of seconds");
    desk.run("$WRAPPER split data --out ./rclone:r:a && $WRAPPER verify ./rclone:r:a", 0);
    assert!(!desk.path("calls").exists());
}

#[test]
fn only_a_folder_that_rclone_does_not_find_is_missing() {
    with_rclone("exit 3").run("$WRAPPER join d1 rclone:r:a --out back", 3);
    let desk = with_rclone(r"printf '2020/01/01 00:00:00 Failed: no \033[1mway\nin\n' >&2; exit 1");
    assert!(
        desk.run("$WRAPPER join d1 rclone:r:a --out back", 5).err.contains(r"Failed: no \u{1b}[1mway in")
    );
    let warnings = desk.run("$WRAPPER join d? rclone:r:a --out back && cmp back data", 0).err;
    assert!(warnings.contains("could not look at rclone:r:a"), "{warnings}");
}

#[test]
fn a_password_is_in_no_message_even_if_rclone_quotes_it() {
    let desk = with_rclone(r#"echo "2020/01/01 00:00:00 CRITICAL: cannot use ${@: -1}" >&2; exit 1"#);
    for command in [
        "verify --json",
        "info",
        "split data --out",
        "join d1 --out back",
        "join d? --out",
        "list",
        "split data",
    ] {
        let ran =
            desk.run(&format!("$WRAPPER {command} rclone::sftp,host=nas,pass=hunter2:a/x.srfc || true"), 0);
        let said = ran.out + &ran.err;
        assert!(said.contains("host=nas,pass=***:a") && !said.contains("hunter2"), "{command}: {said}");
    }
}

#[test]
fn nor_is_it_printed_if_the_place_is_mistyped() {
    let desk = Desk::spread(1000);
    for words in ["verify ", "verify RCLONE:", "verify d1 --shards=rclone:", "rclone:"] {
        let ran = desk.run(&format!("srfc {words}:sftp,pass=hunter2:a || true"), 0);
        assert!(ran.err.contains("pass=***") && !ran.err.contains("hunter2"), "{words}: {}", ran.err);
    }
    for (without_scheme, shown) in [
        (":webdav,url=hunter2:a", ":webdav,url=***:a"),
        ("nas,pass=hunter2:a", "nas,pass=***:a"),
        ("scans,year=2024:old", "scans,year=2024:old"),
    ] {
        let said = desk.run(&format!("srfc join d? {without_scheme} --out - >/dev/null"), 0).err;
        assert!(said.contains(shown) && !said.contains("hunter2"), "{said}");
    }
}

#[test]
fn a_copy_that_a_stopped_rename_has_left_is_removed() {
    let desk = Desk::spread(1000);
    desk.run("cp d1/shard-0000.srfc d1/shard-0000.srfc.new-00000000 && srfc repair d? && srfc verify d?", 0);
    assert_eq!(desk.run("echo d1/shard-0000*", 0).out, "d1/shard-0000.srfc\n");
}

#[test]
fn two_files_of_one_name_are_reported() {
    let item = r#"{"Name":"shard-0002.srfc","Size":500}"#;
    let ran = with_rclone(&listing(&[item, item])).run("$WRAPPER join d? rclone:r: --out back", 0);
    assert!(
        ran.err.contains("look at rclone:r:shard-0002.srfc: several files have this name"),
        "{}",
        ran.err
    );
}

#[test]
fn a_silent_remote_is_given_up() {
    let desk = with_rclone("exec sleep 1000");
    let ran = desk.run("PATH=.:$PATH SRFC_REMOTE_TIMEOUT=1 srfc join d1 rclone:r:a --out back", 5);
    assert!(ran.err.contains("silent or too slow for 1 s"), "{}", ran.err);
}

#[test]
fn a_listing_is_not_trusted() {
    let odd = with_rclone(&listing(&[
        r#"{"Name":"../d2/shard-0001.srfc","Size":500}"#,
        r#"{"Name":"shard-0002.srfc","Size":-1}"#,
        r#"{"Name":"shard-0003.srfc","Size":9223372036854775807,"ModTime":"never"}"#,
        r#"{"Name":"inner","Size":-1,"IsDir":true}"#,
    ]));
    let warnings = odd.run("$WRAPPER join d? rclone:r: --out back && cmp back data", 0).err;
    for words in
        ["no file can have this name", "it has no size", "look at rclone:r:shard-0003.srfc", "a folder"]
    {
        assert!(warnings.contains(words), "{warnings}");
    }
    let many = r#"echo [; seq -f '{"Name":"%g"},' 100001; echo ]"#;
    for (script, words) in
        [("echo [", "no sense"), (many, "more than 100000 files"), ("yes", "too many files")]
    {
        let ran = with_rclone(&format!("[[ $1 == lsjson ]] && {{ {script}; }}"))
            .run("$WRAPPER verify rclone:r:", 5);
        assert!(ran.err.contains(words), "{}", ran.err);
    }
}
