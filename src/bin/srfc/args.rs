//! The commands, their flags and their help.

use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use srfc::{Field, Graph, Params, Precode, Profile};

const OVERVIEW: &str = "\
Examples:
  srfc split vault.db --out shards
  srfc verify shards
  srfc repair shards
  srfc join shards --out vault.db

Exit status:
  0  success, or healthy
  1  damaged but repairable (verify, info)
  2  bad arguments or parameters
  3  the data cannot be recovered from these shards
  4  refused; the message names the flag that allows it
  5  reading or writing failed
  70 a fault in srfc

SRFC_BACKEND=avx512|avx2-gfni|avx2|neon|portable forces a back end.";

/// Splits a file into shards that survive losses and keep it secret, with no key
#[derive(Parser)]
#[command(name = "srfc", version, after_help = OVERVIEW, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print the report as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Split a file into shards
    #[command(after_help = "Examples:\n  srfc split vault.db --out shards\n  \
        tar c docs | srfc split - --out /mnt/a /mnt/b /mnt/c /mnt/d /mnt/e")]
    Split(Split),
    /// Join shards back into the file
    #[command(
        after_help = "Examples:\n  srfc join shards --out vault.db\n  srfc join /mnt/? --out - | tar x\n  \
        srfc join shards --range 1M:4096 --out piece"
    )]
    Join(Join),
    /// Check every shard, and say how many more losses the set can take
    #[command(after_help = "Examples:\n  srfc verify shards\n  srfc verify /mnt/? --shards 24 --json\n\n\
        Exit status: 0 healthy, 1 repairable, 3 lost.")]
    Verify(Verify),
    /// Restore missing and damaged shards, byte for byte
    #[command(after_help = "Examples:\n  srfc repair shards\n  srfc repair helpers --only 7 --out /mnt/new")]
    Repair(Repair),
    /// Mint more shards
    #[command(after_help = "Example:\n  srfc extend shards --add 4 --out /mnt/new")]
    Extend(Extend),
    /// Show the headers of shards
    #[command(after_help = "Example:\n  srfc info shards/shard-0007.srfc")]
    Info(Info),
    /// Say what a code costs, survives and reveals
    #[command(after_help = "Examples:\n  srfc audit --profile wide --plot survival.svg\n  \
        srfc audit --seen 3,7 --watched 5")]
    Audit(Audit),
    /// List the best codes that meet a request
    #[command(after_help = "Example:\n  srfc plan --shards 16 --survive 3 --spied-nodes 2 --spied-repairs 0")]
    Plan(Plan),
    /// Compare the rates of secure RFC, LRC and MSR codes, as in the paper's Fig. 3
    #[command(after_help = "Examples:\n  srfc rates --plot rates.svg\n  \
        srfc rates --spied-nodes 1 --spied-repairs 1 --locality 4 --inner-rate 0.75")]
    Rates(Rates),
    /// Measure encode, decode and repair on this machine
    #[command(after_help = "Example:\n  srfc bench --profile disks --size 128M")]
    Bench(Bench),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(srfc completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  srfc man | man -l -")]
    Man {
        /// Write a page for each command into this folder instead
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
}

fn one_of<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = srfc::Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().map(|&variant| name(variant))).try_map(|text| text.parse())
}

/// A number of bytes, perhaps with K, M, G or T for powers of 1,024.
fn size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let power = ["", "K", "M", "G", "T"].iter().position(|known| known.eq_ignore_ascii_case(unit));
    let bytes =
        digits.parse::<u64>().ok().zip(power).and_then(|(count, power)| count.checked_mul(1 << (10 * power)));
    bytes.ok_or_else(|| "expected a number of bytes, such as 4096 or 64K".into())
}

fn range(text: &str) -> Result<(u64, u64), String> {
    let (start, len) = text.split_once(':').ok_or("expected START:LEN, such as 1M:4096")?;
    Ok((size(start)?, size(len)?))
}

fn watched(text: &str) -> Result<(usize, Option<usize>), String> {
    let number = |text: &str| text.parse().map_err(|_| "expected SHARD or SHARD@PARITY".to_string());
    match text.split_once('@') {
        Some((shard, parity)) => Ok((number(shard)?, Some(number(parity)?))),
        None => Ok((number(text)?, None)),
    }
}

