//! Renames files. rclone's server cannot, so that takes a further process. Renames that are asked for at about the
//! same time share one.

use std::ffi::OsString;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use miniserde::json::to_string as quoted;

use super::json::Object;
use super::link::Link;
use super::process::{error_for, quote};
use crate::store::error::reason;
use crate::store::place::lock;

/// How long the first rename waits for others to be announced.
const GATHERING: Duration = Duration::from_millis(20);
/// A batch is one argument, and Windows allows 32,767 characters for all of them, with each quote escaped.
const LONGEST_BATCH: usize = 24_000;
/// How many renames one batch runs at once, and how many processes there may be for single ones.
const AT_ONCE: usize = 12;

/// Whether this rclone is too old for batches.
static HAS_NO_BATCHES: AtomicBool = AtomicBool::new(false);
static SINGLES: Mutex<usize> = Mutex::new(0);
static SINGLE_DONE: Condvar = Condvar::new();

/// The name `to` must be free. rclone is told not to look, since a broken file of that name would stop it.
pub struct Move {
    pub from: OsString,
    pub to: OsString,
    pub len: u64,
    /// It only makes a copy, and the caller removes `from`.
    pub is_a_copy: bool,
}

/// `None` tells the caller to do it singly.
type Outcome = Option<io::Result<()>>;

#[derive(Default)]
pub struct Renames {
    /// Each as an item of a batch, with its length.
    waiting: Mutex<Vec<(String, u64, Sender<Outcome>)>>,
    /// Whoever holds this runs the batches, for the others too.
    runner: Mutex<()>,
    announced: AtomicUsize,
}

/// A rename that is still being prepared. No batch starts until it has joined, or is dropped.
pub struct Announced<'a>(&'a AtomicUsize);

impl Drop for Announced<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Renames {
    pub fn announce(&self) -> Announced<'_> {
        self.announced.fetch_add(1, Ordering::Relaxed);
        Announced(&self.announced)
    }

    pub fn run(&self, link: &Link, step: &Move, announced: Announced<'_>) -> io::Result<()> {
        let item = item(link, step).filter(|_| !HAS_NO_BATCHES.load(Ordering::Relaxed));
        let outcome = item.and_then(move |item| self.in_a_batch(link, item, step.len, announced));
        outcome.unwrap_or_else(|| single(link, step))
    }

    fn in_a_batch(&self, link: &Link, item: String, len: u64, announced: Announced<'_>) -> Outcome {
        let (sender, answer) = mpsc::channel();
        lock(&self.waiting).push((item, len, sender));
        drop(announced);
        let _runner = lock(&self.runner);
        loop {
            if let Ok(outcome) = answer.try_recv() {
                return outcome;
            }
            thread::sleep(GATHERING);
            if self.announced.load(Ordering::Relaxed) > 0 {
                continue;
            }
            let mut size = 0;
            let fits = |(item, ..): &mut (String, _, _)| {
                size += item.len();
                size == item.len() || size <= LONGEST_BATCH
            };
            let taken: Vec<_> = lock(&self.waiting).extract_if(.., fits).collect();
            let items: Vec<&str> = taken.iter().map(|(item, ..)| item.as_str()).collect();
            let len = taken.iter().fold(0, |sum: u64, (_, len, _)| sum.saturating_add(*len));
            let mut outcomes =
                if items.len() > 1 { batch(link, &items, len) } else { Vec::new() }.into_iter();
            taken.iter().for_each(|(.., sender)| _ = sender.send(outcomes.next()));
        }
    }
}

/// JSON has room only for names that are UTF-8.
fn item(link: &Link, Move { from, to, is_a_copy, .. }: &Move) -> Option<String> {
    let (folder, from, to) = (quoted_folder(link)?, quoted(from.to_str()?), quoted(to.to_str()?));
    let verb = if *is_a_copy { "copy" } else { "move" };
    Some(format!(
        r#"{{"_path":"operations/{verb}file","srcFs":{folder},"srcRemote":{from},"dstFs":{folder},"dstRemote":{to}}}"#
    ))
}

fn quoted_folder(link: &Link) -> Option<String> {
    link.address.as_folder().argument().to_str().map(quoted)
}

/// The outcome of each item, or none if this rclone has no batches. It opens no port.
fn batch(link: &Link, items: &[&str], len: u64) -> Vec<io::Result<()>> {
    // The first step logs in, which each of the others would otherwise do for itself.
    let first =
        format!(r#"{{"_path":"operations/fsinfo","fs":{}}}"#, quoted_folder(link).unwrap_or_default());
    let rest = format!(r#"{{"_path":"job/batch","concurrency":{AT_ONCE},"inputs":[{}]}}"#, items.join(","));
    let input = format!(r#"--json={{"concurrency":1,"inputs":[{first},{rest}]}}"#);
    let printed = link.job(&["rc", "--loopback", "--no-check-dest", &input, "job/batch"], &[], len).printed();
    let results = printed.and_then(|printed| {
        let results =
            Object::parse(&printed).and_then(|all| all.into_list("results")?.pop()?.into_list("results"));
        results.filter(|results| results.len() == items.len()).ok_or_else(super::wire::nonsense)
    });
    let secrets = link.address.secrets();
    let outcome = |result: &Object| match result.text("error") {
        Some(error) => Err(error_for(quote(&secrets.hide_in(error).chars().take(500).collect::<String>()))),
        None => Ok(()),
    };
    match results {
        Ok(results) => results.iter().map(outcome).collect(),
        Err(cause) if cause.to_string().contains(r#"method "job/batch" not found"#) => {
            HAS_NO_BATCHES.store(true, Ordering::Relaxed);
            Vec::new()
        }
        Err(cause) => items.iter().map(|_| Err(io::Error::other(reason(&cause)))).collect(),
    }
}

fn single(link: &Link, Move { from, to, len, is_a_copy }: &Move) -> io::Result<()> {
    let is_full = |running: &mut usize| *running >= AT_ONCE;
    *SINGLE_DONE.wait_while(lock(&SINGLES), is_full).unwrap_or_else(PoisonError::into_inner) += 1;
    let addresses = [&link.address.join(from), &link.address.join(to)];
    let verb = if *is_a_copy { "copyto" } else { "moveto" };
    let moved = link.job(&[verb, "--no-check-dest", "--retries=1"], &addresses, *len).printed();
    *lock(&SINGLES) -= 1;
    SINGLE_DONE.notify_one();
    moved.map(drop)
}
