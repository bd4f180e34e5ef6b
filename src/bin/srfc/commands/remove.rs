//! `srfc remove`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use clap::Args;
use srfc::store::{Name, Store, report};

use crate::failure::Failure;
use crate::flags::store;
use crate::report::Report;
use crate::report::objects::Removal;
use crate::text::{count, list};

#[derive(Args)]
pub struct Remove {
    /// The places: folders, or rclone:REMOTE:PATH
    #[arg(required = true, value_name = "PLACE")]
    paths: Vec<PathBuf>,
    /// The set that was split with this --name [default: the set that has no name]
    #[arg(long)]
    name: Option<Name>,
    /// Delete only the version with this split id
    ///
    /// The start of an id is enough. If it is the current version, those that it replaced are deleted too.
    #[arg(long, value_name = "ID")]
    split: Option<String>,
    /// List the files, and remove nothing
    #[arg(long)]
    dry_run: bool,
    /// Do not ask first; a script needs this
    #[arg(long)]
    force: bool,
}

fn in_words(removal: &report::Remove) -> String {
    let set = removal.name.as_ref().map_or("the set that has no name".into(), Name::to_string);
    let splits =
        if removal.splits.is_empty() { String::new() } else { format!(" (split {})", list(&removal.splits)) };
    format!("{} of {set}{splits}", count(removal.files.len(), "file"))
}

fn ask(removal: &report::Remove) -> bool {
    let mut answer = String::new();
    io::stdin().is_terminal()
        && io::stderr().is_terminal()
        && write!(io::stderr(), "Remove {} for good? [y/N] ", in_words(removal)).is_ok()
        && io::stdin().read_line(&mut answer).is_ok()
        && ["y", "yes"].contains(&answer.trim().to_ascii_lowercase().as_str())
}

pub fn run(args: &Remove, report: &mut Report) -> Result<(), Failure> {
    let store = store(&args.paths, args.name.as_ref(), report);
    let store = args.split.as_deref().into_iter().fold(store, Store::with_split);
    let (removal, text) = if args.dry_run {
        let removal = store.plan_remove()?;
        let text = removal.files.iter().map(|file| format!("would remove {file}\n")).collect();
        (removal, text)
    } else {
        let removal = store.remove(|removal| args.force || ask(removal))?;
        let text = format!("removed {}", in_words(&removal));
        (removal, text)
    };
    report.finish(text, Removal { removal, dry_run: args.dry_run })
}
