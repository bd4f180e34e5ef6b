//! What rclone's log says: why a request failed, whether that may pass, and how long a provider has asked it to wait.
//!
//! rclone tells much of that only at its debug level. That level also has credentials, so of its lines only the errors
//! of downloads are kept. Any line may quote a server, and so say anything.

use std::collections::VecDeque;
use std::time::Duration;

const LONGEST_MESSAGE: usize = 500;
/// Enough for two about each request that a process can have.
const MOST_MESSAGES: usize = 512;

/// rclone's words for a failure that it would try again itself, if it had the data.
const PASSING: [&str; 2] = ["pacer: low level retry", "connection lost"];
/// What comes before the pause that rclone now leaves between requests.
const PACE: [&str; 2] = ["pacer: Rate limited, increasing sleep to ", "pacer: Reducing sleep to "];
/// What comes before a single pause.
const SLEEP: [&str; 2] = ["Sleeping for ", "Rate limited, sleep for "];

struct Message {
    number: u64,
    text: String,
    is_debug: bool,
}

#[derive(Default)]
pub struct Log {
    messages: VecDeque<Message>,
    /// How many messages there have been. It marks a moment.
    pub count: u64,
    /// The number of the last message that told of a failure that may pass.
    last_passing: u64,
    pace: Duration,
    /// Whether rclone has named an SFTP server, even behind another remote.
    pub has_sftp: bool,
}

impl Log {
    /// Takes in a line, and keeps it as `censor` leaves it. If it says that rclone is going to wait, this returns for
    /// how long.
    pub fn take(&mut self, line: &str, censor: impl Fn(&str) -> String) -> Option<Duration> {
        // Each message starts with a date and a time, and may go on in further lines.
        let Some(message) = after_time(line).or((self.count == 0).then_some(line)) else {
            let last = self.messages.back_mut().filter(|last| last.number == self.count)?;
            append(&mut last.text, &censor(line));
            return None;
        };
        self.count += 1;
        let (level, text) = match message.split_once(": ") {
            Some((level @ ("DEBUG " | "INFO  " | "NOTICE" | "ERROR " | "CRITICAL"), text)) => (level, text),
            _ => ("", message),
        };
        let is_debug = matches!(level, "DEBUG " | "INFO  ");
        if !is_debug || text.contains(": GET request error: ") || text.contains(" request open error: ") {
            let mut message = Message { number: self.count, text: String::new(), is_debug };
            append(&mut message.text, &censor(text));
            self.messages.drain(..self.messages.len().saturating_sub(MOST_MESSAGES));
            self.messages.push_back(message);
        }
        self.has_sftp |= text.starts_with("sftp://");
        let is_passing = PASSING.iter().any(|words| text.contains(words));
        if is_passing {
            self.last_passing = self.count;
        }
        let time_after = |words: &&str| duration(text.split_once(words)?.1);
        let pace = PACE.iter().find_map(time_after);
        self.pace = pace.unwrap_or(self.pace);
        // The pace is logged only when it changes.
        pace.or(is_passing.then_some(self.pace)).or_else(|| SLEEP.iter().find_map(time_after))
    }

    /// The latest message about this file, after the moment `since`.
    pub fn about(&self, name: &str, since: u64) -> Option<&str> {
        let start = format!("{name}: ");
        let recent = self.messages.iter().rev().take_while(|message| message.number > since);
        let text = recent.filter_map(|message| Some(message.text.split_once(&start)?.1)).next()?;
        // The rest is said of rclone's own server, which means nothing to the user.
        let is_preamble = |words: &str| words.contains(" request ");
        Some(text.split_once(": ").filter(|(words, _)| is_preamble(words)).map_or(text, |(_, cause)| cause))
    }

    /// The latest warning or error after the moment `since`.
    pub fn latest(&self, since: u64) -> Option<&str> {
        let last = self.messages.iter().rfind(|message| !message.is_debug)?;
        (last.number > since).then_some(&last.text)
    }

    /// Whether a failure after the moment `since` was of a kind that passes, such as "503 Slow Down".
    pub fn may_pass(&self, since: u64) -> bool {
        self.last_passing > since
    }
}

fn append(text: &mut String, line: &str) {
    for word in line.split_whitespace() {
        let space = if text.is_empty() { "" } else { " " };
        let room = LONGEST_MESSAGE.saturating_sub(text.len());
        text.extend(space.chars().chain(word.chars()).take(room));
    }
}

fn after_time(line: &str) -> Option<&str> {
    let (time, rest) = line.split_at_checked("2000/01/01 00:00:00 ".len())?;
    time.bytes().all(|byte| byte.is_ascii_digit() || b"/: ".contains(&byte)).then_some(rest)
}

/// Reads the first word as Go prints a time: `1h2m0.5s`, or `250ms`.
fn duration(text: &str) -> Option<Duration> {
    let mut rest = text.split_whitespace().next()?;
    let mut seconds = 0.0;
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(char::is_alphabetic)?);
        let (unit, later) = after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let units = [("h", 3600.0), ("m", 60.0), ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)];
        seconds += number.parse::<f64>().ok()? * units.iter().find(|(name, _)| *name == unit)?.1;
        rest = later;
    }
    Duration::try_from_secs_f64(seconds).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take(log: &mut Log, message: &str) -> Option<u128> {
        log.take(&format!("2020/01/31 12:00:00 {message}\n"), str::to_owned).map(|wait| wait.as_millis())
    }

    #[test]
    fn a_debug_line_is_kept_only_if_it_is_a_requests_error() {
        let mut log = Log::default();
        take(&mut log, "ERROR : b: Post request put error: no");
        log.take("  way\n", str::to_owned);
        take(&mut log, "DEBUG : a: Get request open error: it is archived");
        take(&mut log, "DEBUG : a: Setting pass=\"one");
        log.take("two\" from environment variable\n", str::to_owned);
        assert_eq!((log.about("a", 0), log.about("b", 0)), (Some("it is archived"), Some("no way")));
        assert_eq!(log.latest(0), Some("b: Post request put error: no way"));
        assert_eq!((log.about("a", 2), log.latest(1)), (None, None));
    }

    #[test]
    fn a_pause_is_known_each_time_that_it_is_taken() {
        let mut log = Log::default();
        assert_eq!(take(&mut log, "DEBUG : pacer: Rate limited, increasing sleep to 2m0.5s"), Some(120_500));
        assert!(!log.may_pass(0));
        assert_eq!(take(&mut log, "DEBUG : pacer: low level retry 2/10 (error 429)"), Some(120_500));
        assert!(log.may_pass(1) && !log.may_pass(2));
        assert_eq!(take(&mut log, "DEBUG : pacer: Reducing sleep to 750ms"), Some(750));
        assert_eq!(take(&mut log, "DEBUG : Sleeping for 30s to obey Retry-After"), Some(30_000));
        assert_eq!(take(&mut log, "DEBUG : Sleeping for -1s"), None);
    }
}
