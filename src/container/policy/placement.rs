//! Where a rebuilt or minted shard may go, so that no place collects enough to learn something.

use std::collections::{BTreeMap, HashMap};
use std::sync::OnceLock;

use super::deal::{Deal, Shown, Turns};
use crate::Codec;
use crate::container::set::distinct;
use crate::container::{MAX_SHARDS, ShardSet};
use crate::sort::sort_by_key;

/// One file of the set.
struct Holding {
    index: usize,
    place: usize,
    /// The place that really stores it.
    stored_in: usize,
    /// Whether it counts as evidence: after a check if it has a genuine frame, and otherwise by its header.
    credible: bool,
}

/// What the other places show of one place.
struct Record {
    /// It could learn from the start, so more shards change nothing.
    crowded: bool,
    /// The turns in which it may have been dealt its shards, if the others show a deal.
    turns: Option<Turns>,
    /// The indices that it may have held, whatever it shows now.
    possible: Vec<usize>,
}

/// Decides which [place](crate::container#places) may have each new shard, and keeps count of what it has given.
///
/// A place's own files do not prove what it has held: it can hide its shards, and show the headers of others.
/// So a place gets only the indices that the other places, and the order of the places, show to be its own. It
/// is never left able to learn something, or impossible to lose, unless it was so from the start. And if any S places
/// together learn nothing, that stays so.
///
/// ```
/// use srfc::container::{self, Shard, ShardSet};
/// use srfc::{Codec, Profile};
///
/// // Five places were dealt shards in turn. Place 2 is gone, and place 0 has lost shard 15.
/// let files = container::seal(&Codec::new(Profile::Default)?, b"a key")?;
/// let left = (0..20).filter(|index| index % 5 != 2 && *index != 15);
/// let open = |index: usize| Ok(Shard::open(&files[index][..])?.found_in(index % 5));
/// let mut set = ShardSet::new(left.map(open).collect::<Result<_, container::Error>>()?)?;
/// set.verify()?;
///
/// let mut placement = set.placement(5, set.expected_shards());
/// assert_eq!(placement.choose(15, &[0, 1, 3, 4]), Some(0));
/// assert_eq!(placement.choose(7, &[0, 1, 3, 4]), None);
/// # Ok::<(), container::Error>(())
/// ```
pub struct Placement {
    codec: Codec,
    /// How many places are in order.
    ordered: usize,
    expected: usize,
    verified: bool,
    holdings: Vec<Holding>,
    /// The indices that each place was given since.
    given: HashMap<usize, Vec<usize>>,
    records: HashMap<usize, Record>,
    dealt: OnceLock<Vec<usize>>,
}

impl<R> ShardSet<R> {
    /// The rules for giving shards to places. Places 0 to `places` − 1 are in the order in which they were
    /// dealt their shards, and the set should have `expected` shards.
    ///
    /// Call it after [`verify`](Self::verify) if you can. Otherwise it has only the headers to go by, and
    /// refuses more often.
    pub fn placement(&self, places: usize, expected: usize) -> Placement {
        let holding = |shard: &crate::container::Shard<R>| Holding {
            index: shard.header().index,
            place: shard.place,
            stored_in: shard.linked_to.unwrap_or(shard.place),
            credible: shard.proven || !self.verified,
        };
        Placement {
            codec: self.codec().clone(),
            ordered: places,
            expected: expected.min(MAX_SHARDS),
            verified: self.verified,
            holdings: self.shards.iter().map(holding).collect(),
            given: HashMap::new(),
            records: HashMap::new(),
            dealt: OnceLock::new(),
        }
    }

    /// How many shards the set should have: n, or more if the frames read so far show that some were minted.
    ///
    /// Nothing records that number, and one stray file must not raise it by a thousand. So a place that cannot
    /// learn anything may raise it by at most n past what a second place confirms, and a file with no genuine
    /// frame counts only if it is the next in line.
    pub fn expected_shards(&self) -> usize {
        let params = &self.header.params;
        let mut proven: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for shard in self.shards.iter().filter(|shard| shard.proven) {
            proven.entry(shard.linked_to.unwrap_or(shard.place)).or_default().push(shard.header().index);
        }
        let end = |indices: &Vec<usize>| indices.iter().max().map_or(0, |last| last + 1);
        let mut ends: Vec<usize> = proven.values().map(end).collect();
        ends.sort_unstable();
        ends.reverse();
        let knowing = proven.values().filter(|held| self.code().reaches(held, params.pad_shards() + 1));
        let confirmed = knowing.map(end).chain(ends.get(1).copied()).fold(params.total_shards, usize::max);

        let limit = confirmed + params.total_shards;
        let plausible = proven.values().flatten().filter(|&&index| index < limit);
        let mut expected = plausible.fold(confirmed, |expected, index| expected.max(index + 1));
        let present = self.indices();
        while expected < limit && present.binary_search(&expected).is_ok() {
            expected += 1;
        }
        expected
    }
}

