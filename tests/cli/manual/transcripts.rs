//! Runs each `$ COMMAND` of a page's `console` blocks, in order and in one folder, and compares what it prints.
//!
//! A line `<!-- $ COMMAND -->` sets a scene, such as a disk that has died. It must succeed, and readers do not see it.

use super::{assert_page_is, read, shell};

/// The page, with what each command really prints.
fn replay(page: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let (mut replayed, mut in_console, mut status, mut commands) = (String::new(), false, 0, 0);
    for line in page.lines() {
        if line.starts_with("```") {
            in_console = line == "```console";
        } else if let Some(scene) = line.strip_prefix("<!-- $ ").and_then(|rest| rest.strip_suffix(" -->")) {
            let (status, output) = shell(folder.path(), &format!("exec 2>&1; {scene}"));
            assert_eq!(status, 0, "{scene}\n{output}");
        } else if in_console {
            if let Some(command) = line.strip_prefix("$ ") {
                // So that `echo $?` gives the last command's status.
                let output;
                (status, output) = shell(folder.path(), &format!("exec 2>&1; (exit {status}); {command}"));
                replayed += &format!("{line}\n{output}");
                commands += 1;
            }
            continue;
        }
        replayed += &format!("{line}\n");
    }
    assert!(commands > 0, "the page has no transcript");
    replayed
}

/// Hides what differs from run to run: split ids, the marks of new files, dates, and the name of the back end.
fn blur(page: &str) -> String {
    let mut blurred = String::new();
    for line in page.lines() {
        let line = line.split(", back end ").next().unwrap();
        let chars = Vec::from_iter(line.chars());
        for word in chars.chunk_by(|a, b| a.is_alphanumeric() && b.is_alphanumeric()).map(String::from_iter) {
            let is_id = word.len() == 32 || blurred.ends_with(".new-");
            blurred += if is_id { "ID" } else { &word };
            if word.len() == 3 && word.ends_with('Z') {
                blurred.replace_range(blurred.len() - "2030-01-31T12:00:00Z".len().., "DATE");
            }
        }
        blurred.push('\n');
    }
    blurred
}

fn check(path: &str) {
    assert_page_is(path, &replay(&read(path)), blur);
}

#[test]
fn the_readme_is_what_the_commands_print() {
    check("README.md");
}

#[test]
fn the_tutorial_is_what_the_commands_print() {
    check("docs/tutorial.md");
}

#[test]
fn the_steps_for_upkeep_are_what_the_commands_print() {
    check("docs/upkeep.md");
}

#[test]
fn the_reference_pages_are_what_the_commands_print() {
    check("docs/parameters.md");
    check("docs/json.md");
}
