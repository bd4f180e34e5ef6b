//! No single place can forge, destroy or collect the data.

use std::fs;

use serde_json::json;

use crate::counterfeit::{counterfeit, stub};
use crate::{Desk, edit, forge};

fn plant(desk: &Desk, folder: &str, files: Vec<Vec<u8>>) {
    for (number, file) in files.into_iter().enumerate() {
        fs::write(desk.path(&format!("{folder}/planted-{number}")), file).unwrap();
    }
}

fn genuine(desk: &Desk) -> Vec<u8> {
    fs::read(desk.dealt(1)).unwrap()
}

#[test]
fn a_forgery_is_passed_over_and_overwrites_nothing() {
    let desk = Desk::spread(300_000);
    let before = desk.disks();
    plant(&desk, "d1", counterfeit(&genuine(&desk), b"forged", 0..10));
    assert!(desk.joins("d?").contains("(d1/planted-3): frame 1 damaged or missing; frame 0 altered"));
    desk.joins("d? --quick");
    desk.run("srfc join d? --range 0:6 --out - | cmp - <(head -c 6 data)", 0);
    for command in
        ["join --out x", "join --out x --quick", "join --out x --range 0:6", "repair", "extend --add 1"]
    {
        desk.fails(&format!("srfc {command} d1 d2"), 4, "is in d1 (shards");
    }
    assert_eq!(desk.json("srfc verify d1 d2", 4)["status"], "contested");

    desk.fails("srfc repair d?", 4, "--allow-crowding");
    assert!(desk.disks()[1..] == before[1..]);
    let shards = desk.contents("d1").into_iter().filter(|(_, file)| file.len() == genuine(&desk).len());
    assert!(shards.into_iter().all(|(_, file)| forge::number(&file, 60..64).is_multiple_of(5)));
}

#[test]
fn so_is_a_whole_split_under_another_id() {
    let desk = Desk::spread(1000);
    desk.run(
        "echo forged | srfc split - --shards 40 --out f && for f in f/*; do mv $f d3/planted-${f#*-}; done",
        0,
    );
    assert!(desk.joins("d?").contains("and not split"));
    desk.fails("srfc join d3 d4 --out x", 4, "too few to join, epoch 0, in d3, d4");
}

#[test]
fn an_altered_place_is_named_and_mended() {
    let desk = Desk::spread(300_000);
    let before = desk.disks();
    for index in [2, 7, 12, 17] {
        edit(&desk.dealt(index), |file| forge::alter(file, 0, |stored| stored[99] ^= 1));
    }
    assert_eq!(desk.json("srfc join d? --out x", 0)["damaged"], json!([2, 7, 12, 17]));
    desk.run("cmp x data && srfc repair d?", 0);
    assert!(desk.disks() == before);
}

#[test]
fn a_trusted_repair_mends_what_an_untrusted_one_passed_on() {
    let desk = Desk::spread(1000);
    let before = desk.disks();
    let helpers = srfc::Code::new(srfc::Profile::Default).unwrap().local_groups(6).unwrap().remove(0).helpers;
    edit(&desk.dealt(helpers[0]), |file| forge::alter(file, 0, |stored| stored[99] ^= 1));
    fs::remove_file(desk.dealt(6)).unwrap();
    assert!(desk.run("srfc repair d? --only 6", 0).out.contains("no tag"));
    assert!(desk.run("srfc verify d?", 1).out.contains("18 good, 2 damaged"));
    desk.run("srfc repair d?", 0);
    assert!(desk.disks() == before);
}

#[test]
fn shards_that_could_not_be_checked_are_not_called_good() {
    let desk = Desk::split(1000);
    desk.remove(&Vec::from_iter(10..20));
    desk.edit(3, |file| forge::alter(file, 0, |stored| stored[99] ^= 1));
    assert!(
        desk.run("srfc verify s", 3).out.contains("0 good, 0 damaged, 10 missing, 0 foreign, 10 unchecked")
    );
}

