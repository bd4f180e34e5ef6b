//! The code for a request that counts places, in words.

use clap::Args;
use srfc::analysis::{Candidate, PlaceRequest, choose_for_places};

use crate::failure::{Failure, Status};
use crate::text::count;

#[derive(Args)]
#[command(next_help_heading = "Let srfc pick the code")]
#[group(id = "in_places", conflicts_with_all = [
    "profile", "message_shards", "shards", "spied_nodes", "spied_repairs", "global_parities", "graph", "precode", "seed",
])]
pub struct PlaceFlags {
    /// How many of the places may be lost [default with --spied: 1]
    ///
    /// srfc picks the code that stores least. It needs at least F + S + 1 places.
    #[arg(long, value_name = "F")]
    survive: Option<usize>,
    /// How many places together must learn nothing [default with --survive: 1]
    #[arg(long, value_name = "S")]
    spied: Option<usize>,
}

impl PlaceFlags {
    pub fn request(&self, places: usize) -> Option<PlaceRequest> {
        let is_asked = self.survive.is_some() || self.spied.is_some();
        is_asked.then(|| PlaceRequest::new(places, self.survive.unwrap_or(1), self.spied.unwrap_or(1)))
    }
}

/// "3 places, of which any 1 may be lost and any 1 learns nothing".
pub fn in_words(request: &PlaceRequest) -> String {
    let learn = if request.spied == 1 { "learns" } else { "learn" };
    format!(
        "{}, of which any {} may be lost and any {} {learn} nothing",
        count(request.places, "place"),
        request.survive,
        request.spied
    )
}

/// The least changes after which a request that no code meets can be met.
pub fn relaxations(request: &PlaceRequest) -> Vec<String> {
    let PlaceRequest { places, survive, spied, .. } = *request;
    let needed = survive.saturating_add(spied).saturating_add(1);
    if needed <= places {
        let is_met = |&locality: &usize| {
            let mut wider = *request;
            wider.locality = Some(locality);
            matches!(choose_for_places(&wider), Ok(Some(_)))
        };
        let least = (request.locality.unwrap_or(0) + 1..places).take(8).find(is_met);
        return vec![format!("--locality {}", least.unwrap_or(places - survive))];
    }
    let lower = |flag: &str, other: usize| {
        let most = places.saturating_sub(other.saturating_add(1));
        (most > 0).then(|| format!("{flag} {most}"))
    };
    let mut ways: Vec<String> =
        [lower("--survive", spied), lower("--spied", survive)].into_iter().flatten().collect();
    if ways.is_empty() && places > 2 {
        ways.push(format!("--survive {} --spied {}", places / 2, (places - 1) / 2));
    }
    ways.insert(0, count(needed, "place"));
    ways
}

pub fn unmet(request: &PlaceRequest) -> String {
    let locality =
        request.locality.map(|most| format!(", with repairs that read at most {}", count(most, "shard")));
    format!(
        "no code was found for {}{}; try one of these instead:\n  {}",
        in_words(request),
        locality.unwrap_or_default(),
        relaxations(request).join("\n  ")
    )
}

pub fn choose(request: &PlaceRequest) -> Result<Candidate, Failure> {
    choose_for_places(request)?.ok_or_else(|| Failure::new(Status::Usage, unmet(request)))
}
