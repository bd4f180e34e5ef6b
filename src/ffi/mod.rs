//! The C interface. `include/srfc.h` is generated from these files, doc comments included, in the
//! order of `outline.txt`.
//!
//! Every exported function is `unsafe` under the contract at the top of that header: each pointer is NULL
//! or valid for the length given with it. `args` is the only file that turns pointers into references, and
//! `status::guard` keeps every panic from the host.
#![allow(non_camel_case_types, reason = "these are the names in the header")]
#![allow(clippy::missing_safety_doc, reason = "the one contract is stated above")]

mod analysis;
mod args;
mod codec;
mod coding;
mod gabidulin;
mod params;
mod plan;
mod sealed;
mod source;
mod states;
mod status;
mod streams;
mod upkeep;
mod vector;
mod vectored;
