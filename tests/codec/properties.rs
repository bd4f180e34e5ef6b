//! Seeded properties over parameters, lengths and losses.

use fastrand::Rng;
use srfc::{Backend, Code, Codec, Error, Field, Gabidulin, Params, Profile, RangeRead, Reach};

use crate::common::*;

struct Case {
    codec: Codec,
    message: Vec<u8>,
    randomness: Vec<u8>,
    shards: Vec<Vec<u8>>,
}

impl Case {
    fn new(codec: Codec, len: usize, rng: &mut Rng) -> Self {
        let (message, randomness) = (bytes(rng, len), bytes(rng, codec.randomness_len(len).unwrap()));
        let shards = codec.encode_with_randomness(&message, &randomness).unwrap();
        Self { codec, message, randomness, shards }
    }
}

/// `count` random cases with pads and half as many compact ones, each on every back end with the same random choices.
fn for_any_case(seed: u64, count: usize, check: impl Fn(&Case, &mut Rng)) {
    let mut rng = Rng::with_seed(seed);
    for round in 0..count + count / 2 {
        let codecs = on_every_backend(any_params_that_are(round >= count, &mut rng));
        let row = codecs[0].row_len();
        let len = row * rng.usize(0..3) + [0, 1, row - 1, rng.usize(..row), rng.usize(..row)][rng.usize(..5)];
        let fork = rng.fork();
        for codec in codecs {
            let mut rng = fork.clone();
            check(&Case::new(codec, len, &mut rng), &mut rng);
        }
    }
}

/// A set of survivors around the size at which decoding starts to work.
fn survivors(case: &Case, rng: &mut Rng) -> Vec<usize> {
    let n = case.shards.len();
    let count = (case.codec.code().decode_rank() + rng.usize(0..6)).saturating_sub(1).min(n);
    sample(rng, n, count)
}

#[test]
fn decoding_succeeds_exactly_when_the_rank_is_enough() {
    for_any_case(1, 150, |case @ Case { codec, message, shards, .. }, rng| {
        for _ in 0..4 {
            let kept = survivors(case, rng);
            let short = codec.code().decode_rank().saturating_sub(codec.code().rank(&kept).unwrap());
            match codec.decode(&keeping(shards, &kept), message.len()) {
                Ok(decoded) => {
                    assert!(short == 0 && decoded == *message, "{codec:?} {kept:?}");
                    let plan = codec.prepare_decode(&kept).unwrap();
                    assert_eq!(plan.helpers().len(), codec.code().decode_rank());
                    let mut dirty = vec![0xee; message.len()];
                    plan.run(&keeping(shards, plan.helpers()), &mut dirty).unwrap();
                    assert!(dirty == *message);
                }
                Err(Error::TooFewShards { needed, .. }) => assert_eq!(needed, short, "{codec:?} {kept:?}"),
                Err(other) => panic!("{other}"),
            }
        }
    });
}

#[test]
fn decoding_works_where_too_few_outer_shards_can_be_solved_one_by_one() {
    let mut rng = Rng::with_seed(2);
    for params in [Profile::Lrc, Profile::Default, Profile::Compact].into_iter().flat_map(variants) {
        for codec in on_every_backend(params) {
            let Case { codec, message, shards, .. } = Case::new(codec, 7000, &mut rng);
            let (code, mut found) = (codec.code(), 0);
            while found < 10 {
                let kept = sample(&mut rng, 20, 10);
                let solvable = |&i: &usize| code.rank(&[&kept[..], &[i]].concat()).unwrap() == 10;
                if code.rank(&kept).unwrap() == 10 && (0..code.outer_shards()).filter(solvable).count() < 10 {
                    assert!(
                        codec.decode(&keeping(&shards, &kept), 7000).unwrap() == message,
                        "{codec:?} {kept:?}"
                    );
                    found += 1;
                }
            }
        }
    }
}

