//! Which of the user's variables reach rclone.
//!
//! rclone reads every flag from a variable `RCLONE_*` too, and many flags hide files, skip work or change how it
//! serves. New ones come with each release. So only those are passed on that say how to reach a remote.

use std::ffi::OsString;
use std::io;
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use super::process::cannot_run;

/// The flags for the configuration, for credentials and for the network.
const WANTED: &[&str] = &[
    "BIND",
    "BWLIMIT",
    "BWLIMIT_FILE",
    "CACHE_DIR",
    "CA_CERT",
    "CLIENT_CERT",
    "CLIENT_KEY",
    "CLIENT_PASS",
    "CONFIG",
    "CONTIMEOUT",
    "COPY_LINKS",
    "DISABLE",
    "DISABLE_HTTP2",
    "DISABLE_HTTP_KEEP_ALIVES",
    "DSCP",
    "EXPECT_CONTINUE_TIMEOUT",
    "HEADER",
    "HEADER_DOWNLOAD",
    "HEADER_UPLOAD",
    "HTTP_PROXY",
    "LOW_LEVEL_RETRIES",
    "MAX_CONNECTIONS",
    "NO_CHECK_CERTIFICATE",
    "NO_GZIP_ENCODING",
    "PASSWORD_COMMAND",
    "PLUGIN_PATH",
    "TEMP_DIR",
    "TIMEOUT",
    "TPSLIMIT",
    "TPSLIMIT_BURST",
    "USER_AGENT",
    "USE_COOKIES",
];

/// With these, an older rclone would write its log in systemd's form.
const OF_SYSTEMD: [&str; 2] = ["INVOCATION_ID", "JOURNAL_STREAM"];

/// An `rclone` that has only the variables that it should.
pub fn rclone() -> io::Result<Command> {
    let mut command = Command::new("rclone");
    for (variable, flag) in doubtful() {
        if !back_ends()?.iter().any(|start| flag.starts_with(start)) {
            command.env_remove(variable);
        }
    }
    OF_SYSTEMD.iter().for_each(|variable| _ = command.env_remove(variable));
    Ok(command)
}

/// The variables that are wanted only if they set up a back end, as `RCLONE_S3_REGION` does. Each comes with its flag.
fn doubtful() -> impl Iterator<Item = (OsString, String)> {
    std::env::vars_os().filter_map(|(variable, _)| {
        let flag = variable.to_string_lossy().to_ascii_uppercase().strip_prefix("RCLONE_")?.to_owned();
        (!WANTED.contains(&&*flag) && !flag.starts_with("CONFIG_")).then_some((variable, flag))
    })
}

/// What the flags of this rclone's back ends start with, such as `S3_`. It prints one on each indented line.
fn back_ends() -> io::Result<&'static [String]> {
    static STARTS: OnceLock<Vec<String>> = OnceLock::new();
    if let Some(starts) = STARTS.get() {
        return Ok(starts);
    }
    let mut command = Command::new("rclone");
    doubtful().for_each(|(variable, _)| _ = command.env_remove(variable));
    let output = command.args(["help", "backends"]).stdin(Stdio::null()).output().map_err(cannot_run)?;
    let text = String::from_utf8_lossy(&output.stdout);
    let lines =
        text.lines().skip_while(|line| !line.starts_with(' ')).take_while(|line| line.starts_with(' '));
    let names = lines.filter_map(|line| line.split_whitespace().next());
    let starts: Vec<String> = names.map(|name| name.to_ascii_uppercase() + "_").collect();
    if starts.is_empty() {
        return Err(io::Error::other(
            "`rclone help backends` lists none, so its variables cannot be told apart",
        ));
    }
    Ok(STARTS.get_or_init(|| starts))
}
