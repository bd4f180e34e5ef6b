//! Recovers outer shards from any shards of rank K, by the cheapest means that works.

use super::Spare;
use super::basis::choose;
use super::builder::Builder;
use super::solver::Solver;
use crate::Error;
use crate::code::Code;
use crate::kernel::Block;

/// The block of each outer shard in `wanted`, computed from `available`, which is sorted.
///
/// With a rank below K this still succeeds if the inner code alone gives all that is wanted.
pub(super) fn outer_shards(
    code: &Code,
    builder: &mut Builder,
    available: &[usize],
    wanted: &[usize],
    spare: Spare,
) -> Result<Vec<Block>, Error> {
    let limit = match spare {
        Spare::Reads => code.decode_rank(),
        Spare::Work => code.outer_shards(),
    };
    let chosen = choose(code, available, limit);
    let needed = code.decode_rank().saturating_sub(chosen.len());
    let mut solver = Solver::new(code, builder.clone(), chosen);
    solver.peel();
    if solver.blocks(wanted).is_none() {
        let ways = ways_on(solver, wanted, needed == 0);
        solver = cheapest(ways, wanted).ok_or(Error::TooFewShards { needed })?;
    }
    let blocks = solver.blocks(wanted).expect("each way gives all that is wanted");
    *builder = solver.builder;
    Ok(blocks)
}

/// The ways to find the rest of `wanted` once peeling has stopped. The outer code needs a rank of K.
fn ways_on<'a>(peeled: Solver<'a>, wanted: &[usize], full_rank: bool) -> Vec<Solver<'a>> {
    let mut ways = Vec::new();
    let mut eliminated = peeled.clone();
    eliminated.eliminate();
    let unknown = peeled.unknown().len();
    if full_rank && unknown <= peeled.code.params().global_parities && eliminated.unknown().len() < unknown {
        ways.extend(peeled.completions(wanted));
    }
    if eliminated.blocks(wanted).is_some() {
        ways.push(eliminated);
    } else if full_rank {
        ways.extend(eliminated.completions(wanted));
    }
    ways
}

fn cheapest<'a>(mut ways: Vec<Solver<'a>>, wanted: &[usize]) -> Option<Solver<'a>> {
    if ways.len() == 1 {
        return ways.pop();
    }
    ways.into_iter().min_by_key(|way| way.builder.cost_of(way.blocks(wanted).into_iter().flatten()))
}
