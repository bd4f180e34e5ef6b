//! The paper's figures and Theorem 1, computed. The paper counts from 1, and srfc from 0.

use std::collections::HashMap;

use srfc::analysis::{Rates, Watched};
use srfc::{Code, Codec, Error, Field, Params, Precode, Profile};

use crate::common::for_each_subset;
use crate::linear_map::{LinearMap, View};
use crate::reference::{Symbol, SymbolField, add};

fn codec_for(params: Params, groups: &[&[usize]]) -> Codec {
    let rows: Vec<Vec<_>> =
        groups.iter().map(|group| group.iter().map(|member| (member - 1, 1)).collect()).collect();
    Codec::from_code(Code::with_graph(params, &rows).unwrap()).unwrap()
}

#[test]
fn figure_1_leaks_three_symbols() {
    for &field in Field::ALL {
        let codec = codec_for(
            Params::new(4, 6).with_locality(2).with_field(field).allowing_no_secrecy(),
            &[&[2, 4], &[1, 3]],
        );
        let exposure = codec.code().view_exposure(&[0], &[Watched::new(1)]).unwrap();
        assert_eq!((&exposure.shards[..], exposure.leaked), (&[0, 1, 3, 4][..], 3));
        let map = LinearMap::of(&codec);
        assert_eq!(map.view(&exposure.shards).leaked, 3 * map.degree());
        let message: Vec<u8> = (0..160).collect();
        assert_eq!(
            codec.encode(&message).unwrap()[..4].concat(),
            message,
            "with no pads the code is systematic"
        );
    }
}

#[test]
fn figure_2_leaks_nothing() {
    let groups: [&[usize]; 10] = [
        &[5, 6, 8],
        &[2, 4, 7],
        &[2, 3, 4],
        &[1, 3, 4],
        &[2, 5, 6],
        &[2, 6, 9],
        &[4, 6, 10],
        &[5, 6, 8],
        &[1, 2, 6],
        &[1, 2, 10],
    ];
    for &field in Field::ALL {
        let codec = codec_for(Profile::Paper.params().with_field(field).with_precode(Precode::Full), &groups);
        let exposure = codec.code().view_exposure(&[5], &[Watched::through(4, 17)]).unwrap();
        assert_eq!((&exposure.shards[..], exposure.rank, exposure.leaked), (&[4, 5, 7, 17][..], 3, 0));
        let map = LinearMap::of(&codec);
        assert_eq!(
            map.view(&exposure.shards),
            View { seen: 3 * map.degree(), pads_unknown: map.degree(), leaked: 0 }
        );
    }
}

fn entropy(outcomes: impl Iterator<Item = Vec<u8>>) -> f64 {
    let mut counts = HashMap::new();
    outcomes.for_each(|outcome| *counts.entry(outcome).or_insert(0.0) += 1.0);
    let total: f64 = counts.values().sum();
    counts.values().map(|count| -count / total * (count / total).log2()).sum()
}

/// The paper's construction over GF(2^3), with k = 1, u = 2 and n = 6: 512 codewords, and all 64 views.
#[test]
fn theorem_1_agrees_with_brute_force() {
    let field = SymbolField { q: 2, p: 3, tail: vec![1, 1] };
    let moore = field.moore(3, 3);
    let words: Vec<(Vec<Symbol>, Vec<Symbol>)> = (0..512)
        .map(|bits| {
            let input: Vec<Symbol> =
                (0..3).map(|j| (0..3).map(|t| (bits >> (3 * j + t) & 1) as u8).collect()).collect();
            let mut c: Vec<Symbol> =
                (0..3).map(|i| field.dot(moore.iter().map(|row| &row[i]).zip(&input))).collect();
            c.extend([add(&c[0], &c[1]), add(&c[1], &c[2]), add(&c[0], &c[2])]);
            (input, c)
        })
        .collect();
    let params = Params::new(1, 6).with_eavesdropper(0, 1).with_locality(2).with_field(Field::Binary);
    let codec = codec_for(params, &[&[1, 2], &[2, 3], &[1, 3]]);
    let mut outcomes = [0, 0];
    for size in 0..=6 {
        for_each_subset(6, size, &mut |view| {
            // The joint entropy of some inputs (0 is m; 1 and 2 are r) and some shards.
            let h = |inputs: &[usize], shards: &[usize]| {
                entropy(words.iter().map(|(x, c)| {
                    inputs
                        .iter()
                        .map(|&j| &x[j])
                        .chain(shards.iter().map(|&i| &c[i]))
                        .flatten()
                        .copied()
                        .collect()
                }))
            };
            let information = h(&[0], &[]) + h(&[], view) - h(&[0], view);
            let pads_unknown = h(&[0, 1, 2], view) - h(&[0], view);
            let condition = (pads_unknown - (h(&[1, 2], &[]) - h(&[], view))).abs() < 1e-9;
            assert_eq!(condition, information.abs() < 1e-9, "{view:?}");
            assert!(
                (information - 3.0 * codec.code().exposure(view).unwrap() as f64).abs() < 1e-9,
                "{view:?}"
            );
            outcomes[usize::from(condition)] += 1;
        });
    }
    assert!(outcomes[0] > 0 && outcomes[1] > 0, "both sides of the condition occur");
}

#[test]
fn figure_3_has_the_papers_values_and_the_codec_has_its_rates() {
    // The first, third and last point of the paper's RFC and MSR curves.
    for (rate, rank, rfc, msr) in [
        (0.5, 10, 0.1, 0.243),
        (0.5, 30, 0.366666666666667, 0.404925925925926),
        (0.5, 100, 0.46, 0.470448),
        (0.8, 10, 0.16, 0.1728),
        (0.8, 30, 0.586666666666667, 0.52077037037037),
        (0.8, 100, 0.736, 0.7077888),
    ] {
        let rates = Rates::new(rank, rate, 3, 2, 2).unwrap();
        assert!(
            (rates.rfc - rfc).abs() < 1e-12
                && (rates.lrc - rfc).abs() < 1e-12
                && (rates.msr - msr).abs() < 1e-12
        );
    }
    let mut built = 0;
    for (rate, rank) in [0.5, 0.8].into_iter().flat_map(|rate| (1..=10).map(move |tens| (rate, 10 * tens))) {
        let rates = Rates::new(rank, rate, 3, 2, 2).unwrap();
        if rates.total_shards.fract() == 0.0 {
            let params = Params::new(rank - 8, rates.total_shards as usize).with_eavesdropper(2, 2);
            assert_eq!(matches!(Code::new(params), Err(Error::Fragile { .. })), rate == 0.8);
            let codec = Codec::new(params.allowing_fragile()).unwrap();
            let stored = codec.encode(&vec![1; codec.row_len()]).unwrap().concat().len();
            assert!((codec.row_len() as f64 / stored as f64 - rates.rfc).abs() < 1e-12);
            built += 1;
        }
    }
    assert_eq!(built, 15);
}
