//! Every command takes the same version for the current one, and a leftover is a problem until it is gone.

use serde_json::json;

use crate::Desk;

const SPLIT: &str = "srfc split - --survive 1 --force --out a b c";

/// Three places with `new`, and a copy in `backup` from when they had `old`.
fn replaced() -> Desk {
    let desk = Desk::new(0);
    desk.run(&format!("echo old | {SPLIT} && mkdir backup && cp -r a b c backup && echo new | {SPLIT}"), 0);
    desk
}

impl Desk {
    fn restore(&self, places: &str) {
        self.run(&format!("for p in {places}; do rm -r $p && cp -r backup/$p $p; done"), 0);
    }

    #[track_caller]
    fn gives(&self, places: &str, text: &str) -> String {
        let ran = self.run(&format!("srfc join {places} --out -"), 0);
        assert_eq!(ran.out.trim_end(), text);
        ran.err
    }
}

#[test]
fn a_place_that_went_back_to_a_backup_is_cleaned_by_a_repair() {
    for all in ["", "--all"] {
        let desk = replaced();
        let before = desk.contents("c");
        desk.restore("c");
        let listed = desk.json("srfc list a b c", 0)["sets"].clone();
        assert_eq!([&listed[0]["current"], &listed[1]["current"]], [true, false]);
        let verified = desk.json("srfc verify a b c", 1);
        assert_eq!(
            (&verified["split"], &verified["leftovers"][0]["files"]),
            (&listed[0]["split"], &json!(["c/shard-0002.srfc"]))
        );
        assert_eq!(desk.json("srfc repair a b c --dry-run", 0)["would_remove"], json!(["c/shard-0002.srfc"]));

        desk.run(&format!("srfc repair a b c {all} && srfc verify a b c {all}"), 0);
        assert!(desk.contents("c") == before);
        desk.restore("a");
        desk.gives("a b c", "new");
        desk.run("rm b/* && srfc join a b c --out x", 4);
    }
}

#[test]
fn an_older_version_that_two_places_hold_does_not_block_the_newer() {
    let desk = replaced();
    assert!(desk.gives("a b c backup/a backup/b", "new").contains("and not split"));
    // The backup is no place of the set, so it is not emptied unasked.
    desk.fails("srfc repair a b c backup/a", 4, "add --force");
    desk.run("test -f backup/a/shard-0000.srfc && srfc repair a b c backup/a --force && rmdir backup/a", 0);
}

#[test]
fn a_lost_version_is_not_replaced_by_an_older_one_in_silence() {
    let desk = Desk::new(0);
    let split = "srfc split - --force --out d{1..5}";
    desk.run(&format!("echo old | {split} && mkdir backup && cp -r d? backup && echo new | {split}"), 0);
    desk.restore("d1 d2 d3");
    for command in ["join --out x", "verify", "repair", "refresh", "verify --all", "repair --all"] {
        desk.fails(&format!("srfc {command} d?"), 4, "another of these is newer");
    }
    let newer = desk.json("srfc info d5", 0)["shards"][0]["split"].as_str().unwrap().to_owned();
    desk.run(&format!("srfc remove d? --split {newer} --force && srfc repair d?"), 0);
    desk.gives("d?", "old");
}

#[test]
fn a_newer_version_in_one_place_is_kept_until_the_user_gives_it_up() {
    let desk = replaced();
    desk.restore("a b");
    let before = desk.contents("c");
    assert!(desk.gives("a b c", "old").contains("claims to be newer"));
    desk.fails("srfc repair a b c", 4, "it holds a newer version");
    desk.fails("srfc refresh a b c", 4, "claims a later");
    assert!(desk.contents("c") == before);
    desk.run("srfc repair a b c --force && srfc verify a b c && diff -r c backup/c", 0);
}

#[test]
fn a_split_of_another_line_under_the_sets_names_takes_force() {
    let desk = Desk::new(0);
    desk.run(&format!("echo old | {SPLIT} && mkdir backup && mv a b c backup && echo new | {SPLIT}"), 0);
    desk.restore("c");
    desk.fails("srfc repair a b c", 4, "has taken this set's file names");
    assert!(desk.run("srfc verify a b c", 1).out.contains("`srfc repair --force` removes it"));
    desk.run("srfc repair a b c --force && srfc verify a b c && test \"$(ls c)\" = shard-0002.srfc", 0);
}

#[test]
fn a_forced_split_settles_any_rivalry() {
    let desk = Desk::new(0);
    desk.run(
        "echo one | srfc split - --survive 1 --out a b c && echo two | srfc split - --survive 1 --out b c a",
        0,
    );
    desk.fails("srfc verify a b c --all", 4, "several splits");
    desk.run("echo kept | srfc split - --survive 1 --out x y z && mv x/* a/kept && mv y/* b/kept", 0);
    desk.run("echo new | srfc split - --survive 1 --force --out c a b", 0);
    desk.gives("a b c", "new");
    desk.gives("a/kept b/kept", "kept");
    assert_eq!(desk.contents("c").len(), 1);
}

