//! The parameters of a code, their limits, and the named profiles.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// Shard indices are below this.
pub const MAX_SHARDS: usize = 1 << 16;

/// Defines an enum whose variants print as lower-case names, and parse from them in any case.
macro_rules! named_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$meta:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name { $($(#[$meta])* $variant,)* }

        impl $name {
            /// Every variant.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that the command line and [`FromStr`] take.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                let found = Self::ALL.iter().find(|variant| variant.name().eq_ignore_ascii_case(name));
                found.copied().ok_or_else(|| Error::UnknownName { name: name.into(), known: &[$($text),*] })
            }
        }
    };
}

pub(crate) use named_enum;

// A variant's position is its number in C and in shard files, so new ones go at the end.
named_enum! {
    /// The field of the symbols.
    Field {
        /// GF(256) in the inner code, up to 255 outer shards. The faster one, and it survives more losses.
        #[default]
        Sliced = "sliced",
        /// GF(2^64) in the outer code and XOR alone in the inner one, up to 64 outer shards.
        Binary = "binary",
    }
}

named_enum! {
    /// How the message and the pads become the outer shards. Both forms have the same secrecy.
    Precode {
        /// Adds a pad codeword to the message: u·k + K·g multiplications.
        #[default]
        Coset = "coset",
        /// The paper's polynomial evaluation, to the letter: K·N multiplications.
        Full = "full",
    }
}

named_enum! {
    /// How the local groups are drawn.
    Graph {
        /// Covers the outer shards evenly, and keeps groups from overlapping.
        #[default]
        Balanced = "balanced",
        /// The paper's sampler. It survives far fewer losses.
        Random = "random",
    }
}

named_enum! {
    /// A named set of parameters. They never change.
    Profile {
        /// The shape of the paper's Fig. 2: 6 of 20, secret from 4 shards, survives any 3 losses.
        Paper = "paper",
        /// `paper` with 2 global parities: survives any 6 losses.
        #[default]
        Default = "default",
        /// `paper` with 5 global parities, the secure LRC: survives any 7 losses.
        Lrc = "lrc",
        /// 12 of 21, secret from 2 stolen disks but not from a watched repair.
        Disks = "disks",
        /// 42 of 100, secret from 8 shards: a point of the paper's Fig. 3.
        Wide = "wide",
        /// 10 of 20 with [compact secrecy](Params::compact): secret from 9 shards, survives any 6 losses.
        Compact = "compact",
    }
}

impl Field {
    /// The largest number of outer shards, N.
    pub fn max_outer_shards(self) -> usize {
        match self {
            Self::Sliced => 255,
            Self::Binary => 64,
        }
    }
}

impl Profile {
    /// The profile's parameters, in the `sliced` field.
    pub fn params(self) -> Params {
        let paper = Params::new(6, 20).with_eavesdropper(1, 1);
        match self {
            Self::Paper => paper,
            Self::Default => paper.with_global_parities(2),
            Self::Lrc => paper.with_global_parities(5),
            Self::Disks => Params::new(12, 21).with_eavesdropper(2, 0).with_locality(5),
            Self::Wide => Params::new(42, 100).with_eavesdropper(2, 2),
            Self::Compact => paper.with_global_parities(2).to_compact().with_eavesdropper(3, 2),
        }
    }
}

impl From<Profile> for Params {
    fn from(profile: Profile) -> Self {
        profile.params()
    }
}

/// Everything that fixes a code. Store it beside the shards: decoding needs the same values.
///
/// ```
/// use srfc::{Codec, Params};
///
/// let params = Params::new(8, 16).with_eavesdropper(2, 0).with_locality(4).with_global_parities(2);
/// assert_eq!(Codec::new(params)?.code().pad_shards(), 2);
/// # Ok::<(), srfc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Params {
    /// k: the message fills this many shards' worth of bytes.
    pub message_shards: usize,
    /// n: the shards that an encode writes.
    pub total_shards: usize,
    /// ξ: a local repair reads at most this many shards. At most 255.
    pub locality: usize,
    /// ℓ1: the shards that the eavesdropper may read.
    pub spied_nodes: usize,
    /// ℓ2: the local repairs that the eavesdropper may watch.
    pub spied_repairs: usize,
    /// g: redundancy in the outer code.
    pub global_parities: usize,
    /// The field of the symbols.
    pub field: Field,
    /// The form of the outer code.
    pub precode: Precode,
    /// How the local groups are drawn.
    pub graph: Graph,
    /// The public seed of the graph.
    pub seed: u64,
    /// Encrypts the message under a new key, and shares just the key with pads. Then K = k, any k − 1 shards
    /// reveal nothing for as long as AES-256 holds, and the eavesdropper costs no space. It must have
    /// 1 ≤ ℓ1 + ξ·ℓ2 ≤ k − 1.
    pub compact: bool,
    /// Accept a code that cannot survive one loss.
    pub allow_fragile: bool,
    /// Accept a code with no pads, whose shards hold plaintext.
    pub allow_no_secrecy: bool,
}

