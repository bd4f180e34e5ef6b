//! Parameters as one line of text. Engines store it, so what a line means never changes.

use std::fmt;
use std::str::FromStr;

use super::{Params, Profile};
use crate::Error;

/// A later release may add a key, but must leave it out for any code that this one can make.
const KEYS: &[&str] = &[
    "message-shards",
    "shards",
    "locality",
    "spied-nodes",
    "spied-repairs",
    "global-parities",
    "field",
    "precode",
    "graph",
    "seed",
    "allow-fragile",
    "allow-no-secrecy",
    "compact",
];

/// One line of ASCII to store beside the shards, which this release and every later one can
/// [parse](Params::from_str). A [caller's graph](crate::Code::with_graph) is not part of it.
///
/// ```
/// use srfc::{Params, Profile};
///
/// let text = Profile::Default.params().to_string();
/// assert!(text.starts_with("message-shards=6,shards=20,locality=3,"));
/// assert_eq!(text.parse::<Params>()?, Profile::Default.params());
/// # Ok::<(), srfc::Error>(())
/// ```
impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            message_shards,
            total_shards,
            locality,
            spied_nodes,
            spied_repairs,
            global_parities,
            field,
            precode,
            graph,
            seed,
            compact,
            allow_fragile,
            allow_no_secrecy,
        } = self;
        write!(
            f,
            "message-shards={message_shards},shards={total_shards},locality={locality},spied-nodes={spied_nodes},\
             spied-repairs={spied_repairs},global-parities={global_parities},field={field},precode={precode},\
             graph={graph},seed={seed},"
        )?;
        for (key, allowed) in [("allow-fragile", allow_fragile), ("allow-no-secrecy", allow_no_secrecy)] {
            if *allowed {
                write!(f, "{key}=true,")?;
            }
        }
        // It ends in a word that must be there, so that no line which was cut short stands for another code.
        write!(f, "compact={compact}")
    }
}

/// Reads what [`Display`](fmt::Display) writes, with the keys in any order, or the name of a [`Profile`].
///
/// Every key that affects the shards must be there, since a guess would decode to garbage.
impl FromStr for Params {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim_ascii();
        if !text.contains('=') {
            return text.parse().map(Profile::params);
        }
        let pairs = Pairs::of(text)?;
        let params = Self {
            message_shards: pairs.required("message-shards")?,
            total_shards: pairs.required("shards")?,
            locality: pairs.required("locality")?,
            spied_nodes: pairs.required("spied-nodes")?,
            spied_repairs: pairs.required("spied-repairs")?,
            global_parities: pairs.required("global-parities")?,
            field: pairs.required("field")?,
            precode: pairs.required("precode")?,
            graph: pairs.required("graph")?,
            seed: pairs.required("seed")?,
            compact: pairs.required("compact")?,
            allow_fragile: pairs.optional("allow-fragile")?.unwrap_or(false),
            allow_no_secrecy: pairs.optional("allow-no-secrecy")?.unwrap_or(false),
        };
        params.check().map(|()| params)
    }
}

/// Known keys, each at most once, with their values.
struct Pairs<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Pairs<'a> {
    fn of(text: &'a str) -> Result<Self, Error> {
        let mut pairs = Vec::new();
        for pair in text.split(',') {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            if !KEYS.contains(&key) {
                return Err(invalid(key, "is not a key that this version of srfc knows"));
            } else if pairs.iter().any(|&(earlier, _)| earlier == key) {
                return Err(invalid(key, "is given twice"));
            }
            pairs.push((key, value));
        }
        Ok(Self(pairs))
    }

    fn optional<T: FromStr<Err: fmt::Display>>(&self, key: &str) -> Result<Option<T>, Error> {
        let value = self.0.iter().find(|pair| pair.0 == key).map(|pair| pair.1.parse());
        value.transpose().map_err(|cause| invalid(key, format_args!("has a bad value: {cause}")))
    }

    fn required<T: FromStr<Err: fmt::Display>>(&self, key: &str) -> Result<T, Error> {
        self.optional(key)?.ok_or_else(|| invalid(key, "is missing; the text may have been cut short"))
    }
}

fn invalid(key: &str, reason: impl fmt::Display) -> Error {
    Error::InvalidParams { key: key.into(), reason: reason.to_string() }
}
