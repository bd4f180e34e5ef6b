//! The JSON that the command prints beside the store's own reports.
//!
//! The tables of `docs/json.md` are made from these types and the store's, so a field's comment is written for the user.

use serde::Serialize;
use serde_json::Value;
use srfc::Params;
use srfc::container::SplitId;
use srfc::store::{Name, report};

#[derive(Serialize)]
pub struct Always {
    /// Each warning, as it would be printed.
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Failed {
    /// What went wrong, and what to do next.
    pub error: String,
    /// The status that the command exits with.
    pub exit_status: u8,
}

#[derive(Serialize)]
pub struct AllSets {
    /// The command's usual object for each set, with the fields of the next table added.
    pub sets: Vec<Value>,
    /// The worst status of any set, which the command exits with.
    pub exit_status: u8,
}

#[derive(Serialize)]
pub struct OneOfAll {
    /// The set's name, if it has one.
    pub name: Option<Name>,
    /// The split id, unless no version could be read or chosen.
    pub split: Option<SplitId>,
    /// The status for this set alone.
    pub exit_status: u8,
}

#[derive(Serialize)]
pub struct SplitOutcome {
    #[serde(flatten)]
    pub split: report::Split,
    /// What the code costs, if `--survive` or `--spied` picked it.
    pub chosen: Option<Cost>,
}

#[derive(Serialize)]
pub struct Cost {
    /// The bytes stored for each byte of data.
    pub overhead: f64,
    /// The most shards that are read to rebuild one.
    pub repair_reads: usize,
}

#[derive(Serialize)]
pub struct DryRun {
    #[serde(flatten)]
    pub plan: report::RepairPlan,
    /// Always true.
    pub dry_run: bool,
    /// Always empty.
    pub written: Vec<Value>,
}

#[derive(Serialize)]
pub struct Removal {
    #[serde(flatten)]
    pub removal: report::Remove,
    /// Whether the files were only listed, and not removed.
    pub dry_run: bool,
}

#[derive(Serialize)]
pub struct Plan {
    /// The codes that meet the request, the smallest first.
    pub codes: Vec<PlannedCode>,
    /// If there are none: changes to the request, any one of which would give a code.
    pub relax: Vec<String>,
    /// With `--shards`: false if some codes were too large to check, so that better ones may exist.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub complete: Option<bool>,
}

#[derive(Serialize)]
pub struct PlannedCode {
    #[serde(flatten)]
    pub cost: Cost,
    /// The flags that ask `split` for this code.
    pub flags: String,
    /// The code.
    pub params: Params,
}

#[derive(Serialize)]
pub struct Audit {
    /// The code.
    pub params: Params,
    /// With `--seen` or `--watched`: what that eavesdropper learns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub view: Option<View>,
    #[serde(flatten)]
    pub figures: Option<Figures>,
}

#[derive(Serialize)]
pub struct View {
    /// The shards that they see, helpers of watched repairs included.
    pub shards: Vec<usize>,
    /// How many of those are independent.
    pub rank: usize,
    /// How many shards' worth of the data they learn.
    pub leaked: usize,
    /// Always `exact`.
    pub kind: &'static str,
}

#[derive(Serialize)]
pub struct Figures {
    /// The bytes stored for each byte of data.
    pub overhead: Figure<f64>,
    /// The most shards that are read to rebuild one, or null if a single loss can be fatal.
    pub repair_reads: Figure<Option<usize>>,
    /// Any this many shards reveal nothing.
    pub reveal_nothing: Figure<usize>,
    /// This many independent shards decode.
    pub can_decode: Figure<usize>,
    /// Any this many shards decode.
    pub always_decode: Figure<usize>,
    #[serde(flatten)]
    pub durability: Durability,
}

#[derive(Serialize)]
pub struct Figure<T> {
    /// The figure itself.
    pub value: T,
    /// `exact`, or `bound` if the search ran out of effort and the true figure may be better.
    pub kind: &'static str,
}

#[derive(Serialize)]
pub struct Durability {
    /// The losses that the data always survives.
    pub survives: Survives,
    /// The losses that can always be mended by local repairs.
    pub repairs_locally: RepairsLocally,
    /// The chance of surviving each number of losses.
    pub survival: Vec<Chance>,
}

#[derive(Serialize)]
pub struct Tolerated {
    /// Any this many shards may be lost.
    pub value: usize,
    /// `exact`, or `bound` if the true number may be higher.
    pub kind: &'static str,
    /// The most that the true number can be.
    pub at_most: usize,
}

#[derive(Serialize)]
pub struct Survives {
    #[serde(flatten)]
    pub losses: Tolerated,
    /// The fewest shards found whose loss is fatal.
    pub fatal_set: Vec<usize>,
}

#[derive(Serialize)]
pub struct RepairsLocally {
    #[serde(flatten)]
    pub losses: Tolerated,
    /// The fewest shards found whose loss local repairs cannot mend.
    pub stuck_set: Vec<usize>,
}

#[derive(Serialize)]
pub struct Chance {
    /// How many shards are lost, picked at random.
    pub losses: usize,
    /// The chance that the data survives, from 0 to 1.
    pub chance: f64,
    /// `exact` or `sampled`.
    pub kind: &'static str,
    /// The lower end of its 95% interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// How many patterns of losses were sampled, or 0 if the chance is exact.
    pub samples: usize,
}

#[derive(Serialize)]
pub struct VectorAudit {
    /// The code.
    pub params: VectorParams,
    /// With `--seen` or `--watched`: what that eavesdropper learns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub view: Option<VectorView>,
    #[serde(flatten)]
    pub figures: Option<VectorFigures>,
}

#[derive(Serialize)]
pub struct VectorParams {
    /// `layered` or `msr`.
    pub profile: &'static str,
    /// How many shards an encode writes.
    pub shards: usize,
    /// The sub-shards in each.
    pub sub_shards: usize,
    /// How many sub-shards' worth the message is.
    pub message_sub_shards: usize,
    /// How many sub-shards' worth the pads are.
    pub pad_sub_shards: usize,
}

#[derive(Serialize)]
pub struct VectorView {
    /// How many sub-shards' worth of the message they learn.
    pub leaked_sub_shards: usize,
    /// `exact`, or `bound` if they may learn less.
    pub kind: &'static str,
}

#[derive(Serialize)]
pub struct VectorFigures {
    /// The bytes stored for each byte of data.
    pub overhead: Figure<f64>,
    /// How many shards' worth is read to rebuild one.
    pub repair_reads: Figure<f64>,
    /// The fewest and the most shards that a repair reads from.
    pub contacts: Figure<Vec<usize>>,
    /// The eavesdropper who learns nothing.
    pub eavesdropper: Figure<Eavesdropper>,
    #[serde(flatten)]
    pub durability: Durability,
}

#[derive(Serialize)]
pub struct Eavesdropper {
    /// The shards that they may read.
    pub spied_nodes: usize,
    /// The repairs that they may watch.
    pub spied_repairs: usize,
}

/// It has no `Serialize`, since a JSON library would drop the trailing zeros of the rates.
pub struct Rates {
    /// The shards that the eavesdropper may read.
    pub spied_nodes: usize,
    /// The repairs that they may watch.
    pub spied_repairs: usize,
    /// The locality of the RFC and the LRC.
    pub locality: usize,
    /// One for each inner rate and dimension.
    pub points: Vec<Point>,
    /// A sentence on how the two MSR rates differ.
    pub note: &'static str,
}

pub struct Point {
    /// K/n.
    pub inner_rate: f64,
    /// K.
    pub dimension: usize,
    /// n, which need not be a whole number.
    pub shards: f64,
    /// The rate k/n of the secure repairable fountain code.
    pub rfc: f64,
    /// The rate of the secure locally repairable code.
    pub lrc: f64,
    /// The rate of a secure MSR code, by the paper's formula.
    pub msr: f64,
    /// The rate of the MSR code that srfc builds.
    pub msr_built: f64,
}

impl Rates {
    pub fn to_json(&self) -> String {
        let Self { spied_nodes, spied_repairs, locality, points, note } = self;
        let line = |Point { inner_rate, dimension, shards, rfc, lrc, msr, msr_built }: &Point| {
            format!(
                r#"    {{"inner_rate": {inner_rate}, "dimension": {dimension}, "shards": {shards}, "rfc": {rfc:.12}, "lrc": {lrc:.12}, "msr": {msr:.12}, "msr_built": {msr_built:.12}}}"#
            )
        };
        format!(
            "{{\n  \"spied_nodes\": {spied_nodes},\n  \"spied_repairs\": {spied_repairs},\n  \"locality\": {locality},\n  \
             \"points\": [\n{}\n  ],\n  \"note\": \"{note}\",\n  \"warnings\": []\n}}\n",
            Vec::from_iter(points.iter().map(line)).join(",\n")
        )
    }
}

#[derive(Serialize)]
pub struct Bench {
    /// The CPU instructions that were used, such as `avx2`.
    pub backend: &'static str,
    /// The value of `--threads`.
    pub threads: usize,
    /// The code.
    pub params: AnyParams,
    /// One for each `--size`.
    pub results: Vec<Speeds>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum AnyParams {
    Scalar(Params),
    Vector(VectorParams),
}

#[derive(Serialize)]
pub struct Speeds {
    /// The length of the message.
    pub bytes: u64,
    /// GB of message encoded in a second.
    pub encode_gb_per_s: f64,
    /// GB of message decoded in a second.
    pub decode_gb_per_s: f64,
    /// GB of shard rebuilt in a second.
    pub repair_gb_per_s: f64,
    /// The speed of encoding into sealed shards, if they can hold this code.
    pub seal_gb_per_s: Option<f64>,
    /// The speed of decoding from those.
    pub open_gb_per_s: Option<f64>,
}