impl Params {
    /// k and n, with locality 3 and no eavesdropper. Name one with [`with_eavesdropper`](Self::with_eavesdropper).
    pub fn new(message_shards: usize, total_shards: usize) -> Self {
        Self {
            message_shards,
            total_shards,
            locality: 3,
            spied_nodes: 0,
            spied_repairs: 0,
            global_parities: 0,
            field: Field::default(),
            precode: Precode::default(),
            graph: Graph::default(),
            seed: 0,
            compact: false,
            allow_fragile: false,
            allow_no_secrecy: false,
        }
    }

    /// Sets ℓ1 and ℓ2.
    pub fn with_eavesdropper(self, spied_nodes: usize, spied_repairs: usize) -> Self {
        Self { spied_nodes, spied_repairs, ..self }
    }

    /// Sets ξ.
    pub fn with_locality(self, locality: usize) -> Self {
        Self { locality, ..self }
    }

    /// Sets g.
    pub fn with_global_parities(self, global_parities: usize) -> Self {
        Self { global_parities, ..self }
    }

    /// Sets the field.
    pub fn with_field(self, field: Field) -> Self {
        Self { field, ..self }
    }

    /// Sets the precode.
    pub fn with_precode(self, precode: Precode) -> Self {
        Self { precode, ..self }
    }

    /// Sets the graph.
    pub fn with_graph(self, graph: Graph) -> Self {
        Self { graph, ..self }
    }

    /// Sets the seed of the graph.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets [`compact`](Self::compact), and nothing else.
    pub fn with_compact(self, compact: bool) -> Self {
        Self { compact, ..self }
    }

    /// The compact code with the same shards, groups and losses: this code's K is its k. A code with no
    /// eavesdropper gets ℓ1 = 1.
    ///
    /// ```
    /// use srfc::{Code, Profile};
    ///
    /// let code = Code::new(Profile::Default.params().to_compact())?;
    /// assert_eq!((code.params().message_shards, code.decode_rank(), code.pad_shards()), (10, 10, 9));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn to_compact(self) -> Self {
        let message_shards = self.decode_rank();
        let spied_nodes = if self.spied_shards() == 0 { 1 } else { self.spied_nodes };
        Self { message_shards, spied_nodes, compact: true, ..self }
    }

    /// Accepts a code that cannot survive one loss.
    pub fn allowing_fragile(self) -> Self {
        Self { allow_fragile: true, ..self }
    }

    /// Accepts a code whose shards hold plaintext.
    pub fn allowing_no_secrecy(self) -> Self {
        Self { allow_no_secrecy: true, ..self }
    }

    /// Checks everything that does not depend on the graph.
    pub(crate) fn check(&self) -> Result<(), Error> {
        for (name, value, least, limit) in [
            ("message_shards", self.message_shards, 1, MAX_SHARDS),
            ("total_shards", self.total_shards, 1, MAX_SHARDS),
            ("locality", self.locality, 1, 255),
            ("spied_nodes", self.spied_nodes, 0, MAX_SHARDS),
            ("spied_repairs", self.spied_repairs, 0, MAX_SHARDS),
            ("global_parities", self.global_parities, 0, MAX_SHARDS),
        ] {
            if value < least {
                return Err(Error::ZeroParameter { name });
            } else if value > limit {
                let limit = if name == "total_shards" { limit } else { 255 };
                return Err(Error::ParameterTooLarge { name, limit });
            }
        }
        let (outer_shards, limit) = (self.outer_shards(), self.field.max_outer_shards());
        if outer_shards > limit {
            Err(Error::FieldLimit { outer_shards, limit })
        } else if self.total_shards < outer_shards {
            Err(Error::TooFewTotalShards { total_shards: self.total_shards, outer_shards })
        } else if self.compact && !(1..self.message_shards).contains(&self.spied_shards()) {
            Err(Error::CompactEavesdropper {
                spied_shards: self.spied_shards(),
                message_shards: self.message_shards,
            })
        } else if self.pad_shards() == 0 && !self.allow_no_secrecy {
            Err(Error::NoSecrecy)
        } else {
            Ok(())
        }
    }

    /// ℓ1 + ξ·ℓ2.
    fn spied_shards(&self) -> usize {
        self.spied_nodes.saturating_add(self.locality.saturating_mul(self.spied_repairs))
    }

    /// u. In a compact code these are the key's pads.
    pub(crate) fn pad_shards(&self) -> usize {
        if self.compact { self.message_shards - 1 } else { self.spied_shards() }
    }

    /// The pads in each row of the message.
    pub(crate) fn row_pads(&self) -> usize {
        if self.compact { 0 } else { self.spied_shards() }
    }

    /// For a compact code, the code that shares its key. It has the same K, outer code and graph.
    pub(super) fn of_key(&self) -> Self {
        Self { message_shards: 1, spied_nodes: self.pad_shards(), spied_repairs: 0, compact: false, ..*self }
    }

    pub(crate) fn decode_rank(&self) -> usize {
        self.message_shards.saturating_add(self.row_pads())
    }

    pub(crate) fn outer_shards(&self) -> usize {
        self.decode_rank() + self.global_parities
    }
}
