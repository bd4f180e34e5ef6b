//! Warnings about places that hold too much of a set.

use std::collections::BTreeMap;
use std::path::PathBuf;

use srfc::Code;

use crate::failure::Failure;
use crate::places::Places;
use crate::report::Report;
use crate::text::{count, name};

/// A file of a set, and the places that it is exposed in and lost with: the same one twice, unless it is a link.
pub struct Held {
    pub index: usize,
    pub places: [usize; 2],
}

/// Warns of two of these places that are plainly not apart: one lies in the other, or they are on one remote.
pub fn warn_of_overlap(places: &Places, numbers: &[usize], report: &mut Report) {
    let whole = |&place: &usize| {
        let identity = places[place].identity();
        let remote = identity.to_string_lossy().split(':').take(2).collect::<Vec<_>>().join(":");
        if places[place].is_remote() { PathBuf::from(remote) } else { identity }
    };
    let mut wholes: Vec<(PathBuf, usize)> = numbers.iter().map(whole).zip(numbers.iter().copied()).collect();
    wholes.sort();
    if let Some([(_, outer), (_, inner)]) =
        wholes.array_windows().find(|[outer, inner]| inner.0.starts_with(&outer.0))
    {
        let [outer, inner] = [*outer, *inner].map(|place| name(places[place].path()));
        report.warn(format_args!(
            "{outer} and {inner} count as two places, but whoever has the first may have both"
        ));
    }
}

/// Warns of each place that holds enough shards to learn something, or too many to lose. Indices below
/// `expected` that are not in sight are taken to lie in other places. `advice` ends each warning.
pub fn warn(
    code: &Code,
    places: &Places,
    held: &[Held],
    expected: usize,
    advice: &str,
    report: &mut Report,
) -> Result<(), Failure> {
    let mut by_place: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    let mut unseen = vec![true; expected];
    for file in held {
        file.places.iter().for_each(|&place| by_place.entry(place).or_default().push(file.index));
        unseen.get_mut(file.index).into_iter().for_each(|unseen| *unseen = false);
    }
    for (place, mut inside) in by_place {
        inside.sort_unstable();
        inside.dedup();
        let holds = format!("{} holds {}", name(places[place].path()), count(inside.len(), "shard"));
        if code.exposure(&inside)? > 0 {
            let extent = if code.rank(&inside)? >= code.decode_rank() { "all" } else { "part" };
            let secret = code.pad_shards();
            report.warn(format_args!(
                "{holds}: whoever reads it learns {extent} of the data (any {secret} reveal nothing){advice}"
            ));
        }
        let elsewhere = held.iter().filter(|file| !file.places.contains(&place)).map(|file| file.index);
        let outside: Vec<usize> = elsewhere.chain((0..expected).filter(|&index| unseen[index])).collect();
        if code.rank(&outside)? < code.decode_rank() {
            report.warn(format_args!("{holds}: losing it loses the data{advice}"));
        }
    }
    Ok(())
}
