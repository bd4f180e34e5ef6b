//! From what the user asked for to one version: first the set's name, then the current version or a given id.

use std::collections::{BTreeSet, HashMap};

use super::Error;
use super::current::{Trust, current};
use super::names::{self, Name};
use super::site::{Scope, Site};
use super::text::{count, name, some_of};
use super::version::Version;

/// Which version of a set to work on.
#[derive(Clone, Default)]
pub enum Wanted {
    #[default]
    Current,
    /// The one whose [handle](handles) starts so.
    Id(String),
    /// The newest of this line, which is another set that shares the name.
    Line([u8; 6]),
}

/// How the chosen version stands among the others.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Current,
    /// It would be current if its line were the only one.
    BestOfItsLine,
    PassedOver,
}

pub struct Choice {
    pub version: Version,
    pub name: Option<Name>,
    pub standing: Standing,
    pub others: Vec<Version>,
}

pub fn current_of_all(versions: &mut [Version]) -> Result<Option<usize>, Error> {
    Ok(current(versions, &Vec::from_iter(0..versions.len()), Trust::Data)?)
}

fn current_of_line(versions: &mut [Version], line: [u8; 6], trust: Trust) -> Result<Option<usize>, Error> {
    let of_line = (0..versions.len()).filter(|&at| versions[at].header().split.line() == line);
    Ok(current(versions, &of_line.collect::<Vec<_>>(), trust)?)
}

pub fn choose(
    site: &Site,
    mut versions: Vec<Version>,
    scope: &Scope,
    wanted: &Wanted,
    trust: Trust,
) -> Result<Choice, Error> {
    let by_id = match wanted {
        Wanted::Id(id) => Some(&versions[with_id(site, &versions, id)?]),
        _ => None,
    };
    let (header, name_by_id) = by_id.map(|version| (*version.header(), set_name(version, &versions))).unzip();
    if matches!(scope, Scope::Everything) {
        narrow_to_one_name(&mut versions, name_by_id)?;
    }
    let all = Vec::from_iter(0..versions.len());
    let current = current(&mut versions, &all, trust)?;
    let at = match wanted {
        Wanted::Current => current,
        Wanted::Id(_) => versions.iter().position(|version| Some(*version.header()) == header),
        Wanted::Line(line) => current_of_line(&mut versions, *line, trust)?,
    };
    let at = at.ok_or_else(|| undecided(site, &versions, "these shards come from several splits"))?;
    let line = versions[at].header().split.line();
    let standing = if current == Some(at) {
        Standing::Current
    } else if current_of_line(&mut versions, line, trust)? == Some(at) {
        Standing::BestOfItsLine
    } else {
        Standing::PassedOver
    };
    let name = match scope {
        Scope::Set(name) => name.clone(),
        Scope::Everything => set_name(&versions[at], &versions),
    };
    Ok(Choice { version: versions.remove(at), name, standing, others: versions })
}

/// A version of which only copies are left belongs to the named set that has its line.
fn set_name(version: &Version, all: &[Version]) -> Option<Name> {
    let is_copied_from = |name: &Name| version.files().all(|file| names::may_be_copy_of(&file.name, name));
    let of_line = || all.iter().filter(|other| other.is_of_line(version));
    version.set_name().or_else(|| of_line().filter_map(Version::set_name).find(is_copied_from))
}

/// Drops the other sets. Unless the name is `known`, it is none if a set has none, or else the only one.
///
/// A name counts only if two places show it, or if there is no other place.
fn narrow_to_one_name(versions: &mut Vec<Version>, known: Option<Option<Name>>) -> Result<(), Error> {
    let has_one_place = versions.iter().flat_map(Version::holders).collect::<BTreeSet<_>>().len() == 1;
    let attested =
        |version: &Version| (has_one_place || version.is_vouched_for()).then(|| set_name(version, versions));
    let attested: Vec<Option<Option<Name>>> = versions.iter().map(attested).collect();
    let names: BTreeSet<Option<Name>> = attested.iter().flatten().cloned().collect();
    if known.is_none() && names.len() > 1 && !names.contains(&None) {
        let names = some_of(names.iter().flatten());
        return Err(Error::refused(format_args!(
            "these places hold several sets; choose one with --name: {names}"
        )));
    }
    if let Some(name) = known.or(names.first().cloned()) {
        let mut attested = attested.into_iter();
        versions.retain(|_| attested.next().flatten().is_none_or(|other| other == name));
    }
    Ok(())
}

