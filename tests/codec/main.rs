//! The codec's suite. Every test that touches bytes runs on every back end that the CPU has.

#[path = "../common/mod.rs"]
mod common;
mod compact;
mod errors;
mod linear_map;
mod paper;
mod pieces;
mod properties;
mod reference;
mod reference_graph;
mod secrecy;
mod source;
mod text;
mod upkeep;
mod vectors;
