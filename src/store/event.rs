//! What a command says while it runs.

use std::fmt::Display;
use std::sync::Arc;

/// Something that a command has to say before its report. See [`Store::on_event`](super::Store::on_event).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A danger that the user should know of.
    Warning(&'a str),
    /// A file was passed over, since it is no part of the set.
    Ignored(&'a str),
    /// Something that is good to know, and no danger.
    Note(&'a str),
    /// A part of the work starts.
    #[non_exhaustive]
    Started {
        /// A word for it, such as "verifying".
        action: &'static str,
        /// About how many bytes it will read, if that is known.
        bytes: Option<u64>,
    },
    /// This many more bytes were read.
    Read(u64),
}

type Listener = dyn Fn(Event<'_>) + Send + Sync;

/// Passes events on to the caller, if that listens.
#[derive(Clone, Default)]
pub struct Voice(pub Option<Arc<Listener>>);

impl Voice {
    pub fn tell(&self, event: Event<'_>) {
        self.0.iter().for_each(|listener| listener(event));
    }

    pub fn warn(&self, warning: impl Display) {
        self.tell(Event::Warning(&warning.to_string()));
    }

    pub fn note(&self, note: impl Display) {
        self.tell(Event::Note(&note.to_string()));
    }

    pub fn start(&self, action: &'static str, bytes: Option<u64>) {
        self.tell(Event::Started { action, bytes });
    }
}
