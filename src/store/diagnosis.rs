//! What is wrong with a set, in terms of its files and places.

use std::ops::Range;

use super::listing::{Origin, StrayKind};
use super::set::Set;
use super::text::{frames, list, name, shards, some_of};
use super::version::Version;
use super::{Error, ErrorKind};
use crate::container::{self, Findings};

/// What is wrong with a shard.
pub fn describe(findings: &Findings) -> String {
    let header =
        if findings.header_lost { "both copies of the header are" } else { "one copy of the header is" };
    let some = |ranges: &[Range<u64>], what: &str| {
        (!ranges.is_empty()).then(|| format!("{} {what}", frames(ranges)))
    };
    let parts = [
        findings.header_damaged.then(|| format!("{header} damaged")),
        some(&findings.damaged, "damaged or missing"),
        some(&findings.altered, "altered, although the checksum matches"),
        some(&findings.suspect, "altered here or in another shard, and nothing shows which"),
        some(&findings.unchecked, "could not be checked"),
        findings.displaced.then(|| "bytes were dropped or inserted".into()),
        findings.wrong_length.then(|| "the file has the wrong length".into()),
        findings.read_error.as_ref().map(|cause| format!("read error: {cause}")),
    ];
    parts.into_iter().flatten().collect::<Vec<String>>().join("; ")
}

impl Set<'_> {
    /// Checks every frame, and fails if any is lost. Returns the length of a whole shard file.
    pub fn check(&mut self) -> Result<Option<u64>, Error> {
        self.start_on_all("checking");
        let verdict = self.version.verify()?;
        self.warn_of_damage();
        match verdict.loss {
            Some(cause) => Err(self.loss(cause, &verdict.lost_frames)),
            None => Ok(verdict.len.map(|len| self.version.header().file_len(len))),
        }
    }

    /// Whether shards were altered, and nothing shows which.
    pub fn has_suspects(&self) -> bool {
        self.version.shards().iter().any(|shard| !shard.findings().suspect.is_empty())
    }

    /// Warns of each shard that is wrong, or may be.
    pub fn warn_of_damage(&self) {
        const SHOWN: usize = 100;
        let shards = self.version.shards().iter();
        let mut bad =
            shards.filter(|shard| shard.findings().is_faulty() || !shard.findings().suspect.is_empty());
        for shard in bad.by_ref().take(SHOWN) {
            let (index, path) = (shard.header().index, name(&shard.get_ref().origin.path));
            self.site.voice.warn(format_args!("shard {index} ({path}): {}", describe(shard.findings())));
        }
        if let more @ 1.. = bad.count() {
            self.site.voice.warn(format_args!("{more} more shards are bad; `srfc verify` lists them"));
        }
    }

    /// What could not be read, each with the reason, if that may have been `needed` more shards.
    pub fn unread(&self, needed: usize) -> Option<String> {
        let line = |path, reason: &str| format!("{} ({reason})", name(path));
        let strays = || self.strays.iter().filter(|stray| stray.is_unread());
        let mut lines: Vec<String> = strays().map(|stray| line(&stray.path, &stray.reason)).collect();
        for shard in self.version.shards() {
            let reason = shard.get_ref().obstacle.as_ref().or(shard.findings().read_error.as_ref());
            lines.extend(reason.map(|reason| line(&shard.get_ref().origin.path, reason)));
        }
        let whole_place = strays().any(|stray| matches!(stray.kind, StrayKind::UnreadPlace(_)));
        (whole_place || lines.len() >= needed.max(1)).then(|| some_of(lines))
    }

    /// The failure for a set in which these frames are lost.
    pub fn loss(&mut self, cause: container::Error, lost: &[Range<u64>]) -> Error {
        match self.in_terms_of_places(cause) {
            error if error.kind() == ErrorKind::Refused => error,
            error => Error::new(error.kind(), format_args!("{} cannot be recovered; {error}", frames(lost))),
        }
    }

    /// The failure for work that stopped at this error. Later frames may still be whole.
    pub fn explain(&mut self, error: container::Error) -> Error {
        use container::Error::*;
        let is_of_a_frame = matches!(error, FrameLost { .. } | Altered { .. } | CutOff { .. });
        match self.in_terms_of_places(error) {
            error if is_of_a_frame && error.kind() == ErrorKind::Lost && self.version.is_joinable() => {
                error.and("\n  if there is none, `srfc join --salvage` gets what is left")
            }
            error => error,
        }
    }

    /// Data is not called lost while something is unread or changing.
    fn in_terms_of_places(&mut self, error: container::Error) -> Error {
        use container::Error::*;
        let needed = match error {
            Contested { frame, versions, others, .. } => return self.contest(frame, &versions, &others),
            FrameLost { needed, .. } | Codec(crate::Error::TooFewShards { needed, .. }) => needed,
            Altered { .. } | CutOff { .. } => 1,
            _ => return error.into(),
        };
        // A wrong password for a remote looks just like damage.
        let garbled = self.strays.iter().find(|stray| stray.is_garbled());
        let garbled = garbled.map(|stray| format!("{} ({})", name(&stray.path), stray.reason));
        let doubt = match self.unread(needed).or(garbled) {
            Some(unread) => format!("srfc could not look at {unread}"),
            None if self.was_changed() => "its files changed while they were read; try again".into(),
            None => {
                return Error::from(error)
                    .and("\n  name another place that holds shards of this set, or a backup of one");
            }
        };
        Error::new(ErrorKind::Io, format_args!("{error}. The data may not be lost, since {doubt}"))
    }

    /// Whether a writer has been at work since the look. The times of files are only a hint, since a mount that caches
    /// writes changes them later.
    fn was_changed(&mut self) -> bool {
        if self.listing.files.iter().any(Origin::is_pipe)
            || !self.site.has_changed(&self.scope, &self.listing)
        {
            return false;
        }
        let shards = |version: &Version| {
            let with_headers = version.shards().iter().filter(|shard| !shard.findings().header_lost);
            with_headers
                .map(|shard| (*shard.header(), shard.get_ref().origin.found.clone()))
                .collect::<Vec<_>>()
        };
        let (own, line) = (shards(&self.version), self.version.header().split.line());
        self.site.forget();
        self.site.look(&self.scope).is_ok_and(|now| {
            let is_known = |it: &Version| self.others.iter().any(|other| other.header() == it.header());
            let mut of_line =
                now.versions.iter().filter(|it| it.header().split.line() == line && !is_known(it));
            of_line.next().map(shards) != Some(own) || of_line.next().is_some()
        })
    }

    fn contest(&self, frame: u64, versions: &[Vec<usize>], others: &[usize]) -> Error {
        let holders = |positions: &[usize]| {
            let files = || positions.iter().map(|&at| &self.version.shards()[at]);
            let held = |place: usize| {
                let there = files().filter(|shard| shard.place() == place);
                let indices: Vec<usize> = there.map(|shard| shard.header().index).collect();
                (!indices.is_empty())
                    .then(|| format!("{} ({})", self.site.place_name(place), shards(&indices)))
            };
            list(self.version.places().into_iter().filter_map(held))
        };
        let mut message =
            format!("the shards disagree on frame {frame}, and srfc cannot tell which are genuine:");
        for (number, version) in (1..).zip(versions) {
            let example = name(&self.version.shards()[version[0]].get_ref().origin.path);
            message += &format!("\n  candidate {number} is in {}, such as {example}", holders(version));
        }
        if !others.is_empty() {
            message += &format!("\n  something else is in {}", holders(others));
        }
        message += "\nnothing was changed; name more of the set's places, or only the places or files that you trust";
        Error::refused(message)
    }
}