fn shard_count() -> impl TypedValueParser<Value = usize> {
    clap::value_parser!(u16).range(1..=srfc::container::MAX_SHARDS as i64).map(usize::from)
}

#[derive(Args)]
#[command(next_help_heading = "The code (each flag changes one value of the profile)")]
pub struct CodeFlags {
    /// The parameters to start from
    #[arg(long, default_value_t, value_parser = one_of(Profile::ALL, Profile::name))]
    profile: Profile,
    /// k: the file fills this many shards' worth of bytes
    #[arg(long, value_name = "N")]
    message_shards: Option<usize>,
    /// n: the number of shards
    #[arg(long, value_name = "N")]
    shards: Option<usize>,
    /// The most shards that a local repair reads
    #[arg(long, value_name = "N")]
    locality: Option<usize>,
    /// The shards that an eavesdropper may read
    #[arg(long, value_name = "N")]
    spied_nodes: Option<usize>,
    /// The local repairs that an eavesdropper may watch
    #[arg(long, value_name = "N")]
    spied_repairs: Option<usize>,
    /// Redundancy in the outer code
    #[arg(long, value_name = "N")]
    global_parities: Option<usize>,
    /// The field of the symbols
    #[arg(long, default_value_t, value_parser = one_of(Field::ALL, Field::name))]
    field: Field,
    /// How the local groups are drawn
    #[arg(long, default_value_t, value_parser = one_of(Graph::ALL, Graph::name))]
    graph: Graph,
    /// The form of the outer code
    #[arg(long, default_value_t, value_parser = one_of(Precode::ALL, Precode::name))]
    precode: Precode,
    /// The public seed of the graph
    #[arg(long, default_value_t, value_name = "N")]
    seed: u64,
    /// Accept a code that cannot survive one loss
    #[arg(long)]
    allow_fragile: bool,
    /// Accept a code with no pads, whose shards hold plaintext
    #[arg(long)]
    allow_no_secrecy: bool,
}

impl CodeFlags {
    pub fn params(&self) -> Params {
        let mut params =
            self.profile.params().with_field(self.field).with_graph(self.graph).with_precode(self.precode);
        for (value, flag) in [
            (&mut params.message_shards, self.message_shards),
            (&mut params.total_shards, self.shards),
            (&mut params.locality, self.locality),
            (&mut params.spied_nodes, self.spied_nodes),
            (&mut params.spied_repairs, self.spied_repairs),
            (&mut params.global_parities, self.global_parities),
        ] {
            *value = flag.unwrap_or(*value);
        }
        (params.allow_fragile, params.allow_no_secrecy) = (self.allow_fragile, self.allow_no_secrecy);
        params.with_seed(self.seed)
    }
}

#[derive(Args)]
pub struct Threads {
    /// Threads to use; 0 means one for each core [default: up to 4]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl Threads {
    pub fn count(&self) -> usize {
        self.threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, |cores| cores.get().min(4)))
    }
}

#[derive(Args)]
pub struct Sources {
    /// Shard files, and folders that hold some
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Which split to use if there are several: its id, or the start of it
    #[arg(long, value_name = "ID")]
    pub split: Option<String>,
    #[command(flatten)]
    pub threads: Threads,
}

#[derive(Args)]
#[command(override_usage = "srfc split [OPTIONS] <FILE> --out <DIR>...")]
pub struct Split {
    /// The file, or - for standard input
    file: Option<PathBuf>,
    /// The folder for the shards; with several, the shards are dealt out in turn
    #[arg(long, short, required = true, num_args = 1.., value_name = "DIR")]
    out: Vec<PathBuf>,
    /// Replace files that are in the way
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub threads: Threads,
    #[command(flatten)]
    pub code: CodeFlags,
}

impl Split {
    /// The file and the folders. `--out` takes every path after it, so in `--out DIR FILE` it has both.
    pub fn paths(&self) -> Option<(&PathBuf, &[PathBuf])> {
        let named = self.file.as_ref().map(|file| (file, &self.out[..]));
        named.or(self.out.split_last()).filter(|(_, folders)| !folders.is_empty())
    }
}

