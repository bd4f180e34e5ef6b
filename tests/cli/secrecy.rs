//! The two other kinds of secrecy: compact, and pads from the user's own source.

use std::fs;

use serde_json::json;

use crate::{Desk, common, forge};

fn with_source(len: usize, source_len: usize) -> (Desk, Vec<u8>) {
    let desk = Desk::new(len);
    let source = common::bytes(&mut fastrand::Rng::with_seed(77), source_len);
    fs::write(desk.path("source"), &source).unwrap();
    (desk, source)
}

#[test]
fn compact_stores_twice_the_data_and_every_command_knows_it() {
    let desk = Desk::new(3_000_000);
    let split = desk.json("srfc split data --compact --out a b c d e", 0);
    assert_eq!((&split["params"]["compact"], &split["params"]["message_shards"]), (&json!(true), &json!(10)));
    assert!((300_000..302_000).contains(&split["shard_bytes"].as_u64().unwrap()));
    assert_eq!(desk.json("srfc verify ?", 0)["places"]["secret_from"], 2);
    desk.run("rm b/* && srfc repair ? && srfc join ? --range 2M:99 --out - | cmp - <(tail -c +2097153 data | head -c 99)", 0);
    desk.joins("a b c d");
    assert!(desk.run("srfc info a", 0).out.contains("format version 2"));

    let audit = desk.json("srfc audit --profile compact", 0);
    assert_eq!([&audit["overhead"]["value"], &audit["reveal_nothing"]["value"]], [&json!(2.0), &json!(9)]);
    assert_eq!(desk.json("srfc audit --compact --seen 0,1,2,3,4,5,6,7,8,9", 0)["view"]["leaked"], 10);
    desk.run("srfc bench --profile compact --size 100K", 0);
    for (request, out) in [("--shards 12 --survive 2", "p"), ("--places 3", "q{1..3}")] {
        let best = desk.json(&format!("srfc plan {request} --compact"), 0)["codes"][0].clone();
        let split = desk.json(&format!("srfc split data {} --out {out}", best["flags"].as_str().unwrap()), 0);
        assert!(split["params"] == best["params"] && best["overhead"].as_f64() <= Some(1.5), "{best}");
    }
    desk.fails("srfc split data --compact --message-shards 3 --out x", 2, "--message-shards");
}

#[test]
#[cfg_attr(windows, ignore = "it names pipes and devices")]
fn the_pads_are_the_bytes_of_the_source() {
    let (desk, source) = with_source(500_000, 400_000);
    for (out, given) in [("s", "source"), ("piped", "<(cat source)")] {
        let split = desk.json(&format!("srfc split data --randomness {given} --out {out}"), 0);
        let taken = split["randomness_bytes"].as_u64().unwrap();
        assert!(
            (333_334..335_000).contains(&taken) && split["warnings"].to_string().contains("NEVER"),
            "{split}"
        );
        let file = fs::read(desk.path(&format!("{out}/shard-0000.srfc"))).unwrap();
        assert_eq!(file[forge::frame_at(&file, 0)][8..72], source[..64]);
        desk.joins(out);
    }
    assert!(desk.run("srfc split data --randomness /dev/urandom --out u", 0).err.contains("a cipher too"));

    let before = desk.contents("s");
    desk.fails("srfc refresh s --randomness source", 2, "already has");
    for again in ["data --randomness source", "- --compact --randomness <(cat source) <<< other"] {
        desk.fails(&format!("srfc split --force --out=s {again}"), 2, "already has");
    }
    desk.fails("srfc refresh s --randomness data", 2, "a copy of the data");
    desk.fails("srfc refresh s --randomness piped/shard-0001.srfc", 2, "it is a shard file");
    desk.fails("srfc refresh s --randomness <(tail -c 9999 source)", 5, "ran out after 9999 bytes");
    assert!(desk.contents("s") == before);
    assert!(
        desk.run("srfc refresh s --randomness <(tail -c +9 source)", 0).out.contains("random bytes from")
    );
    let file = fs::read(desk.shard(0)).unwrap();
    assert_eq!(file[forge::frame_at(&file, 0)][8..72], source[8..72]);
    desk.joins("s");
    desk.run("srfc split data --force --out s --randomness <(tail -c +17 source)", 0);
    let file = fs::read(desk.shard(0)).unwrap();
    assert_eq!(file[forge::frame_at(&file, 0)][8..72], source[16..80]);
    let again = "rm s/*[1-9].srfc && srfc split data --force --out s --randomness source";
    assert!(desk.run(again, 0).err.contains("cannot tell whether it was made from source"));
}

#[test]
fn a_bad_source_is_an_error_and_leaves_nothing() {
    let (desk, _) = with_source(500_000, 200_000);
    desk.run("mkdir s && cp data copy && ln data link && seq 100000 > text && cp source fades && truncate -s 1M fades", 0);
    for (line, status, words) in [
        ("data --randomness source", 5, "ran out after 200000 bytes"),
        ("data --randomness nowhere", 5, "No such file"),
        ("data --randomness /proc/self/mem", 5, "Input/output error"),
        ("data --randomness link", 2, "it is the input itself"),
        ("- --randomness - < data", 2, "it is the input itself"),
        ("- --randomness /dev/stdin < <(cat data)", 2, "it is the input itself"),
        ("- --randomness copy < <(cat data)", 2, "a copy of the data"),
        ("data --randomness /dev/zero", 2, "not random"),
        ("data --randomness text", 2, "not random"),
        ("data --randomness fades", 2, "not random"),
    ] {
        if !cfg!(target_os = "linux") && (line.contains("/proc/") || line.contains("/dev/")) {
            continue;
        }
        desk.fails(&format!("srfc split --out=s {line}"), status, words);
        assert!(desk.contents("s").is_empty(), "{line}");
    }
}