fn with_id(site: &Site, versions: &[Version], id: &str) -> Result<usize, Error> {
    let (handles, id) = (handles(versions), id.to_ascii_lowercase());
    let matching: Vec<usize> = (0..versions.len()).filter(|&at| handles[at].starts_with(&id)).collect();
    match (handles.iter().position(|handle| *handle == id), &matching[..]) {
        (Some(at), _) | (None, &[at]) => Ok(at),
        (None, []) => Err(undecided(site, versions, "no split here has that id")),
        _ => Err(undecided(site, versions, "several splits here have an id that starts so")),
    }
}

pub fn place_names(site: &Site, version: &Version) -> String {
    some_of(version.holders().into_iter().map(|place| site.place_name(place)))
}

/// The refusal that lists the versions to choose from.
fn undecided(site: &Site, versions: &[Version], problem: &str) -> Error {
    const SHOWN: usize = 1000;
    let line = |(version, handle): (&Version, String)| {
        let enough = if version.is_joinable() { "enough to join" } else { "too few to join" };
        let is_replaced = versions.iter().any(|other| other.is_newer_than(version));
        format!(
            "\n  --split {handle}  {}, {enough}, epoch {}, in {}, such as {}{}",
            count(version.indices().len(), "shard"),
            version.header().epoch,
            place_names(site, version),
            name(&version.shards()[0].get_ref().origin.path),
            if is_replaced { "; another of these is newer" } else { "" }
        )
    };
    let lines: String = versions.iter().zip(handles(versions)).take(SHOWN).map(line).collect();
    Error::refused(format_args!("{problem}; choose one:{lines}"))
}

/// What `--split` calls each version. Epochs of one split, and forgeries, share an id. A number then tells them apart.
fn handles(versions: &[Version]) -> Vec<String> {
    let mut counts = HashMap::new();
    versions.iter().for_each(|version| *counts.entry(version.header().split).or_insert(0) += 1);
    let handle = |(version, number): (&Version, usize)| match version.header().split {
        id if counts[&id] == 1 => id.to_string(),
        id => format!("{id}/{number}"),
    };
    versions.iter().zip(1..).map(handle).collect()
}

impl Choice {
    /// Says so if the version is unfinished, stands in one place, or was preferred to a serious rival.
    pub fn warn_of_doubts(&self, site: &Site, wanted: &Wanted) {
        let Self { version, others, .. } = self;
        if site.named > 1 && !version.is_vouched_for() && version.is_joinable() {
            let holder = place_names(site, version);
            site.voice.warn(format_args!("only {holder} holds this set, so no other place vouches for it"));
        }
        if !matches!(wanted, Wanted::Current) {
            return;
        }
        if version.has_pending_files() {
            site.voice
                .warn("the `split --force` or `refresh` that wrote this set did not finish; `srfc repair` finishes it");
        }
        // `--all` reports on each other line by itself.
        let is_rival = |other: &&Version| {
            let has_enough = other.indices().len() >= other.header().params.decode_rank();
            other.is_newer_than(version) || site.catalog.is_none() && (has_enough || other.is_vouched_for())
        };
        for other in others.iter().filter(is_rival).take(3) {
            let [ours, theirs] = [version, other].map(|it| {
                let epoch = it.header().epoch;
                let epoch = if epoch > 0 { format!(" (epoch {epoch})") } else { String::new() };
                format!("split {}{epoch} in {}", it.header().split, place_names(site, it))
            });
            let later = if other.is_newer_than(version) { ", which claims to be newer" } else { "" };
            site.voice.warn(format_args!("using {ours}, and not {theirs}{later}; --split ID picks another"));
        }
    }
}
