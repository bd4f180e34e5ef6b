//! Everything that is printed: reports as text or JSON, warnings, progress bars, and safe names.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};
use srfc::Params;

use crate::failure::{Failure, Status};

pub struct Report {
    pub json: bool,
    /// Standard output carries data, so the report goes to standard error.
    pub diverted: bool,
    warnings: Vec<String>,
    bar: Option<ProgressBar>,
}

impl Report {
    pub fn new(json: bool) -> Self {
        Self { json, diverted: false, warnings: Vec::new(), bar: None }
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

    fn interrupt(&self, line: impl Display) {
        match &self.bar {
            Some(bar) => bar.suspend(|| to_stderr(line)),
            None => to_stderr(line),
        }
    }

    pub fn warn(&mut self, warning: impl Display) {
        self.interrupt(format_args!("warning: {warning}"));
        self.warnings.push(warning.to_string());
    }

    /// Prints the result, as `text` or as `object` with the warnings added.
    pub fn finish(&mut self, text: impl Display, mut object: Value) -> Result<(), Failure> {
        object["warnings"] = json!(self.warnings);
        let text = if self.json { format!("{object:#}") } else { text.to_string() };
        self.print(format!("{}\n", text.trim_end()).as_bytes())
    }

    pub fn print(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
        let mut out: Box<dyn Write> =
            if self.diverted { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        let outcome = out.write_all(bytes).and_then(|()| out.flush());
        outcome.map_err(|cause| Failure::new(Status::Io, format_args!("cannot print the report: {cause}")))
    }

    pub fn fail(&mut self, failure: &Failure) -> Status {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
        to_stderr(format_args!("error: {}", failure.message));
        if self.json {
            // The failure may be that nothing can be printed.
            let _ = self.finish("", json!({"error": failure.message, "exit_status": failure.status as u8}));
        }
        failure.status
    }
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
pub fn to_stderr(line: impl Display) {
    let _ = writeln!(io::stderr(), "srfc: {line}");
}

/// A path as text, with control characters and bytes that are not UTF-8 escaped.
pub fn name(path: &Path) -> String {
    let mut text = String::new();
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        for c in chunk.valid().chars() {
            // The ranges are the marks that reorder or break a line.
            if c.is_control()
                || matches!(c, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
            {
                text.extend(c.escape_default());
            } else {
                text.push(c);
            }
        }
        let _ = write!(text, "{}", chunk.invalid().escape_ascii());
    }
    text
}

/// "1 shard", "2 shards".
pub fn count(number: usize, noun: &str) -> String {
    let plural = if noun.ends_with('s') { "es" } else { "s" };
    format!("{number} {noun}{}", if number == 1 { "" } else { plural })
}

/// "3, 7, 12".
pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The flags that give these parameters, whatever the profile.
pub fn flags(p: &Params) -> String {
    let mut flags = format!(
        "--message-shards {} --shards {} --locality {} --spied-nodes {} --spied-repairs {} --global-parities {}",
        p.message_shards, p.total_shards, p.locality, p.spied_nodes, p.spied_repairs, p.global_parities
    );
    let (given, usual) = (params_json(p), params_json(&Params::new(1, 1)));
    for key in ["field", "precode", "graph", "seed"].into_iter().filter(|&key| given[key] != usual[key]) {
        flags += &format!(" --{key} {}", given[key].to_string().trim_matches('"'));
    }
    flags
}

pub fn params_json(p: &Params) -> Value {
    json!({
        "message_shards": p.message_shards,
        "shards": p.total_shards,
        "locality": p.locality,
        "spied_nodes": p.spied_nodes,
        "spied_repairs": p.spied_repairs,
        "global_parities": p.global_parities,
        "field": p.field.name(),
        "precode": p.precode.name(),
        "graph": p.graph.name(),
        "seed": p.seed,
    })
}