#[test]
fn a_repair_reads_its_helpers_alone_and_goes_wide_only_with_consent() {
    for_any_case(3, 120, |case @ Case { codec, shards, .. }, rng| {
        let (code, locality) = (codec.code(), codec.params().locality);
        for _ in 0..4 {
            let target = rng.usize(..shards.len());
            let mut kept = if rng.bool() { survivors(case, rng) } else { without(shards.len(), &[]) };
            kept.retain(|&index| index != target);
            let rank = code.rank(&kept).unwrap();
            let possible =
                rank >= code.decode_rank() || rank == code.rank(&[&kept[..], &[target]].concat()).unwrap();
            let Ok(helpers) = codec.repair_helpers(target, &kept, Reach::Wide) else {
                assert!(!possible, "{codec:?} {target} {kept:?}");
                continue;
            };
            let mut out = vec![0xee; shards[0].len()];
            codec.repair_into(target, &keeping(shards, &helpers), Reach::Wide, &mut out).unwrap();
            assert!(out == shards[target], "{codec:?} {target} {kept:?}");

            let groups = code.local_groups(target).unwrap();
            if let Some(group) =
                groups.iter().find(|group| group.helpers.iter().all(|index| kept.contains(index)))
            {
                assert!(helpers == group.helpers && helpers.len() <= locality);
            }
            match codec.prepare_repair(target, &kept, Reach::Local) {
                Ok(plan) => {
                    out.fill(0x55);
                    plan.run(&keeping(shards, &helpers), &mut out).unwrap();
                    assert!(plan.helpers().len() <= locality && out == shards[target]);
                }
                Err(error) => {
                    assert!(matches!(error, Error::WideRepairNeeded { .. }) && helpers.len() > locality)
                }
            }
        }
    });
}

#[test]
fn minted_shards_are_those_of_a_longer_encode_and_decode_alone() {
    let mut rng = Rng::with_seed(4);
    for mut params in BOTH_KINDS.into_iter().flat_map(variants) {
        let case = Case::new(Codec::new(params).unwrap(), 6500, &mut rng);
        params.total_shards = 501;
        let longer =
            Codec::new(params).unwrap().encode_with_randomness(&case.message, &case.randomness).unwrap();
        let stored = keeping(&case.shards, &without(20, &[]));
        for target in [20, 21, 100, 500] {
            assert!(case.codec.repair(target, &stored, Reach::Local).unwrap() == longer[target]);
        }
        let minted = keeping(&longer, &(470..501).collect::<Vec<_>>());
        assert!(case.codec.decode(&minted, 6500).unwrap() == case.message);
    }
}

#[test]
fn the_limits_themselves_work() {
    let mut rng = Rng::with_seed(5);
    for (field, outer) in [(Field::Sliced, 255), (Field::Binary, 64)] {
        let params = Params::new(outer - 6, outer + 90).with_eavesdropper(1, 1).with_global_parities(2);
        let Case { codec, message, mut shards, .. } =
            Case::new(Codec::new(params.with_field(field)).unwrap(), 70_000, &mut rng);
        assert_eq!(codec.code().outer_shards(), outer);
        let kept = without(shards.len(), &[0, 9, outer - 1]);
        assert!(codec.decode(&keeping(&shards, &kept), 70_000).unwrap() == message);

        let last = codec.repair(65_535, &keeping(&shards, &without(outer, &[])), Reach::Local).unwrap();
        let group: Vec<usize> = codec.code().row(65_535).unwrap().iter().map(|term| term.0).collect();
        shards.resize(65_535, Vec::new());
        shards.push(last);
        let helpers = keeping(&shards, &[group[1], group[2], 65_535]);
        assert!(codec.repair(group[0], &helpers, Reach::Local).unwrap() == shards[group[0]]);
    }
    let shards = srfc::encode(Params::new(2, 65_536).with_eavesdropper(1, 0), b"most").unwrap();
    let last: Vec<usize> = (65_530..65_536).collect();
    assert_eq!(
        srfc::decode(Params::new(2, 4).with_eavesdropper(1, 0), &keeping(&shards, &last), 4).unwrap(),
        b"most"
    );
}

#[test]
fn buffers_may_be_dirty_and_unaligned_and_nothing_is_written_around_them() {
    for_any_case(6, 60, |Case { codec, message, randomness, shards }, rng| {
        let (len, lead) = (shards[0].len(), rng.usize(1..64));
        let fenced = |bytes: &[u8]| [&vec![0xee; lead], bytes, &[0xee; 70]].concat();
        let mut memory = vec![fenced(&vec![0xee; len]); shards.len()];
        let mut outs: Vec<_> = memory.iter_mut().map(|all| &mut all[lead..lead + len]).collect();
        let input = fenced(message);
        codec.encode_with_randomness_into(&input[lead..lead + message.len()], randomness, &mut outs).unwrap();
        let mut decoded = fenced(&vec![0xee; message.len()]);
        let present: Vec<_> = outs.into_iter().map(Some).collect();
        codec.decode_into(&present, &mut decoded[lead..lead + message.len()]).unwrap();
        assert!(
            decoded == input && memory.iter().zip(shards).all(|(all, shard)| *all == fenced(shard)),
            "{codec:?}"
        );
    });
}

