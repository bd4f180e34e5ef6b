//! Stores a file as a new set, or as the next version of one.

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use crate::Codec;
use crate::container::{self, Writer};
use crate::store::choice::current_of_all;
use crate::store::event::{Event, Voice};
use crate::store::execute::Run;
use crate::store::input::Input;
use crate::store::inventory::Inventory;
use crate::store::listing::{NamedPath, StrayKind};
use crate::store::margins::{Held, warn_of_crowding, warn_of_overlap};
use crate::store::place::{Location, Places};
use crate::store::plan::{Plan, Replacement};
use crate::store::randomness::{Opening, Randomness};
use crate::store::report::{self, ShownPath};
use crate::store::set::{Intent, lock};
use crate::store::site::{Scope, Site};
use crate::store::text::{count, name, some_of};
use crate::store::version::Version;
use crate::store::writing::{PAUSES, from_siblings};
use crate::store::{Error, ErrorKind, Store, names, options};

const ADVICE: &str = "; with three or more places, --survive and --spied pick a code that fits them";

const NOT_STORED: &str = "; what came from the pipe is not stored, and any earlier version is as it was";

impl Store {
    /// Splits the file at `path`, and deals the shards out to the places in turn. `-` is standard input. Only the
    /// file's bytes are stored, and not its name, mode or time.
    pub fn split(&self, path: impl AsRef<Path>, options: &options::Split) -> Result<report::Split, Error> {
        let codec = self.codec(options)?;
        let mut pauses = PAUSES.into_iter();
        loop {
            let input = Input::open(path.as_ref())?;
            options
                .randomness
                .iter()
                .try_for_each(|source| Randomness::require_other_than(source, &input))?;
            // The caller's randomness must not be used twice, and a pipe cannot be.
            let can_start_over = !input.is_piped() && options.randomness.is_none();
            match (self.store(&codec, &mut &input, Some(&input), options), pauses.next()) {
                (Err(error), Some(pause)) if error.may_pass && can_start_over => {
                    self.voice.warn(format_args!("{error}; starting over in {pause} s"));
                    std::thread::sleep(Duration::from_secs(pause));
                }
                (outcome, _) => return outcome,
            }
        }
    }

    /// [`split`](Self::split) for all that a stream gives.
    pub fn split_from(&self, mut data: impl Read, options: &options::Split) -> Result<report::Split, Error> {
        self.store(&self.codec(options)?, &mut data, None, options)
    }

    fn codec(&self, options: &options::Split) -> Result<Codec, Error> {
        let codec = Codec::new(options.params)?.with_threads(self.threads)?;
        container::sealed_len(&codec, 0)?;
        Ok(codec)
    }

