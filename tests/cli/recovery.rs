//! All that is there is recovered, and what could not be looked at is not called lost.

#[cfg(unix)]
use std::os::unix::fs::MetadataExt;

use serde_json::json;

use crate::{Desk, edit, forge};

const FRAME: usize = 195_776;

/// A way to run srfc that permissions bind, which they do not for root.
#[cfg(unix)]
fn unprivileged(desk: &Desk) -> &'static str {
    desk.run("cp $(which srfc) . && chmod -R a+rwX .", 0);
    let root = desk.path("data").metadata().unwrap().uid() == 0;
    if root { "setpriv --reuid 65534 --regid 65534 --clear-groups ./srfc" } else { "./srfc" }
}

#[test]
fn shifted_frames_and_lost_headers_are_found_and_mended() {
    let desk = Desk::spread(900_000);
    let before = desk.disks();
    desk.run("rm d4/* d5/*", 0);
    for (index, at) in [(0, 1000), (1, 40_000), (2, 80_000)] {
        edit(&desk.dealt(index), |file| drop(file.drain(at..at + 1)));
    }
    for index in [5, 6, 7] {
        edit(&desk.dealt(index), |file| file[..forge::HEADER].fill(0));
    }
    let warnings = desk.joins("d?");
    assert!(
        warnings.contains("(d2/shard-0001.srfc): frame 1 damaged or missing; bytes were dropped"),
        "{warnings}"
    );
    assert!(warnings.contains("(d2/shard-0006.srfc): both copies of the header"), "{warnings}");
    desk.run("srfc repair d?", 0);
    assert!(desk.disks() == before);
}

#[test]
fn what_is_left_is_salvaged_in_place() {
    let desk = Desk::split(3 * FRAME + 50);
    (0..12).for_each(|index| desk.edit(index, |file| forge::rot(file, 1)));
    let holes = json!([{"start": FRAME, "len": FRAME}]);
    assert_eq!(desk.json("srfc verify s", 3)["lost_bytes"], holes);
    desk.fails("srfc join s --out x", 3, "frame 1");
    assert_eq!(desk.json("srfc join s --salvage --out x", 3)["lost_bytes"], holes);
    let mut expected = desk.data.clone();
    expected[FRAME..2 * FRAME].fill(0);
    assert!(std::fs::read(desk.path("x")).unwrap() == expected);
    assert!(desk.run("srfc join s --salvage --out - > y", 3).err.contains("bytes 195776-391551"));
    desk.fails("srfc join s/*[0-2].srfc --salvage --out z", 3, "nothing to salvage");
    Desk::split(1000).joins("s --salvage");
}

#[test]
#[cfg(unix)]
fn a_refresh_tells_of_an_old_shard_that_it_may_not_open() {
    let desk = Desk::spread(1000);
    let srfc = unprivileged(&desk);
    let ran = desk.run(&format!("chmod 0 d1/shard-0000.srfc && {srfc} refresh d?"), 0);
    assert!(
        ran.err.contains("d1/shard-0000.srfc could not be read, so an old shard may still"),
        "{}",
        ran.err
    );
    desk.run("chmod 600 d1/shard-0000.srfc && srfc repair d? && srfc verify d?", 0);
    assert_eq!(desk.contents("d1").len(), 4);
}

#[test]
#[cfg(unix)]
fn what_may_not_be_opened_is_not_called_damaged_or_lost() {
    let desk = Desk::spread(1000);
    let (srfc, before) = (unprivileged(&desk), desk.disks());
    desk.run("chmod 0 d1/shard-0000.srfc", 0);
    let report = desk.json(&format!("{srfc} verify d?"), 5);
    assert_eq!(
        (&report["status"], &report["shards"][0]["status"]),
        (&json!("unknown"), &json!("unreadable"))
    );
    desk.fails(&format!("{srfc} repair d?"), 5, "could not look at d1/shard-0000.srfc: Permission denied");
    desk.run(&format!("{srfc} join d? --out - | cmp - data"), 0);
    // Even with that file, these would be too few.
    desk.run(&format!("{srfc} verify d1 d2"), 3);

    desk.run("chmod 0 d2 d3", 0);
    for command in ["verify", "repair", "join --out x", "join --salvage --out x", "extend --add 1"] {
        desk.run("chmod 0 d4/*", 0);
        let ran = desk.run(&format!("{srfc} {command} d?"), 5);
        assert!((ran.out + &ran.err).contains("may not be lost"), "{command}");
    }
    desk.run(&format!("{srfc} info d4"), 5);
    desk.run("chmod a+rwx d? && chmod a+rw d?/*", 0);
    assert!(desk.disks() == before);
}

#[test]
#[cfg_attr(windows, ignore = "it limits descriptors")]
fn few_descriptors_are_enough_to_read_and_the_limit_is_named() {
    let desk = Desk::new(1000);
    desk.run("srfc split data --shards 1024 --out s && for i in {1..60}; do echo $i | srfc split - -o o/$i; done 2>/dev/null", 0);
    desk.run("for f in o/*/*; do mv $f s/${f//\\//-}; done && rm s/shard-0003.srfc", 0);
    let id = desk.json("srfc info s/shard-0000.srfc", 0)["shards"][0]["split"].as_str().unwrap().to_owned();
    desk.run(&format!("ulimit -n 16 && for c in repair verify 'join -o x'; do srfc $c s --split {id} || exit; done && cmp x data"), 0);
    let ran = desk.run("ulimit -n 16 && srfc split data --out t", 5);
    assert!(ran.err.contains("the limit is 16") && desk.contents("t").is_empty());
}

#[test]
#[cfg(unix)]
fn a_shard_on_read_only_media_gets_a_good_copy() {
    let desk = Desk::split(1000);
    let original = desk.contents("s");
    desk.edit(3, |file| forge::rot(file, 0));
    desk.remove(&[8]);
    let srfc = unprivileged(&desk);
    desk.run("chmod a-w s", 0);
    desk.fails(&format!("{srfc} repair s"), 5, "--out");
    desk.run(&format!("{srfc} repair s --out new && {srfc} repair s new && chmod u+w s"), 0);
    assert!(desk.contents("new") == [original[3].clone(), original[8].clone()]);
}

#[test]
#[cfg(unix)]
fn a_repair_keeps_the_owner_and_the_mode() {
    let desk = Desk::spread(1000);
    let root = desk.path("data").metadata().unwrap().uid() == 0;
    desk.run(if root { "chown -R 65534:65533 d? && chmod 640 d?/*" } else { "chmod 640 d?/*" }, 0);
    let access =
        |index| desk.dealt(index).metadata().map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
    let before = access(0);
    edit(&desk.dealt(0), |file| forge::rot(file, 0));
    desk.run("rm d2/shard-0001.srfc d3/* && srfc repair d?", 0);
    assert_eq!([access(0), access(1), access(2)], [before, before, (before.0, before.1, 0o100600)]);
}
