//! Checks a set, and says whether it has the promise that it was split with.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::container::{self, Header, PlaceMargin, Verdict};
use crate::store::diagnosis::describe;
use crate::store::inventory::ShardFile;
use crate::store::leftovers::Leftover;
use crate::store::listing::Stray;
use crate::store::margins::lowered_secrecy;
use crate::store::report::{self, Bytes, Frames, Health, Losses, Shard, ShardState, ShownPath};
use crate::store::set::{Intent, Set};
use crate::store::text::{bytes, count, some_of};
use crate::store::version::Version;
use crate::store::{Error, ErrorKind, Store, names};

impl Store {
    /// Decodes every frame, and compares every shard with it. A set that is damaged or lost is a report, and no error.
    ///
    /// Dangers that no repair would mend, such as a place that can read the data, are [warnings](Store::on_event).
    pub fn verify(&self) -> Result<report::Verify, Error> {
        self.with_set(Intent::Read, |set| verify(set, self.expected_shards))
    }
}

fn frames(header: &Header, ranges: &[Range<u64>]) -> Vec<Frames> {
    let frames = |it: &Range<u64>| Frames {
        first_frame: it.start,
        last_frame: it.end - 1,
        offset: header.frame_offset(it.start),
    };
    ranges.iter().map(frames).collect()
}

fn bare(index: Option<usize>, status: ShardState, file: Option<ShownPath>, detail: String) -> Shard {
    Shard { index, status, file, detail, damaged: Vec::new(), altered: Vec::new() }
}

/// `known` is the number of shards that the set can be shown to have.
fn checked(set: &Set<'_>, shard: &container::Shard<ShardFile>, known: usize) -> Shard {
    let (header, findings, file) = (shard.header(), shard.findings(), shard.get_ref());
    let status = match findings.is_faulty() {
        _ if file.obstacle.is_some() => ShardState::Unreadable,
        true if header.index >= known || set.is_a_bad_copy(shard) => ShardState::Foreign,
        true => ShardState::Damaged,
        false if findings.is_clean() => ShardState::Good,
        false => ShardState::Unchecked,
    };
    Shard {
        damaged: frames(header, &findings.damaged),
        altered: frames(header, &findings.altered),
        ..bare(Some(header.index), status, Some(ShownPath(file.origin.path.clone())), describe(findings))
    }
}

fn shards(set: &Set<'_>, expected: usize) -> Vec<Shard> {
    let known = expected.max(set.version.expected_shards());
    let mut shards: Vec<Shard> =
        set.version.shards().iter().map(|shard| checked(set, shard, known)).collect();
    let mut missing = set.version.missing(expected);
    for stray in &set.strays {
        // A file with no header to go by, under the name of a shard that is missing, is most likely that one.
        let file_name = stray.file().map(|origin| &origin.found.name);
        let named = file_name.filter(|it| names::set_in(it) == set.name).and_then(|it| names::index(it));
        let index = missing.extract_if(.., |&mut index| Some(index) == named).next();
        let status = match index {
            _ if stray.is_unread() => ShardState::Unreadable,
            Some(_) => ShardState::Damaged,
            None => ShardState::Foreign,
        };
        shards.push(bare(index, status, Some(ShownPath(stray.path.clone())), stray.reason.clone()));
    }
    // What could not be looked at may be any of the others.
    let unread =
        shards.iter().filter(|shard| shard.status == ShardState::Unreadable && shard.index.is_none());
    let (status, detail) = match set.unread(usize::MAX).is_some() || unread.count() >= missing.len() {
        true => (ShardState::Unchecked, "not found, but it may be in what could not be read"),
        false => (ShardState::Missing, ""),
    };
    shards.extend(missing.into_iter().map(|index| bare(Some(index), status, None, detail.into())));
    shards.sort_by_key(|shard| shard.index.unwrap_or(usize::MAX));
    shards
}

fn margin_in_words(verdict: &Verdict) -> String {
    match verdict.margin.as_ref().map(|margin| (*margin.start(), *margin.end())) {
        None | Some((0, 0)) => "losing one more shard can be fatal".into(),
        Some((least, most)) if least == most => format!("any {} may be lost", count(least, "more shard")),
        Some((least, _)) => format!("at least {} may be lost", count(least, "more shard")),
    }
}

