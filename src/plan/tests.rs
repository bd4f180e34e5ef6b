//! What plans cost, counted in multiplications for each row.

use super::*;
use crate::kernel::Step;
use crate::{Code, Codec, Field, Params, Profile};

/// Every term counts, even one whose factor is 1, but a copy does not.
fn multiplications(plan: &Plan) -> usize {
    let count = |step: &Step| match step {
        Step::Dot { terms, .. } if matches!(terms[..], [(_, 1)]) => 0,
        Step::Dot { terms, .. } => terms.len(),
        Step::Mix { inputs, outputs } => inputs.len() * outputs.len(),
    };
    plan.routine.steps.iter().map(count).sum()
}

fn decode_all(code: &Code, available: &[usize], spare: Spare) -> Plan {
    decode(code, available, &(0..code.params().message_shards).collect::<Vec<_>>(), spare).unwrap()
}

/// The cost of a decode of `default` after each set of this many losses, in ascending order.
fn costs_of_default(losses: u32, spare: Spare) -> Vec<usize> {
    let code = Code::new(Profile::Default).unwrap();
    let cost = |lost: u32| {
        let available: Vec<usize> = (0..20).filter(|index| lost >> index & 1 == 0).collect();
        multiplications(&decode_all(&code, &available, spare))
    };
    let mut costs: Vec<usize> =
        (0..1u32 << 20).filter(|lost| lost.count_ones() == losses).map(cost).collect();
    costs.sort_unstable();
    costs
}

#[test]
fn degraded_decodes_of_default_stay_cheap() {
    // A dense decode takes K·k = 60.
    for (losses, spare, median, worst) in [
        (1, Spare::Work, 24, 27),
        (2, Spare::Work, 27, 30),
        (6, Spare::Work, 36, 72),
        (1, Spare::Reads, 24, 30),
        (2, Spare::Reads, 27, 40),
        (6, Spare::Reads, 39, 88),
    ] {
        let costs = costs_of_default(losses, spare);
        let found = [5, 9, 10].map(|tenths| costs[(costs.len() - 1) * tenths / 10]);
        println!("{losses} lost, sparing {spare:?}: median, ninth decile and worst are {found:?}");
        assert!(found[0] <= median && found[2] <= worst);
    }
}

#[test]
fn global_parities_add_little_where_there_are_shards_to_spare() {
    let plain = Params::new(100, 400).with_locality(20).with_eavesdropper(4, 0);
    let [plain, global] = [plain, plain.with_global_parities(2)].map(|params| Code::new(params).unwrap());
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..3 {
        let available: Vec<usize> = (0..400).filter(|_| rng.bool()).collect();
        let lost: Vec<usize> = (0..400).filter(|index| !available.contains(index)).collect();
        let control = multiplications(&decode_all(&plain, &available, Spare::Work));
        assert!(multiplications(&decode_all(&global, &available, Spare::Work)) < 2 * control);
        let from_helpers = decode_all(&global, &available, Spare::Reads);
        assert_eq!(from_helpers.helpers, decode_helpers(&global, &available).unwrap());
        assert!(multiplications(&from_helpers) < 3 * control);
        let [control, rebuilt] = [&plain, &global].map(|code| rebuild(code, &lost, &available).unwrap());
        assert!(multiplications(&rebuilt) < 2 * multiplications(&control));
    }
}

#[test]
fn codes_with_many_global_parities_decode_and_rebuild_at_their_limit() {
    let mut rng = fastrand::Rng::with_seed(2);
    for round in 0..200 {
        let (k, g) = (rng.usize(2..30), rng.usize(1..20));
        let n = k + 2 + g + rng.usize(5..60);
        let params = Params::new(k, n).with_eavesdropper(2, 0).with_global_parities(g);
        let params = params.with_locality(rng.usize(2..9)).with_field(Field::ALL[round % 2]);
        let codec = Codec::new(params.with_seed(rng.u64(..))).unwrap();
        let message: Vec<u8> = (0..codec.row_len() + 99).map(|_| rng.u8(..)).collect();
        let shards = codec.encode(&message).unwrap();
        let mut order: Vec<usize> = (0..n).collect();
        rng.shuffle(&mut order);
        let fewest = (0..=n).find(|&count| codec.code().rank(&order[..count]).unwrap() >= k + 2).unwrap();
        let kept = &order[..n.min(fewest + rng.usize(..4))];
        let shelf: Vec<_> = (0..n).map(|index| kept.contains(&index).then_some(&shards[index])).collect();
        assert!(codec.decode(&shelf, message.len()).unwrap() == message, "{params:?}");
        let mut decoded = vec![0; message.len()];
        codec.prepare_decode(kept).unwrap().run(&shelf, &mut decoded).unwrap();
        assert!(decoded == message, "{params:?}");
        let mut rebuilt = vec![vec![0; shards[0].len()]; n];
        codec.rebuild(&(0..n).collect::<Vec<_>>(), &shelf[..], shards[0].len(), &mut rebuilt).unwrap();
        assert!(rebuilt == shards, "{params:?}");
    }
}
