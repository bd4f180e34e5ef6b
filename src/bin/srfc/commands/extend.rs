//! `srfc extend`.

use clap::Args;
use srfc::container::{Error, MAX_SHARDS};

use crate::failure::Failure;
use crate::flags::{Destination, Expected, Sources, shard_count};
use crate::gather::Gathered;
use crate::mend::{Checked, Work};
use crate::places::Location;
use crate::report::Report;
use crate::survey::warn_of_strays;

#[derive(Args)]
pub struct Extend {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// How many shards to mint
    #[arg(long, value_name = "N", value_parser = shard_count())]
    add: usize,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(args: &Extend, report: &mut Report) -> Result<(), Failure> {
    let _locks = crate::places::lock_folders(&args.sources.paths)?;
    let mut gathered = Gathered::from(&args.sources, "checking", report)?;
    warn_of_strays(&gathered.strays, report);
    let stated = args.expected.shards.unwrap_or(0).max(gathered.set.header().params.total_shards);
    let fits =
        |first: usize| if first + args.add > MAX_SHARDS { Err(Error::TooManyShards) } else { Ok(first) };
    fits(stated)?;
    super::repair::check(&mut gathered, report)?;
    let first = fits(stated.max(gathered.set.expected_shards()))?;

    let mut work = Work::new(&mut gathered, &args.destination, first);
    // A gap would look like lost shards, so nothing is minted after the first that has no place.
    for index in first..first + args.add {
        if !work.add(&gathered, index)? {
            if !work.withheld.is_empty() {
                work.withheld.extend(index + 1..first + args.add);
            }
            break;
        }
    }
    work.warn_of_crowding(&mut gathered, report)?;
    let minted = work.write(&mut gathered, report, |set, drafts| set.rebuild(drafts))?;
    let written = work.written(&gathered, &minted, Checked::Everything, Location::clone);
    report.conclude(written.text, written.object, work.shortfall(&gathered))
}