#[test]
fn any_range_decodes_from_just_what_it_asks_for() {
    for_any_case(7, 80, |Case { codec, message, shards, .. }, rng| {
        let available = without(shards.len(), &sample(rng, shards.len(), 1));
        for _ in 0..5 {
            let offset = rng.usize(..=message.len());
            let len = rng.usize(..=message.len() - offset) >> rng.usize(..3).pow(3);
            let Ok(read) = codec.range_helpers(message.len(), offset, len, &available) else {
                assert!(codec.code().rank(&available).unwrap() < codec.code().decode_rank());
                continue;
            };
            let parts = codec.range_parts(message.len(), offset, len, &available).unwrap();
            assert!(parts.rows.shard_bytes.len() <= (len / codec.row_len() + 2) * codec.block_len());
            assert!(codec.params().compact || parts.rows == read && parts.key.helpers.is_empty());
            let whole_and_cut = |read: &RangeRead| {
                let whole = keeping(shards, &read.helpers);
                let cut =
                    whole.iter().map(|shard| shard.map(|shard| &shard[read.shard_bytes.clone()])).collect();
                [whole, cut]
            };
            for (rows, key_shares) in whole_and_cut(&parts.rows).iter().zip(whole_and_cut(&parts.key)) {
                let mut out = vec![0xee; len];
                codec.decode_range_parts_into(rows, &key_shares, message.len(), offset, &mut out).unwrap();
                assert!(out == message[offset..offset + len], "{codec:?} {offset}+{len}");
            }
            for given in whole_and_cut(&read) {
                let mut out = vec![0xee; len];
                codec.decode_range_into(&given, message.len(), offset, &mut out).unwrap();
                assert!(out == message[offset..offset + len], "{codec:?} {offset}+{len}");
            }
        }
    });
}

#[test]
fn a_refresh_changes_every_shard_and_keeps_the_message() {
    let mut rng = Rng::with_seed(8);
    for codec in BOTH_KINDS.into_iter().flat_map(variants).flat_map(on_every_backend) {
        let Case { codec, message, shards, .. } = Case::new(codec, 200_001, &mut rng);
        let mut fresh: Vec<_> = shards.iter().cloned().map(Some).collect();
        fresh.push(Some(codec.repair(20, &fresh, Reach::Local).unwrap()));
        fresh[5] = None;
        codec.refresh(&mut fresh).unwrap();
        assert!(fresh.iter().zip(&shards).all(|(new, old)| new.as_ref() != Some(old)));
        assert!(codec.decode(&fresh, message.len()).unwrap() == message);
        assert!(Some(codec.repair(20, &fresh, Reach::Wide).unwrap()) == fresh[20]);
    }
}

/// These are large enough to stream their stores; pieces of them are not.
#[test]
fn large_calls_write_the_bytes_of_small_ones() {
    let mut rng = Rng::with_seed(9);
    let full = Profile::Paper.params().with_precode(srfc::Precode::Full);
    let wide_groups = Params::new(13, 19).with_eavesdropper(1, 0).with_locality(10).with_global_parities(1);
    for params in
        [Profile::Default.params(), Profile::Paper.params().with_field(Field::Binary), wide_groups, full]
    {
        let codec = Codec::new(params).unwrap();
        let (message, u) = (bytes(&mut rng, (13 << 20) + 13), codec.code().pad_shards());
        let randomness = bytes(&mut rng, codec.randomness_len(message.len()).unwrap());
        let mut expected = vec![Vec::new(); params.total_shards];
        for (piece, pads) in
            message.chunks(8 * codec.row_len()).zip(randomness.chunks(8 * u * codec.block_len()))
        {
            let parts = codec.encode_with_randomness(piece, pads).unwrap();
            expected.iter_mut().zip(parts).for_each(|(shard, part)| shard.extend(part));
        }
        for codec in on_every_backend(params) {
            let mut memory = vec![vec![0xee; expected[0].len() + 64]; expected.len()];
            let mut shards: Vec<_> = memory
                .iter_mut()
                .enumerate()
                .map(|(i, all)| &mut all[i * 8 % 64..][..expected[0].len()])
                .collect();
            codec.encode_with_randomness_into(&message, &randomness, &mut shards).unwrap();
            assert!(shards == expected, "{codec:?}");
            codec.encode_into(&message, &mut shards).unwrap();
            let mut present: Vec<_> = shards.into_iter().map(Some).collect();
            present[1] = None;
            assert!(codec.decode(&present, message.len()).unwrap() == message, "{codec:?}");
        }
    }
    for codec in on_every_backend(Profile::Paper.params()) {
        let helpers = codec.repair_helpers(4, &without(20, &[]), Reach::Local).unwrap();
        let shards: Vec<_> =
            (0..20).map(|i| helpers.contains(&i).then(|| bytes(&mut rng, 6_750_015))).collect();
        let whole = codec.repair(4, &shards, Reach::Local).unwrap();
        for (at, expected) in whole.chunks(1_500_000).enumerate() {
            let cut: Vec<_> = shards
                .iter()
                .map(|shard| shard.as_ref().map(|s| &s[at * 1_500_000..][..expected.len()]))
                .collect();
            assert!(codec.repair(4, &cut, Reach::Local).unwrap() == expected, "{codec:?}");
        }
    }
}

