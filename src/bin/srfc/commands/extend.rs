//! `srfc extend`.

use clap::Args;

use crate::failure::Failure;
use crate::flags::{Destination, Expected, Sources, shard_count};
use crate::report::Report;

#[derive(Args)]
pub struct Extend {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// How many shards to add
    #[arg(long, value_name = "N", value_parser = shard_count())]
    add: usize,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(args: &Extend, report: &mut Report) -> Result<(), Failure> {
    let outcome =
        args.sources.store(Some(&args.expected), report).extend(args.add, &args.destination.options());
    report.show(outcome, |minted| super::repair::written(minted) + &super::repair::checked(minted))
}
