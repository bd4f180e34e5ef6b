//! Everything that is printed: reports as text or JSON, warnings, and progress bars.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use crate::failure::{Failure, Status};

pub struct Report {
    pub json: bool,
    /// Standard output carries data, so the report goes to standard error.
    pub diverted: bool,
    warnings: Vec<String>,
    bar: Option<ProgressBar>,
    /// What was done before a failure.
    partial: Option<(String, Value)>,
    /// The title of the set, if this report is one of several.
    title: Option<String>,
    /// The result of such a report.
    kept: (String, Value),
}

impl Report {
    pub fn new(json: bool) -> Self {
        Self {
            json,
            diverted: false,
            warnings: Vec::new(),
            bar: None,
            partial: None,
            title: None,
            kept: Default::default(),
        }
    }

    /// Runs the work on one set of several, and prints its text under `title`. Returns its status and its object.
    pub fn part(
        &mut self,
        title: &str,
        work: impl FnOnce(&mut Self) -> Result<Status, Failure>,
    ) -> Result<(Status, Value), Failure> {
        let mut part = Self { title: Some(title.into()), ..Self::new(self.json) };
        let status = work(&mut part).unwrap_or_else(|failure| part.fail(&failure));
        let (text, mut object) = part.kept;
        object["exit_status"] = json!(status as u8);
        if !self.json {
            self.print(text.lines().map(|line| format!("{title}: {line}\n")).collect::<String>().as_bytes())?;
        }
        Ok((status, object))
    }

    /// A bar on standard error. It shows only on a terminal, and goes away with the next message.
    pub fn progress(&mut self, action: &'static str, total: Option<u64>) -> ProgressBar {
        let template = match total {
            Some(_) => "{msg} [{wide_bar}] {percent}% {binary_bytes_per_sec}, {eta} left",
            None => "{msg} {binary_bytes} at {binary_bytes_per_sec}",
        };
        let style =
            ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ");
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        self.bar
            .insert(bar.with_style(style).with_message(action).with_finish(ProgressFinish::AndClear))
            .clone()
    }

    /// Prints a line on standard error at once, unless that is kept for the JSON object.
    pub fn say(&self, line: impl Display) {
        let line =
            self.title.as_ref().map(|title| format!("{title}: ")).unwrap_or_default() + &line.to_string();
        match &self.bar {
            _ if self.json && self.diverted => {}
            Some(bar) => bar.suspend(|| to_stderr(line)),
            None => to_stderr(line),
        }
    }

    pub fn warn(&mut self, warning: impl Display) {
        let warning = warning.to_string();
        if !self.warnings.contains(&warning) {
            self.say(format_args!("warning: {warning}"));
            self.warnings.push(warning);
        }
    }

    /// Prints the result, as `text` or as `object` with the warnings added.
    pub fn finish(&mut self, text: impl Display, mut object: Value) -> Result<(), Failure> {
        object["warnings"] = json!(self.warnings);
        if self.title.is_some() {
            self.kept = (text.to_string(), object);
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
        object: Value,
        failure: Option<Failure>,
    ) -> Result<(), Failure> {
        let Some(failure) = failure else { return self.finish(text, object) };
        self.partial = Some((text.to_string(), object));
        Err(failure)
    }

    pub fn print(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
        let mut out: Box<dyn Write> =
            if self.diverted { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        let outcome = out.write_all(bytes).and_then(|()| out.flush());
        outcome.map_err(|cause| Failure::new(Status::Io, format_args!("cannot print the report: {cause}")))
    }

    pub fn fail(&mut self, failure: &Failure) -> Status {
        let (text, mut object) = self.partial.take().unwrap_or_else(|| (String::new(), json!({})));
        object["error"] = json!(failure.message);
        object["exit_status"] = json!(failure.status as u8);
        // The failure may be that nothing can be printed.
        let _ = self.finish(text, object);
        self.say(format_args!("error: {}", failure.message));
        failure.status
    }
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
pub fn to_stderr(line: impl Display) {
    let _ = writeln!(io::stderr(), "srfc: {line}");
}
