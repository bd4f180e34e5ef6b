//! Real folders: the right file with a warning, or a refusal that says why.

use crate::Desk;

#[test]
fn names_are_not_trusted_and_strays_are_passed_over() {
    let desk = Desk::split(300_000);
    desk.run(
        "cd s && mv shard-0001.srfc x && mv shard-0002.srfc shard-0001.srfc && cp shard-0003.srfc copy && \
         : > empty && echo hello > notes.txt && mkdir folder && \
         head -c 9000 /dev/zero > shard-0008.srfc && srfc split notes.txt -o ../t && cp ../t/shard-0009.srfc .",
        0,
    );
    desk.run(
        if cfg!(unix) { "mkfifo s/pipe && ln -s nowhere s/dangling" } else { "mkdir s/pipe s/dangling" },
        0,
    );
    let warnings = desk.joins("s");
    for expected in [
        "s/notes.txt: not an srfc shard",
        "s/empty: an empty file",
        "another split",
        "more than once: shard 3",
        "missing: shards 8, 9",
    ] {
        assert!(warnings.contains(expected), "{warnings}");
    }
    assert!(desk.run("srfc verify s", 1).out.contains("19 good, 1 damaged, 1 missing, 6 foreign"));

    // Whatever was in the way of the repaired shards is still there.
    desk.run("srfc repair s && srfc verify s && cmp t/shard-0009.srfc s/shard-0009.srfc && test -s s/shard-0009.1.srfc", 0);
    desk.run("head -c 9000 /dev/zero | cmp - s/shard-0008.srfc.unreadable", 0);
}

#[test]
fn two_whole_splits_are_listed_and_one_is_chosen() {
    let desk = Desk::split(1000);
    let ours = desk.json("srfc info s", 0)["shards"][0]["split"].as_str().unwrap().to_owned();
    let theirs = desk.json("echo other | srfc split - --out t", 0)["split"].as_str().unwrap().to_owned();
    for id in [&ours, &theirs] {
        desk.fails("srfc join s t --out x", 4, &format!("--split {id}  20 shards, enough to join"));
    }
    desk.joins(&format!("t s --split {}", &ours[..10]));
    assert_eq!(desk.run(&format!("srfc join s t --split {theirs} --out -"), 0).out, "other\n");
    desk.fails("srfc join s --split zz --out x", 4, "no split here has that id");
    desk.fails("srfc join data --out x", 3, "no shards were found");
    desk.fails("srfc join nowhere --out x", 5, "No such file");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "its names are not Unicode")]
fn names_in_any_encoding_work_and_print_as_text() {
    let desk = Desk::new(1000);
    let name = r"$'caf\xe9\e[31m\n\xe2\x80\xae'";
    let ran = desk.run(&format!("cp data {name} && srfc split {name} -o {name}.d && cp data {name}.d/{name} && srfc verify {name}.d"), 0);
    assert!(ran.out.contains(r"caf\xe9\u{1b}[31m\n\u{202e}.d/shard-0000.srfc"), "{}", ran.out);
    desk.json(&format!("srfc join {name}.d --out {name}.back"), 0);
    desk.run(&format!("cmp data {name}.back"), 0);
    desk.fails(&format!("srfc split {name}.none --out x"), 5, "No such file");
    desk.fails(&format!("srfc join {name}.d --out {name}.none/x"), 5, "cannot write");
}