#[test]
fn either_place_of_a_mirror_may_go_stale() {
    let desk = Desk::new(0);
    let split = "srfc split - --survive 1 --spied 0 --allow-no-secrecy --force --out a b";
    desk.run(&format!("echo old | {split} && mkdir backup && cp -r a b backup && echo new | {split}"), 0);
    desk.restore("a");
    desk.gives("a b", "new");
    desk.run("srfc repair a b && srfc verify a b && mv a unplugged", 0);
    desk.fails("srfc repair a b", 4, "mount or create a");
}

#[test]
fn what_a_place_can_learn_counts_every_version_that_it_holds() {
    let desk = replaced();
    desk.run("cp backup/a/* c && cp backup/b/* c", 0);
    let verified = desk.json("srfc verify a b c", 1);
    assert_eq!(
        (&verified["places"]["can_learn"], &verified["places"]["secret_from"]),
        (&json!(["c"]), &json!(0))
    );
    // One shard of each version reveals nothing.
    assert_eq!(desk.json("rm c/shard-0000.srfc && srfc verify a b c", 1)["places"]["can_learn"], json!([]));
}

#[test]
fn no_command_lets_fewer_places_learn_something_unasked() {
    let desk = Desk::new(100);
    desk.run("srfc split data --survive 1 --spied 2 --out a b c d", 0);
    assert_eq!(desk.json("srfc extend a b c d --add 1", 4)["withheld"], json!([4]));
    desk.run("srfc extend a b c d --add 1 --out e && rm -r a", 0);
    assert_eq!(desk.json("srfc repair b c d e", 4)["withheld"], json!([0]));
    desk.fails("srfc refresh b c d e", 4, "--allow-missing");
    for asked in ["--out e", "--allow-crowding"] {
        let warnings = desk.run(&format!("srfc repair b c d e {asked} --dry-run"), 0).err;
        assert!(warnings.contains("2 places together may learn something, where it took 3"), "{warnings}");
    }
    assert_eq!(desk.run("mkdir a && srfc repair a b c d e", 0).err, "");
}

#[test]
fn a_backup_folder_is_emptied_only_by_force_even_if_it_becomes_a_place() {
    let desk = replaced();
    desk.run("mkdir whole && cp backup/?/* whole", 0);
    assert!(desk.run("srfc refresh a b c whole", 0).err.contains("may be a backup"));
    desk.fails("srfc repair a b whole", 4, "may be a backup");
    desk.run("for f in backup/?/*; do cmp $f whole/${f##*/}; done && test -f whole/shard-0002.1.srfc", 0);
}

#[test]
fn copies_under_changed_names_belong_to_their_set() {
    let desk = Desk::new(0);
    let split = "srfc split - --name x --survive 1 --force --out a b c";
    let copy = "cp a/x.shard-0000.srfc 'a/Copy of x.shard-0000.srfc' && cp b/x.shard-0001.srfc a/.x.shard-0001.srfc.Ab3";
    desk.run(&format!("echo old | {split} && {copy} && mkdir backup && cp -r a backup"), 0);
    for mode in ["", "--name x", "--all"] {
        assert!(
            desk.run(&format!("srfc verify --quiet a b c {mode}"), 0).err.contains("learnt from a alone")
        );
    }
    desk.run(&format!("echo new | {split} && test $(ls -A a) = x.shard-0000.srfc"), 0);

    desk.run("cp backup/a/Copy* a && cp backup/a/.x* b", 0);
    desk.gives("a b c", "new");
    assert_eq!(desk.json("srfc list a b c", 0)["sets"][1]["name"], "x");
    desk.run("srfc verify --all a b c", 1);
    desk.run("srfc remove a b c --name x --force && rmdir a b c", 0);
}

#[test]
fn a_shard_that_was_copied_to_another_place_is_noticed() {
    let desk = Desk::new(100);
    desk.run("srfc split data --survive 1 --spied 2 --out a b c d && cp b/* a", 0);
    assert!(desk.run("srfc verify --quiet a b c d", 0).err.contains("2 places together may learn"));
    desk.fails("srfc refresh a b c d", 4, "more than it was dealt");
}

#[test]
fn an_untrusted_repair_reads_only_its_helpers_even_beside_an_unfinished_replacement() {
    let desk = Desk::spread(1000);
    desk.run("srfc split data --out n{1..5} && rm n2/shard-0006.srfc", 0);
    desk.run("for i in {1..5}; do for f in n$i/*; do mv $f d$i/${f#*/}.new-01234567; done; done", 0);
    let repaired = desk.json("srfc repair d? --only 6", 0);
    assert_eq!(repaired["read"], repaired["reveals"]["helpers"]);
    assert_eq!(repaired["written"][0]["file"].as_str().map(|it| it.contains(".new-")), Some(true));
}

#[test]
fn all_does_not_spread_a_version_that_is_not_current() {
    let desk = Desk::new(0);
    desk.run(&format!("echo old | {SPLIT} && mkdir backup && mv a b c backup && echo new | {SPLIT}"), 0);
    desk.restore("c");
    desk.run("cp backup/a/* a/shard-0000.srfc.copy", 0);
    desk.fails("srfc repair a b c --all", 4, "another split has this name too");
    desk.gives("a b c", "new");
    assert_eq!(desk.contents("b").len(), 1);
}
