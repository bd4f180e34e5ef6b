//! The C interface. `include/srfc.h` is generated from these files, doc comments included.
//!
//! Every exported function is `unsafe` under the contract at the top of that header: each pointer is NULL
//! or valid for the length given with it. `args` is the only file that turns pointers into references, and
//! `status::guard` keeps every panic from the host.
#![allow(non_camel_case_types, reason = "these are the names in the header")]
#![allow(clippy::missing_safety_doc, reason = "the one contract is stated above")]

// In the order of the header.
mod args;

mod status;

mod params;

mod codec;

mod source;

mod coding;

mod plan;

mod sealed;

mod analysis;

mod gabidulin;

mod vector;
