//! `srfc completions` and `srfc man`.

use std::path::Path;

use clap::CommandFactory;

use super::Cli;
use crate::failure::{Failure, Status};
use crate::report::Report;

pub fn completions(shell: clap_complete::Shell, report: &mut Report) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "srfc", &mut script);
    report.print(&script)
}

pub fn man(folder: Option<&Path>, report: &mut Report) -> Result<(), Failure> {
    if let Some(folder) = folder {
        let written =
            std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
        return written.map_err(|cause| Failure::io("write in", folder, cause));
    }
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command())
        .render(&mut page)
        .map_err(|cause| Failure::new(Status::Internal, cause))?;
    report.print(&page)
}
