//! Bounds the time that one remote can make srfc wait.
//!
//! Waiting uses up an allowance, and progress earns it back. So a trickle runs out as surely as silence does. A wait
//! that the provider has asked for is paid from a second, larger allowance.

use std::io;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::store::place::lock;

const VARIABLE: &str = "SRFC_REMOTE_TIMEOUT";
const DEFAULT_SECONDS: u64 = 60;
const MOST_SECONDS: u64 = 86_400;
/// How many times larger the second allowance is.
const EXCUSES: u32 = 10;
/// Moving this much earns the whole allowance.
pub const FULL_CREDIT: u64 = 512 << 10;
/// What an answered request is worth.
pub const ANSWER_CREDIT: u64 = FULL_CREDIT / 10;
/// How often a waiting thread looks at the clock.
pub const TICK: Duration = Duration::from_millis(200);

pub struct Patience {
    /// `None` if the variable is not understood.
    limit: Option<Duration>,
    account: Mutex<Account>,
}

struct Account {
    /// Once it is zero, it stays so.
    left: Duration,
    charged_until: Instant,
    /// What is left of the second allowance, and when the wait ends that it pays for.
    excuses: Duration,
    excused_until: Instant,
}

/// The time that a server may need, with no traffic, to copy or check a file of this length.
pub fn grace_for(len: u64) -> Duration {
    Duration::from_secs((len >> 23).min(MOST_SECONDS))
}

impl Patience {
    pub fn from_environment() -> Self {
        let seconds = match std::env::var_os(VARIABLE) {
            None => Some(DEFAULT_SECONDS),
            Some(text) => text.to_str().and_then(|text| text.parse().ok()),
        };
        Self::new(seconds.filter(|seconds| (1..=MOST_SECONDS).contains(seconds)).map(Duration::from_secs))
    }

    fn new(limit: Option<Duration>) -> Self {
        let (left, now) = (limit.unwrap_or_default(), Instant::now());
        let account = Account { left, charged_until: now, excuses: left * EXCUSES, excused_until: now };
        Self { limit, account: Mutex::new(account) }
    }

    pub fn limit(&self) -> Option<Duration> {
        self.limit
    }

    /// Fails if the remote has been given up.
    pub fn check(&self) -> io::Result<()> {
        match self.limit {
            None => Err(io::Error::other(format!(
                "{VARIABLE} must be a whole number of seconds, from 1 to {MOST_SECONDS}"
            ))),
            Some(limit) if lock(&self.account).left.is_zero() => Err(io::Error::new(
                io::ErrorKind::TimedOut,
                format!("the remote was silent or too slow for {} s; {VARIABLE} sets that", limit.as_secs()),
            )),
            Some(_) => Ok(()),
        }
    }

    /// Pays for a wait that counts from `start`. Time in which several threads wait is paid for once.
    pub fn charge(&self, start: Instant) -> io::Result<()> {
        self.charge_until(start, Instant::now())
    }

    fn charge_until(&self, start: Instant, now: Instant) -> io::Result<()> {
        let mut account = lock(&self.account);
        if now > start {
            // A longer gap means that srfc itself was stopped.
            let waited = now.saturating_duration_since(start.max(account.charged_until)).min(5 * TICK);
            if now <= account.excused_until && waited <= account.excuses {
                account.excuses -= waited;
            } else {
                account.left = account.left.saturating_sub(waited);
            }
            account.charged_until = account.charged_until.max(now);
        }
        drop(account);
        self.check()
    }

    /// Notes that rclone has been asked to wait for this long from now.
    pub fn excuse(&self, pause: Duration) {
        let mut account = lock(&self.account);
        account.excused_until = account.excused_until.max(Instant::now() + pause.min(account.excuses));
    }

    pub fn credit(&self, bytes: u64) {
        let mut account = lock(&self.account);
        if let Some(limit) = self.limit.filter(|_| !account.left.is_zero()) {
            let earned = limit.mul_f64(bytes.min(FULL_CREDIT) as f64 / FULL_CREDIT as f64);
            account.left = (account.left + earned).min(limit);
            account.excuses = (account.excuses + earned).min(limit * EXCUSES);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds until a remote that moves this much in each is given up, if that is within an hour.
    fn lasts(bytes_per_second: u64, waiters: usize) -> Option<u64> {
        let patience = Patience::new(Some(Duration::from_secs(60)));
        let start = Instant::now();
        (1..3600).find(|&second| {
            patience.credit(bytes_per_second);
            (0..waiters).any(|_| patience.charge_until(start, start + Duration::from_secs(second)).is_err())
        })
    }

    #[test]
    fn a_wait_that_was_asked_for_is_free_up_to_a_bound() {
        for (asked, given_up) in [(300, 360), (u64::MAX, 660)] {
            let (patience, start) = (Patience::new(Some(Duration::from_secs(60))), Instant::now());
            patience.excuse(Duration::from_secs(asked));
            let is_over =
                |&second: &u64| patience.charge_until(start, start + Duration::from_secs(second)).is_err();
            assert_eq!((1..3600).find(is_over), Some(given_up));
        }
    }

    #[test]
    fn silence_and_a_trickle_run_out_and_a_slow_line_does_not() {
        assert_eq!(lasts(0, 1), Some(60));
        assert_eq!(lasts(0, 8), Some(60));
        assert!(lasts(4 << 10, 1).is_some_and(|seconds| seconds < 120));
        assert_eq!(lasts(9 << 10, 8), None);
    }
}