impl Placement {
    /// Gives shard `index` to one of the places `among`, unless none of them may have it.
    pub fn choose(&mut self, index: usize, among: &[usize]) -> Option<usize> {
        let mut places = self.by_preference(index, among);
        // Of two places that could both be the one whose turn is left, the wrong one may be hiding another.
        let turns = |place: &usize| self.records[place].turns.as_ref().filter(|turns| turns.owns(index));
        if places.iter().filter_map(turns).count() > 1 {
            places.retain(|place| {
                self.records[place].crowded || turns(place).is_none_or(|turns| turns.confirmed)
            });
        }
        let place = places.into_iter().find(|&place| self.allows(place, index))?;
        self.given.entry(place).or_default().push(index);
        Some(place)
    }

    /// The same for places that the user has chosen, or has allowed to be crowded: the one whose turn it is, or
    /// else the one that holds the fewest. It is `None` only if `among` is empty.
    pub fn choose_even_if_crowded(&mut self, index: usize, among: &[usize]) -> Option<usize> {
        let place = *self.by_preference(index, among).first()?;
        self.given.entry(place).or_default().push(index);
        Some(place)
    }

    /// Whether the file at this position of the set may be rewritten where it is. If so, it counts as done.
    pub fn rewrite(&mut self, position: usize) -> bool {
        let Some(&Holding { index, place, stored_in, credible }) = self.holdings.get(position) else {
            return false;
        };
        // Whoever has one genuine frame of a shard has had that shard.
        let allowed = self.verified && credible
            || distinct([place, stored_in]).into_iter().all(|place| self.allows(place, index));
        if allowed {
            distinct([place, stored_in])
                .into_iter()
                .for_each(|place| self.given.entry(place).or_default().push(index));
        }
        allowed
    }

    fn by_preference(&mut self, index: usize, among: &[usize]) -> Vec<usize> {
        let mut places = among.to_vec();
        places.iter().for_each(|&place| self.look_into(place));
        sort_by_key(&mut places, |&place| self.exposed(place).len());
        sort_by_key(&mut places, |&place| {
            let in_turn = self.records[&place].turns.as_ref().is_some_and(|turns| turns.owns(index));
            usize::from(!in_turn)
        });
        places
    }

    /// The indices that a place can see now.
    fn exposed(&self, place: usize) -> Vec<usize> {
        let there = self.holdings.iter().filter(|h| h.credible && (h.place == place || h.stored_in == place));
        distinct(
            there.map(|holding| holding.index).chain(self.given.get(&place).into_iter().flatten().copied()),
        )
    }

    fn learns(&self, indices: &[usize]) -> bool {
        self.codec.code().reaches(indices, self.codec.code().pad_shards() + 1)
    }

    /// How many shards each place was dealt, the most first. It is empty if the shards were spread by hand.
    pub(crate) fn dealt(&self) -> &[usize] {
        self.dealt.get_or_init(|| {
            let mut shown = Shown::new();
            for holding in self.holdings.iter().filter(|holding| holding.credible) {
                shown.entry(holding.place).or_default().push(holding.index);
            }
            Deal::shown_by(&shown, self.codec.code(), self.ordered, &[])
                .map_or(Vec::new(), |deal| deal.loads())
        })
    }

    /// How many places together learn nothing, if each (place, index) is held.
    ///
    /// It adds up the fullest places. A place that is gone, or hides its shards, has still seen what it was dealt.
    pub(crate) fn secret_from(&self, held: impl Iterator<Item = (usize, usize)>) -> usize {
        let (code, dealt) = (self.codec.code(), self.dealt());
        let mut by_place = Shown::new();
        held.for_each(|(place, index)| by_place.entry(place).or_default().push(index));
        // A place can add shards that it has computed from its own, and they tell it nothing new.
        let load = |indices: Vec<usize>| match distinct(indices) {
            few if few.len() <= dealt.first().copied().unwrap_or(1) => few.len(),
            many => code.rank(&many).unwrap_or(many.len()),
        };
        let mut loads: Vec<usize> = by_place.into_values().map(load).collect();
        loads.sort_unstable();
        loads.reverse();
        loads.resize(loads.len().max(dealt.len()), 0);
        loads.iter_mut().zip(dealt).for_each(|(load, &dealt)| *load = dealt.max(*load));
        let sums = loads.iter().scan(0, |sum, load| {
            *sum += load;
            Some(*sum)
        });
        sums.take_while(|&sum| sum <= code.pad_shards()).count()
    }

