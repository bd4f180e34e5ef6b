//! Parameters as one line of text.

use fastrand::Rng;
use srfc::{Field, Graph, Params, Precode, Profile};

use crate::common::any_params_that_are;

const DEFAULT: &str = "message-shards=6,shards=20,locality=3,spied-nodes=1,spied-repairs=1,global-parities=2,\
                       field=sliced,precode=coset,graph=balanced,seed=0,compact=false";

/// Engines have stored these. Never change one.
#[test]
fn stored_lines_keep_their_meaning() {
    let other = "message-shards=9,shards=30,locality=4,spied-nodes=3,spied-repairs=1,global-parities=2,field=binary,\
                 precode=full,graph=random,seed=18446744073709551615,allow-fragile=true,allow-no-secrecy=true,\
                 compact=true";
    let params = Params::new(9, 30).with_locality(4).with_eavesdropper(3, 1).with_global_parities(2);
    let params = params.with_field(Field::Binary).with_precode(Precode::Full).with_graph(Graph::Random);
    let params = params.with_seed(u64::MAX).allowing_fragile().allowing_no_secrecy().with_compact(true);
    for (text, params) in [(DEFAULT, Profile::Default.params()), (other, params)] {
        assert_eq!((text.parse(), params.to_string()), (Ok(params), text.to_string()));
        let backwards = text.rsplit(',').collect::<Vec<_>>().join(",");
        assert_eq!(format!("{backwards}\n").parse(), Ok(params));
    }
    assert_eq!("lrc".parse(), Ok(Profile::Lrc.params()));
}

#[test]
fn a_line_comes_back_whole_or_not_at_all() {
    let mut rng = Rng::with_seed(1);
    for round in 0..50 {
        let params = any_params_that_are(round % 2 == 0, &mut rng);
        let text = params.to_string();
        assert_eq!(text.parse(), Ok(params));
        assert!((0..text.len()).all(|len| text[..len].parse::<Params>().is_err()), "{text}");
    }
}

#[test]
fn a_bad_line_names_its_fault() {
    for (from, to, said) in [
        ("seed=0,", "", "\"seed\" is missing"),
        ("seed=0", "seed=0,seed=0", "\"seed\" is given twice"),
        ("seed=0", "seed=-1", "\"seed\" has a bad value"),
        ("seed=0", "seed", "\"seed\" has a bad value"),
        ("seed=0", "seed=0,cipher=new", "\"cipher\" is not a key that this version"),
        ("sliced", "prime", "choose one of: sliced, binary"),
        ("=20", "=4294967316", "shards"),
        ("=20", "=11", "11 shards are too few"),
    ] {
        let error = DEFAULT.replace(from, to).parse::<Params>().unwrap_err().to_string();
        assert!(error.contains(said), "{error}");
    }
}
