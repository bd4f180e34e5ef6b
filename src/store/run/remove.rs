//! Removes a set, or one version of it.

use std::collections::HashSet;

use super::refresh::require_every_place;
use crate::store::choice::{Standing, Wanted, current_of_all};
use crate::store::current::Trust;
use crate::store::execute::Run;
use crate::store::listing::Origin;
use crate::store::lock::Locks;
use crate::store::plan::{self, Plan};
use crate::store::set::{Intent, Set, lock};
use crate::store::site::{Scope, Site};
use crate::store::text::name;
use crate::store::version::Version;
use crate::store::{Error, ErrorKind, Name, Store, names, report};

impl Store {
    /// Removes every version of the set, the oldest first, if `confirm` agrees to the list of files. Without a name
    /// that is the set which has none, and never another.
    ///
    /// [With a split id](Self::with_split), it removes only that version. If that is the current one, the versions
    /// that it has replaced go too, since they would otherwise come back.
    pub fn remove(&self, confirm: impl FnOnce(&report::Remove) -> bool) -> Result<report::Remove, Error> {
        self.with_site(|site| {
            let (plan, name, mut locks) = self.plan_removal(site, Intent::Replace)?;
            let report = describe(site, &plan, name);
            if !confirm(&report) {
                return Err(Error::refused(
                    "nothing was removed; to remove without being asked, add --force",
                ));
            }
            Run::start(site, &mut locks, &plan, None)?.finish(site, &mut |_, _| Ok(())).map(|_| report)
        })
    }

    /// What [`remove`](Self::remove) would remove.
    pub fn plan_remove(&self) -> Result<report::Remove, Error> {
        self.with_site(|site| {
            self.plan_removal(site, Intent::Read).map(|(plan, name, _)| describe(site, &plan, name))
        })
    }

    fn plan_removal(&self, site: &mut Site, intent: Intent) -> Result<(Plan, Option<Name>, Locks), Error> {
        if matches!(&self.wanted, Wanted::Id(id) if id.is_empty()) {
            return Err(Error::new(
                ErrorKind::Usage,
                "--split is empty; give the id of the version to remove",
            ));
        } else if !matches!(self.wanted, Wanted::Current) {
            let set = Set::open(self, site, intent, Trust::Data)?;
            require_every_place(&set.strays, "a removal")?;
            return Ok((plan_for_version(&set), set.name, set.locks));
        }
        let scope = Scope::Set(self.name.clone());
        let locks = lock(site, self.name.as_ref(), intent)?;
        let mut found = site.look(&scope)?;
        require_every_place(&found.strays, "a removal")?;
        let current = current_of_all(&mut found.versions)?.map(|at| *found.versions[at].header());
        // A set that the user has renamed is another, unless it was asked for by the name that its files still have.
        let any_is_vouched_for = found.versions.iter().any(Version::is_vouched_for);
        let is_ours = |version: &&Version| {
            self.name.is_some()
                || version.has_own_names() && (version.is_vouched_for() || !any_is_vouched_for)
        };
        let lines: HashSet<[u8; 6]> =
            found.versions.iter().filter(is_ours).map(|it| it.header().split.line()).collect();
        let goes = |version: &Version, origin: &Origin| {
            lines.contains(&version.header().split.line())
                || origin.is_named
                || names::is_own(&origin.found.name)
        };
        let plan = plan::remove(found.versions.iter(), current.as_ref(), &found.strays, goes);
        if plan.removed().next().is_none() {
            let error = site.no_shards(&scope, &found);
            return Err(if self.name.is_some() {
                error
            } else {
                error.and("; a set with a name needs --name")
            });
        }
        warn_of_what_stays(site, found.versions.iter(), &plan);
        Ok((plan, self.name.clone(), locks))
    }
}

fn plan_for_version(set: &Set<'_>) -> Plan {
    let chosen = &set.version;
    let goes = |version: &Version, origin: &Origin| {
        let would_come_back = set.standing != Standing::PassedOver
            && (chosen.is_newer_than(version) || version.is_of_line(chosen) && !version.is_finished());
        (version.header() == chosen.header() || would_come_back) && set.may_remove(&origin.found)
    };
    let versions = || set.others.iter().chain([chosen]);
    let plan = plan::remove(versions(), Some(chosen.header()), &[], goes);
    warn_of_what_stays(set.site, versions(), &plan);
    plan
}

fn warn_of_what_stays<'a>(site: &Site, versions: impl Iterator<Item = &'a Version>, plan: &Plan) {
    let removed: HashSet<_> = plan.removed().collect();
    for version in versions {
        if let Some(file) = version.files().find(|file| !removed.contains(file)) {
            site.voice.warn(format_args!(
                "split {} stays, such as {}",
                version.header().split,
                site.file_name(file)
            ));
        } else if let Some(link) =
            version.origins().find(|it| it.found != it.stored && !removed.contains(&it.stored))
        {
            let target = site.file_name(&link.stored);
            site.voice.warn(format_args!("{} is a link, and its shard stays in {target}", name(&link.path)));
        }
    }
}

fn describe(site: &Site, plan: &Plan, name: Option<Name>) -> report::Remove {
    let mut splits: Vec<_> = plan.removals.iter().flatten().filter_map(|it| Some(it.header?.split)).collect();
    splits.dedup();
    report::Remove { name, splits, files: site.shown_files(plan.removed()) }
}
