//! What goes to standard error while a command runs: warnings, notes and the progress bar.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use srfc::store::Event;

#[derive(Default)]
pub struct Messages {
    /// The warnings so far, for the JSON object.
    pub warnings: Vec<String>,
    /// The title of the set at hand, if it is one of several.
    pub title: Option<String>,
    /// Standard error is kept for the JSON object.
    pub is_muted: bool,
    /// Files that are no part of a set go unmentioned.
    pub passes_over_litter: bool,
    bar: Option<ProgressBar>,
}

impl Messages {
    pub fn take_in(&mut self, event: Event<'_>) {
        match event {
            Event::Ignored(_) if self.passes_over_litter => {}
            Event::Warning(warning) | Event::Ignored(warning) => self.warn(warning),
            Event::Note(note) => self.say(note),
            Event::Started { action, bytes, .. } if self.title.is_none() => self.start_bar(action, bytes),
            Event::Read(bytes) => self.bar.iter().for_each(|bar| bar.inc(bytes)),
            _ => {}
        }
    }

    /// The bar shows only on a terminal.
    fn start_bar(&mut self, action: &'static str, total: Option<u64>) {
        let template = match total {
            Some(_) => "{msg} [{wide_bar}] {percent}% {binary_bytes_per_sec}, {eta} left",
            None => "{msg} {binary_bytes} at {binary_bytes_per_sec}",
        };
        let style =
            ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ");
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        self.bar = Some(bar.with_style(style).with_message(action).with_finish(ProgressFinish::AndClear));
    }

    pub fn end_bar(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }

    pub fn say(&self, line: impl Display) {
        let line =
            self.title.as_ref().map(|title| format!("{title}: ")).unwrap_or_default() + &line.to_string();
        match &self.bar {
            _ if self.is_muted => {}
            Some(bar) => bar.suspend(|| to_stderr(line)),
            None => to_stderr(line),
        }
    }

    pub fn warn(&mut self, warning: &str) {
        if !self.warnings.iter().any(|earlier| earlier == warning) {
            self.say(format_args!("warning: {warning}"));
            self.warnings.push(warning.into());
        }
    }
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
pub fn to_stderr(line: impl Display) {
    let _ = writeln!(io::stderr(), "srfc: {line}");
}