#[derive(Args)]
pub struct Join {
    #[command(flatten)]
    pub sources: Sources,
    /// The file to write, or - for standard output
    #[arg(long, short, value_name = "FILE")]
    pub out: PathBuf,
    /// Only these bytes, reading only the frames that hold them
    #[arg(long, value_name = "START:LEN", value_parser = range)]
    pub range: Option<(u64, u64)>,
    /// Read only as many shards as it takes: as safe, but damage in the others goes unreported
    #[arg(long)]
    pub quick: bool,
    /// Replace the file if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub sources: Sources,
    /// How many shards there should be [default: as split, or up to the last one found]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub shards: Option<usize>,
}

#[derive(Args)]
pub struct Destination {
    /// Where new files go [default: the folders that were read]
    #[arg(long, short, num_args = 1.., value_name = "DIR")]
    pub out: Vec<PathBuf>,
    /// Replace an unreadable file that has a shard's name, where it would be set aside
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Repair {
    #[command(flatten)]
    pub set: Verify,
    /// For a machine that is not trusted: rebuild this shard from its helpers alone, checking only CRCs
    #[arg(long, value_name = "INDEX", conflicts_with = "shards")]
    pub only: Option<usize>,
    /// Let --only read more than one local group, which may reveal the data to this machine
    #[arg(long)]
    pub allow_wide: bool,
    #[command(flatten)]
    pub destination: Destination,
}

#[derive(Args)]
pub struct Extend {
    #[command(flatten)]
    pub set: Verify,
    /// How many shards to mint
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub add: usize,
    #[command(flatten)]
    pub destination: Destination,
}

#[derive(Args)]
pub struct Info {
    /// Shard files, and folders that hold some
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Plot {
    /// Draw the result in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Replace the SVG file if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Audit {
    /// Say what these shards reveal
    #[arg(long, value_name = "SHARD", value_delimiter = ',')]
    pub seen: Vec<usize>,
    /// ...with the repairs of these. Naming a shard again means its next group; 5@14 names a group by its parity
    #[arg(long, value_name = "SHARD[@PARITY]", value_delimiter = ',', value_parser = watched)]
    pub watched: Vec<(usize, Option<usize>)>,
    #[command(flatten)]
    pub plot: Plot,
    #[command(flatten)]
    pub code: CodeFlags,
}

#[derive(Args)]
pub struct Plan {
    /// The number of shards
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub shards: usize,
    /// The losses that it must always survive
    #[arg(long, value_name = "N")]
    pub survive: usize,
    /// The shards that an eavesdropper may read
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub spied_nodes: usize,
    /// The local repairs that an eavesdropper may watch
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub spied_repairs: usize,
    /// The field of the symbols
    #[arg(long, default_value_t, value_parser = one_of(Field::ALL, Field::name))]
    pub field: Field,
}

#[derive(Args)]
pub struct Rates {
    /// The shards that an eavesdropper may read
    #[arg(long, value_name = "N", default_value_t = 2)]
    pub spied_nodes: usize,
    /// The repairs that an eavesdropper may watch
    #[arg(long, value_name = "N", default_value_t = 2)]
    pub spied_repairs: usize,
    /// The locality of the RFC and the LRC
    #[arg(long, value_name = "N", default_value_t = 3)]
    pub locality: usize,
    /// The rates K/n of the inner code
    #[arg(long, value_name = "RATE", value_delimiter = ',', default_value = "0.5,0.8")]
    pub inner_rate: Vec<f64>,
    /// The dimensions K of the inner code
    #[arg(long, value_name = "K", value_delimiter = ',', default_value = "10,20,30,40,50,60,70,80,90,100")]
    pub dimension: Vec<usize>,
    #[command(flatten)]
    pub plot: Plot,
}

#[derive(Args)]
pub struct Bench {
    /// The message sizes [default: one with shards of about 32 KiB, and 128M]
    #[arg(long, value_name = "BYTES", value_delimiter = ',', value_parser = size)]
    pub size: Vec<u64>,
    /// Threads to use; 0 means one for each core
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub threads: usize,
    #[command(flatten)]
    pub code: CodeFlags,
}
