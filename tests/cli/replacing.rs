//! `split --force` never loses both the old set and the new.

use std::fs;
use std::path::Path;

use crate::common::exhaustive;
use crate::counterfeit::{counterfeit, stub};
use crate::{Desk, forge};

/// Stops a replacement at each file operation in turn, or with `step` above 1, at some of them.
fn stop_everywhere(old_split: &str, new_split: &str, shards: usize, step: usize) {
    let tools = Desk::new(0);
    tools.build("syscalls");
    let syscalls = &tools.path("syscalls");
    let step = if exhaustive() { 1 } else { step };
    std::thread::scope(|scope| {
        for (mode, first) in [("kill", 1), ("fail", 1 + step / 3), ("die", 1 + 2 * step / 3)] {
            scope.spawn(move || stop_in_turn(syscalls, mode, [old_split, new_split], shards, first, step));
        }
    });
}

fn stop_in_turn(syscalls: &Path, mode: &str, splits: [&str; 2], shards: usize, first: usize, step: usize) {
    let [old_split, new_split] = splits;
    let desk = Desk::in_memory(300);
    desk.run(&format!("echo new > new && mkdir before && cd before && srfc split ../data {old_split}"), 0);
    let mut outcomes = Vec::new();
    for stop in (first..).step_by(step) {
        let split = format!("{} {mode} {stop} srfc split - --force {new_split} < ../new", syscalls.display());
        let line = format!("rm -rf now && cp -r before now && cd now && {split}");
        let status = desk.shell(&line).output().unwrap().status.code().unwrap();
        if status == 100 {
            break;
        }
        assert_eq!(status, if mode == "kill" { 137 } else { 5 }, "{line}");
        let ran = desk.run(
            &format!(
                "cd now && srfc join * -o ../first --force && srfc repair * && srfc verify * && \
                 srfc join * -o - | cmp - ../first && test $(find . -type f | wc -l) = $(ls */*shard-????.srfc | wc -l) && \
                 ls */* | wc -l # {mode} {stop}"
            ),
            0,
        );
        let joined = fs::read(desk.path("first")).unwrap();
        let is_new = joined == b"new\n";
        assert!(is_new || joined == desk.data, "{line}");
        assert!(
            ran.out.contains(" 0 foreign") && (!is_new || ran.out.ends_with(&format!("\n{shards}\n"))),
            "{line}"
        );
        outcomes.push(is_new);
    }
    // The new data takes over once, and for good.
    assert!(
        outcomes.is_sorted() && !outcomes[0] && (step > 1 || outcomes.contains(&true)),
        "{mode} {outcomes:?}"
    );
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it traces system calls")]
fn every_profile_is_replaced_safely_wherever_it_stops() {
    for (profile, shards, places, step) in [
        ("default", 20, 5, 5),
        ("paper", 20, 7, 23),
        ("lrc", 20, 5, 23),
        ("disks", 21, 11, 23),
        ("wide", 100, 34, 127),
        ("compact", 20, 5, 23),
    ] {
        let split = format!("--profile {profile} --out d{{01..{places}}}");
        stop_everywhere(&split, &split, shards, step);
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it traces system calls")]
fn so_is_a_set_in_one_place_in_another_order_or_of_another_code() {
    stop_everywhere("--out s", "--out s", 20, 13);
    stop_everywhere("--out a b", "--out a b", 20, 13);
    stop_everywhere("--name x --survive 1 --out a b c", "--name x --survive 1 --out a b c", 3, 1);
    stop_everywhere("--out a b c d e", "--out e d c b a", 20, 13);
    stop_everywhere("--out a b c d e", "--out b c d e a", 20, 13);
    stop_everywhere("--profile wide --out a b c d e", "--out a b c d e", 20, 29);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it traces system calls")]
fn a_second_replacement_clears_up_after_the_first() {
    let desk = Desk::spread(300);
    desk.build("syscalls");
    desk.run("echo new > new && ./syscalls kill 50 srfc split new --force --out d?", 137);
    desk.fails("srfc split data --out d?", 4, "--force");
    desk.run("srfc split data --force --out d?", 0);
    assert!(desk.joins("d?").is_empty() && desk.disks().iter().all(|disk| disk.len() == 4));
}

#[test]
fn a_replaced_set_leaves_nothing_and_another_is_kept_with_a_warning() {
    let desk = Desk::spread(300);
    desk.run("srfc extend d? --add 5 --allow-crowding && mv d2/shard-0001.srfc d2/renamed", 0);
    desk.run("echo other | srfc split - --out o{1..5} && for i in {1..5}; do for f in o$i/*; do cp $f d$i/keep-${f#*-}; done; done", 0);
    // One place offers a shard of the other set under a name that is in the way.
    desk.run("cp o1/shard-0000.srfc d1/shard-0005.srfc", 0);
    assert!(desk.run("srfc split data --force --out d?", 0).err.contains("also hold another split"));
    assert!(desk.disks().iter().all(|disk| disk.len() == 8));
    assert_eq!(desk.run("srfc join d?/keep-* --out -", 0).out, "other\n");
}

#[test]
fn one_place_cannot_pass_its_set_off_as_the_replacement() {
    let desk = Desk::spread(300);
    let genuine = fs::read(desk.dealt(0)).unwrap();
    let mut other_id = stub(&genuine, 0);
    forge::alter_header(&mut other_id, 40, &[9; 16]);
    for (index, file) in counterfeit(&other_id, b"forged", 0..20).into_iter().enumerate() {
        fs::write(desk.path(&format!("d1/shard-{index:04}.srfc.new-09090909")), file).unwrap();
    }
    // Nor can two: a real replacement would have reached the others as well.
    desk.run("mv d1/shard-001?.srfc.new-* d2", 0);
    let before = desk.disks();
    desk.joins("d?");
    desk.run("mv d2/*.new-* d1", 0);
    desk.joins("d?");
    desk.run("srfc repair d?", 0);
    assert!(
        desk.disks()[2..] == before[2..] && desk.contents("d2").len() == 4 && desk.joins("d?").is_empty()
    );
}

#[test]
fn an_empty_pipe_does_not_replace_data() {
    for len in [1, 300] {
        let desk = Desk::spread(len);
        let before = desk.disks();
        let by_name = if cfg!(unix) { "srfc split <(true)" } else { "srfc split NUL" };
        for line in ["true | srfc split -", "srfc split - < /dev/null", by_name] {
            desk.fails(&format!("{line} --force --out d?"), 4, "--allow-empty");
        }
        assert!(desk.disks() == before);
        desk.run(
            "true | srfc split - --force --allow-empty --out d? && true | srfc split - --force --out d?",
            0,
        );
        assert_eq!(desk.run("srfc join d? --out -", 0).out, "");
    }
}
