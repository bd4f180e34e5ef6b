//! The flags that several commands share, and the way back from parameters to flags.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::json;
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
        "shard files do not take the vector codes, which only the library offers; choose another --profile";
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
#[command(next_help_heading = "The code")]
pub struct CodeFlags {
    /// A ready-made code
    ///
    /// Each of the flags below changes one value of it. `srfc audit --profile NAME` says what a profile costs,
    /// survives and reveals.
    #[arg(long, default_value_t, ignore_case = true, value_parser = scalar_profile())]
    profile: Profile,
    /// Store less, by encrypting with AES-256
    ///
    /// The file is encrypted under a new key, and that key is spread over the shards, so you have no key to keep.
    /// With the default profile the shards take 2 times the file, not 3.3. With three places and --survive 1 they
    /// take 1.5 times, not 3.
    #[arg(long)]
    compact: bool,
    /// Cut the file into this many parts; each shard is the size of one
    #[arg(long, value_name = "N", hide_short_help = true)]
    message_shards: Option<usize>,
    /// How many shards to write
    #[arg(long, value_name = "N", hide_short_help = true)]
    shards: Option<usize>,
    /// Rebuild a lost shard from at most this many others
    #[arg(long, value_name = "N", hide_short_help = true)]
    locality: Option<usize>,
    /// How many shards an eavesdropper may read, and still learn nothing
    #[arg(long, value_name = "N", hide_short_help = true)]
    spied_nodes: Option<usize>,
    /// How many repairs they may also watch; each shows --locality shards
    #[arg(long, value_name = "N", hide_short_help = true)]
    spied_repairs: Option<usize>,
    /// How many shards combine all of the data
    ///
    /// With more of them the code survives more losses, but fewer losses can be repaired from just a few shards.
    #[arg(long, value_name = "N", hide_short_help = true)]
    global_parities: Option<usize>,
    /// The arithmetic to use; binary is slower, but repairs by XOR alone
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Field::ALL, Field::name), hide_short_help = true)]
    field: Field,
    /// How to pick the shards that repair one another; random is the paper's way, and weaker
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Graph::ALL, Graph::name), hide_short_help = true)]
    graph: Graph,
    /// How to mix random bytes into the data; full is the paper's way, and slower
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Precode::ALL, Precode::name), hide_short_help = true)]
    precode: Precode,
    /// The number from which --graph picks; it is not a secret
    #[arg(long, default_value_t, value_name = "N", hide_short_help = true)]
    seed: u64,
    /// Accept a code in which one lost shard can lose the data
    #[arg(long, hide_short_help = true)]
    allow_fragile: bool,
    /// Accept a code whose shards show the data to anyone
    #[arg(long, hide_short_help = true)]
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
    #[arg(long, value_name = "N", hide_short_help = true)]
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
    /// The places: folders, rclone:REMOTE:PATH, or single shard files
    #[arg(required = true, value_name = "PLACE")]
    pub paths: Vec<PathBuf>,
    /// The set that was split with this --name
    ///
    /// Without it, srfc takes the set that has no name, or else the only set there is.
    #[arg(long)]
    pub name: Option<Name>,
    /// Use the version with this split id
    ///
    /// It is needed only if srfc finds several versions and cannot tell which is current. It then lists their ids.
    /// The start of an id is enough.
    #[arg(long, value_name = "ID", hide_short_help = true)]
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
    /// Hide the data under true random bytes from this file, device or pipe
    ///
    /// The secrecy then depends on no cipher, unless the code is compact. NEVER use the same bytes twice, even after
    /// a run that failed, and destroy a file of them afterwards. /dev/urandom is a cipher too, and gains nothing.
    #[arg(long, value_name = "FILE", hide_short_help = true)]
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
    /// How many shards the set has, if `extend` has added some
    ///
    /// Without it, srfc expects those that were split, and any added ones up to the last that it finds.
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub shards: Option<usize>,
}

#[derive(Args)]
pub struct Destination {
    /// Put new shards in these places
    ///
    /// Without it, they go to the places that were read, as far as that is safe.
    #[arg(long, short, num_args = 1.., value_name = "PLACE")]
    pub out: Vec<PathBuf>,
    /// Write shards even where a place then holds enough to learn from, or too much to lose
    #[arg(long, hide_short_help = true)]
    pub allow_crowding: bool,
    /// Replace unreadable shard files; in a repair, also remove every leftover
    ///
    /// A leftover is a file of another version of the set. Without --force, a repair keeps those that may be a backup
    /// or may be newer.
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
    let (given, usual) = (json!(p), json!(Params::new(1, 1)));
    for key in ["field", "precode", "graph", "seed"].into_iter().filter(|&key| given[key] != usual[key]) {
        flags += &format!(" --{key} {}", given[key].to_string().trim_matches('"'));
    }
    flags + if p.compact { " --compact" } else { "" }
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
