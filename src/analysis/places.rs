//! Finds the code that stores least when shards are dealt out in turn to a number of places.

use super::Candidate;
use crate::{Code, Error, Field, Params};

/// The search for a local code gives each place up to this many shards, and the set up to `MOST_SHARDS`.
const MOST_EACH: usize = 4;
const MOST_SHARDS: usize = 64;
/// It tries the fewest local parities that can reach every shard, and up to this many more.
const SPARE_PARITIES: usize = 2;
const SEEDS: u64 = 256;
/// The work that it may do in all. A rank costs n·N, and drawing a graph about as much as this many ranks.
const EFFORT: usize = 200_000_000;
const RANKS_IN_A_DRAW: usize = 50;

/// What a code must do, counted in places. Shard i goes to place i mod `places`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaceRequest {
    /// m, at most the field's number of outer shards.
    pub places: usize,
    /// F: any this many places may be lost.
    pub survive: usize,
    /// S: any this many places together learn nothing.
    pub spied: usize,
    /// If given, each shard of a lost place can be rebuilt from at most this many shards of the others.
    pub locality: Option<usize>,
    /// The field.
    pub field: Field,
    /// Whether the code is [compact](Params::compact). That needs S ≥ 1.
    pub compact: bool,
}

impl PlaceRequest {
    /// A request for a padded code in the `sliced` field, whatever its repairs read.
    pub fn new(places: usize, survive: usize, spied: usize) -> Self {
        Self { places, survive, spied, locality: None, field: Field::default(), compact: false }
    }

    /// The parameters with `each` shards in a place, of which `rank` independent ones decode.
    fn params(&self, each: usize, outer: usize, rank: usize) -> Option<Params> {
        let spied = self.spied * each;
        let message = rank.checked_sub(spied).filter(|&message| message > 0)?;
        let mut params = Params::new(message, self.places * each)
            .with_eavesdropper(spied, 0)
            .with_global_parities(outer - rank)
            .with_field(self.field);
        params.allow_fragile = self.survive == 0;
        params.allow_no_secrecy = self.spied == 0;
        Some(if self.compact { params.to_compact() } else { params })
    }
}

/// The code that stores least of those that are proven to meet the request, if there is one.
///
/// Without a locality it stores m/(m − F − S) times the data, or m/(m − F) if it is compact, and no code of its kind
/// can store less. With one, it is the best
/// that a search of a fixed size finds.
///
/// ```
/// use srfc::analysis::{PlaceRequest, choose_for_places};
///
/// let code = choose_for_places(&PlaceRequest::new(6, 1, 1))?.unwrap();
/// assert_eq!(code.overhead, 1.5);
/// # Ok::<(), srfc::Error>(())
/// ```
pub fn choose_for_places(request: &PlaceRequest) -> Result<Option<Candidate>, Error> {
    let limit = request.field.max_outer_shards();
    if request.places > limit {
        return Err(Error::ParameterTooLarge { name: "places", limit });
    } else if request.locality == Some(0) {
        return Err(Error::ZeroParameter { name: "locality" });
    } else if request.compact && request.spied == 0 {
        return Err(Error::ZeroParameter { name: "spied" });
    } else if request.survive.saturating_add(request.spied) >= request.places {
        return Ok(None);
    }
    let left = request.places - request.survive;
    if let Some(locality) = request.locality.filter(|&locality| locality < left) {
        return Ok(Search { request, locality, effort: EFFORT, best: None }.run());
    }
    // One outer shard in each place. Any K of them are independent, and any S are no more than the pads. The locality
    // matters only to shards that are minted later.
    let params = request.params(1, request.places, left);
    Ok(params.map(|params| candidate(params.with_locality(request.places), left)))
}

fn candidate(params: Params, repair_reads: usize) -> Candidate {
    Candidate { params, overhead: params.total_shards as f64 / params.message_shards as f64, repair_reads }
}

/// Every way to pick `size` of the numbers below `count`, each in ascending order.
pub(crate) fn subsets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors((size <= count).then(|| (0..size).collect::<Vec<usize>>()), move |last| {
        let at = (0..size).rfind(|&at| last[at] + size - at < count)?;
        Some(last[..at].iter().copied().chain(last[at] + 1..).take(size).collect())
    })
}

struct Search<'a> {
    request: &'a PlaceRequest,
    locality: usize,
    effort: usize,
    best: Option<Candidate>,
}

impl Search<'_> {
    fn run(mut self) -> Option<Candidate> {
        let places = self.request.places;
        for each in (1..=MOST_EACH).filter(|each| *each == 1 || places * each <= MOST_SHARDS) {
            let most_outer = places * each * self.locality / (self.locality + 1);
            for outer in (most_outer.saturating_sub(SPARE_PARITIES).max(1)..=most_outer).rev() {
                self.try_seeds(each, outer);
            }
        }
        self.best
    }

    fn try_seeds(&mut self, each: usize, outer: usize) {
        let PlaceRequest { places, survive, field, .. } = *self.request;
        let most_rank = outer.min((places - survive) * each);
        for seed in 0..SEEDS {
            if self.effort == 0 || self.improvement(each, outer, most_rank).is_none() {
                return;
            }
            self.effort = self.effort.saturating_sub(RANKS_IN_A_DRAW * places * each * outer);
            // The graph depends on N alone, and not on how N divides into message, pads and global parities.
            let shape = Params::new(outer, places * each).with_locality(self.locality).with_field(field);
            let Ok(graph) = Code::new(shape.with_seed(seed).allowing_no_secrecy()) else { continue };
            let Some(reads) = repair_reads(&graph, places) else { continue };
            if let Some(params) = self.prove(&graph, each) {
                self.best = Some(candidate(params.with_locality(self.locality).with_seed(seed), reads));
            }
        }
    }

    /// The parameters, if they store less than the best so far.
    fn improvement(&self, each: usize, outer: usize, rank: usize) -> Option<Params> {
        let params = self.request.params(each, outer, rank)?;
        let overhead = candidate(params, 0).overhead;
        self.best.as_ref().is_none_or(|best| overhead < best.overhead).then_some(params)
    }

    /// The parameters whose K is the rank that the worst loss of F places leaves, if they are an improvement.
    fn prove(&mut self, graph: &Code, each: usize) -> Option<Params> {
        let (places, outer) = (self.request.places, graph.outer_shards());
        let shards = graph.params().total_shards;
        let mut least = outer;
        for lost in subsets(places, self.request.survive) {
            self.effort = self.effort.saturating_sub(shards * outer);
            let left: Vec<usize> = (0..shards).filter(|shard| !lost.contains(&(shard % places))).collect();
            least = least.min(graph.rank(&left).ok()?);
            self.improvement(each, outer, least).filter(|_| self.effort > 0)?;
        }
        self.improvement(each, outer, least)
    }
}

/// The most shards that a repair reads, if every shard has a group that lies wholly in other places.
fn repair_reads(graph: &Code, places: usize) -> Option<usize> {
    (0..graph.params().total_shards).try_fold(0, |most, shard| {
        let mut groups = graph.local_groups(shard).ok()?.into_iter();
        let group =
            groups.find(|group| group.helpers.iter().all(|helper| helper % places != shard % places))?;
        Some(group.helpers.len().max(most))
    })
}
