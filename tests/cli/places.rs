//! One suite for every kind of place. `.ci/mounts` runs it on real file systems, by naming a folder on each in
//! `SRFC_TEST_PLACE`.

use std::path::PathBuf;

use crate::Desk;

fn suite(desk: &Desk) {
    let srfc = |line: &str, status| desk.run(&format!("$WRAPPER srfc {line}"), status);
    let files = || desk.run("find . -type f ! -name data | sort", 0).out;
    srfc("split data --out d1 d2 d3 d4 d5", 0);
    let (before, names) = (desk.disks(), files());
    assert_eq!(names.lines().count(), 20);
    srfc("split data --out d1 d2 d3 d4 d5", 4);
    assert!(srfc("verify d?", 0).out.contains("20 good, 0 damaged, 0 missing, 0 foreign"));
    assert_eq!(srfc("info d?", 0).out.matches("of split").count(), 20);

    desk.run("rm d2/* d3/shard-0007.srfc", 0);
    // Some mounts can neither write in the middle of a file nor cut it short.
    let mut rotten = std::fs::read(desk.dealt(10)).unwrap();
    rotten[40_000] ^= 1;
    std::fs::remove_file(desk.dealt(10)).unwrap();
    std::fs::write(desk.dealt(10), rotten).unwrap();
    srfc("verify d?", 1);
    srfc("join d? --out back && cmp back data", 0);
    srfc("join d? --out back", 4);
    srfc(
        "join d? --quick --range 200000:9 --force --out back && cmp back <(tail -c +200001 data | head -c 9) && rm back",
        0,
    );
    srfc("join d1 d3 --out back", 3);
    srfc("repair d? --only 7", 0);
    srfc("repair d?", 0);
    assert!(desk.disks() == before && files() == names);

    srfc("extend d? --add 2 --out d6", 0);
    assert!(srfc("verify d?", 0).out.contains("22 good"));
    desk.run("rm -r d6 && echo new | $WRAPPER srfc split - --force --out d?", 0);
    assert!(srfc("join d? --out -", 0).out == "new\n" && files() == names);
}

#[test]
fn every_command_works_in_a_place() {
    let place = std::env::var_os("SRFC_TEST_PLACE").map_or_else(std::env::temp_dir, PathBuf::from);
    suite(&Desk::within(&place, 500_000));
}

#[test]
fn every_command_works_without_hard_links_or_rename_flags() {
    let tools = Desk::new(0);
    tools.build_syscalls();
    let mut desk = Desk::new(500_000);
    desk.wrapper = format!("{} plain 0", tools.path("syscalls").display());
    suite(&desk);
}
