//! What rclone has sent so far on each stream of a connection, and how much it will take.

use std::collections::{HashMap, VecDeque};
use std::io;

use super::wire::{self, Answer, Frame};

/// Waking a thread for each frame costs more than the frame does. It is woken for this much, or by its clock.
const WORTH_WAKING: usize = 128 << 10;

pub struct Stream {
    pub answer: Option<Answer>,
    pub chunks: VecDeque<Vec<u8>>,
    /// Nothing more will come.
    pub ended: bool,
    pub may_send: i64,
    pub may_receive: u32,
}

pub struct Streams {
    pub open: HashMap<u32, Stream>,
    /// How many may be open. It is `None` until rclone has started.
    pub most: Option<usize>,
    pub may_send: i64,
    pub frame_size: u32,
    /// Whether the connection is over.
    pub closed: bool,
    first_window: u32,
    /// The bytes that have come since the connection's window was last moved.
    received: u32,
}

impl Streams {
    pub fn new() -> Self {
        Self {
            open: HashMap::new(),
            most: None,
            may_send: wire::FIRST_WINDOW.into(),
            frame_size: wire::FIRST_FRAME_SIZE,
            closed: false,
            first_window: wire::FIRST_WINDOW,
            received: 0,
        }
    }

    pub fn add(&mut self, number: u32) {
        let stream = Stream {
            answer: None,
            chunks: VecDeque::new(),
            ended: false,
            may_send: self.first_window.into(),
            may_receive: wire::OUR_WINDOW,
        };
        self.open.insert(number, stream);
    }

    /// Whether those who wait should look again, now that a frame of this kind has come on this stream.
    pub fn is_news(&self, kind: u8, number: u32) -> bool {
        match (kind, self.open.get(&number)) {
            (wire::DATA, Some(stream)) => {
                stream.ended || stream.may_receive < wire::OUR_WINDOW || stream.queued() >= WORTH_WAKING
            }
            (wire::WINDOW_UPDATE, stream) => {
                let room = stream.map_or(self.may_send, |stream| stream.may_send.min(self.may_send));
                room >= WORTH_WAKING.min(self.first_window as usize / 2) as i64
            }
            _ => true,
        }
    }

    /// Takes in a frame, and gives the reply that it calls for.
    pub fn accept(&mut self, frame: Frame) -> io::Result<Option<Vec<u8>>> {
        let mut reply = None;
        match frame.kind {
            wire::SETTINGS if frame.flags & wire::ACK == 0 => {
                self.adopt(&frame);
                reply = Some(wire::frame(wire::SETTINGS, wire::ACK, 0, &[]));
            }
            wire::PING if frame.flags & wire::ACK == 0 => {
                reply = Some(wire::frame(wire::PING, wire::ACK, 0, &frame.payload));
            }
            wire::GO_AWAY => return Err(wire::nonsense()),
            wire::WINDOW_UPDATE if frame.stream == 0 => self.may_send += i64::from(frame.increment()?),
            wire::DATA => {
                self.received += frame.payload.len() as u32;
                if self.received >= wire::OUR_CONNECTION_WINDOW / 64 {
                    let received = std::mem::take(&mut self.received);
                    reply = Some(wire::frame(wire::WINDOW_UPDATE, 0, 0, &received.to_be_bytes()));
                }
            }
            _ => {}
        }
        if let Some(stream) = self.open.get_mut(&frame.stream) {
            stream.accept(frame)?;
        }
        Ok(reply)
    }

    fn adopt(&mut self, settings: &Frame) {
        self.most.get_or_insert(usize::MAX);
        for (name, value) in settings.settings() {
            match name {
                wire::MOST_STREAMS => self.most = Some(value as usize),
                wire::FRAME_SIZE => self.frame_size = value.max(wire::FIRST_FRAME_SIZE),
                wire::STREAM_WINDOW => {
                    let change = i64::from(value) - i64::from(self.first_window);
                    self.open.values_mut().for_each(|stream| stream.may_send += change);
                    self.first_window = value;
                }
                _ => {}
            }
        }
    }
}

impl Stream {
    pub fn queued(&self) -> usize {
        self.chunks.iter().map(Vec::len).sum()
    }

    fn accept(&mut self, frame: Frame) -> io::Result<()> {
        match frame.kind {
            wire::RESET => self.ended = true,
            wire::WINDOW_UPDATE => self.may_send += i64::from(frame.increment()?),
            wire::HEADERS => {
                // Headers too long for one frame can only be a server's mischief, so they end this stream alone.
                let is_whole = frame.flags & wire::END_HEADERS != 0;
                self.answer = self.answer.or(Answer::parse(&frame.payload).filter(|_| is_whole));
                self.ended |= frame.flags & wire::END_STREAM != 0 || self.answer.is_none();
            }
            wire::DATA => {
                let len = frame.payload.len() as u32;
                self.may_receive = self.may_receive.checked_sub(len).ok_or_else(wire::nonsense)?;
                self.ended |= frame.flags & wire::END_STREAM != 0;
                self.chunks.extend((len > 0).then_some(frame.payload));
            }
            _ => {}
        }
        Ok(())
    }
}
