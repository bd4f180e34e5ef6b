//! What the plans cost, in multiplications for each byte of the message.

use super::scheme::Scheme;
use super::{Layered, Msr, Profile, Shape};
use crate::kernel::Step;
use crate::plan::Plan;

/// A term whose factor is 1 is only added.
fn cost(scheme: &Scheme, plan: &Plan) -> f64 {
    let count = |step: &Step| match step {
        Step::Dot { terms, .. } => terms.iter().filter(|term| term.1 != 1).count(),
        Step::Mix { inputs, outputs } => inputs.len() * outputs.len(),
    };
    let products: usize = plan.routine.steps.iter().map(count).sum();
    products as f64 / scheme.layout().message_shards as f64
}

fn encode_cost(shape: impl Into<Shape>) -> f64 {
    let scheme = Scheme::new(&shape.into()).unwrap();
    cost(&scheme, &scheme.encode().unwrap())
}

#[test]
fn the_documented_multiplications_are_those_of_the_plans() {
    let default = Layered::new(1, 12, 20).with_locality(3).with_eavesdropper(1, 1).with_global_parities(2);
    let costs = [encode_cost(default), encode_cost(Profile::Layered), encode_cost(Profile::Msr)];
    let words =
        format!("`default` takes {:.1}, `layered` {:.1} and `msr` {:.1}", costs[0], costs[1], costs[2]);
    assert!(include_str!("../../docs/vector.md").contains(&words), "{words}");
}

#[test]
fn the_two_step_precode_keeps_msr_codes_cheap() {
    let shapes = [(4, 6), (6, 9), (6, 12)].map(|(k, n)| Msr::new(k, n).with_eavesdropper(1, 1));
    assert!(shapes.into_iter().all(|shape| encode_cost(shape) < 21.0));
    let scheme = Scheme::new(&shapes[1].into()).unwrap();
    assert!(cost(&scheme, &scheme.decode(&Vec::from_iter(0..9)).unwrap()) < 6.0);
}

#[test]
fn an_msr_encode_keeps_few_temporaries() {
    let plan = Scheme::new(&Profile::Msr.into()).unwrap().encode().unwrap();
    assert!(plan.routine.temps < 400, "{}", plan.routine.temps);
}
