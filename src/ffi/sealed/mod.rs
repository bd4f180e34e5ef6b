//! Sealed shards, on buffers.

mod check;
mod open;
mod output;
mod seal;
mod upkeep;
