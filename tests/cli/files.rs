//! Split, join, verify, repair and extend, when things go as planned.

#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use serde_json::json;

use crate::{Desk, forge};

#[test]
fn split_lose_repair_and_join() {
    for len in [0, 1, 500_000] {
        let desk = Desk::split(len);
        let original = desk.contents("s");
        assert_eq!((original.len(), &original[19].0[..]), (20, "shard-0019.srfc"));
        #[cfg(unix)]
        assert_eq!(desk.shard(3).metadata().unwrap().permissions().mode() & 0o777, 0o600);
        assert_eq!(desk.json("srfc verify s", 0)["more_losses"], json!({"at_least": 6, "at_most": 6}));

        desk.remove(&[0, 4, 5, 11, 17, 19]);
        assert!(desk.joins("s").contains("missing: shards 0, 4, 5, 11, 17, 19"));
        assert!(desk.run("srfc verify s", 1).out.contains("14 good, 0 damaged, 6 missing"));
        assert!(desk.run("srfc repair s", 0).out.contains("bytes of 14 shards"));
        assert!(
            desk.contents("s") == original
                && desk.joins("s --threads 1").is_empty()
                && desk.joins("s --quick").is_empty()
        );
        assert!(desk.run("srfc repair s", 0).out.contains("nothing to repair"));
    }
}

#[test]
fn every_flag_reaches_the_header_and_every_backend_reads_the_files() {
    let desk = Desk::new(70_000);
    desk.run(
        "srfc split data --out s --profile disks --message-shards 3 --shards 14 --locality 2 --spied-nodes 1 \
         --spied-repairs 2 --global-parities 1 --field binary --graph random --precode full --seed 99",
        0,
    );
    let info = desk.json("srfc info s/shard-0013.srfc", 0);
    let params = json!({"message_shards": 3, "shards": 14, "locality": 2, "spied_nodes": 1, "spied_repairs": 2,
        "global_parities": 1, "field": "binary", "graph": "random", "precode": "full", "seed": 99});
    assert_eq!((&info["shards"][0]["params"], &info["shards"][0]["index"]), (&params, &json!(13)));
    for backend in srfc::Backend::available() {
        desk.run(&format!("SRFC_BACKEND={backend} srfc join s --out - | cmp - data"), 0);
        assert_eq!(
            desk.json(&format!("SRFC_BACKEND={backend} srfc split data -o {backend}"), 0)["backend"],
            backend.name()
        );
    }
    desk.fails("SRFC_BACKEND=mmx srfc join s --out x", 2, "portable");
}

#[test]
fn risky_codes_need_consent() {
    let desk = Desk::new(100);
    for (flags, consent) in [
        ("--spied-nodes 0 --spied-repairs 0", "--allow-no-secrecy"),
        ("--profile paper --shards 11", "--allow-fragile"),
    ] {
        desk.fails(&format!("srfc split data --out s {flags}"), 4, consent);
        desk.run(
            &format!("srfc split data --out s {flags} {consent} && srfc join s -o - | cmp - data && rm -r s"),
            0,
        );
    }
    desk.fails("srfc split data --out s --shards 9", 2, "raise the number of shards");
    desk.fails("srfc split data --out s --shards 2000", 2, "at most 1024");
}

#[test]
fn the_file_may_come_after_its_folders() {
    let desk = Desk::new(100);
    desk.run("srfc split --out a b data", 0);
    desk.joins("a b");
    desk.fails("srfc split --out c", 2, "name the file");
}

#[test]
fn pipes_work_at_both_ends() {
    let desk = Desk::new(900_000);
    desk.run("cat data | srfc split - --out s && srfc join s --out - | cmp - data", 0);
    if cfg!(unix) {
        desk.run("srfc join s/shard-000[0-7].srfc <(cat s/shard-0008.srfc) <(cat s/shard-0009.srfc) -o /dev/stdout | cmp - data", 0);
    }
    assert!(desk.run("srfc join s --out - --json | cmp - data", 0).err.contains("\"bytes\": 900000"));
}

#[test]
fn shards_spread_over_folders_and_return_to_them() {
    let desk = Desk::new(1000);
    let crowded = desk.run("srfc split data --out x y --out x", 0).err;
    assert!(
        crowded.contains("y holds 7 shards: whoever reads it")
            && crowded.contains("x holds 13 shards: losing it")
    );
    assert_eq!(desk.run("srfc split data --out a b c d e", 0).err, "");
    let before = ["a", "b", "c", "d", "e"].map(|folder| desk.contents(folder));
    desk.run("rm -r c a/shard-0015.srfc", 0);
    assert!(desk.joins("a b c d e/shard-0004.srfc e").contains("ignored c: No such file"));
    desk.run("mkdir c && srfc repair e d c b a", 0);
    assert!(["a", "b", "c", "d", "e"].map(|folder| desk.contents(folder)) == before);
}

#[test]
fn a_sound_set_is_read_once_on_any_number_of_threads() {
    let desk = Desk::split(300_000);
    for threads in [1, 3] {
        let report = desk.json(&format!("srfc join s --out x --force --threads {threads}"), 0);
        assert_eq!(report["bytes_read"], 20 * desk.shard(0).metadata().unwrap().len());
    }
}

#[test]
fn a_range_reads_little() {
    let desk = Desk::split(3_000_000);
    let report = desk.json("srfc join s --range 1M:4k --out part", 0);
    assert!(std::fs::read(desk.path("part")).unwrap() == desk.data[1 << 20..][..4096]);
    assert!(report["bytes_read"].as_u64().unwrap() < 340_000);
    assert!(
        desk.run("srfc join s --range 2999990:100 --out tail", 0).err.contains("ends after 10 of the 100")
    );
    desk.fails("srfc join s --range 9M:1 --out none", 2, "past the end of the 3000000 bytes");
}

