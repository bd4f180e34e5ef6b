//! From shards to the message.

use super::builder::{Builder, shifted};
use super::encode::add_pads;
use super::{Plan, basis, solve};
use crate::Error;
use crate::code::{Code, Precode};
use crate::kernel::Block;

/// While a plan is built, the keystream stands among the shards under this index, which sorts last.
const KEYSTREAM: usize = usize::MAX;

/// What a decode should spare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spare {
    /// It reads at most K shards, for a caller who has yet to fetch them.
    Reads,
    /// It may read more, for a caller who has them in memory.
    Work,
}

/// The K shards that a decode with [`Spare::Reads`] takes from `available`, found without planning it.
pub(crate) fn decode_helpers(code: &Code, available: &[usize]) -> Result<Vec<usize>, Error> {
    let chosen = basis::choose(code, available, code.decode_rank());
    let mut helpers: Vec<usize> = chosen.into_iter().map(|(index, _)| index).collect();
    helpers.sort_unstable();
    match code.decode_rank() - helpers.len() {
        0 => Ok(helpers),
        needed => Err(Error::TooFewShards { needed }),
    }
}

/// Writes the blocks at `positions` of each row of the message, from `available`, which is sorted. For a compact
/// code, the keystream is an input after the helpers.
pub(crate) fn decode(
    code: &Code,
    available: &[usize],
    positions: &[usize],
    spare: Spare,
) -> Result<Plan, Error> {
    let mut builder = Builder::new(code);
    let (k, u) = (code.params().message_shards, code.params().row_pads());
    let mut outer_shards =
        |wanted: Vec<usize>| solve::outer_shards(code, &mut builder, available, &wanted, spare);
    let values = match code.params().precode {
        _ if positions.is_empty() => Vec::new(),
        Precode::Coset => {
            let wanted: Vec<usize> = (0..u).chain(positions.iter().map(|position| u + position)).collect();
            let shards = outer_shards(wanted)?;
            let (pads, masked) = shards.split_at(u);
            add_pads(code, &mut builder, pads, positions.iter().copied().zip(masked.iter().copied()))
        }
        Precode::Full => {
            let wanted: Vec<usize> = (0..code.decode_rank()).collect();
            let shards = outer_shards(wanted)?;
            let weights = code.outer().interpolation();
            let outputs = positions.iter().map(|&position| (None, 0, weights[position].clone()));
            builder.mix(shifted(code, shards.into_iter().enumerate()), outputs)
        }
    };
    for (&position, mut value) in positions.iter().zip(values) {
        if code.params().compact {
            value = builder.dot([(value, 1), (Block::Input { buffer: KEYSTREAM, index: position }, 1)]);
        }
        builder.export(value, 0, position);
    }
    let mut plan = builder.finish_from_shards(vec![k]);
    if plan.helpers.pop_if(|last| *last == KEYSTREAM).is_some() {
        plan.routine.inputs[plan.helpers.len()] = k;
    }
    Ok(plan)
}
