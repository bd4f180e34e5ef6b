//! The names of uploads that are not finished. Several machines may write to one remote, so a name says which did.

use std::ffi::{OsStr, OsString};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use crate::places::new_file::{self, PARTIAL};

/// After this long, another machine's upload is taken to be abandoned.
const LONGEST_UPLOAD: Duration = Duration::from_secs(7 * 86_400);

/// The same for all processes that can see each other's ids. Where the system does not tell, it is this one's alone.
static MACHINE: LazyLock<String> = LazyLock::new(|| {
    let known = std::fs::read("/proc/sys/kernel/random/boot_id").and_then(|boot| {
        Ok([&boot, std::fs::read_link("/proc/self/ns/pid")?.as_os_str().as_encoded_bytes()].concat())
    });
    let seed = known.unwrap_or_else(|_| format!("{:?}", SystemTime::now()).into_bytes());
    format!("-{}", &blake3::hash(&seed).to_hex()[..16])
});

pub fn new_name() -> OsString {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    format!("{PARTIAL}{}-{}{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed), *MACHINE).into()
}

pub fn is_abandoned(name: &OsStr, modified: Option<SystemTime>) -> bool {
    if name.as_encoded_bytes().ends_with(MACHINE.as_bytes()) {
        return new_file::is_abandoned(name);
    }
    let age = modified.and_then(|modified| modified.elapsed().ok());
    new_file::is_partial(name) && age.is_some_and(|age| age > LONGEST_UPLOAD)
}
