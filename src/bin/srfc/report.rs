//! The result of a command, printed as text or as one JSON object.

pub mod objects;

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use objects::{Always, Failed, OneOfAll};
use serde::Serialize;
use serde_json::{Value, json};
use srfc::store::report::SetId;
use srfc::store::{self, Event};

use crate::failure::{Failure, Status};
use crate::messages::Messages;

#[derive(Default)]
pub struct Report {
    pub json: bool,
    /// Standard output carries data, so the report goes to standard error.
    is_diverted: bool,
    messages: Arc<Mutex<Messages>>,
    /// What was done before a failure.
    partial: Option<(String, Value)>,
    /// The result, if this report is one of several, and so is not printed by itself.
    kept: Option<(String, Value)>,
}

fn lock(messages: &Mutex<Messages>) -> MutexGuard<'_, Messages> {
    messages.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Adds `fields` to `object`.
fn add(object: &mut Value, fields: impl Serialize) {
    for (key, value) in json!(fields).as_object().into_iter().flatten() {
        object[key] = value.clone();
    }
}

impl Report {
    pub fn new(json: bool) -> Self {
        Self { json, ..Self::default() }
    }

    pub fn divert(&mut self, is_diverted: bool) {
        self.is_diverted = is_diverted;
        lock(&self.messages).is_muted = self.json && is_diverted;
    }

    pub fn pass_over_litter(&mut self, in_silence: bool) {
        lock(&self.messages).passes_over_litter = in_silence;
    }

    /// What a store should do with its events.
    pub fn listener(&self) -> impl Fn(Event<'_>) + Send + Sync + 'static {
        let messages = self.messages.clone();
        move |event| lock(&messages).take_in(event)
    }

    pub fn warn(&mut self, warning: &str) {
        lock(&self.messages).warn(warning);
    }

    /// Runs the work on one set of several, and prints its text under its title. Returns its status and its object.
    pub fn part(
        &mut self,
        set: &SetId,
        work: impl FnOnce(&mut Self) -> Result<Status, Failure>,
    ) -> Result<(Status, Value), Failure> {
        let enter = |title: Option<String>, warnings: Vec<String>| {
            let mut messages = lock(&self.messages);
            messages.title = title;
            std::mem::replace(&mut messages.warnings, warnings)
        };
        let mut part =
            Self { messages: self.messages.clone(), kept: Some(Default::default()), ..Self::new(self.json) };
        let own_warnings = enter(Some(set.to_string()), Vec::new());
        let status = work(&mut part).unwrap_or_else(|failure| part.fail(&failure));
        enter(None, own_warnings);
        let (text, mut object) = part.kept.unwrap_or_default();
        if !self.json {
            self.print(text.lines().map(|line| format!("{set}: {line}\n")).collect::<String>().as_bytes())?;
            return Ok((status, Value::Null));
        }
        let own_split = object["split"].take();
        add(&mut object, OneOfAll { name: set.name.clone(), split: set.split, exit_status: status as u8 });
        if !own_split.is_null() {
            object["split"] = own_split;
        }
        Ok((status, object))
    }

    /// Prints the result, as `text` or as `object` with the warnings added.
    pub fn finish(&mut self, text: impl Display, object: impl Serialize) -> Result<(), Failure> {
        let mut object = if self.json { json!(object) } else { Value::Null };
        add(&mut object, Always { warnings: lock(&self.messages).warnings.clone() });
        if let Some(kept) = &mut self.kept {
            *kept = (text.to_string(), object);
            return Ok(());
        }
        let text = if self.json { format!("{object:#}") } else { text.to_string() };
        let text = text.trim_end();
        self.print(if text.is_empty() { String::new() } else { format!("{text}\n") }.as_bytes())
    }

    /// [`finish`](Self::finish) for work that may have fallen short. The result and the failure are one report.
    pub fn conclude(
        &mut self,
        text: impl Display,
        object: impl Serialize,
        failure: Option<Failure>,
    ) -> Result<(), Failure> {
        let Some(failure) = failure else { return self.finish(text, object) };
        self.partial = Some((text.to_string(), json!(object)));
        Err(failure)
    }

    /// Prints a store's report, even one that comes with an error.
    pub fn show<R: Serialize + 'static>(
        &mut self,
        outcome: Result<R, store::Error>,
        in_words: impl FnOnce(&R) -> String,
    ) -> Result<(), Failure> {
        self.show_as(outcome, |this, report, failure| this.conclude(in_words(report), report, failure))
    }

    /// The same, where `conclude` does the printing.
    pub fn show_as<R: 'static>(
        &mut self,
        outcome: Result<R, store::Error>,
        conclude: impl FnOnce(&mut Self, &R, Option<Failure>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        match &outcome {
            Ok(report) => conclude(self, report, None),
            Err(error) => conclude(self, error.partial_report().ok_or(error)?, Some(error.into())),
        }
    }

    pub fn print(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        lock(&self.messages).end_bar();
        let mut out: Box<dyn Write> =
            if self.is_diverted { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        let outcome = out.write_all(bytes).and_then(|()| out.flush());
        outcome.map_err(|cause| Failure::new(Status::Io, format_args!("cannot print the report: {cause}")))
    }

    pub fn fail(&mut self, failure: &Failure) -> Status {
        let (text, mut object) = self.partial.take().unwrap_or_else(|| (String::new(), json!({})));
        add(&mut object, Failed { error: failure.message.clone(), exit_status: failure.status as u8 });
        // The failure may be that nothing can be printed.
        let _ = self.finish(text, object);
        lock(&self.messages).say(format_args!("error: {}", failure.message));
        failure.status
    }
}
