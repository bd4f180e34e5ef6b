//! `srfc info`.

use std::path::PathBuf;

use clap::Args;
use indicatif::ProgressBar;
use serde_json::json;
use srfc::container::Header;

use crate::catalog;
use crate::failure::{Failure, Status};
use crate::flags::{flags, params_json};
use crate::names::Label;
use crate::places::Places;
use crate::report::Report;
use crate::survey::warn_of_strays;
use crate::text::name;

#[derive(Args)]
pub struct Info {
    /// Shard files, and folders that hold some
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Only the set that was split with this --name
    #[arg(long)]
    name: Option<Label>,
}

pub fn run(args: &Info, report: &mut Report) -> Result<Status, Failure> {
    let (survey, _) =
        catalog::survey(&mut Places::default(), &args.paths, args.name.as_ref(), &ProgressBar::hidden());
    catalog::require_shards(&survey, &args.paths, args.name.as_ref(), report)?;
    warn_of_strays(&survey.strays, report);
    let mut text = String::new();
    let mut objects = Vec::new();
    for shard in &survey.shards {
        let header @ Header { version, params, split, epoch, index, .. } = shard.header();
        let file = name(&shard.get_ref().origin.path);
        let damaged = shard.findings().header_damaged;
        text += &format!("{file}\n  shard {index} of split {split}, epoch {epoch}\n");
        text += &format!(
            "  format version {version}, frames of {} bytes\n  {}\n",
            header.frame_len(),
            flags(params)
        );
        if damaged {
            text += "  one copy of the header is damaged\n";
        }
        objects.push(json!({
            "file": file,
            "index": index,
            "split": split.to_string(),
            "epoch": epoch,
            "version": version,
            "frame_bytes": header.frame_len(),
            "params": params_json(params),
            "header_damaged": damaged,
        }));
    }
    report.finish(text, json!({"shards": objects}))?;
    let damaged = survey.shards.iter().any(|shard| shard.findings().header_damaged);
    Ok(match survey.strays.iter().any(|stray| stray.is_unread()) {
        _ if damaged => Status::Repairable,
        true => Status::Io,
        false => Status::Success,
    })
}
