//! Works out the tables of `docs/vector.md` from the codes themselves.

use srfc::analysis::Rates;
use srfc::vector::{Layered, Msr, Profile, Shape, VectorCodec};

use crate::common::{exhaustive, for_each_subset};
use crate::linear_map::LinearMap;
use crate::losses::repairs_locally;
use crate::secrecy::watching;

fn assert_documented(table: &str) {
    assert!(include_str!("../../docs/vector.md").contains(table), "the page should have:\n{table}");
}

fn row(name: &str, codec: &VectorCodec) -> String {
    let audit = codec.audit();
    let (mut local, mut pairs) = (0, 0);
    for_each_subset(20, 2, &mut |lost| {
        local += u32::from(repairs_locally(codec, lost));
        pairs += 1;
    });
    let contacts = match audit.contacts.into_inner() {
        (fewest, most) if fewest == most => most.to_string(),
        (fewest, most) => format!("{fewest}–{most}"),
    };
    let survives = audit.survives.exact().unwrap();
    format!(
        "| {name} | {} | {}, {} | {:.2}× | {} | {contacts} | {survives} | {:.1}% | {:.0}% |\n",
        codec.sub_shards(),
        codec.message_sub_shards(),
        codec.pad_sub_shards(),
        audit.overhead,
        audit.download,
        100.0 * audit.survival[survives + 1].chance,
        100.0 * f64::from(local) / f64::from(pairs),
    )
}

#[test]
fn the_table_of_codes_is_computed() {
    let mut table = String::new();
    for (name, layers, outer, locality, seed, losses) in [
        ("`default`", 1, 12, 3, 0, 6),
        ("the best scalar code", 1, 15, 3, 0, 6),
        ("layered", 4, 12, 3, 0, 6),
        ("layered", 3, 13, 2, 3, 6),
        ("**`layered`**", 6, 13, 2, 3, 6),
        ("`paper`", 1, 10, 3, 0, 3),
        ("the best scalar code", 1, 15, 3, 0, 3),
        ("layered", 6, 13, 2, 9, 3),
    ] {
        let graph = Layered::new(layers, outer, 20).with_locality(locality).with_eavesdropper(1, 1);
        let found = graph.surviving(losses, [seed]).unwrap();
        assert!(found.proven);
        assert_eq!(Shape::from(found.shape) == Profile::Layered.into(), name == "**`layered`**");
        let name = format!("{name} | {outer}, {locality}, {}, {seed}", found.shape.global_parities);
        table += &row(&name, &VectorCodec::new(found.shape).unwrap());
    }
    table += &row("**`msr`** |", &VectorCodec::new(Profile::Msr).unwrap());
    assert_documented(&table);
}

#[test]
fn the_best_scalar_codes_are_those_that_the_planner_finds() {
    for (losses, locality, best) in [(6, 3, 7), (6, 2, 6), (3, 3, 9), (3, 2, 8)] {
        let codes = srfc::analysis::choose(&srfc::analysis::Request::new(20, losses, 1, 1)).unwrap().codes;
        let sizes = codes
            .iter()
            .filter(|code| code.params.locality <= locality)
            .map(|code| code.params.message_shards);
        assert_eq!(sizes.max(), Some(best), "{losses} losses, locality {locality}");
        assert!(codes.iter().all(|code| code.params.message_shards <= best || locality == 2));
    }
}

#[test]
fn no_seed_of_the_first_forty_beats_the_named_one() {
    let graph = Layered::new(6, 13, 20).with_eavesdropper(1, 1);
    let found = graph.surviving(6, 0..40).unwrap();
    assert_eq!((Shape::from(found.shape), found.proven), (Profile::Layered.into(), true));
    if exhaustive() {
        let needs = (0..40).map(|seed| graph.surviving(6, [seed]).unwrap().shape.global_parities);
        assert_eq!(needs.max(), Some(17));
    }
}

/// The rank of the worst view, in which the watched shards share a column, of a code that hides nothing.
fn largest_rank(plain: &VectorCodec, map: &LinearMap, nodes: usize, repairs: usize) -> usize {
    let last: Vec<usize> = (0..plain.total_shards()).rev().take(nodes + repairs).collect();
    watching(plain, map, &last[..repairs]).with_shards(&last[repairs..]).rank()
}

#[test]
fn the_table_of_msr_codes_is_computed() {
    let mut table = String::new();
    for (n, k) in [(6, 4), (9, 6), (12, 6), (20, 10)] {
        let plain = VectorCodec::new(Msr::new(k, n).allowing_no_secrecy()).unwrap();
        let (map, alpha) = (LinearMap::of(&plain), plain.sub_shards());
        table += &format!("| {n}, {k} | {alpha} | {:.2} |", plain.audit().download);
        let mut rates = None;
        for (nodes, repairs) in [(1, 1), (2, 0), (2, 2)] {
            let pads = largest_rank(&plain, &map, nodes, repairs);
            let built = VectorCodec::new(Msr::new(k, n).with_eavesdropper(nodes, repairs));
            let message = built.map_or(0, |codec| codec.message_sub_shards());
            assert_eq!(message, k * alpha - pads);
            let rate = rates.insert(Rates::new(k, k as f64 / n as f64, 1, nodes, repairs).unwrap());
            assert!((rate.msr_built * (alpha * n) as f64 - message as f64).abs() < 1e-6);
            table += &format!(" {message}, {pads} |");
        }
        table += &format!(" {:.0} |\n", rates.unwrap().msr * (alpha * n) as f64);
    }
    assert_documented(&table);
}
