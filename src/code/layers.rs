//! Several graphs, interleaved. With α layers, index α·i + z is shard i of layer z, and no row mixes layers.

use std::ops::Range;

use super::{Params, Row, inner};

/// The parameters that draw the graph of one layer.
fn layer_params(params: &Params, layers: usize, layer: usize) -> Params {
    Params {
        message_shards: params.outer_shards() / layers,
        spied_nodes: 0,
        spied_repairs: 0,
        global_parities: 0,
        seed: params.seed.wrapping_mul(layers as u64).wrapping_add(layer as u64),
        ..*params
    }
}

/// The parities, numbered from 0, that are made together with `parity`.
pub(super) fn run_of(params: &Params, layers: usize, parity: usize) -> Range<usize> {
    let run = inner::run_of(&layer_params(params, layers, 0), parity / layers);
    layers * run.start..layers * run.end
}

/// The rows of `parities`, which must start where a run starts, and end with the last layer.
pub(super) fn generate(params: &Params, layers: usize, parities: Range<usize>) -> Vec<Row> {
    let mut rows = vec![Row::new(); parities.len()];
    for layer in 0..layers {
        let in_layer = parities.start / layers..parities.end / layers;
        let drawn = inner::generate(&layer_params(params, layers, layer), in_layer);
        for (parity, mut row) in drawn.into_iter().enumerate() {
            row.iter_mut().for_each(|(member, _)| *member = layers * *member + layer);
            rows[layers * parity + layer] = row;
        }
    }
    rows
}
