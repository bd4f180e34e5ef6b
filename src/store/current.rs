//! The one rule for which version is current. Every command asks here. `docs/places.md` has it in words.

use std::collections::BTreeSet;

use super::version::Version;
use crate::container::Error;

/// What this machine may see in order to settle an unfinished replacement.
#[derive(Clone, Copy, PartialEq)]
pub enum Trust {
    Data,
    /// It is to rebuild one shard, and must not learn the data.
    HeadersOnly,
}

/// The position of the current version, which may be lost. It is `None` if the places do not settle it.
///
/// Only the versions at the positions `among` are looked at.
pub fn current(versions: &mut [Version], among: &[usize], trust: Trust) -> Result<Option<usize>, Error> {
    if let [only] = among {
        return Ok(Some(*only));
    }
    let (finished, unfinished): (Vec<usize>, Vec<usize>) =
        among.iter().partition(|&&at| versions[at].is_finished());
    let newest_finished = newest_that_count(versions, &finished);
    let has_one_place = holders(versions, among).len() == 1;

    let mut successor: Option<usize> = None;
    for at in unfinished {
        let version = &versions[at];
        let is_next = successor.is_none_or(|last| version.is_newer_than(&versions[last]));
        if !is_next || !(version.is_vouched_for() || has_one_place) {
            continue;
        }
        let mut takes_over = version.is_joinable();
        for &old in newest_finished.iter().chain(&successor) {
            takes_over = takes_over && may_take_over(versions, at, old, trust)?;
        }
        if takes_over && decodes(&mut versions[at], trust)? == Some(true) {
            successor = Some(at);
        }
    }
    let whole = || choose(versions, &newest_finished, among).filter(|&at| versions[at].is_joinable());
    Ok(successor.or_else(whole).or_else(|| choose(versions, &newest_that_count(versions, among), among)))
}

fn holders(versions: &[Version], among: &[usize]) -> BTreeSet<usize> {
    among.iter().flat_map(|&at| versions[at].holders()).collect()
}

/// The newest version of each line, of those that two places hold. If none is in two, they all count.
fn newest_that_count(versions: &[Version], among: &[usize]) -> Vec<usize> {
    let counting = prefer(among.to_vec(), |at| versions[at].is_vouched_for());
    let is_replaced = |at: usize| counting.iter().any(|&other| versions[other].is_newer_than(&versions[at]));
    counting.iter().copied().filter(|&at| !is_replaced(at)).collect()
}

/// Those that are preferred, or all if none is.
fn prefer(all: Vec<usize>, is_preferred: impl Fn(usize) -> bool) -> Vec<usize> {
    let preferred: Vec<usize> = all.iter().copied().filter(|&at| is_preferred(at)).collect();
    if preferred.is_empty() { all } else { preferred }
}

/// An unfinished version waits until it has reached every place of the one that it replaces, or that is lost. Headers
/// do not show that, since one place can add as many as it likes.
fn may_take_over(versions: &mut [Version], new: usize, old: usize, trust: Trust) -> Result<bool, Error> {
    let Ok([new, old]) = versions.get_disjoint_mut([new, old]) else { return Ok(false) };
    if old.is_newer_than(new) && (old.is_vouched_for() || !new.is_vouched_for()) {
        return Ok(false);
    }
    let is_the_set = old.is_vouched_for() && old.has_own_names();
    // A part of it may decode, and would have less of a margin. Across lines, the places alone have always settled it.
    let has_arrived =
        new.holders().is_superset(&old.holders()) && (new.is_complete() || !new.is_of_line(old));
    Ok(!is_the_set || has_arrived || decodes(old, trust)? == Some(false))
}

/// Whether every frame does. It is `None` for a pipe, which cannot be read for this and then again.
fn decodes(version: &mut Version, trust: Trust) -> Result<Option<bool>, Error> {
    if !version.is_joinable() || trust == Trust::HeadersOnly {
        return Ok(Some(version.is_joinable()));
    } else if version.origins().any(|origin| origin.is_pipe()) {
        return Ok(None);
    }
    Ok(Some(version.verify()?.loss.is_none()))
}

/// Chooses among the newest versions of several lines.
fn choose(versions: &[Version], newest: &[usize], among: &[usize]) -> Option<usize> {
    let joinable: Vec<usize> = newest.iter().copied().filter(|&at| versions[at].is_joinable()).collect();
    let mut best = prefer(joinable, |at| versions[at].has_own_names());
    // With no version to give, one is still needed to report on. But an older one is never given in its stead.
    if !among.iter().any(|&at| versions[at].is_joinable()) {
        let most = newest.iter().map(|&at| versions[at].indices().len()).max();
        best = newest.iter().copied().filter(|&at| Some(versions[at].indices().len()) == most).collect();
    }
    match best[..] {
        [at] if versions[at].is_vouched_for() || is_unopposed(versions, at, among) => Some(at),
        _ => None,
    }
}

/// A version in one place could be made up, so it stands only if each other place has a harmless reason to differ.
fn is_unopposed(versions: &[Version], at: usize, among: &[usize]) -> bool {
    let lone = &versions[at];
    let is_harmless = |other: &Version| match other.is_joinable() {
        // Each place of a mirror can read the set, so nothing was promised against it.
        true => lone.is_newer_than(other) && !other.is_vouched_for(),
        // A replacement of it has begun. If the ids do not show that, its places do.
        false if !other.is_finished() && other.is_newer_than(lone) => true,
        false => other.holders().is_superset(&lone.holders()),
    };
    if among.iter().any(|&other| versions[other].is_newer_than(lone) && versions[other].is_joinable()) {
        return holders(versions, among) == lone.holders();
    }
    let agreeing = among.iter().copied().filter(|&other| other == at || is_harmless(&versions[other]));
    holders(versions, &agreeing.collect::<Vec<_>>()) == holders(versions, among)
}
