//! Audit, plan, rates and bench.

use serde_json::json;

use crate::Desk;

#[test]
fn audit_marks_every_figure() {
    let desk = Desk::new(0);
    let report = desk.json("srfc audit --plot curve.svg", 0);
    for (key, value) in [
        ("repair_reads", 3),
        ("survives", 6),
        ("repairs_locally", 2),
        ("reveal_nothing", 4),
        ("can_decode", 10),
        ("always_decode", 14),
    ] {
        assert_eq!((&report[key]["value"], &report[key]["kind"]), (&json!(value), &json!("exact")), "{key}");
    }
    assert_eq!(report["survives"]["fatal_set"].as_array().unwrap().len(), 7);
    assert!(std::fs::read_to_string(desk.path("curve.svg")).unwrap().contains("MDS code"));
    assert!(desk.run("srfc audit --profile wide", 0).out.contains("sampled, 95% interval"));
    assert!(desk.run("srfc audit --profile paper --shards 11", 0).out.contains("a single loss can be fatal"));
}

#[test]
fn audit_gives_the_leak_of_a_view() {
    let desk = Desk::new(0);
    for (flags, rank, leaked) in
        [("--watched 5", 3, 0), ("--watched 5,5", 5, 1), ("--seen 0,1,2,3,4,5", 6, 2)]
    {
        let view = &desk.json(&format!("srfc audit {flags}"), 0)["view"];
        assert_eq!((&view["rank"], &view["leaked"]), (&json!(rank), &json!(leaked)), "{flags}");
    }
    desk.fails("srfc audit --watched 5@3", 2, "no such local group");
    desk.fails("srfc audit --seen 70000", 2, "no shard 70000");
}

#[test]
fn the_flags_that_plan_gives_work() {
    let desk = Desk::new(0);
    let report = desk.json("srfc plan --shards 16 --survive 3 --spied-nodes 2 --spied-repairs 0", 0);
    assert!(report["codes"].as_array().unwrap().len() > 2);
    for code in report["codes"].as_array().unwrap() {
        let audit = desk.json(&format!("srfc audit {}", code["flags"].as_str().unwrap()), 0);
        assert!(
            audit["survives"]["value"].as_u64().unwrap() >= 3
                && audit["repair_reads"]["value"] == code["repair_reads"]
        );
    }
    assert!(desk.run("srfc plan --shards 6 --survive 5", 2).out.contains("--survive "));
}

#[test]
fn rates_gives_every_point_of_the_figure() {
    let desk = Desk::new(0);
    let report = desk.json("srfc rates --plot rates.svg", 0);
    assert_eq!(
        (report["points"].as_array().unwrap().len(), &report["points"][10]["msr"]),
        (20, &json!(0.1728))
    );
    assert_eq!(report["points"][0]["msr_built"], json!(0.24));
    assert!(std::fs::read_to_string(desk.path("rates.svg")).unwrap().contains("secure MSR (built)"));
    assert!(desk.run("srfc rates --json", 0).out.contains("\"rfc\": 0.100000"));
    assert!(desk.run("srfc rates --locality 2 --inner-rate 0.75 --dimension 12", 0).out.contains("0.375000"));
    desk.fails("srfc rates --inner-rate 1", 2, "below 1");
}

#[test]
fn bench_reports_the_backend_and_each_operation() {
    for (profile, sub_shards) in [("default", json!(null)), ("layered", json!(6)), ("msr", json!(100))] {
        let report = Desk::new(0).json(&format!("srfc bench --size 64K --profile {profile}"), 0);
        assert_eq!(report["backend"], srfc::Backend::detect().unwrap().name());
        assert_eq!(report["params"]["sub_shards"], sub_shards);
        for operation in ["encode", "decode", "repair"] {
            assert!(report["results"][0][format!("{operation}_gb_per_s")].is_f64());
        }
    }
}

#[test]
fn audit_takes_the_vector_codes() {
    let desk = Desk::new(0);
    for (profile, reads, contacts, survives) in [("layered", 2.0, [7, 11], 6), ("MSR", 1.9, [19, 19], 10)] {
        let report = desk.json(&format!("srfc audit --profile {profile} --plot {profile}.svg"), 0);
        assert_eq!(report["repair_reads"]["value"], json!(reads));
        assert_eq!(report["contacts"]["value"], json!(contacts));
        assert_eq!(
            (&report["survives"]["value"], &report["survives"]["kind"]),
            (&json!(survives), &json!("exact"))
        );
        let leak = |view: &str| {
            desk.json(&format!("srfc audit --profile {profile} {view}"), 0)["view"]["leaked_sub_shards"]
                .as_u64()
        };
        assert_eq!(leak("--seen 3 --watched 5"), Some(0));
        assert!(leak("--seen 2,3,4 --watched 5") > Some(0));
    }
    desk.fails("srfc audit --profile msr --shards 30", 2, "--shards cannot change");
    desk.fails("srfc split data --profile msr --out s", 2, "shard files do not take the vector codes");
    desk.fails("srfc bench --profile layered --seed 0", 2, "--seed cannot change");
    desk.fails("srfc audit --profile layered --watched 5@15", 2, "no group");
    desk.fails("srfc audit --profile msr --seen 20", 2, "no shard 20");
}
