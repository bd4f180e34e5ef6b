//! The parameters of the vector codes, their limits, and the two that have names.

use std::fmt;
use std::str::FromStr;

use super::clay::Clay;
use crate::code::{named_enum, planes_for};
use crate::{Code, Error, MAX_SHARDS, Params};

/// α·n is at most this.
pub const MAX_SUB_SHARDS: usize = 1 << 16;

named_enum! {
    /// A named vector code, of 20 shards and for a (1, 1) eavesdropper. They never change.
    Profile {
        /// 6 layers: stores 2.61×, a repair downloads 2 shards' worth, and it survives any 6 losses.
        #[default]
        Layered = "layered",
        /// Any 10 decode: stores 2.78×, a repair downloads 1.9 shards' worth, and it survives any 10 losses.
        Msr = "msr",
    }
}

/// Everything that fixes a vector code. Store it beside the shards: decoding needs the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// A layered fountain code.
    Layered(Layered),
    /// A secure MSR code.
    Msr(Msr),
}

impl From<Profile> for Shape {
    fn from(profile: Profile) -> Self {
        match profile {
            Profile::Layered => {
                let graph = Layered::new(6, 13, 20).with_locality(2).with_seed(3);
                graph.with_eavesdropper(1, 1).with_global_parities(14).into()
            }
            Profile::Msr => Msr::new(10, 20).with_eavesdropper(1, 1).into(),
        }
    }
}

impl From<Layered> for Shape {
    fn from(shape: Layered) -> Self {
        Self::Layered(shape)
    }
}

impl From<Msr> for Shape {
    fn from(shape: Msr) -> Self {
        Self::Msr(shape)
    }
}

/// A secure fountain code of α layers, each with its own local groups, under one outer code.
///
/// The message fills α·N − u′ − g′ sub-shards, where u′ = α·(ℓ1 + ξ·ℓ2) are pads. [`surviving`](Self::surviving)
/// finds g′ and a seed. With one layer, the bytes are those of a scalar code. The construction is srfc's own,
/// and has had no outside review.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Layered {
    /// α: the sub-shards in a shard. At most 17 for N from 6 to 15, 15 for N up to 17, and 5 for N up to 51.
    pub layers: usize,
    /// N: the shards from this one on are local parities.
    pub outer_shards: usize,
    /// n: the shards that an encode writes.
    pub total_shards: usize,
    /// ξ: a local repair reads at most this many sub-shards of each layer.
    pub locality: usize,
    /// ℓ1: the shards that the eavesdropper may read.
    pub spied_nodes: usize,
    /// ℓ2: the local repairs that the eavesdropper may watch.
    pub spied_repairs: usize,
    /// g′: redundancy in the outer code, in sub-shards.
    pub global_parities: usize,
    /// The public seed of the graphs.
    pub seed: u64,
    /// Accept a code that cannot survive one loss.
    pub allow_fragile: bool,
    /// Accept a code with no pads, whose shards hold plaintext.
    pub allow_no_secrecy: bool,
}

