//! The `srfc` command: a thin skin on the library's store and analysis.
#![forbid(unsafe_code)]

mod commands;
mod failure;
mod flags;
mod messages;
mod place_code;
mod plot;
mod report;
#[path = "../../store/text.rs"]
#[allow(dead_code, reason = "the store uses the rest")]
mod text;
#[cfg(windows)]
mod wildcards;

use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use clap::Parser;
use commands::Cli;
use failure::{Failure, Status};
use report::Report;

/// Reports arguments that cannot be parsed. Whether JSON is wanted must be guessed from the bare words.
fn misuse(error: &clap::Error) -> Status {
    let words: Vec<OsString> = std::env::args_os().take_while(|word| word != "--").collect();
    let has = |wanted: &str| words.iter().any(|word| word == wanted);
    // The message may quote a place that has a password.
    let rendered = error.render().to_string();
    let text = words.iter().filter_map(|word| word.to_str()).fold(rendered.clone(), |text, word| {
        let place = word.split_once('=').filter(|_| word.starts_with('-')).map_or(word, |(_, value)| value);
        text.replace(place, &text::name(place.as_ref()))
    });
    if !error.use_stderr() || !has("--json") && text == rendered {
        error.exit();
    }
    let mut report = Report::new(has("--json"));
    report.divert(has("join") && ["-", "--out=-", "-o-", "/dev/stdout"].into_iter().any(has));
    let message: Vec<&str> = text.split("\n\n").next().unwrap_or_default().split_whitespace().collect();
    report.fail(&Failure::new(Status::Usage, message.join(" ").trim_start_matches("error: ")))
}

/// A split may write 1,024 files at once. If this fails, opening them will say so.
#[cfg(unix)]
fn allow_many_open_files() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let limit = getrlimit(Resource::Nofile);
    // macOS says that there is no maximum, and then refuses more than its `OPEN_MAX`.
    let mut wishes = [limit.maximum, limit.current.max(Some(10_240))].into_iter();
    wishes.any(|current| setrlimit(Resource::Nofile, Rlimit { current, ..limit }).is_ok());
}

#[cfg(unix)]
fn main() -> ExitCode {
    allow_many_open_files();
    run(std::env::args_os().collect())
}

/// Windows gives the first thread 1 MiB of stack, where other systems give 8.
#[cfg(windows)]
fn main() -> ExitCode {
    let words = || ["srfc".into()].into_iter().chain(std::env::args_os().skip(1).flat_map(wildcards::expand));
    match std::thread::Builder::new().stack_size(8 << 20).spawn(move || run(words().collect())) {
        Ok(thread) => thread.join().unwrap_or(ExitCode::from(Status::Internal as u8)),
        Err(_) => run(words().collect()),
    }
}

fn run(words: Vec<OsString>) -> ExitCode {
    let cli = match Cli::try_parse_from(words) {
        Ok(cli) => cli,
        Err(error) => return ExitCode::from(misuse(&error) as u8),
    };
    std::panic::set_hook(Box::new(|info| messages::to_stderr(format_args!("internal error: {info}"))));

    let mut report = Report::new(cli.json);
    let outcome = catch_unwind(AssertUnwindSafe(|| cli.command.run(&mut report)));
    let outcome = outcome
        .unwrap_or_else(|_| Err(Failure::new(Status::Internal, "this is a fault in srfc; please report it")));
    ExitCode::from(outcome.unwrap_or_else(|failure| report.fail(&failure)) as u8)
}
