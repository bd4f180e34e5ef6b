//! Lets one rclone log in at a time.
//!
//! An rclone that finds its OAuth token expired trades it for a new one, and saves that in its configuration. Some
//! providers take each token once, and end the login if it comes twice. And two rclones that save at once can undo
//! each other's change. So a process starts alone, unless its remote has just answered another.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::patience::TICK;
use crate::store::place::lock;

/// For this long after an answer, the token is taken to be good.
const FRESH: Duration = Duration::from_secs(10);
/// A login comes first in a process's life. One that has run for this long is not waited for any more.
const SAME_REMOTE: Duration = Duration::from_secs(20);
/// Another remote waits less, since a dead one should not hold up the rest.
const OTHER_REMOTE: Duration = Duration::from_secs(3);

/// A remote, and when something happened there.
type Moment = (blake3::Hash, Instant);

struct Logins {
    answered: Vec<Moment>,
    under_way: Vec<Moment>,
}

static LOGINS: Mutex<Logins> = Mutex::new(Logins { answered: Vec::new(), under_way: Vec::new() });
static ENDED: Condvar = Condvar::new();

/// The right to run a process. Others may be waiting for it to be dropped.
pub struct Turn(Moment);

/// It waits for no process that has run for longer than `most`.
pub fn wait_for_turn(remote: blake3::Hash, most: Duration) -> Turn {
    let is_in_the_way = |&(other, start): &Moment| {
        start.elapsed() < most.min(if other == remote { SAME_REMOTE } else { OTHER_REMOTE })
    };
    let mut logins = lock(&LOGINS);
    loop {
        logins.answered.retain(|(_, time)| time.elapsed() < FRESH);
        let now = (remote, Instant::now());
        if logins.answered.iter().any(|&(other, _)| other == remote) {
            return Turn(now);
        } else if !logins.under_way.iter().any(is_in_the_way) {
            logins.under_way.push(now);
            return Turn(now);
        }
        logins = ENDED.wait_timeout(logins, TICK).unwrap_or_else(PoisonError::into_inner).0;
    }
}

/// Notes that a remote has just accepted the token.
pub fn note_answer(remote: blake3::Hash) {
    let answered = &mut lock(&LOGINS).answered;
    answered.retain(|&(other, _)| other != remote);
    answered.push((remote, Instant::now()));
}

impl Turn {
    pub fn has_logged_in(self) {
        note_answer(self.0.0);
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        lock(&LOGINS).under_way.retain(|moment| *moment != self.0);
        ENDED.notify_all();
    }
}