#[test]
fn an_absent_disk_does_not_crowd_the_others() {
    let desk = Desk::spread(1000);
    let mut before = desk.disks();
    before.remove(2);
    desk.run("mv d3 unplugged && rm d2/shard-0006.srfc", 0);
    for line in ["repair d1 d2 d3 d4 d5", "repair d?", "repair d? --only 7", "extend d? --add 1"] {
        let ran = desk.run(&format!("srfc {line}"), 4);
        assert!(ran.err.contains("--out") && ran.err.contains("--allow-crowding"), "{}", ran.err);
        assert!(desk.disks() == before, "{line}");
    }
    assert_eq!(desk.json("srfc repair d?", 4)["withheld"], json!([2, 7, 12, 17]));
    assert_eq!(desk.run("srfc repair d? --out new && diff -r new unplugged", 0).err, "");
    let warning = "d1 holds 5 shards: whoever reads it learns part";
    assert!(desk.run("srfc repair d? --only 7 --out d1 --dry-run", 0).err.contains(warning));
    assert!(desk.run("srfc repair d? --allow-crowding", 0).err.contains(warning));
}

#[test]
fn a_set_that_was_crowded_from_the_start_is_repaired_anywhere() {
    let desk = Desk::new(1000);
    desk.run("srfc split data --out a b c && rm -r c && srfc repair a b && srfc extend a b --add 2 && srfc verify a b", 0);
    assert_eq!((desk.contents("a").len(), desk.contents("b").len()), (11, 11));
}

#[test]
fn stubs_are_not_filled_in() {
    let desk = Desk::spread(1000);
    let before = desk.disks();
    let stubs = |indices: &[usize]| indices.iter().map(|&index| stub(&genuine(&desk), index)).collect();
    // The first place hides its own shards, and claims those of a disk that was replaced by an empty one.
    desk.run("rm d1/* d3/*", 0);
    plant(&desk, "d1", stubs(&[2, 7, 12, 17, 1, 1023]));
    desk.run("srfc repair d? --only 2", 4);
    desk.run("srfc repair d?", 4);
    desk.run("test $(cat d1/planted* | wc -c) = $((6 * 136)) && rm d1/planted-[0-4]", 0);
    desk.run("srfc repair d? && srfc verify d? && rm d1/planted-5", 0);
    assert!(desk.disks() == before);

    // With no order to go by, neither place can be told from the other.
    desk.run("rm d1/* d3/* && srfc repair d2 d1 d5 d3 d4", 4);
    assert!(desk.contents("d1").is_empty() && desk.contents("d3").is_empty());
}

#[test]
fn a_place_that_hides_its_shards_is_not_taken_for_a_spare() {
    let desk = Desk::spread(1000);
    let before = desk.contents("d2");
    desk.run("mkdir d6 && rm d2/* && srfc repair d?", 0);
    assert!(desk.contents("d2") == before && desk.contents("d6").is_empty());
    desk.run("mv d2/* d6 && srfc extend d? --add 4", 4);
    assert!(desk.contents("d2").is_empty());

    desk.run("rmdir d2 && srfc extend d? --add 3 --out minted && rm minted/shard-0021.srfc", 0);
    desk.run("srfc repair d? minted && test -f minted/shard-0021.srfc", 0);
}

#[test]
#[cfg_attr(windows, ignore = "it makes links")]
fn a_link_speaks_for_its_folder_and_is_exposed_where_it_lies() {
    let desk = Desk::spread(1000);
    desk.run("cd d1 && for f in ../d[245]/*; do ln -s $f link-${f#*-}; done && cd .. && rm -r d3", 0);
    desk.run("srfc repair d?", 4);
    desk.run("srfc repair d1", 4);
    desk.run("test $(find d1 -type f | wc -l) = 4 && rm d1/link-*", 0);

    desk.run("mkdir cloud && mv d1/* d2/shard-0001.srfc cloud && ln -s ../cloud/shard-0001.srfc d2 && cd d1 && ln -s ../cloud/*[05].srfc .", 0);
    assert!(desk.run("srfc repair d? --out d3", 0).err.contains("cloud holds 5 shards: whoever reads it"));
}

#[test]
fn an_untrusted_repair_says_what_its_helpers_reveal() {
    let desk = Desk::new(1000);
    let mds =
        "--message-shards 11 --shards 16 --locality 13 --spied-nodes 2 --spied-repairs 0 --global-parities 0";
    for (flags, leaked, words) in
        [("", 0, "reveal nothing"), ("--profile disks", 3, "reveal part"), (mds, 11, "reveal all")]
    {
        desk.run(&format!("rm -rf s && srfc split data --out s {flags}"), 0);
        desk.remove(&[4]);
        assert!(desk.run("srfc repair s --only 4 --dry-run", 0).err.contains(words));
        assert_eq!(desk.json("srfc repair s --only 4", 0)["reveals"]["leaked"], leaked);
    }
}
