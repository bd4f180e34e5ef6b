//! Gives the shared library its SONAME, and generates the C header. It writes only in `OUT_DIR`.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // The Makefile sets this, and installs the library under that name. A plain `cargo build` leaves it
    // out, so that programs can run against `target/release/libsrfc.so` as it is.
    println!("cargo::rerun-if-env-changed=SRFC_SONAME");
    if let Ok(soname) = env::var("SRFC_SONAME") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,{soname}");
    }
    #[cfg(feature = "header")]
    header();
}

#[cfg(feature = "header")]
fn header() {
    println!("cargo::rerun-if-changed=src/ffi");
    let version = |part: &str| env::var(format!("CARGO_PKG_VERSION{part}")).expect("cargo sets the version");
    let mut macros = format!("\n#define SRFC_VERSION \"{}\"\n", version(""));
    for part in ["_MAJOR", "_MINOR", "_PATCH"] {
        macros += &format!("#define SRFC_VERSION{part} {}\n", version(part));
    }
    macros += "\n/* The names for srfc_profile(). What they stand for never changes. */";
    for (name, about) in [
        ("default", "6 of 20, u = 4, survives any 6 losses"),
        ("paper", "6 of 20, u = 4, survives any 3 losses"),
        ("lrc", "6 of 20, u = 4, survives any 7 losses"),
        ("disks", "12 of 21, u = 2, survives any 2 losses"),
        ("wide", "42 of 100, u = 8, survives any 3 losses"),
        ("compact", "10 of 20 with SRFC_COMPACT, u = 9, survives any 6 losses"),
    ] {
        macros += &format!("\n#define SRFC_PROFILE_{} \"{name}\" /* {about} */", name.to_uppercase());
    }
    macros += "\n\n/* The names for srfc_vector_named(). What they stand for never changes. */";
    for (name, about) in [
        ("layered", "stores 2.61x, a repair reads 2 shards' worth, survives any 6 of 20"),
        ("msr", "stores 2.78x, a repair reads 1.9 shards' worth, survives any 10 of 20"),
    ] {
        macros += &format!("\n#define SRFC_VECTOR_{} \"{name}\" /* {about} */", name.to_uppercase());
    }
    let config = cbindgen::Config {
        language: cbindgen::Language::C,
        header: Some(include_str!("src/ffi/preamble.h").trim_end().into()),
        include_guard: Some("SRFC_H".into()),
        no_includes: true,
        sys_includes: vec!["stddef.h".into(), "stdint.h".into()],
        after_includes: Some(macros),
        cpp_compat: true,
        usize_is_size_t: true,
        line_length: 110,
        ..Default::default()
    };
    let header = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate();
    let out_dir = std::path::PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    header.expect("src/ffi parses").write_to_file(out_dir.join("srfc.h"));
}
