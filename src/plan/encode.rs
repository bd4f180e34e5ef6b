//! From the message and the pads to shards.

use super::Plan;
use super::builder::{Builder, shifted};
use crate::Error;
use crate::code::{Code, Precode};
use crate::kernel::Block;

/// Writes the shards `targets`. The inputs are the message, and then the pads if there are any, or the
/// keystream of a compact code.
pub(crate) fn encode(code: &Code, targets: &[usize]) -> Result<Plan, Error> {
    let mut builder = Builder::new(code);
    let (k, u) = (code.params().message_shards, code.params().row_pads());
    let blocks = |buffer, count| (0..count).map(|index| Block::Input { buffer, index }).collect::<Vec<_>>();
    let mut message = blocks(0, k);
    if code.params().compact {
        for (block, keystream) in message.iter_mut().zip(blocks(1, k)) {
            *block = builder.dot([(*block, 1), (keystream, 1)]);
        }
    }
    let outer = match code.params().precode {
        Precode::Coset => coset(code, &mut builder, &message, &blocks(1, u)),
        Precode::Full => full(code, &mut builder, [message, blocks(1, u)].concat()),
    };
    builder.export_shards(code, targets, |member| outer[member])?;
    let inputs = match u {
        _ if code.params().compact => vec![k, k],
        0 => vec![k],
        _ => vec![k, u],
    };
    Ok(Plan { routine: builder.finish(inputs, vec![1; targets.len()]), helpers: Vec::new() })
}

/// c_i = f(y_i), for the polynomial with these coefficients.
fn full(code: &Code, builder: &mut Builder, coefficients: Vec<Block>) -> Vec<Block> {
    let outer = code.outer();
    let moore = outer.moore();
    let column = |i| (None, outer.shift(i), moore.iter().map(|row| row[i]).collect());
    builder
        .mix(coefficients.into_iter().map(|block| (block, 0)).collect(), (0..code.outer_shards()).map(column))
}

/// The pads, then the message plus the pads' codeword, then the global parities.
fn coset(code: &Code, builder: &mut Builder, message: &[Block], pads: &[Block]) -> Vec<Block> {
    let mut shards = [pads, &add_pads(code, builder, pads, message.iter().copied().enumerate())].concat();
    let globals: Vec<usize> = (code.decode_rank()..code.outer_shards()).collect();
    if !globals.is_empty() {
        let outer = code.outer();
        let weights = globals.iter().zip(outer.completion(&globals));
        let outputs = weights.map(|(&i, row)| (None, outer.shift(i), row));
        shards.extend(builder.mix(shifted(code, shards.iter().copied().enumerate()), outputs));
    }
    shards
}

/// Adds the pads' codeword to each (message position, block). Doing so twice takes it off again.
pub(super) fn add_pads(
    code: &Code,
    builder: &mut Builder,
    pads: &[Block],
    blocks: impl IntoIterator<Item = (usize, Block)>,
) -> Vec<Block> {
    let outer = code.outer();
    let weights = outer.pad_weights();
    let outputs = blocks.into_iter().map(|(position, block)| {
        (Some(block), outer.shift(pads.len() + position), weights[position].clone())
    });
    builder.mix(shifted(code, pads.iter().copied().enumerate()), outputs)
}
