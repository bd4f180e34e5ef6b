//! Writers that overlap, and files that another program holds.

use crate::Desk;
use crate::common::exhaustive;

const SPLIT: &str = "srfc split --name db --survive 1 --force --out a b c --";

#[test]
fn overlapping_processes_never_lose_the_set() {
    let desk = Desk::new(1000);
    desk.run(&format!("{SPLIT} data"), 0);
    let others = [
        "srfc repair --all a b c",
        "srfc refresh --all a b c",
        "srfc repair a b c",
        &format!("{SPLIT} data"),
    ];
    for round in 0..if exhaustive() { 300 } else { 24 } {
        let other = others[round % others.len()];
        desk.run(
            &format!(
                "echo {round} > data; {SPLIT} data & first=$!; srfc join a b c --out - > seen & reader=$!; \
                 sleep 0.00{}; {other} && wait $first && {{ wait $reader || test $? = 5; }} && \
                 srfc join a b c --out - | cmp - data && srfc verify a b c && test $(ls -A a b c | grep -c srfc) = 3",
                round % 10
            ),
            0,
        );
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it runs flock")]
fn a_writer_waits_for_the_lock_and_a_repair_goes_on_without_a_place_that_keeps_it() {
    let desk = Desk::new(1000);
    desk.run("srfc split data --name db --survive 2 --out a b c d && rm a/* b/*", 0);
    let ran = desk.run(
        "exec 3> a/.srfc-lock-db && flock 3 && srfc split data --name other --survive 2 --out a b c d 3>&- && \
         srfc join a b c d --name db --out - | cmp - data && srfc repair --all a b c d 3>&-",
        4,
    );
    assert!(
        ran.err.contains("waiting for another writer in a") && ran.err.contains("another srfc is writing")
    );
    desk.run("test -f b/db.shard-0001.srfc && ! test -e a/db.shard-0000.srfc", 0);

    // Its file is left, as after a kill, and keeps nobody out.
    desk.run("test -f a/.srfc-lock-db && srfc repair --all a b c d && ! test -e a/.srfc-lock-db", 0);
    let ran = desk.run(
        &format!("exec 3> c/.srfc-lock-db && flock 3 && {{ sleep 0.5 & }} && exec 3>&- && {SPLIT} data"),
        0,
    );
    assert!(ran.err.contains("waiting for another writer in c"));
}

#[test]
fn a_partial_file_is_left_until_its_writer_is_known_to_be_gone() {
    let desk = Desk::split(1000);
    let elsewhere = "s/.srfc-partial-2147483647-0-11111111-22222222-33333333";
    desk.run(
        &format!(
            "touch {elsewhere} && srfc repair s && srfc split data --force --out s && test -f {elsewhere}"
        ),
        0,
    );
    desk.run(&format!("touch -d '8 days ago' {elsewhere} && srfc repair s && ! test -e {elsewhere}"), 0);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it takes a lease")]
fn a_shard_under_a_lease_is_waited_for() {
    let desk = Desk::split(1000);
    desk.build("lease");
    assert!(desk.run("./lease s/shard-0003.srfc srfc verify s", 0).out.contains("20 good"));
}
