//! The suite of the vector codes. With `SRFC_EXHAUSTIVE` set, the sweeps that sample run in full.

mod bytes;
#[path = "../common/mod.rs"]
mod common;
mod errors;
mod linear_map;
mod losses;
mod reference;
#[path = "../codec/reference_graph.rs"]
mod reference_graph;
mod secrecy;
mod shapes;
mod tables;
