//! Finds the best codes for a request.

use super::audit::repair_reads;
use super::checks::Checks;
use super::tolerance::{FULL_EFFORT, Goal, Search};
use crate::{Code, Error, Field, Params};

/// The steps that one candidate may take to prove itself, and that all those of one request may take.
const CANDIDATE_EFFORT: u64 = FULL_EFFORT / 10;
const REQUEST_EFFORT: u64 = 4 * FULL_EFFORT;
const MAX_SHARDS: usize = 1024;
const MAX_LOCALITY: usize = 32;

/// What a code must do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// n, at most 1,024.
    pub total_shards: usize,
    /// The losses that it must always survive.
    pub survive: usize,
    /// ℓ1.
    pub spied_nodes: usize,
    /// ℓ2.
    pub spied_repairs: usize,
    /// The field.
    pub field: Field,
    /// Whether to search the [compact](Params::compact) codes.
    pub compact: bool,
}

impl Request {
    /// A request in the `sliced` field.
    pub fn new(total_shards: usize, survive: usize, spied_nodes: usize, spied_repairs: usize) -> Self {
        Self { total_shards, survive, spied_nodes, spied_repairs, field: Field::default(), compact: false }
    }

    /// Sets [`compact`](Self::compact).
    pub fn with_compact(self, compact: bool) -> Self {
        Self { compact, ..self }
    }
}

/// A code that is proven to meet a request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its parameters.
    pub params: Params,
    /// n/k.
    pub overhead: f64,
    /// The most shards that the repair of a single loss reads.
    pub repair_reads: usize,
}

/// The answer to a request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// The codes that no other found beats in both overhead and repair cost, lowest overhead first.
    pub codes: Vec<Candidate>,
    /// If there are none: requests that can be met, each with one number changed as little as it takes.
    pub relaxed: Vec<Request>,
    /// Whether every candidate was settled. If not, better codes may exist that were too large to prove.
    pub complete: bool,
}

/// Searches the `balanced` codes at seed 0 in which every shard has a local group, with ξ up to 32.
///
/// ```
/// use srfc::analysis::{Request, choose};
///
/// let best = &choose(&Request::new(16, 3, 2, 0))?.codes[0];
/// assert_eq!(best.params.message_shards, 11);
/// # Ok::<(), srfc::Error>(())
/// ```
pub fn choose(request: &Request) -> Result<Choice, Error> {
    let Request { total_shards, survive, spied_nodes, spied_repairs, .. } = *request;
    for (name, value) in [
        ("total_shards", total_shards),
        ("survive", survive),
        ("spied_nodes", spied_nodes),
        ("spied_repairs", spied_repairs),
    ] {
        if value > MAX_SHARDS {
            return Err(Error::ParameterTooLarge { name, limit: MAX_SHARDS });
        } else if value == 0 && matches!(name, "total_shards" | "survive") {
            return Err(Error::ZeroParameter { name });
        }
    }
    let mut hunt = Hunt { work: 0, complete: true };
    let mut codes: Vec<Candidate> = Vec::new();
    for locality in 1..=MAX_LOCALITY {
        let beaten = codes.first().map_or(0, |best| best.params.message_shards);
        // The codes of one locality may not use up the effort of all the others.
        let limit = hunt.work + REQUEST_EFFORT.saturating_sub(hunt.work) / 6;
        if let Some(found) = hunt.largest(request, locality, beaten, limit) {
            codes.retain(|code| code.repair_reads < found.repair_reads);
            codes.insert(0, found);
        }
    }
    let relaxed = if codes.is_empty() { relax(request) } else { Vec::new() };
    Ok(Choice { codes, relaxed, complete: hunt.complete })
}

/// The nearest request that can be met, in each direction that has one.
fn relax(request: &Request) -> Vec<Request> {
    let directions: [Vec<Request>; 4] = [
        (request.total_shards + 1..=MAX_SHARDS)
            .map(|total_shards| Request { total_shards, ..*request })
            .collect(),
        (1..request.survive).rev().map(|survive| Request { survive, ..*request }).collect(),
        (0..request.spied_nodes).rev().map(|spied_nodes| Request { spied_nodes, ..*request }).collect(),
        (0..request.spied_repairs).rev().map(|spied_repairs| Request { spied_repairs, ..*request }).collect(),
    ];
    let nearest = |requests: Vec<Request>| {
        let mut hunt = Hunt { work: 0, complete: true };
        // Giving up secrecy altogether is no advice.
        let mut secret =
            requests.into_iter().filter(|request| request.spied_nodes + request.spied_repairs > 0);
        secret.find(|request| {
            (1..=MAX_LOCALITY).any(|locality| hunt.largest(request, locality, 0, FULL_EFFORT).is_some())
        })
    };
    directions.into_iter().filter_map(nearest).collect()
}

struct Hunt {
    work: u64,
    complete: bool,
}

impl Hunt {
    /// The code of this locality with the largest k above `beaten`, and then the fewest global parities.
    fn largest(
        &mut self,
        request: &Request,
        locality: usize,
        beaten: usize,
        limit: u64,
    ) -> Option<Candidate> {
        let n = request.total_shards;
        let spied = request.spied_nodes + locality * request.spied_repairs;
        let (pads, too_small) = if request.compact { (0, beaten.max(spied).max(1)) } else { (spied, beaten) };
        // No code of this locality survives more: d ≤ n − K − ⌈K/ξ⌉ + 2.
        let fits = |k: &usize| k + pads + (k + pads).div_ceil(locality) + request.survive <= n + 1;
        for k in (too_small + 1..=n).rev().filter(fits) {
            // Every outer shard needs a group, and g + 1 of them with their groups must be too many to lose.
            let outers = (k + pads..=request.field.max_outer_shards().min(n)).filter(|&outer| {
                let (globals, groups_each) = (outer - k - pads, (n - outer) * locality.min(outer) / outer);
                groups_each > 0 && (globals + 1) * (groups_each + 2) > request.survive
            });
            for outer in outers {
                // Any g losses are survived, so those codes need no proof, and are tried even with no effort left.
                if self.work > limit && outer - k - pads < request.survive {
                    self.complete = false;
                    continue;
                }
                let mut params = Params::new(k, n)
                    .with_eavesdropper(request.spied_nodes, request.spied_repairs)
                    .with_locality(locality)
                    .with_global_parities(outer - k - pads)
                    .with_field(request.field);
                if request.compact {
                    params = params.with_compact(true).to_compact();
                } else {
                    params.allow_no_secrecy = pads == 0;
                }
                if let Some(repair_reads) = self.prove(params, request.survive) {
                    return Some(Candidate { params, overhead: n as f64 / k as f64, repair_reads });
                }
            }
        }
        None
    }

    /// The repair cost of the code, if it survives any `survive` losses.
    fn prove(&mut self, params: Params, survive: usize) -> Option<usize> {
        let checks = Checks::new(&Code::new(params).ok()?, params.total_shards);
        if params.global_parities >= survive {
            return Some(repair_reads(&checks));
        }
        let mut search = Search::new(&checks, Goal::Fatal, &[]);
        let refuted = search.greedy(CANDIDATE_EFFORT / 100).len() <= survive;
        let tolerance = (!refuted).then(|| search.smallest(CANDIDATE_EFFORT, survive));
        // Drawing the graph takes time as well.
        self.work += search.work + 200 * (params.locality.pow(2) * checks.rows.len()) as u64;
        let tolerance = tolerance?;
        self.complete &= tolerance.at_least >= survive || tolerance.at_most() < survive;
        (tolerance.at_least >= survive).then(|| repair_reads(&checks))
    }
}
