//! The checked-in C header is the one that the source gives.
#![cfg(feature = "header")]

#[test]
fn the_header_is_current() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/srfc.h"));
    assert!(generated == include_str!("../include/srfc.h"), "include/srfc.h is stale; run `make header`");
}
