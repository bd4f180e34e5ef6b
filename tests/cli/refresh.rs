//! `srfc refresh`.

use std::fs;

use serde_json::json;

use crate::counterfeit::stub;
use crate::{Desk, edit, forge};

#[test]
fn a_retired_disk_is_of_no_use_beside_the_new_shards_and_does_not_block_them() {
    for flags in ["", "--profile compact"] {
        let desk = Desk::new(300_000);
        desk.run(&format!("srfc split data {flags} --out d{{1..5}} && mv d3 retired && chmod 640 d1/*"), 0);
        let before = desk.disks();
        desk.fails("srfc refresh d?", 4, "shards 2, 7, 12, 17");
        desk.fails("srfc refresh d{1..5}", 5, "could not look at d3");
        assert!(desk.disks() == before);

        edit(&desk.dealt(0), |file| forge::rot(file, 0));
        assert_eq!(desk.json("mkdir d3 && srfc refresh d?", 0)["epoch"], 1);
        assert_eq!(desk.json("srfc verify d?", 0)["places"]["count"], 5);
        if cfg!(unix) {
            assert_eq!(desk.run("stat -c %a d1/* | uniq", 0).out, "640\n");
        }
        for (old, new) in before[0].iter().zip(desk.contents("d1")) {
            assert!(old.0 == new.0 && old.1[200..300] != new.1[200..300]);
        }
        desk.joins("d? retired");
        desk.run("srfc join d1 d2 retired --out x", 3);

        let refreshed = desk.json("rm -r d5 && srfc refresh d? --allow-missing", 0);
        assert_eq!((&refreshed["epoch"], &refreshed["withheld"]), (&json!(2), &json!([4, 9, 14, 19])));
        desk.run("mv retired d5 && srfc refresh d? && srfc verify d? | grep ' 0 foreign'", 0);
    }
}

#[test]
fn it_keeps_names_and_minted_shards_and_gives_a_place_nothing_for_its_headers() {
    let desk = Desk::new(1000);
    desk.run("srfc split data --name a --out d{1..5} && srfc split data --name b --out d?", 0);
    desk.run("srfc extend d? --name a --add 2 --out d6 && mv d2/a.shard-0001.srfc d2/a.shard-0001.7.srfc", 0);
    let genuine = fs::read(desk.path("d1/a.shard-0000.srfc")).unwrap();
    for index in 1..4 {
        fs::write(desk.path(&format!("d1/a.shard-000{index}.srfc")), stub(&genuine, index)).unwrap();
    }
    let other = desk.contents("d3").pop();
    desk.run("srfc refresh d? --name a", 0);
    assert!(desk.contents("d3").pop() == other && desk.contents("d1").len() == 8);
    assert!(desk.run("srfc verify d? --name a", 0).out.contains("22 good, 0 damaged, 0 missing, 0 foreign"));
    desk.joins("d? --name a");
}

#[test]
fn nothing_is_changed_if_the_data_is_lost_or_the_shards_lie_behind_links() {
    let desk = Desk::spread(1000);
    let before = desk.disks();
    desk.fails("srfc refresh d1 d2 --allow-missing", 3, "cannot be recovered");
    if cfg!(unix) {
        desk.run("mkdir links && ln -s ../d1/shard-0000.srfc links", 0);
        desk.fails("srfc refresh links d2 d3 d4 d5", 4, "is a link");
    }
    assert!(desk.disks() == before);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it traces system calls")]
fn wherever_it_stops_the_data_joins_and_a_later_command_clears_up() {
    let desk = Desk::in_memory(300);
    let tools = Desk::new(0);
    tools.build("syscalls");
    for (split, shards, step) in
        [("--survive 1 --compact --out a b c", 3, 1), ("--out a b c d e", 20, 11), ("--out a", 20, 17)]
    {
        desk.run(&format!("rm -rf before && mkdir before && cd before && srfc split ../data {split}"), 0);
        for mode in ["kill", "fail", "die"] {
            let mut epochs = Vec::new();
            for stop in (1..).step_by(if crate::common::exhaustive() { 1 } else { step }) {
                let refresh = format!("{} {mode} {stop} srfc refresh *", tools.path("syscalls").display());
                let line = format!("rm -rf now && cp -r before now && cd now && {refresh}");
                match desk.shell(&line).output().unwrap().status.code() {
                    Some(100) => break,
                    status => assert_eq!(status, Some(if mode == "kill" { 137 } else { 5 }), "{line}"),
                }
                desk.joins("now/*");
                // A second attempt must not mix with what the first has left.
                if stop % 2 == 0 {
                    desk.run(&format!("srfc refresh now/* 2> said || grep 'repair. first' said # {line}"), 0);
                }
                desk.run(&format!("srfc repair now/* # {line}"), 0);
                let report = desk.json("srfc verify now/*", 0);
                assert_eq!(report["shards"].as_array().unwrap().len(), shards, "{line}");
                assert_eq!(desk.run("ls now/*/*.srfc | wc -l", 0).out, format!("{shards}\n"), "{line}");
                epochs.push(report["epoch"].clone());
            }
            assert!(epochs.contains(&json!(0)) && epochs.contains(&json!(1)), "{split} {mode}");
        }
    }
}

#[test]
fn old_disks_neither_fork_an_epoch_nor_make_a_place_a_collector() {
    let desk = Desk::new(0);
    desk.run("srfc split data --survive 1 --out a b c && for d in a b c; do cp -r $d old-$d; done", 0);
    desk.run("cp old-c/* a", 0);
    desk.fails("srfc refresh a b c", 4, "a holds shards 0, 2");
    let source = if cfg!(unix) { "--randomness /dev/urandom" } else { "" };
    desk.run(&format!("rm a/shard-0002.srfc && srfc refresh a b c {source}"), 0);
    desk.fails("srfc refresh old-a old-b c", 4, "c/shard-0002.srfc claims a later epoch");
    assert!(desk.run("srfc verify a b c old-a", 1).out.contains("from before a refresh"));
    desk.run("for f in a/* b/*; do mv $f $f.new-00000001; done && srfc verify a b c --all", 1);
}
