//! `--all`: one report, and the worst status, for every set in some places.

use srfc::store::Store;

use crate::failure::{Failure, Status};
use crate::report::Report;
use crate::report::objects::AllSets;
use crate::text::{count, list};

/// Does `work` on each set, whatever becomes of the others.
pub fn run(
    store: &Store,
    quiet: bool,
    report: &mut Report,
    work: impl Fn(&Store, &mut Report) -> Result<Status, Failure>,
) -> Result<Status, Failure> {
    let (mut statuses, mut sets, mut unprinted) = (Vec::new(), Vec::new(), None);
    let outcome = store.each_set(|id, store| match report.part(id, |report| work(store, report)) {
        Ok((status, object)) => {
            statuses.push(status);
            sets.push(object);
        }
        Err(failure) => unprinted = Some(failure),
    });
    let failure = match unprinted.or(outcome.err().map(Failure::from)) {
        Some(failure) if sets.is_empty() => return Err(failure),
        failure => failure,
    };
    let least = failure.as_ref().map_or(Status::Success, |failure| failure.status);
    let worst = statuses.iter().copied().fold(least, Status::worse);
    let words = [
        (Status::Success, "in order"),
        (Status::Repairable, "damaged"),
        (Status::Usage, "failed"),
        (Status::Refused, "refused or contested"),
        (Status::Io, "not fully read or written"),
        (Status::Lost, "lost"),
    ];
    let tally = |(status, word): (Status, &str)| {
        let sets = statuses.iter().filter(|&&other| other == status).count();
        (sets > 0).then(|| format!("{sets} {word}"))
    };
    let text = match quiet && worst == Status::Success {
        true => String::new(),
        false => format!("{}: {}", count(statuses.len(), "set"), list(words.into_iter().filter_map(tally))),
    };
    let failure = failure.map(|failure| Failure { status: worst, ..failure });
    report.conclude(text, AllSets { sets, exit_status: worst as u8 }, failure).map(|()| worst)
}
