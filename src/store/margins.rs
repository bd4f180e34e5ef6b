//! Warnings about places that are not apart, or that hold too much of a set.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::Error;
use super::place::remote_of;
use super::site::Site;
use super::text::{count, some_of};
use crate::Code;

/// A file of a set, and the places that it is exposed in and lost with: the same one twice, unless it is a link.
#[derive(Clone, Copy)]
pub struct Held {
    pub index: usize,
    pub places: [usize; 2],
}

impl Held {
    pub fn in_place(index: usize, place: usize) -> Self {
        Self { index, places: [place; 2] }
    }
}

/// Warns of named places that are plainly not apart: one lies in the other, or they share a remote or a file system.
pub fn warn_of_overlap(site: &mut Site) {
    if std::mem::replace(&mut site.has_told_of_overlap, true) {
        return;
    }
    let whole = |place: usize| {
        let identity = site.places[place].identity();
        (remote_of(&identity).unwrap_or(identity), place)
    };
    let mut wholes: Vec<(PathBuf, usize)> = (0..site.named).map(whole).collect();
    wholes.sort();
    if let Some([(_, outer), (_, inner)]) =
        wholes.array_windows().find(|[outer, inner]| inner.0.starts_with(&outer.0))
    {
        let [outer, inner] = [*outer, *inner].map(|place| site.place_name(place));
        site.voice.warn(format_args!(
            "{outer} and {inner} count as two places, but whoever has the first may have both"
        ));
    }
    let mut by_file_system: BTreeMap<u64, Vec<String>> = BTreeMap::new();
    for place in 0..site.named {
        if let Some(file_system) = site.places[place].file_system() {
            by_file_system.entry(file_system).or_default().push(site.place_name(place));
        }
    }
    for names in by_file_system.into_values().filter(|names| names.len() > 1) {
        site.voice.warn(format_args!(
            "{} are on one file system, so they can be lost or read together; check that each disk is mounted",
            some_of(names)
        ));
    }
}

/// Warns of each place that holds enough shards to learn something, or too many to lose. Indices below
/// `expected` that are not in sight are taken to lie in other places. `advice` ends each warning.
pub fn warn_of_crowding(
    site: &Site,
    code: &Code,
    held: &[Held],
    expected: usize,
    advice: &str,
) -> Result<(), Error> {
    let mut by_place: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    let mut unseen = vec![true; expected];
    for file in held {
        file.places.iter().for_each(|&place| by_place.entry(place).or_default().push(file.index));
        unseen.get_mut(file.index).into_iter().for_each(|unseen| *unseen = false);
    }
    for (place, mut inside) in by_place {
        inside.sort_unstable();
        inside.dedup();
        let holds = format!("{} holds {}", site.place_name(place), count(inside.len(), "shard"));
        if code.exposure(&inside)? > 0 {
            let extent = if code.rank(&inside)? >= code.decode_rank() { "all" } else { "part" };
            let secret = code.pad_shards();
            site.voice.warn(format_args!(
                "{holds}: whoever reads it learns {extent} of the data (any {secret} reveal nothing){advice}"
            ));
        }
        let elsewhere = held.iter().filter(|file| !file.places.contains(&place)).map(|file| file.index);
        let outside: Vec<usize> = elsewhere.chain((0..expected).filter(|&index| unseen[index])).collect();
        if code.rank(&outside)? < code.decode_rank() {
            site.voice.warn(format_args!("{holds}: losing it loses the data{advice}"));
        }
    }
    Ok(())
}

/// The words for a fall in the number of places that together learn nothing. A fall to none has warnings of its own.
pub fn lowered_secrecy(before: usize, after: usize) -> Option<String> {
    let words = || format!("{} places together may learn something, where it took {}", after + 1, before + 1);
    (1..before).contains(&after).then(words)
}