/// The verdict on a set whose data is whole.
fn health(
    set: &Set<'_>,
    shards: &[Shard],
    expected: usize,
    has_leftovers: bool,
    margin: String,
) -> (Health, String) {
    let good: BTreeSet<usize> =
        shards.iter().filter(|it| it.status == ShardState::Good).filter_map(|it| it.index).collect();
    if set.has_suspects() {
        (
            Health::Suspect,
            "the data is whole, but some shards were altered; join it, and split it again with --force"
                .into(),
        )
    } else if shards.iter().any(|shard| matches!(shard.status, ShardState::Damaged | ShardState::Missing)) {
        (Health::Repairable, margin)
    } else if set.version.has_pending_files() {
        (Health::Repairable, format!("a `split --force` or `refresh` did not finish; {margin}"))
    } else if has_leftovers {
        (Health::Repairable, format!("files of another version are left over; {margin}"))
    } else if (0..expected).all(|index| good.contains(&index)) {
        (Health::Healthy, margin)
    } else {
        let unread = set.unread(1).unwrap_or_default();
        (Health::Unknown, format!("the data is whole and {margin}, but srfc could not look at {unread}"))
    }
}

/// A leftover, and what the places can learn of its version, if all of them together can learn anything.
type Exposed<'a> = (Leftover<'a>, Option<PlaceMargin>);

/// A few shards reveal nothing in any code, and that is quicker to see than to draw a graph that anyone can ask for.
fn with_exposure(leftover: Leftover<'_>) -> Exposed<'_> {
    let version = leftover.version;
    (
        leftover,
        (version.indices().len() > version.header().params.pad_shards()).then(|| version.place_margin()),
    )
}

/// What the places can lose of the set, and learn of it or of any leftover. Each version counts on its own.
fn in_places(set: &Set<'_>, leftovers: &[Exposed<'_>]) -> report::Places {
    let PlaceMargin { places, can_lose, mut secret_from, exact, revealing, .. } = set.version.place_margin();
    let mut revealing = BTreeSet::from_iter(revealing);
    for margin in
        leftovers.iter().filter_map(|(_, margin)| margin.as_ref()).filter(|it| it.secret_from < it.places)
    {
        secret_from = secret_from.min(margin.secret_from);
        revealing.extend(&margin.revealing);
    }
    let can_learn = revealing.into_iter().map(|place| set.site.shown_place(place)).collect();
    report::Places { count: places, can_lose, secret_from, exact, can_learn }
}

/// Warns of what is wrong with how a whole set lies in its places.
fn warn_of_spread(set: &Set<'_>, places: &report::Places, expected: usize) {
    let (site, code) = (&set.site, set.version.code());
    if site.named == 1 && places.count == 1 {
        return;
    }
    if !places.can_learn.is_empty() {
        site.voice.warn(format_args!(
            "something of the data can be learnt from {} alone",
            some_of(&places.can_learn)
        ));
    }
    let is_needed = |&place: &usize| {
        let others = set.version.origins().zip(set.version.shards());
        let others = others.filter(|(origin, _)| origin.found.place != place && origin.stored.place != place);
        !code.reaches(&Vec::from_iter(others.map(|(_, shard)| shard.header().index)), code.decode_rank())
    };
    let is_complete = set.version.missing(expected).is_empty();
    if is_complete && places.can_lose == 0 {
        let holders: BTreeSet<usize> =
            set.version.origins().flat_map(|it| [it.found.place, it.stored.place]).collect();
        let needed: Vec<String> =
            holders.into_iter().filter(is_needed).map(|place| site.place_name(place)).collect();
        if !needed.is_empty() {
            site.voice.warn(format_args!("the data is lost if this place is lost: {}", some_of(needed)));
        }
    } else if is_complete {
        let placement = set.version.placement(site.named, expected);
        let dealt = placement.dealt().len();
        let held = set.with_substance().map(|shard| (shard.place(), shard.header().index));
        if let Some(words) =
            lowered_secrecy(placement.secret_from([].into_iter()), placement.secret_from(held))
        {
            site.voice.warn(format_args!("some place holds more than it was dealt, so {words}"));
        }
        if dealt > places.count {
            site.voice
                .warn(format_args!("the set was dealt to {dealt} places, and now lies in {}", places.count));
        }
    }
}

