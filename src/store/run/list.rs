//! Shows what the headers say, and checks nothing.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, SystemTime};

use crate::container::{Header, Shard};
use crate::store::choice::current_of_all;
use crate::store::error::conclude;
use crate::store::inventory::{Inventory, ShardFile, read_headers};
use crate::store::listing::{Stray, tell_of_strays};
use crate::store::place::Places;
use crate::store::report::{self, Listed, ShardHeader, ShownPath};
use crate::store::site::Site;
use crate::store::version::Version;
use crate::store::{Error, ErrorKind, Name, Store, names};

/// The end of the year 9999.
const LAST_DATE: Duration = Duration::from_secs(253_402_300_799);

impl Store {
    /// Lists every version of every set in the places, or of the set with the store's name.
    ///
    /// If something could not be looked at, the error has the rest as a [partial report](Error::partial_report).
    pub fn list(&self) -> Result<report::List, Error> {
        let site = &mut Site::new(self)?;
        let listing = site.list(&self.scope());
        let none_is_there = listing.closed.iter().filter_map(Stray::closed_place).count() == site.named;
        let (shards, strays) = read_headers(&site.places, &listing, &site.voice);
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        let file_name = |shard: &Shard<ShardFile>| shard.get_ref().origin.found.name.clone();
        let line_and_name =
            |shard| Some((Shard::header(shard).split.line(), names::set_in(&file_name(shard))?));
        let name_of_line: HashMap<[u8; 6], Name> = shards.iter().filter_map(line_and_name).collect();
        for shard in shards {
            let file = file_name(&shard);
            let copied =
                name_of_line.get(&shard.header().split.line()).filter(|it| names::may_be_copy_of(&file, it));
            let name = names::set_in(&file).or(copied.cloned());
            if name == self.name || self.name.is_none() || shard.get_ref().origin.is_named {
                by_name.entry(name).or_default().push(shard);
            }
        }
        let sets = by_name.into_iter().map(|(name, shards)| (shards[0].place(), (name, shards)));
        let places = &site.places;
        let sets = places.each(sets, |(name, shards)| rows(places, name, shards));
        let sets = sets.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        tell_of_strays(&strays, &site.voice);
        let is_partial = none_is_there || strays.iter().any(Stray::is_unread);
        let doubt = || Error::new(ErrorKind::Io, "not everything could be looked at, so there may be more");
        conclude(report::List { sets }, is_partial.then(doubt))
    }

    /// The header of each shard file in the places, or of each that has the store's name.
    pub fn info(&self) -> Result<report::Info, Error> {
        let site = &mut Site::new(self)?;
        let listing = site.list(&self.scope());
        let (shards, strays) = read_headers(&site.places, &listing, &site.voice);
        if shards.is_empty() {
            return Err(site.no_shards(&self.scope(), &Inventory { versions: Vec::new(), strays, listing }));
        }
        tell_of_strays(&strays, &site.voice);
        let header = |shard: &Shard<ShardFile>| {
            let Header { version, params, split, epoch, index, .. } = *shard.header();
            let (file, frame_bytes) =
                (ShownPath(shard.get_ref().origin.path.clone()), shard.header().frame_len());
            let header_damaged = shard.findings().header_damaged;
            ShardHeader { file, index, split, epoch, version, frame_bytes, params, header_damaged }
        };
        Ok(report::Info {
            shards: shards.iter().map(header).collect(),
            complete: !strays.iter().any(Stray::is_unread),
        })
    }
}

fn rows(places: &Places, name: Option<Name>, shards: Vec<Shard<ShardFile>>) -> Result<Vec<Listed>, Error> {
    let mut versions = Version::group(shards)?;
    let current = current_of_all(&mut versions)?;
    let row = |(at, version): (usize, &mut Version)| Listed {
        name: name.clone(),
        split: version.header().split,
        epoch: version.header().epoch,
        bytes: version.stated_len(),
        modified: date(version),
        params: version.header().params,
        shards: version.indices(),
        places: version.holders().into_iter().map(|place| ShownPath(places[place].path().into())).collect(),
        joinable: version.is_joinable(),
        current: current == Some(at),
        unfinished: version.has_pending_files(),
    };
    Ok(versions.iter_mut().enumerate().map(row).collect())
}

/// The median of the files' dates, which a few repairs do not move.
fn date(version: &Version) -> Option<String> {
    let is_printable =
        |time: &SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|it| it <= LAST_DATE);
    let mut times: Vec<SystemTime> =
        version.origins().filter_map(|it| it.entry.modified).filter(is_printable).collect();
    times.sort_unstable();
    let median = times.get(times.len().saturating_sub(1) / 2)?;
    Some(humantime::format_rfc3339_seconds(*median).to_string())
}
