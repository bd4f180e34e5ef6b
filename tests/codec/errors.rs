//! Each misuse has its own error, which says what to change.

use srfc::{Backend, Code, Codec, Error, Field, Params, Profile, Reach};

use crate::common::{keeping, without};

macro_rules! assert_fails {
    ($result:expr, $pattern:pat, $advice:expr) => {
        let error = $result.map(|_| ()).unwrap_err();
        assert!(matches!(error, $pattern), "{error:?}");
        assert!(error.to_string().contains($advice), "{error}");
    };
}

#[test]
fn bad_parameters() {
    let code = |k, n| Params::new(k, n).with_eavesdropper(1, 1);
    assert_fails!(Code::new(code(0, 9)), Error::ZeroParameter { .. }, "message_shards");
    assert_fails!(Code::new(code(2, 0)), Error::ZeroParameter { .. }, "total_shards");
    assert_fails!(Code::new(code(2, 9).with_locality(0)), Error::ZeroParameter { .. }, "locality");
    assert_fails!(
        Code::new(code(2, 9).with_eavesdropper(1, usize::MAX)),
        Error::ParameterTooLarge { .. },
        "spied_repairs"
    );
    assert_fails!(Code::new(code(usize::MAX, 9)), Error::ParameterTooLarge { .. }, "message_shards");
    assert_fails!(Code::new(code(2, 65_537)), Error::ParameterTooLarge { .. }, "65536");
    assert_fails!(Code::new(code(252, 600)), Error::FieldLimit { outer_shards: 256, .. }, "allows 255");
    assert_fails!(Code::new(code(61, 99).with_field(Field::Binary)), Error::FieldLimit { .. }, "allows 64");
    assert_fails!(Code::new(code(6, 9)), Error::TooFewTotalShards { outer_shards: 10, .. }, "raise");
    assert_fails!(Code::new(code(6, 13)), Error::Fragile { .. }, "allow a fragile");
    assert_fails!(Code::new(Params::new(6, 20)), Error::NoSecrecy, "plaintext");
    assert_fails!("fast".parse::<Profile>(), Error::UnknownName { .. }, "paper, default");
    assert_fails!("mmx".parse::<Backend>(), Error::BackendUnavailable { .. }, "portable");
    assert!(Code::new(code(6, 13).allowing_fragile()).is_ok() && Code::new(code(6, 14)).is_ok());
}

#[test]
fn bad_graphs() {
    let params = Params::new(2, 4).with_eavesdropper(1, 0).with_locality(2).allowing_fragile();
    let graph = |row: &[(usize, u8)]| Code::with_graph(params, &[row]);
    assert_fails!(graph(&[(3, 1)]), Error::InvalidGraph { .. }, "not an outer shard");
    assert_fails!(graph(&[(1, 1), (1, 2)]), Error::InvalidGraph { .. }, "twice");
    assert_fails!(graph(&[(1, 0)]), Error::InvalidGraph { .. }, "coefficient of 0");
    assert_fails!(graph(&[(0, 1), (1, 1), (2, 1)]), Error::InvalidGraph { .. }, "locality");
    assert_fails!(
        Code::with_graph(params.with_field(Field::Binary), &[[(0, 2)]]),
        Error::InvalidGraph { .. },
        "binary"
    );
    assert_fails!(Code::with_graph(params, &[[(0, 1)]; 0]), Error::InvalidGraph { .. }, "missing");
    assert_fails!(graph(&[(0, 1)]).unwrap().row(4), Error::IndexOutOfRange { .. }, "below 4");
}

#[test]
fn bad_calls() {
    let codec = Codec::new(Profile::Paper).unwrap();
    let mut shards = codec.encode(&[1; 100]).unwrap();
    assert_fails!(codec.shard_len(usize::MAX), Error::MessageTooLong, "pieces");
    assert_fails!(
        codec.encode_into(&[1; 100], &mut shards[1..]),
        Error::WrongShardCount { .. },
        "exactly 20"
    );
    assert_fails!(codec.encode_into(&[1; 200], &mut shards), Error::WrongLength { .. }, "must have 45");
    assert_fails!(
        codec.encode_with_randomness(&[1; 100], &[0; 7]),
        Error::WrongLength { .. },
        "must have 120"
    );

    let mut all = keeping(&shards, &without(20, &[]));
    assert_fails!(codec.decode(&all, usize::MAX / 4), Error::WrongLength { .. }, "has 30 bytes");
    assert_fails!(codec.decode(&all[..7], 100), Error::TooFewShards { needed: 3, .. }, "3 more");
    assert_fails!(codec.decode(&all[..0], 100), Error::TooFewShards { needed: 10, .. }, "10 more");
    assert_fails!(codec.decode(&vec![all[0]; 65_537], 100), Error::IndexOutOfRange { .. }, "below 65536");
    assert_fails!(codec.repair(65_536, &all, Reach::Local), Error::IndexOutOfRange { .. }, "below 65536");
    assert_fails!(
        codec.repair_into(0, &all, Reach::Local, &mut [0; 15]),
        Error::WrongLength { .. },
        "must have 30"
    );
    assert_fails!(
        codec.repair(0, &[Some([0; 7]); 20], Reach::Local),
        Error::InvalidShardLength { .. },
        "multiple of 15"
    );
    assert_fails!(
        codec.decode_range_into(&all, 100, 95, &mut [0; 6]),
        Error::RangeOutOfBounds { .. },
        "100 bytes"
    );
    assert_fails!(codec.range_helpers(100, usize::MAX, 2, &[]), Error::RangeOutOfBounds { .. }, "100 bytes");
    let plan = codec.prepare_decode(&without(20, &[])).unwrap();
    assert_fails!(plan.run(&all[..9], &mut [0; 100]), Error::MissingHelper { shard: 9, .. }, "supply");

    let member = codec.code().row(10).unwrap()[0].0;
    let broken = keeping(&shards, &without(20, &[member]));
    assert_fails!(
        codec.repair(10, &broken, Reach::Local),
        Error::WideRepairNeeded { target: 10, .. },
        "allow a wide"
    );
    all[3] = Some(&shards[3][..15]);
    assert_fails!(codec.decode(&all, 100), Error::UnequalShards { shard: 3, .. }, "cut short");
    assert_eq!(codec.repair(3, &all, Reach::Local).unwrap(), shards[3], "the target's own slot is ignored");
}
