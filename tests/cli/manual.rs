//! The manual is true: its transcripts are what the commands print, its JSON reference fits the types, and its links
//! lead somewhere.
//!
//! After a change to the output or to a report type, `SRFC_UPDATE_MANUAL=1 cargo test --test cli manual` rewrites the
//! pages.

mod json;
mod links;
mod schema;
mod transcripts;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn read(path: &str) -> String {
    fs::read_to_string(in_project(path)).unwrap()
}

/// Fails unless the page is `wanted`, once both have gone through `blur`.
fn assert_page_is(path: &str, wanted: &str, blur: fn(&str) -> String) {
    let (page, blurred) = (blur(&read(path)), blur(wanted));
    if page == blurred {
        return;
    } else if env::var_os("SRFC_UPDATE_MANUAL").is_some() {
        return fs::write(in_project(path), wanted).unwrap();
    }
    let same = page.lines().zip(blurred.lines()).take_while(|(a, b)| a == b).count();
    let [has, should_have] = [&page, &blurred].map(|text| text.lines().nth(same).unwrap_or_default());
    panic!(
        "{path}:{} has\n  {has}\nand should have\n  {should_have}\nSRFC_UPDATE_MANUAL=1 rewrites the page",
        same + 1
    );
}

/// Runs a line of bash in `folder`, with the program under test first on the path. Returns its status and its output.
fn shell(folder: &Path, line: &str) -> (i32, String) {
    let bin = Path::new(env!("CARGO_BIN_EXE_srfc")).parent().unwrap().display();
    let output = Command::new("bash")
        .args(["-c", line])
        .current_dir(folder)
        .env("PATH", format!("{bin}:{}", env::var("PATH").unwrap()))
        .env("PROJECT", in_project(""))
        .env("LC_ALL", "C")
        .output()
        .unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}