#[cfg(feature = "threads")]
#[test]
fn threads_write_the_bytes_of_one_thread() {
    let mut rng = Rng::with_seed(10);
    for params in BOTH_KINDS.into_iter().flat_map(variants) {
        let Case { codec, message, randomness, shards } =
            Case::new(Codec::new(params).unwrap(), 2_000_003, &mut rng);
        let codec = codec.with_threads(3).unwrap();
        assert!(codec.encode_with_randomness(&message, &randomness).unwrap() == shards);
        let kept = keeping(&shards, &without(20, &[2, 5, 11]));
        assert!(codec.decode(&kept, message.len()).unwrap() == message);
        assert!(codec.repair(5, &kept, Reach::Wide).unwrap() == shards[5]);
    }
}

#[cfg(feature = "bytes")]
#[test]
fn a_buf_in_pieces_gives_shards_that_share_one_allocation() {
    use bytes::Buf;
    for_any_case(11, 30, |Case { codec, message, .. }, rng| {
        let (head, tail) = message.split_at(rng.usize(..=message.len()));
        let (middle, tail) = tail.split_at(rng.usize(..=tail.len()));
        let shards = codec.encode_buf(head.chain(middle).chain(tail)).unwrap();
        assert!(message.is_empty() || shards.len() == 1 || !shards[0].is_unique());
        let shards: Vec<_> = shards.into_iter().map(Some).collect();
        assert!(codec.decode_bytes(&shards, message.len()).unwrap() == *message);
    });
}

#[test]
fn a_gabidulin_code_decodes_from_any_independent_points() {
    let mut rng = Rng::with_seed(12);
    for (&field, (len, dimension)) in
        Field::ALL.iter().flat_map(|field| [(field, (9, 4)), (field, (5, 5)), (field, (17, 1))])
    {
        let params = Params::new(len, len).with_locality(len).allowing_fragile().allowing_no_secrecy();
        for backend in Backend::available().flat_map(|backend| [backend; 4]) {
            let code = Gabidulin::new(field, len, dimension).unwrap().with_backend(backend);
            let message = bytes(&mut rng, 5000);
            let f = code.encode(&message).unwrap();
            let mask = if field == Field::Binary { 1 } else { 255 };
            let points: Vec<Vec<u8>> =
                (0..dimension).map(|_| (0..len).map(|_| rng.u8(..) & mask).collect()).collect();
            let value = |point: &[u8]| {
                (0..f[0].len())
                    .map(|at| (0..len).fold(0, |sum, i| sum ^ gf_mul(f[i][at], point[i])))
                    .collect()
            };
            let evaluations: Vec<(_, Vec<u8>)> = points.iter().map(|point| (point, value(point))).collect();
            let rows: Vec<Vec<_>> =
                points.iter().map(|p| p.iter().copied().enumerate().filter(|t| t.1 != 0).collect()).collect();
            let rank = Code::with_graph(params, &rows)
                .unwrap()
                .rank(&(len..len + dimension).collect::<Vec<_>>())
                .unwrap();
            assert!(code.decode(&evaluations, 5000).ok() == (rank == dimension).then_some(message));
        }
    }
}

#[test]
fn codecs_and_plans_can_be_shared_between_threads() {
    fn shared<T: Send + Sync>(_: &T) {}
    let case = Case::new(Codec::new(Profile::Default).unwrap(), 20_000, &mut Rng::with_seed(13));
    let plan = case.codec.prepare_decode(&without(20, &[0, 7])).unwrap();
    shared(&case.codec.prepare_repair(0, &without(20, &[]), Reach::Local).unwrap());
    std::thread::scope(|scope| {
        for seed in 0..6 {
            let (case, plan, mut rng) = (&case, &plan, Rng::with_seed(seed));
            scope.spawn(move || {
                for _ in 0..50 {
                    let mut out =
                        case.codec.decode(&keeping(&case.shards, &sample(&mut rng, 20, 14)), 20_000).unwrap();
                    assert!(out == case.message);
                    out.fill(0);
                    plan.run(&keeping(&case.shards, plan.helpers()), &mut out).unwrap();
                    assert!(out == case.message);
                }
            });
        }
    });
}
