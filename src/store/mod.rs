//! Sets of shard files in folders and on remotes, kept as the `srfc` command keeps them.
//!
//! A *place* is a folder, or `rclone:REMOTE:PATH`. A *set* is what is stored in some places under one [`Name`], or
//! under none. A [`Store`] names the places and the set, and has one call for each command. `docs/places.md` has the
//! rules that they all follow.
//!
//! ```
//! use srfc::store::{Store, options, report::Health};
//!
//! # let folder = tempfile::tempdir()?;
//! # let disks = ["a", "b", "c", "d", "e"].map(|disk| folder.path().join(disk));
//! let store = Store::new(&disks).named("june".parse()?).on_event(|event| eprintln!("{event:?}"));
//! store.split_from(&b"the only copy"[..], &options::Split::default())?;
//!
//! // One disk dies, and an empty one takes its place.
//! std::fs::remove_dir_all(&disks[2])?;
//! std::fs::create_dir(&disks[2])?;
//! assert_eq!(store.verify()?.status, Health::Repairable);
//! assert_eq!(store.repair(&options::Repair::default())?.written.len(), 4);
//!
//! let mut data = Vec::new();
//! store.join_to(&mut data, &options::Join::default())?;
//! assert_eq!(data, b"the only copy");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod choice;
mod current;
mod diagnosis;
mod error;
mod event;
mod execute;
mod input;
mod inventory;
mod leftovers;
mod listing;
mod lock;
mod margins;
#[cfg(test)]
mod model;
mod names;
pub mod options;
mod output;
mod place;
mod plan;
mod randomness;
pub mod report;
mod run;
mod set;
mod site;
mod system;
mod text;
mod version;
mod writing;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use choice::Wanted;
use current::Trust;
pub use error::{Error, ErrorKind};
pub use event::Event;
use event::Voice;
pub use names::Name;
#[doc(hidden)]
pub use output::{is_standard_output, write_file};
use set::{Intent, Set};
use site::{Scope, Site};

/// Some places, and which set in them to work on. It holds nothing open, and each call looks at the places afresh.
pub struct Store {
    paths: Vec<PathBuf>,
    name: Option<Name>,
    wanted: Wanted,
    expected_shards: Option<usize>,
    threads: usize,
    voice: Voice,
    patience: Duration,
    opener: Option<place::Opener>,
    /// The places as [`each_set`](Self::each_set) has listed them.
    shared: Option<Arc<Mutex<Site>>>,
}

impl Store {
    /// The set that has no name in these places, or else the only one that has. Name the places in the same order
    /// each time. Except for a split, a path may also be a single shard file.
    pub fn new(places: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self {
            paths: places.into_iter().map(|path| path.as_ref().into()).collect(),
            name: None,
            wanted: Wanted::Current,
            expected_shards: None,
            threads: 1,
            voice: Voice::default(),
            patience: lock::PATIENCE,
            opener: None,
            shared: None,
        }
    }

    /// The set with this name.
    #[must_use]
    pub fn named(self, name: Name) -> Self {
        Self { name: Some(name), ..self }
    }

    /// Works on the version whose split id starts so, and not on the current one.
    #[must_use]
    pub fn with_split(self, id: &str) -> Self {
        Self { wanted: Wanted::Id(id.into()), ..self }
    }

    /// Says how many shards the set should have. Nothing records how many were minted, so without this the loss of
    /// the last ones goes unnoticed.
    #[must_use]
    pub fn expecting_shards(self, count: usize) -> Self {
        Self { expected_shards: Some(count), ..self }
    }

    /// Spreads the coding over threads, as [`Codec::with_threads`](crate::Codec::with_threads) does.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Gives warnings and progress to `listener`, on any thread. Without one they are lost.
    #[must_use]
    pub fn on_event(self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { voice: Voice(Some(Arc::new(listener))), ..self }
    }

    fn scope(&self) -> Scope {
        if self.name.is_some() || self.shared.is_some() {
            Scope::Set(self.name.clone())
        } else {
            Scope::Everything
        }
    }

    fn with_site<T>(&self, work: impl FnOnce(&mut Site) -> Result<T, Error>) -> Result<T, Error> {
        match &self.shared {
            Some(site) => work(&mut site.lock().unwrap_or_else(PoisonError::into_inner)),
            None => work(&mut Site::new(self)?),
        }
    }

    fn with_set<T>(
        &self,
        intent: Intent,
        work: impl FnOnce(Set<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.with_site(|site| work(Set::open(self, site, intent, Trust::Data)?))
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let places: Vec<String> = self.paths.iter().map(|path| text::name(path)).collect();
        f.debug_struct("Store").field("places", &places).field("name", &self.name).finish_non_exhaustive()
    }
}
