//! The names of files that are still being written. Several machines may write to one place, so a name says
//! which process on which machine does.

use std::ffi::{OsStr, OsString};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use crate::store::system::{self, Whereabouts};

const PREFIX: &str = ".srfc-partial-";

/// After this long, a file whose writer cannot be asked is taken to be abandoned.
const LONGEST_WRITE: Duration = Duration::from_secs(7 * 86_400);

/// Hashes of this machine, of its current boot, and of the processes that can see each other's ids.
static HERE: LazyLock<[String; 3]> = LazyLock::new(|| {
    let Whereabouts { machine, boot, namespace } = system::whereabouts();
    // What the system does not tell is this process's alone, so it matches no other's.
    let own = format!("{:?} {}", SystemTime::now(), std::process::id()).into_bytes();
    let host = machine.filter(|_| boot.is_some());
    [host, boot, namespace].map(|fact| blake3::hash(fact.as_ref().unwrap_or(&own)).to_hex()[..8].into())
});

pub fn new_name() -> OsString {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let number = COUNT.fetch_add(1, Ordering::Relaxed);
    format!("{PREFIX}{}-{number}-{}", std::process::id(), HERE.join("-")).into()
}

/// The same without the dot. Some FTP servers hide such names, even from whoever has made them.
pub fn new_visible_name() -> OsString {
    new_name().to_string_lossy()[1..].into()
}

/// What follows the prefix, with its dot or without. A set may have a name that starts the same way.
fn writer(name: &OsStr) -> Option<&str> {
    let name = name.to_str()?;
    name.strip_prefix(PREFIX).or(name.strip_prefix(&PREFIX[1..]).filter(|rest| !rest.contains(".srfc")))
}

pub fn is_partial(name: &OsStr) -> bool {
    writer(name).is_some()
}

/// Whether this is a partial file whose writer is gone.
pub fn is_abandoned(name: &OsStr, modified: Option<SystemTime>) -> bool {
    let Some(rest) = writer(name) else { return false };
    let is_dead = |id: &str| id.parse().is_ok_and(system::is_dead);
    match rest.split('-').collect::<Vec<_>>()[..] {
        [id, _, _, boot, namespace] if boot == HERE[1] && namespace == HERE[2] => is_dead(id),
        [_, _, host, boot, _] if host == HERE[0] && boot != HERE[1] => true,
        _ => modified.and_then(|time| time.elapsed().ok()).is_some_and(|age| age > LONGEST_WRITE),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_writer_that_is_known_to_be_gone_has_abandoned_its_file() {
        let [host, boot, namespace] = &*HERE;
        let now = SystemTime::now();
        // No process has this id.
        let gone = i32::MAX;
        for (writer, is_gone) in [
            (format!("{}-0-{host}-{boot}-{namespace}", std::process::id()), false),
            (format!("{gone}-0-{host}-{boot}-{namespace}"), true),
            (format!("1-0-{host}-earlier-{namespace}"), true),
            (format!("{gone}-0-{host}-{boot}-container"), false),
            (format!("{gone}-0-elsewhere-itsboot-{namespace}"), false),
            (format!("{gone}-0"), false),
        ] {
            assert_eq!(is_abandoned(format!("{PREFIX}{writer}").as_ref(), Some(now)), is_gone, "{writer}");
        }
        assert!(is_abandoned(format!("{PREFIX}{gone}-0").as_ref(), Some(now - 2 * LONGEST_WRITE)));
        assert!(is_partial(&new_visible_name()) && !is_partial("srfc-partial-1.shard-0000.srfc".as_ref()));
        assert!(!is_abandoned("notes".as_ref(), Some(now - 2 * LONGEST_WRITE)));
    }
}
