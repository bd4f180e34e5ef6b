//! The checked-in C header is the one that the source gives. With `SRFC_RENEW_HEADER` set, this writes it.
//!
//! cbindgen sorts its items by kind. They are then put in the order of `src/ffi/outline.txt`, in which each
//! paragraph is a section: its title, and the names of its items.
#![cfg(feature = "header")]

use std::collections::HashMap;

const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/srfc.h"));
const OUTLINE: &str = include_str!("../src/ffi/outline.txt");
const HEADER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/include/srfc.h");

const OPENING: &str = "#ifdef __cplusplus\nextern \"C\" {\n#endif\n\nstruct iovec;\n";
const CLOSING: &str = "\n#ifdef __cplusplus\n}\n#endif\n\n#endif /* SRFC_H */\n";

/// The name that a paragraph of the header declares first, if it declares any.
fn name_of(item: &str) -> Option<&str> {
    let code = item.lines().find(|line| !line.starts_with("/*") && !line.starts_with(" *"))?;
    let words = code.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let mut names = words.filter(|word| word.to_lowercase().starts_with("srfc_") && *word != "SRFC_H");
    // A function's type comes before its name.
    names.find(|name| code.starts_with("typedef") || *name != "srfc_status")
}

/// Puts each comment of one line on one line.
fn tightened(item: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for line in item.lines() {
        match &lines[..] {
            [.., open, text] if open.trim() == "/**" && line.trim() == "*/" => {
                let whole = format!("{open}{} */", &text.trim()[1..]);
                lines.splice(lines.len() - 2.., [whole]);
            }
            _ => lines.push(line.into()),
        }
    }
    lines.join("\n")
}

fn arranged() -> String {
    let (preamble, body) =
        GENERATED.split_once("#include <stdint.h>\n").expect("the includes end the preamble");
    let mut items: HashMap<_, _> =
        body.split("\n\n").map(str::trim).filter_map(|item| Some((name_of(item)?, item))).collect();
    let (mut contents, mut sections) = (String::new(), String::new());
    for (number, section) in (1..).zip(OUTLINE.split("\n\n")) {
        let (title, names) = section.split_once('\n').expect("a section has a title");
        contents += &format!(" * {number:>4}. {title}\n");
        sections += &format!("\n/* {0}\n * {number}. {title}\n * {0} */\n", "=".repeat(100));
        for name in names.split_whitespace() {
            let item =
                items.remove(name).unwrap_or_else(|| panic!("src/ffi has no {name}, or it is listed twice"));
            sections += &format!("\n{}\n", tightened(item));
        }
    }
    assert!(items.is_empty(), "add these to src/ffi/outline.txt: {:?}", items.keys());
    let preamble = preamble.replace(" * @SECTIONS@\n", &contents);
    format!("{preamble}#include <stdint.h>\n\n{OPENING}{sections}{CLOSING}")
}

#[test]
fn the_header_is_current() {
    if std::env::var_os("SRFC_RENEW_HEADER").is_some() {
        return std::fs::write(HEADER, arranged()).unwrap();
    }
    let is_current = arranged() == include_str!("../include/srfc.h");
    assert!(
        is_current,
        "include/srfc.h is stale; run this test with SRFC_RENEW_HEADER=1, as `make header` does"
    );
}
