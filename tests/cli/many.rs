//! Many sets in the same places.

use std::fs;

use serde_json::{Value, json};

use crate::counterfeit::stub;
use crate::{Desk, edit, forge};

/// `data` as `june`, and a line of text each as `july` and with no name.
fn three_sets() -> Desk {
    let desk = Desk::new(300_000);
    let split = "srfc split --survive 1 --out a b c --";
    let named = |name: &str| split.replace("split", &format!("split --name {name}"));
    let ran = desk.run(
        &format!("{} data && echo july | {} - && echo plain | {split} -", named("June"), named("july")),
        0,
    );
    assert_eq!(ran.err, "");
    desk
}

fn column(report: &Value, key: &str) -> Value {
    report["sets"].as_array().unwrap().iter().map(|set| set[key].clone()).collect()
}

#[test]
fn a_name_picks_its_set_and_touches_no_other() {
    let desk = three_sets();
    assert_eq!(desk.joins("a b c --name JUNE"), "");
    assert_eq!(desk.run("srfc join a b c --out -", 0).out, "plain\n");
    desk.fails("srfc join a b c --name may --out x", 3, "`srfc list` shows the names");
    desk.fails("srfc split data --name july --out a b c", 4, "--force");
    desk.fails("srfc split data --name ../up --out a b c", 2, "letters");

    let before = desk.contents("b");
    desk.run("rm b/june.* && srfc repair a b c --name june", 0);
    assert!(desk.contents("b") == before);
    desk.run("srfc extend a b c --name july --add 1 --out d && test -f d/july.shard-0003.srfc", 0);
    desk.run("srfc split data --name july --force --survive 1 --out a b c && srfc split data --force --survive 1 --out a b c", 0);
    assert!(desk.contents("b").len() == 3 && desk.contents("b")[1] == before[1]);
    desk.joins("a b --name july");

    desk.run("rm ?/shard-*", 0);
    desk.fails("srfc join a b c --out x", 4, "choose one with --name: july, june");
    desk.run("rm ?/july.* c/june.* && srfc repair a b c && test -f c/june.shard-0002.srfc", 0);
}

#[test]
fn list_shows_each_set() {
    let desk = three_sets();
    desk.run("touch -d 2001-02-03T04:05:06Z ?/june.* && rm b/july.* c/july.*", 0);
    let listed = desk.json("srfc list a b c", 0);
    assert_eq!(column(&listed, "name"), json!([null, "july", "june"]));
    assert_eq!(column(&listed, "bytes"), json!([6, 5, 300_000]));
    assert_eq!(column(&listed, "shards"), json!([[0, 1, 2], [0], [0, 1, 2]]));
    assert_eq!(column(&listed, "joinable"), json!([true, false, true]));
    let id = desk.json("srfc verify a b c --name june", 0)["split"].as_str().unwrap().to_owned();
    let text = desk.run("srfc list a b c --name june", 0).out;
    assert!(
        text.ends_with(&format!("\njune  {id}  300000  2001-02-03T04:05:06Z  3 of 3 in 3 places\n")),
        "{text}"
    );
    assert_eq!(desk.run("mkdir empty && srfc list empty", 0).out, "no sets were found\n");
    desk.run("srfc list nowhere", 5);
}

#[test]
fn all_looks_after_every_set_whatever_becomes_of_one() {
    let desk = three_sets();
    assert_eq!(desk.run("srfc verify a b c --all --quiet", 0).out, "");
    let before = desk.contents("c");
    edit(&desk.path("c/june.shard-0002.srfc"), |file| forge::rot(file, 0));
    desk.run("rm c/shard-*", 0);
    assert_eq!(
        column(&desk.json("srfc verify a b c --all", 1), "status"),
        json!(["repairable", "healthy", "repairable"])
    );

    desk.run("rm a/july.* b/july.*", 0);
    assert!(desk.run("srfc repair a b c --all --dry-run", 3).out.contains("june: would write shard 2"));
    assert_eq!(column(&desk.json("srfc repair a b c --all", 3), "exit_status"), json!([0, 3, 0]));
    assert!(desk.contents("c") == before);
    let text = desk.run("echo rot > c/july.shard-0002.srfc && srfc verify a b c --all", 3);
    assert!(
        text.err.contains("july: error: no shard can be read")
            && text.out.ends_with("3 sets: 2 in order, 1 lost\n")
    );
}

#[test]
fn all_warns_of_a_place_without_shards_and_gives_advice_that_works() {
    let desk = three_sets();
    let warning = "holds no shard of any set";
    desk.run("for file in c/*; do echo rot > $file; done", 0);
    assert!(desk.run("srfc verify a b c --all", 1).err.contains(warning));
    assert!(!desk.run("srfc repair a b c --all", 0).err.contains(warning));
    assert!(desk.run("rm -r c && srfc repair a b c --all", 4).err.contains("repair this set without --all"));
}

#[test]
fn all_spreads_nothing_that_one_place_has_made_up() {
    let desk = three_sets();
    let honest = || (desk.contents("b"), desk.contents("c"));
    desk.run("echo forged | srfc split - --name may --survive 3 --out f{1..5} && mv f[145]/* a", 0);
    desk.run("echo forged | srfc split - --survive 3 --out f{1..5} && for i in 0 3 4; do mv f$((i + 1))/* a/june.shard-000$i.1.srfc; done", 0);
    let before = honest();
    let repaired = desk.json("srfc repair a b c --all", 4);
    assert_eq!(column(&repaired, "name"), json!([null, "july", "june", "may"]));
    assert!(honest() == before);
    assert!(desk.joins("a b c --name june").contains("and not split"));
    assert!(desk.run("srfc join a b c --name may --out -", 0).err.contains("no other place vouches"));

    // A mere header in another place does not vouch for it.
    let made_up = fs::read(desk.path("a/may.shard-0000.srfc")).unwrap();
    fs::write(desk.path("b/may.shard-0001.srfc"), stub(&made_up, 1)).unwrap();
    let before = honest();
    desk.run("srfc repair a b c --all", 4);
    assert!(honest() == before);
}

#[test]
fn every_set_can_be_refreshed_at_once() {
    let desk = three_sets();
    assert_eq!(column(&desk.json("rm c/* && srfc refresh a b c --all", 0), "epoch"), json!([1, 1, 1]));
    desk.run("srfc verify a b c --all && echo forged | srfc split - --name may --out a", 0);
    assert_eq!(column(&desk.json("srfc refresh a b c --all", 4), "epoch"), json!([2, 2, 2, null]));
    desk.joins("b c --name june");
}