#[test]
fn verify_names_each_fault_and_repair_mends_them_all() {
    let desk = Desk::split(700_000);
    let original = desk.contents("s");
    desk.edit(1, |file| forge::rot(file, 2));
    desk.edit(3, |file| file[20] ^= 1);
    desk.edit(5, |file| file.truncate(50_000));
    desk.edit(7, |file| file.extend(b"more"));
    desk.edit(9, Vec::clear);
    desk.edit(18, |file| forge::alter(file, 0, |stored| stored[50] ^= 1));
    let report = desk.json("srfc verify s", 1);
    for (index, shard) in report["shards"].as_array().unwrap().iter().enumerate() {
        assert_eq!(
            shard["status"],
            if [1, 3, 5, 7, 9, 18].contains(&index) { "damaged" } else { "good" },
            "{shard}"
        );
    }
    assert_eq!(
        report["shards"][1]["damaged"],
        json!([{"first_frame": 2, "last_frame": 2, "offset": 65_432}])
    );
    assert_eq!(report["shards"][18]["altered"][0]["first_frame"], 0);
    assert!(desk.joins("s").contains("shard 1 (s/shard-0001.srfc): frame 2 damaged"));
    desk.run("srfc repair s && srfc verify s", 0);
    assert!(desk.contents("s") == original);
}

#[test]
fn a_lost_set_is_left_as_it_is() {
    let desk = Desk::split(1000);
    desk.remove(&(0..12).collect::<Vec<_>>());
    assert_eq!(desk.json("srfc verify s", 3)["status"], "lost");
    desk.fails("srfc join s --out x", 3, "at least 2 more needed");
    assert_eq!(desk.json("srfc join s --out x", 3)["exit_status"], 3);
    desk.fails("srfc repair s", 3, "nothing was changed");
    assert_eq!(desk.contents("s").len(), 8);
}

#[test]
fn repair_only_reads_one_group_and_goes_wide_only_when_allowed() {
    let (desk, code) = (Desk::split(300_000), srfc::Code::new(srfc::Profile::Default).unwrap());
    let (original, groups) = (desk.contents("s"), code.local_groups(6).unwrap());
    desk.remove(&[6]);
    let report = desk.json("srfc repair s --only 6", 0);
    assert_eq!((&report["read"], &report["checked"]), (&json!(groups[0].helpers), &json!("crcs")));
    assert!(desk.contents("s") == original);

    let helpers: String = groups[1].helpers.iter().map(|index| format!(" s/shard-{index:04}.srfc")).collect();
    let alone =
        desk.run(&format!("srfc repair {helpers} --only 6 --out new && cmp new/* s/shard-0006.srfc"), 0);
    assert!(alone.out.contains("only CRCs were checked"));

    desk.remove(&[6, groups[0].parity, groups[1].parity]);
    desk.fails("srfc repair s --only 6", 4, "--allow-wide");
    assert_eq!(desk.json("srfc repair s --only 6 --allow-wide", 0)["written"][0]["wide"], true);
    assert!(std::fs::read(desk.shard(6)).unwrap() == original[6].1);
}

#[test]
fn minted_shards_count_like_the_others() {
    let desk = Desk::split(250_000);
    desk.run("srfc extend s --add 3 && srfc extend s --add 17", 0);
    let original = desk.contents("s");
    assert_eq!(
        (original.len(), &desk.json("srfc info s", 0)["shards"][39]["params"]["shards"]),
        (40, &json!(20))
    );
    desk.joins("s/shard-00[23]?.srfc");
    desk.remove(&[39]);
    desk.run("srfc verify s", 0);
    desk.run("srfc verify s --shards 40", 1);
    desk.run("srfc repair s --shards 40", 0);
    assert!(desk.contents("s") == original);
    desk.fails("srfc extend s --add 1000", 2, "at most 1024");
}

#[test]
fn the_command_documents_itself() {
    let desk = Desk::new(0);
    for command in
        ["", "split", "join", "verify", "repair", "extend", "info", "audit", "plan", "rates", "bench"]
    {
        assert!(desk.run(&format!("srfc {command} --help"), 0).out.contains("Example"), "{command}");
    }
    desk.run("source <(srfc completions bash) && complete -p srfc && srfc completions zsh >/dev/null", 0);
    desk.run(
        "srfc man >page && grep -q '^.TH srfc' page && srfc man --out man && grep -q range man/srfc-join.1",
        0,
    );
}

#[test]
fn a_split_says_which_folders_it_has_made() {
    let desk = Desk::new(100);
    assert!(
        desk.run("mkdir a && srfc split data --out a b", 0).out.starts_with("made the folder b\nsplit 100")
    );
    assert_eq!(desk.json("srfc split data --force --out a b c/d", 0)["created"], json!(["c/d"]));
}

#[test]
fn a_sparse_join_gives_the_same_bytes_with_their_holes() {
    let desk = Desk::new(5000);
    desk.run("for at in 3 700 1500; do dd if=data of=image bs=4001 seek=$at conv=notrunc; done && truncate -s 9M image", 0);
    desk.run("srfc split image --out s && srfc join s --sparse --out holes && cmp holes image", 0);
    desk.run("srfc join s --sparse --out - | cmp - image", 0);
    #[cfg(unix)]
    let blocks = |file: &str| desk.path(file).metadata().unwrap().blocks();
    #[cfg(unix)]
    assert!(blocks("holes") <= blocks("image") + 16, "{} blocks", blocks("holes"));
}
