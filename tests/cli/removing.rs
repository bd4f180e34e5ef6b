//! `srfc remove`.

use serde_json::json;

use crate::Desk;

#[test]
fn it_asks_first_and_takes_only_the_set_that_was_named() {
    let desk = Desk::new(100);
    desk.run(
        "for n in june july; do srfc split data --name $n --survive 1 --out a b c; done && touch a/notes",
        0,
    );
    desk.run("echo rot > c/june.shard-0002.srfc", 0);
    let before = ["a", "b", "c"].map(|place| desk.contents(place));
    let files = json!(["a/june.shard-0000.srfc", "b/june.shard-0001.srfc", "c/june.shard-0002.srfc"]);
    assert_eq!(desk.json("srfc remove a b c --name june --dry-run", 0)["files"], files);
    desk.fails("echo y | srfc remove a b c --name june", 4, "add --force");
    desk.fails("srfc remove a b c --split '' --force", 2, "is empty");
    desk.fails("srfc remove a b c --force", 3, "needs --name");
    desk.fails("srfc remove a b unplugged --name june --force", 5, "could not look at unplugged");
    let on_a_terminal = |answer: &str| {
        let line = format!("echo {answer} | script -qec 'srfc remove a b c --name june' /dev/null");
        let output = desk.shell(&line).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("Remove 3 files of june"));
        output.status.code()
    };
    if cfg!(target_os = "linux") {
        assert_eq!(on_a_terminal("no"), Some(4));
        assert!(["a", "b", "c"].map(|place| desk.contents(place)) == before);
        assert_eq!(on_a_terminal("y"), Some(0));
    } else {
        desk.run("srfc remove a b c --name june --force", 0);
    }
    assert_eq!(desk.run("ls -A a b c | grep -c june; ls a", 0).out, "0\njuly.shard-0000.srfc\nnotes\n");
    desk.joins("a b c");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it traces system calls")]
fn wherever_it_stops_the_old_data_does_not_come_back() {
    let desk = Desk::in_memory(0);
    desk.build("syscalls");
    let split = "srfc split - --survive 1 --force --out a b c";
    desk.run(
        &format!("mkdir before && cd before && echo old | {split} && cp -r . ../old && echo new | {split}"),
        0,
    );
    desk.run("for p in a b c; do cp old/$p/* before/$p/a-copy-that-sorts-first; done", 0);
    let id = desk.json("srfc verify before/*", 1)["split"].as_str().unwrap().to_owned();
    for choice in [String::new(), format!("--split {id}")] {
        for stop in 1.. {
            let line = format!(
                "rm -rf now && cp -r before now && ./syscalls kill {stop} srfc remove now/* {choice} --force"
            );
            let status = desk.shell(&line).output().unwrap().status.code();
            assert_ne!(desk.run("srfc join now/* --out - || true", 0).out, "old\n", "{line}");
            if status == Some(100) {
                assert!(stop > 6 && desk.run("find now -type f", 0).out.is_empty());
                break;
            }
        }
    }
}