    /// Whether `place` learns nothing from these shards, `new` among them, alone or in any group of a size that learns nothing now.
    fn stays_secret(&self, place: usize, indices: &[usize], new: usize) -> bool {
        let credible = self.holdings.iter().filter(|holding| holding.credible);
        let held = credible.flat_map(|h| [(h.place, h.index), (h.stored_in, h.index)]);
        let given =
            self.given.iter().flat_map(|(&place, indices)| indices.iter().map(move |&it| (place, it)));
        let now = held.chain(given);
        let then = now.clone().chain(indices.iter().map(|&index| (place, index)));
        let margin = self.secret_from(now.clone());
        // A missing shard may be hidden in a place that has minted ones too, so a group's count would be too low.
        let has_a_gap = || distinct(now.map(|(_, held)| held).filter(|&held| held < new)).len() < new;
        let is_minted = new >= self.codec.params().total_shards;
        !self.learns(indices) && self.secret_from(then) >= margin && !(is_minted && margin > 1 && has_a_gap())
    }

    fn can_be_lost(&self, indices: &[usize]) -> bool {
        let rest: Vec<usize> = (0..self.expected).filter(|index| !indices.contains(index)).collect();
        self.codec.code().reaches(&rest, self.codec.code().decode_rank())
    }

    fn allows(&mut self, place: usize, index: usize) -> bool {
        self.look_into(place);
        let Record { crowded, turns, possible } = &self.records[&place];
        if *crowded {
            return true;
        }
        let exposed = self.exposed(place);
        let total = self.codec.params().total_shards;
        let is_minted = index >= total;
        // Minted shards go by the turn too, so that a place gains nothing by hiding the last one that it got.
        let its_own = match turns {
            Some(turns) if turns.owns(index) && turns.confirmed && !is_minted => {
                return self.stays_secret(place, &[&exposed[..], &[index]].concat(), index);
            }
            Some(turns) if !turns.is_empty() => turns.owns(index),
            // A place with no turn may be hiding one that has since gone elsewhere. It only gets back minted
            // shards, if it has others.
            Some(_) => is_minted && possible.contains(&index) && exposed.iter().any(|&held| held >= total),
            None => index >= self.expected || possible.contains(&index),
        };
        let at_most = [&exposed[..], possible, &[index]].concat();
        its_own
            && self.stays_secret(place, &at_most, index)
            && (self.can_be_lost(&at_most) || !self.can_be_lost(&exposed))
    }

    fn look_into(&mut self, place: usize) {
        if !self.records.contains_key(&place) {
            self.records.insert(place, self.investigate(place));
        }
    }

    fn investigate(&self, place: usize) -> Record {
        let mut others = Shown::new();
        let mut own = Vec::new();
        for holding in self.holdings.iter().filter(|holding| holding.credible) {
            if holding.place != place {
                others.entry(holding.place).or_default().push(holding.index);
            } else if holding.stored_in == place {
                // A link proves nothing: whoever made it need not be able to follow it.
                own.push(holding.index);
            }
        }
        let shown = distinct(others.values().flatten().copied());
        let mut possible: Vec<usize> =
            (0..self.expected).filter(|index| shown.binary_search(index).is_err()).collect();

        let total = self.codec.params().total_shards;
        let minted: Vec<usize> = possible.iter().copied().filter(|&index| index >= total).collect();
        let deal = Deal::shown_by(&others, self.codec.code(), self.ordered, &minted);
        let turns = deal.map(|deal| deal.turns_of(place, &own, self.verified));
        if let Some(turns) = turns.as_ref().filter(|turns| self.verified || !turns.is_empty()) {
            possible.retain(|&index| index >= total || turns.includes(index));
        }

        let holds_everything = self.holdings.iter().all(|h| h.place == place && h.stored_in == place);
        let like_the_others = !others.is_empty()
            && others.values().all(|held| self.learns(held))
            && (own.is_empty() || self.learns(&own));
        let dealt = |turns: &Turns| (0..total).filter(|&index| turns.owns(index)).collect::<Vec<_>>();
        let crowded = holds_everything
            || like_the_others
            || self.verified && self.learns(&own)
            || turns.as_ref().is_some_and(|turns| self.learns(&dealt(turns)));
        Record { crowded, turns, possible }
    }
}

impl std::fmt::Debug for Placement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Placement").field("given", &self.given).finish_non_exhaustive()
    }
}