    /// `input` is the file that `data` reads, if it is one.
    fn store(
        &self,
        codec: &Codec,
        data: &mut dyn Read,
        input: Option<&Input>,
        options: &options::Split,
    ) -> Result<report::Split, Error> {
        let maker = Places::new(self.opener.clone());
        let made = self.paths.iter().map(|path| maker.make_folder(path)).collect::<Result<Vec<bool>, _>>()?;
        let site = &mut Site::of_places(self)?;
        if options.distinct_places && site.named < site.paths.len() {
            let problem = "a place is named twice, and --survive and --spied count different places";
            return Err(Error::new(ErrorKind::Usage, problem));
        }
        warn_of_overlap(site);
        let dealt = (0..codec.params().total_shards).zip(site.paths.iter().cycle());
        let files: Vec<Location> = dealt
            .map(|(index, to)| Location { place: to.place, name: names::shard(self.name.as_ref(), index) })
            .collect();

        let mut locks = lock(site, self.name.as_ref(), Intent::Replace)?;
        let mut found = site.look(&Scope::Set(self.name.clone()))?;
        let current = if options.force { current_of_all(&mut found.versions)? } else { None };
        let (versions, force) = (&found.versions[..], options.force);
        let (plan, id) = Replacement { versions, current, files: &files, name: self.name.as_ref(), force }
            .plan(&site.places)?;
        warn_of_what_stays(site, &found, &plan);
        let is_absent = |place| {
            found.strays.iter().any(|it| matches!(it.kind, StrayKind::AbsentPlace(at) if at == place))
        };
        let is_new = |(named, made): (&NamedPath, bool)| {
            (made || is_absent(named.place) && files.iter().any(|it| it.place == named.place))
                .then_some(named.place)
        };
        let created: Vec<ShownPath> =
            site.paths.iter().zip(made).filter_map(is_new).map(|place| site.shown_place(place)).collect();

        // The input is not read before this, so that a split that is refused takes nothing from a pipe.
        let unreadable = |cause| Error::io("read", input.map_or("the input".as_ref(), Input::path), cause);
        let mut opening = Opening::default();
        let mut source = None;
        if let Some(path) = &options.randomness {
            opening = Opening::of(&mut *data).map_err(unreadable)?;
            let replaced = replaced(&mut found.versions, &plan);
            source = Some(Randomness::open(path, codec.params(), &opening, replaced, &site.voice)?);
        }
        // A remote is told the length beforehand, so it gets no more of a file that grows. A length of 0 may be a lie.
        let stated_len = input.and_then(|input| input.len);
        let fixed_len =
            stated_len.filter(|&len| len > 0 && (0..site.named).any(|it| site.places[it].is_remote()));
        let shard_len = fixed_len.and_then(|len| container::sealed_len(codec, len.try_into().ok()?).ok());
        let mut run = Run::start(site, &mut locks, &plan, shard_len.map(|len| len as u64))?;
        let held: Vec<Held> =
            plan.writes.iter().map(|write| Held::in_place(write.index, write.file.place)).collect();
        warn_of_crowding(site, codec.code(), &held, files.len(), ADVICE)?;

        site.voice.start("splitting", stated_len);
        let data = Watched(opening.before(data).take(fixed_len.unwrap_or(u64::MAX)), &site.voice);
        let sinks = run.sinks.iter_mut().map(|(_, sink)| sink).collect();
        let written = Writer::start_as(id, codec, sinks, source.as_mut().map(|it| &mut it.rng)).and_then(
            |mut writer| {
                let (header, len) = (*writer.header(), writer.read_from(data)?);
                writer.finish().map(|_| (header, len))
            },
        );
        // What was read from a pipe is gone, so the user must know that it is not stored.
        let is_piped = input.is_some_and(Input::is_piped);
        let not_stored = |error: Error| if is_piped { error.and(NOT_STORED) } else { error };
        let (header, len) = written.map_err(|error| match error {
            container::Error::Read(cause) => unreadable(cause),
            container::Error::Write { .. } => not_stored(error.into()),
            error => source.as_ref().and_then(|source| source.blame(&error)).unwrap_or_else(|| error.into()),
        })?;
        if let Some(input) = input
            && input.changed(len)?
        {
            let file = name(input.path());
            site.voice.warn(format_args!(
                "{file} changed while it was read, so the shards may hold a mix of versions"
            ));
        }
        if len == 0
            && input.is_none_or(Input::is_piped)
            && !options.allow_empty
            && replaces_data(&mut found, &plan)
        {
            return Err(Error::refused(
                "the input is empty, and would replace a set that has data; if that is meant, add --allow-empty",
            ));
        }
        run.len = Some(header.file_len(len));
        run.store(site, &mut from_siblings(site, header)).map_err(not_stored)?.tidy_up(site)?;
        Ok(report::Split {
            split: id,
            name: self.name.clone(),
            bytes: len,
            shard_bytes: header.file_len(len),
            params: *codec.params(),
            backend: codec.backend(),
            randomness_bytes: source.map(|source| source.rng.bytes_taken()),
            files: site.shown_files(&files),
            created,
        })
    }
}

/// Tells of all that is read through it.
struct Watched<'a, R>(R, &'a Voice);

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&read| self.1.tell(Event::Read(read as u64)))
    }
}

/// The versions that lose files to the plan.
fn replaced<'a>(versions: &'a mut [Version], plan: &Plan) -> impl Iterator<Item = &'a mut Version> + use<'a> {
    let removed: HashSet<Location> = plan.removed().cloned().collect();
    versions.iter_mut().filter(move |version| version.files().any(|file| removed.contains(file)))
}

fn replaces_data(found: &mut Inventory, plan: &Plan) -> bool {
    // A file that has no header to go by may still be a shard.
    let mut unknown =
        found.strays.iter().filter_map(|stray| stray.file()).filter(|file| file.len() != Some(0));
    unknown.any(|file| {
        plan.renames.iter().any(|it| it.file.place == file.found.place && it.to == file.found.name)
    }) || replaced(&mut found.versions, plan).any(|version| version.stated_len() != Some(0))
}

fn warn_of_what_stays(site: &Site, found: &Inventory, plan: &Plan) {
    let removed: HashSet<&Location> = plan.removed().collect();
    let remains = |version: &Version| {
        let files: Vec<&Location> = version.files().filter(|file| !removed.contains(file)).collect();
        let example = site.file_name(files.first()?);
        Some(format!("{} ({}, such as {example})", version.header().split, count(files.len(), "shard")))
    };
    let others: Vec<String> = found.versions.iter().filter_map(remains).collect();
    if !others.is_empty() {
        site.voice.warn(format_args!(
            "these places also hold another split, so `join` may need --split to tell them apart: {}",
            some_of(others)
        ));
    }
    for stray in found.strays.iter().filter(|stray| matches!(stray.kind, StrayKind::UnreadPlace(_))) {
        site.voice.warn(format_args!(
            "could not look for other shards in {}: {}",
            name(&stray.path),
            stray.reason
        ));
    }
}