impl Layered {
    /// α, N and n, with locality 2, no global parities and no eavesdropper.
    pub fn new(layers: usize, outer_shards: usize, total_shards: usize) -> Self {
        Self {
            layers,
            outer_shards,
            total_shards,
            locality: 2,
            spied_nodes: 0,
            spied_repairs: 0,
            global_parities: 0,
            seed: 0,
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

    /// Sets g′.
    pub fn with_global_parities(self, global_parities: usize) -> Self {
        Self { global_parities, ..self }
    }

    /// Sets the seed of the graphs.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Accepts a code that cannot survive one loss.
    pub fn allowing_fragile(self) -> Self {
        Self { allow_fragile: true, ..self }
    }

    /// Accepts a code whose shards hold plaintext.
    pub fn allowing_no_secrecy(self) -> Self {
        Self { allow_no_secrecy: true, ..self }
    }

    /// Checks the shape, and draws it as a code whose shards are the sub-shards.
    pub(super) fn code(&self) -> Result<Code, Error> {
        let &Self { layers, outer_shards, total_shards, locality, .. } = self;
        check_range("layers", layers, 1, usize::MAX)?;
        check_range("outer_shards", outer_shards, 1, 255)?;
        check_range("total_shards", total_shards, 1, MAX_SHARDS)?;
        check_range("locality", locality, 1, 255)?;
        let limit = 255 / planes_for(outer_shards);
        if layers > limit {
            return Err(Error::TooManyLayers { layers, limit });
        } else if total_shards < outer_shards {
            return Err(Error::TooFewTotalShards { total_shards, outer_shards });
        } else if layers * total_shards > MAX_SUB_SHARDS {
            return Err(Error::TooManySubShards { limit: MAX_SUB_SHARDS });
        }
        let pads = layers
            .saturating_mul(locality.saturating_mul(self.spied_repairs).saturating_add(self.spied_nodes));
        let message = (layers * outer_shards).saturating_sub(pads).saturating_sub(self.global_parities);
        if message == 0 {
            let remedy = "the spied nodes, spied repairs, locality, global parities or losses to survive";
            return Err(Error::NoRoomForMessage { remedy });
        }
        let params = Params {
            locality,
            spied_nodes: pads,
            global_parities: self.global_parities,
            seed: self.seed,
            allow_fragile: self.allow_fragile,
            allow_no_secrecy: self.allow_no_secrecy,
            ..Params::new(message, layers * total_shards)
        };
        Code::layered(params, layers)
    }
}

/// A secure minimum storage regenerating code: a Clay code under a precode that adds the pads.
///
/// Any K of the n shards decode. With h = n − K, a shard has α = h^⌈n/h⌉ sub-shards, and a repair reads 1/h of
/// each other shard. The message fills (K − ℓ1 − ℓ2)·α·(1 − ℓ2/h) sub-shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Msr {
    /// K: any this many shards decode.
    pub decode_shards: usize,
    /// n: all the shards that there can be. At least K + 2.
    pub total_shards: usize,
    /// ℓ1: the shards that the eavesdropper may read.
    pub spied_nodes: usize,
    /// ℓ2: the repairs that the eavesdropper may watch, other than wide ones.
    pub spied_repairs: usize,
    /// Accept a code with no pads, whose shards reveal the message.
    pub allow_no_secrecy: bool,
}

impl Msr {
    /// K and n, with no eavesdropper.
    pub fn new(decode_shards: usize, total_shards: usize) -> Self {
        Self { decode_shards, total_shards, spied_nodes: 0, spied_repairs: 0, allow_no_secrecy: false }
    }

    /// Sets ℓ1 and ℓ2.
    pub fn with_eavesdropper(self, spied_nodes: usize, spied_repairs: usize) -> Self {
        Self { spied_nodes, spied_repairs, ..self }
    }

    /// Accepts a code whose shards reveal the message.
    pub fn allowing_no_secrecy(self) -> Self {
        Self { allow_no_secrecy: true, ..self }
    }

    /// Checks the shape, and works out its geometry.
    pub(super) fn clay(&self) -> Result<Clay, Error> {
        let &Self { decode_shards, total_shards, spied_repairs, .. } = self;
        check_range("decode_shards", decode_shards, 1, usize::MAX)?;
        let rows = total_shards.saturating_sub(decode_shards);
        if rows < 2 {
            return Err(Error::TooFewParities { total_shards, decode_shards });
        }
        let columns = total_shards.div_ceil(rows);
        let layers = u32::try_from(columns).ok().and_then(|columns| rows.checked_pow(columns));
        let layers = layers.filter(|layers| layers.saturating_mul(total_shards) <= MAX_SUB_SHARDS);
        let layers = layers.ok_or(Error::TooManySubShards { limit: MAX_SUB_SHARDS })?;
        let spied = self.spied_nodes.saturating_add(spied_repairs);
        if spied >= decode_shards {
            let remedy =
                "the spied nodes and repairs, which together must be fewer than the shards that decode";
            return Err(Error::NoRoomForMessage { remedy });
        } else if spied_repairs >= rows {
            let remedy = "the spied repairs, which must be fewer than the parities";
            return Err(Error::NoRoomForMessage { remedy });
        } else if spied == 0 && !self.allow_no_secrecy {
            return Err(Error::NoSecrecy);
        }
        Ok(Clay { rows, columns, shortened: rows * columns - total_shards, layers, spied, spied_repairs })
    }
}

pub(super) fn check_range(name: &'static str, value: usize, least: usize, limit: usize) -> Result<(), Error> {
    if value < least {
        Err(Error::ZeroParameter { name })
    } else if value > limit {
        Err(Error::ParameterTooLarge { name, limit })
    } else {
        Ok(())
    }
}