/// Warns of named places that have nothing of the set, and of a namesake that a backup could turn into a rival.
fn warn_of_places(set: &Set<'_>, leftovers: &[Exposed<'_>]) {
    let (site, holders) = (&set.site, set.version.holders());
    // `--all` says this once, of places that have nothing of any set.
    for place in (0..site.named).filter(|place| !holders.contains(place) && site.catalog.is_none()) {
        let is_unread_here =
            |stray: &Stray| stray.may_be_intact() && stray.file().is_some_and(|it| it.found.place == place);
        match set.strays.iter().find(|stray| stray.closed_place() == Some(place)) {
            Some(stray) => site.voice.warn(Stray::in_words(stray)),
            None if set.strays.iter().any(is_unread_here) => {}
            None => site.voice.warn(format_args!("{} holds nothing of this set", site.place_name(place))),
        }
    }
    let is_left_over =
        |other: &Version| leftovers.iter().any(|(it, _)| it.version.header() == other.header());
    for other in set.others.iter().filter(|other| holders.len() > 1 && !is_left_over(other)).take(3) {
        let copies = other.files().filter(|file| names::is_copy(&file.name)).map(|file| file.place);
        let places: BTreeSet<usize> = copies.chain(other.homes()).collect();
        let shared: Vec<String> = places.intersection(&holders).map(|&it| site.place_name(it)).collect();
        if !shared.is_empty() && other.set_name() == set.name {
            site.voice.warn(format_args!(
                "split {} in {} goes by this set's name too; if it is an old one, `srfc remove --split` removes it",
                other.header().split,
                some_of(shared)
            ));
        }
    }
}

fn verify(mut set: Set<'_>, expected: Option<usize>) -> Result<report::Verify, Error> {
    set.start_on_all("verifying");
    let mut verdict = set.version.verify()?;
    let header = *set.version.header();
    let expected = expected.unwrap_or_else(|| set.version.expected_shards());
    let loss = verdict.loss.take().map(|cause| set.loss(cause, &verdict.lost_frames));
    let shards = shards(&set, expected);

    // A repair will put the missing shards somewhere, and can then remove what is older there.
    let mut layout = set.layout();
    if let Some(&index) = set.version.missing(expected).first() {
        let holders = set.version.holders();
        layout
            .extend((0..set.site.named).filter(|place| !holders.contains(place)).map(|place| (index, place)));
    }
    let leftovers = if loss.is_none() { set.leftovers(&layout) } else { Vec::new() };
    let leftovers: Vec<Exposed<'_>> = leftovers.into_iter().map(with_exposure).collect();
    let (status, outlook) = match &loss {
        None => health(&set, &shards, expected, !leftovers.is_empty(), margin_in_words(&verdict)),
        Some(loss) => match loss.kind() {
            ErrorKind::Refused => (Health::Contested, loss.to_string()),
            ErrorKind::Io => (Health::Unknown, loss.to_string()),
            _ => (Health::Lost, format!("{loss}\nlost data: {}", bytes(&verdict.lost_bytes))),
        },
    };
    let places = loss.is_none().then(|| in_places(&set, &leftovers));
    warn_of_places(&set, &leftovers);
    places.iter().for_each(|places| warn_of_spread(&set, places, expected));

    let leftover = |(Leftover { version, files, cause }, margin): &Exposed<'_>| report::Leftover {
        split: version.header().split,
        epoch: version.header().epoch,
        files: set.site.shown_files(files),
        reason: cause.in_words().into(),
        needs_force: cause.needs_force(),
        can_learn: margin
            .iter()
            .flat_map(|it| &it.revealing)
            .map(|&place| set.site.shown_place(place))
            .collect(),
    };
    Ok(report::Verify {
        status,
        outlook,
        name: set.name.clone(),
        split: header.split,
        epoch: header.epoch,
        params: header.params,
        bytes: verdict.len,
        expected_shards: expected,
        more_losses: verdict
            .margin
            .map(|margin| Losses { at_least: *margin.start(), at_most: *margin.end() }),
        places,
        lost: frames(&header, &verdict.lost_frames),
        lost_bytes: Bytes::of(&verdict.lost_bytes),
        loss: loss.map(|loss| loss.message),
        shards,
        leftovers: leftovers.iter().map(leftover).collect(),
    })
}
