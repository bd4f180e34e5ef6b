//! Requests and answers that count places.

use serde_json::json;

use crate::{Desk, ONE_FILE_SYSTEM, edit, forge};

#[test]
fn three_places_hide_the_data_from_each_and_survive_the_loss_of_any() {
    let desk = Desk::new(300_000);
    assert!(desk.run("srfc split data --out x y z", 0).err.contains("--survive and --spied"));
    for flags in ["--survive 1", "--spied 1"] {
        let ran = desk.run(&format!("srfc split data {flags} --force --out a b c"), 0);
        assert!(
            ran.err.is_empty() && ran.out.contains("stores 3.00 times the data"),
            "{}{}",
            ran.out,
            ran.err
        );
    }
    for places in ["a b", "a c", "b c"] {
        desk.joins(places);
    }
    let places = |line: &str, status| desk.json(line, status)["places"].clone();
    assert_eq!(
        places("srfc verify a b c", 0),
        json!({"count": 3, "can_lose": 1, "secret_from": 1, "exact": true, "can_learn": []})
    );
    assert_eq!(places("srfc verify a b", 1)["can_lose"], 0);
    assert_eq!(places("srfc verify x y z", 0)["can_learn"], json!(["x", "y", "z"]));

    let before = desk.contents("b");
    edit(&desk.path("b/shard-0001.srfc"), |file| forge::alter(file, 0, |stored| stored[9] ^= 1));
    assert_eq!(places("srfc verify a b c", 1)["exact"], false);
    desk.run("srfc repair a b c && rm -r c && mkdir new && srfc repair a b new && srfc verify a b new", 0);
    assert!(desk.contents("b") == before);
}

#[test]
fn every_line_of_a_plan_splits_as_it_says() {
    let desk = Desk::new(1000);
    let plan = desk.json("srfc plan --places 6 --survive 2", 0);
    let codes = plan["codes"].as_array().unwrap();
    assert!(codes.len() > 1 && codes[0]["overhead"] == 2.0, "{plan}");
    for code in codes {
        let split = desk
            .json(&format!("srfc split data {} --force --out d{{1..6}}", code["flags"].as_str().unwrap()), 0);
        assert_eq!(split["params"], code["params"]);
        let [warning] = &split["warnings"].as_array().unwrap()[..] else { panic!("{split}") };
        assert!(warning.as_str().unwrap().starts_with(&format!("d1, d2, d3, d4, d5, d6 {ONE_FILE_SYSTEM}")));
        assert!(desk.json("srfc verify d?", 0)["places"]["can_lose"].as_u64() >= Some(2));
    }
}

#[test]
fn a_request_that_cannot_be_met_says_what_to_relax() {
    let desk = Desk::new(10);
    for (flags, status, words) in [
        ("--survive 1 --out a b", 2, "try one of these instead:\n  3 places"),
        ("--survive 3 --spied 2 --out a b c d", 2, "6 places\n  --survive 1"),
        ("--survive 4 --spied 4 --locality 1 --out {1..9}", 2, "one of these instead:\n  --locality "),
        ("--survive 18446744073709551615 --out a b c", 2, "--survive 1"),
        ("--survive 1 --shards 9 --out a b c", 2, "cannot be used with"),
        ("--spied 0 --out a b c", 4, "--allow-no-secrecy"),
        ("--survive 0 --out a b c", 4, "--allow-fragile"),
    ] {
        desk.fails(&format!("srfc split data {flags}"), status, words);
    }
    let again = if cfg!(unix) { "again" } else { "A" };
    desk.run(if cfg!(unix) { "mkdir a b && ln -s a again" } else { "mkdir a b" }, 0);
    assert!(
        desk.run("srfc split data --survive 1 --out p p-2 p/q", 0).err.contains("p and p/q count as two")
    );
    desk.fails(&format!("srfc split data --survive 1 --out a b {again}"), 2, "named twice");
    assert_eq!(desk.json("srfc plan --places 3 --spied 2", 2)["relax"], json!(["4 places", "--spied 1"]));
}
