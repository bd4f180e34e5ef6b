//! The flags that several commands share, and the way back from parameters to flags.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::{Value, json};
use srfc::analysis::PlaceRequest;
use srfc::store::{Name, Store, options};
use srfc::{Field, Graph, Params, Precode, Profile, vector};

use crate::report::Report;
use crate::text::name;

pub fn one_of<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = srfc::Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().map(|&variant| name(variant))).try_map(|text| text.parse())
}

/// It knows the names of the vector codes, so as to say why they will not do.
fn scalar_profile() -> impl TypedValueParser<Value = Profile> {
    let scalar = Profile::ALL.iter().map(|profile| PossibleValue::new(profile.name()));
    let vector = vector::Profile::ALL.iter().map(|profile| PossibleValue::new(profile.name()).hide(true));
    let refusal =
        "shard files do not take the vector codes; they are for engines that fetch byte ranges of raw shards";
    PossibleValuesParser::new(scalar.chain(vector)).try_map(move |name| name.parse().or(Err(refusal)))
}

/// A number of bytes. `10M` and `10MiB` count in powers of 1,024, and `10MB` in powers of 1,000.
pub fn size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim_start().to_ascii_uppercase();
    let power = unit.chars().next().and_then(|prefix| "KMGT".find(prefix));
    let scale = match power.map(|power| (power as u32 + 1, &unit[1..])) {
        Some((power, "" | "IB")) => Some(1024_u64.pow(power)),
        Some((power, "B")) => Some(1000_u64.pow(power)),
        _ => matches!(&unit[..], "" | "B").then_some(1),
    };
    let bytes = digits.parse::<u64>().ok().zip(scale).and_then(|(count, scale)| count.checked_mul(scale));
    bytes.ok_or_else(|| "expected a number of bytes, such as 4096, 64K, 10MiB or 10MB".into())
}

pub fn shard_count() -> impl TypedValueParser<Value = usize> {
    clap::value_parser!(u16).range(1..=srfc::container::MAX_SHARDS as i64).map(usize::from)
}

#[derive(Args)]
#[command(next_help_heading = "The code (each flag changes one value of the profile)")]
pub struct CodeFlags {
    /// The parameters to start from
    #[arg(long, default_value_t, ignore_case = true, value_parser = scalar_profile())]
    profile: Profile,
    /// Encrypt, and share only the key: the profile's K becomes k, so it stores less, and rests on AES
    #[arg(long)]
    compact: bool,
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
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Field::ALL, Field::name))]
    field: Field,
    /// How the local groups are drawn
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Graph::ALL, Graph::name))]
    graph: Graph,
    /// The form of the outer code
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Precode::ALL, Precode::name))]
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
        if self.compact {
            params = params.to_compact();
        }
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
        self.with_consent(params.with_seed(self.seed))
    }

    /// `params`, accepting a weak code only as far as these flags do.
    pub fn with_consent(&self, mut params: Params) -> Params {
        params.allow_fragile = self.allow_fragile;
        params.allow_no_secrecy = self.allow_no_secrecy;
        params
    }

    /// The request, with those of these flags that apply to one.
    pub fn refine(&self, mut request: PlaceRequest) -> PlaceRequest {
        request.locality = self.locality;
        request.field = self.field;
        request.compact = self.compact;
        request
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
    /// Shard files, and the folders or rclone:REMOTE:PATH that hold some
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Only the set that was split with this --name
    #[arg(long)]
    pub name: Option<Name>,
    /// Which split to use if there are several: its id, or the start of it
    #[arg(long, value_name = "ID")]
    pub split: Option<String>,
    #[command(flatten)]
    pub threads: Threads,
}

/// The set with this name in these places. What its commands say goes to the report.
pub fn store(paths: &[PathBuf], name: Option<&Name>, report: &Report) -> Store {
    name.into_iter().cloned().fold(Store::new(paths), Store::named).on_event(report.listener())
}

impl Sources {
    pub fn store(&self, expected: Option<&Expected>, report: &Report) -> Store {
        let store = store(&self.paths, self.name.as_ref(), report).with_threads(self.threads.count());
        let store = self.split.as_deref().into_iter().fold(store, Store::with_split);
        expected.and_then(|expected| expected.shards).into_iter().fold(store, Store::expecting_shards)
    }
}

#[derive(Args)]
pub struct RandomnessFlag {
    /// Take the pads from this file, device or pipe of true random bytes. NEVER use the same bytes twice.
    /// /dev/urandom is a cipher too, and gains nothing
    #[arg(long, value_name = "FILE")]
    pub randomness: Option<PathBuf>,
}

impl RandomnessFlag {
    /// The line that says how much was taken, if any was.
    pub fn taken_in_words(&self, bytes: Option<u64>) -> String {
        let words =
            |(path, bytes): (&PathBuf, u64)| format!("took {bytes} random bytes from {}\n", name(path));
        self.randomness.as_ref().zip(bytes).map(words).unwrap_or_default()
    }
}

#[derive(Args)]
pub struct Expected {
    /// How many shards there should be [default: as split, or up to the last one found]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub shards: Option<usize>,
}

#[derive(Args)]
pub struct Destination {
    /// Where new files go [default: the places that were read, as far as that is safe]
    #[arg(long, short, num_args = 1.., value_name = "DIR")]
    pub out: Vec<PathBuf>,
    /// Let a place have shards that are not its own, even enough to learn from or too many to lose
    #[arg(long)]
    pub allow_crowding: bool,
    /// Replace an unreadable file that has a shard's name; in a repair, also remove every leftover
    #[arg(long)]
    pub force: bool,
}

impl Destination {
    pub fn options(&self) -> options::Destination {
        let mut options = options::Destination::default();
        (options.out, options.allow_crowding, options.force) =
            (self.out.clone(), self.allow_crowding, self.force);
        options
    }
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
    flags + if p.compact { " --compact" } else { "" }
}

pub fn params_json(p: &Params) -> Value {
    json!(p)
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        for (text, bytes) in [("7", 7), ("7B", 7), ("4k", 4096), ("10M", 10 << 20), ("10MiB", 10 << 20)] {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        assert_eq!([size("10MB"), size("2 kb"), size("1tib")], [Ok(10_000_000), Ok(2000), Ok(1 << 40)]);
        for text in ["", "M", "1.5M", "1_000", "10Mi", "1X", "1é", "-1", "99999999999T"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
