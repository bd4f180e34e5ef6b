//! Reads `REMOTE:PATH` as rclone does. A remote may carry settings, as in `:sftp,host=nas,pass='a:b':vault`, and any
//! of those may be a password.

/// What starts a remote place.
pub const SCHEME: &[u8] = b"rclone:";

const HIDDEN: &str = "***";
/// The only settings whose values are printed.
const HARMLESS: [&str; 4] = ["host", "port", "provider", "region"];
/// The settings that send a configured remote somewhere else.
const WHEREABOUTS: [&str; 6] = ["endpoint", "host", "port", "remote", "upstreams", "url"];
/// Words in the names of rclone's settings for credentials.
const TELLING: [&str; 7] = ["auth", "credentials", "key", "pass", "sas_url", "secret", "token"];
/// Hiding shorter pieces of a value would garble every message.
const SHORTEST_SECRET: usize = 4;

pub struct Parts<'a> {
    /// A configured remote's name, or a colon and the name of a back end.
    name: &'a [u8],
    /// Each key, and its value as it was written.
    settings: Vec<(&'a [u8], Option<&'a [u8]>)>,
    pub path: &'a [u8],
}

/// Splits off all that comes before the first of `ends`.
fn take_until<'a>(text: &mut &'a [u8], ends: &[u8]) -> Option<&'a [u8]> {
    let len = text.iter().position(|byte| ends.contains(byte))?;
    text.split_off(..len)
}

/// Within quotes, a doubled quote stands for itself.
fn take_value<'a>(text: &mut &'a [u8]) -> Option<&'a [u8]> {
    let Some(&quote @ (b'"' | b'\'')) = text.first() else { return take_until(text, b",:") };
    let mut len = 0;
    while text.get(len) == Some(&quote) {
        len += text[len + 1..].iter().position(|&byte| byte == quote)? + 2;
    }
    text.split_off(..len)
}

fn is_among(keys: &[&str], key: &[u8]) -> bool {
    keys.iter().any(|known| known.as_bytes() == key)
}

impl<'a> Parts<'a> {
    /// `None` if rclone would refuse it, or take it for a local folder.
    pub fn parse(mut text: &'a [u8]) -> Option<Self> {
        let name_len = 1 + text.get(1..)?.iter().position(|byte| b",:".contains(byte))?;
        let name = text.split_off(..name_len).filter(|name| !name.iter().any(|it| b"/\\=".contains(it)))?;
        let mut settings = Vec::new();
        loop {
            match text.split_off_first()? {
                b':' => return Some(Self { name, settings, path: text }),
                b',' => {}
                _ => return None,
            }
            let key = take_until(&mut text, b"=,:")?;
            let is_a_key = key.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(byte));
            if key.is_empty() || !is_a_key {
                return None;
            }
            let value = match text.strip_prefix(b"=") {
                Some(rest) => {
                    text = rest;
                    Some(take_value(&mut text)?)
                }
                None => None,
            };
            settings.push((key, value));
        }
    }

    /// Whether it is meant as a remote even without the scheme. A folder could well be called `scans,year=2024:old`.
    pub fn is_unlike_a_folder(&self) -> bool {
        let is_telling = |key: &[u8]| TELLING.iter().any(|word| String::from_utf8_lossy(key).contains(word));
        self.settings
            .iter()
            .any(|(key, value)| value.is_some() && (self.name.starts_with(b":") || is_telling(key)))
    }

    /// The same for two places on one remote, as far as their names show it.
    pub fn remote(&self) -> Vec<u8> {
        let is_configured = !self.name.starts_with(b":");
        let mut settings = self.settings.clone();
        settings.retain(|(key, _)| !is_configured || is_among(&WHEREABOUTS, key));
        settings.sort_unstable();
        let mut remote = self.name.to_vec();
        for (key, value) in settings {
            remote.extend([&b","[..], key, b"=", value.map_or(&b"true"[..], unquoted)].concat());
        }
        remote
    }

    /// A password that lacks its quotes may have run on into the path, up to its last colon.
    fn overrun(&self) -> &'a [u8] {
        let colon = self.path.iter().rposition(|&byte| byte == b':').filter(|_| !self.settings.is_empty());
        &self.path[..colon.unwrap_or(0)]
    }
}

fn unquoted(value: &[u8]) -> &[u8] {
    if let [b'"' | b'\'', inner @ .., _] = value { inner } else { value }
}

/// `REMOTE:PATH` with `***` for all that may be a secret.
pub fn without_secrets(text: &[u8]) -> Vec<u8> {
    let hidden = HIDDEN.as_bytes();
    let Some(parts) = Parts::parse(text) else {
        let start = text.iter().position(|byte| b",=".contains(byte));
        return start.map_or(text.into(), |start| [&text[..=start], hidden].concat());
    };
    let mut shown = parts.name.to_vec();
    for &(key, value) in &parts.settings {
        shown.extend(match value {
            Some(value) if is_among(&HARMLESS, key) => [b",", key, b"=", value].concat(),
            Some(_) => [b",", key, b"=", hidden].concat(),
            // It may be the end of a password that has a comma.
            None => [b",", hidden].concat(),
        });
    }
    let overrun = parts.overrun().len();
    let mark = if overrun > 0 { hidden } else { &[] };
    [&shown[..], b":", mark, &parts.path[overrun..]].concat()
}

/// What to hide in rclone's messages about one place.
#[derive(Default)]
pub struct Secrets(Vec<String>);

impl Secrets {
    pub fn of(text: &[u8]) -> Self {
        let Some(parts) = Parts::parse(text) else { return Self::default() };
        let settings = parts.settings.iter().filter(|(key, _)| !is_among(&HARMLESS, key));
        let mut secrets = Vec::new();
        for &(key, value) in settings.chain([&(&b""[..], Some(parts.overrun()))]) {
            let (key, value) = (String::from_utf8_lossy(key), value.map(String::from_utf8_lossy));
            let value = value.unwrap_or(key.clone());
            // rclone may print a value in pieces, since it can hold another remote. It escapes quotes and backslashes.
            let pieces =
                value.split(|c: char| ",:='\"@/\\".contains(c) || c.is_whitespace() || c.is_control());
            secrets.extend(pieces.filter(|piece| piece.len() >= SHORTEST_SECRET).map(String::from));
            if !key.is_empty() {
                let setting = format!("{key}={value}");
                secrets.extend([setting.replace('\\', "\\\\").replace('"', "\\\""), setting]);
            }
        }
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        Self(secrets)
    }

    pub fn hide_in(&self, message: &str) -> String {
        self.0.iter().fold(message.into(), |message, secret| message.replace(secret, HIDDEN))
    }
}
