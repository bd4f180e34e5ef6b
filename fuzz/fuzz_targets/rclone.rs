//! Gives any bytes to the parsers that read rclone: HTTP/2 frames, their headers, its log, and a place's name.
#![no_main]
#![allow(dead_code, reason = "the modules are the library's own, and only their parsers are used")]

#[path = "../../src/store/place/rclone/log.rs"]
mod log;
#[path = "../../src/store/remote_syntax.rs"]
mod remote_syntax;
#[path = "../../src/store/place/rclone/streams.rs"]
mod streams;
#[path = "../../src/store/place/rclone/wire.rs"]
mod wire;

use remote_syntax::{Parts, Secrets, without_secrets};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match bytes.split_first() {
        Some((0, rest)) => _ = wire::Answer::parse(rest),
        Some((1, rest)) => read_log(&String::from_utf8_lossy(rest)),
        Some((2, rest)) => read_name(rest),
        Some((_, rest)) => read_frames(rest),
        None => {}
    }
});

/// No stream may hold more than srfc has allowed it.
fn read_frames(mut bytes: &[u8]) {
    let mut streams = streams::Streams::new();
    [1, 3].into_iter().for_each(|number| streams.add(number));
    while let Ok(frame) = wire::Frame::read(&mut bytes) {
        let (kind, number) = (frame.kind, frame.stream);
        let Ok(reply) = streams.accept(frame) else { break };
        reply.inspect(|reply| assert!(wire::Frame::read(&mut &reply[..]).is_ok()));
        streams.is_news(kind, number);
        assert!(streams.open.len() == 2 && streams.frame_size > 0);
        for stream in streams.open.values() {
            assert_eq!(stream.queued() + stream.may_receive as usize, wire::OUR_WINDOW as usize);
        }
    }
}

fn read_log(text: &str) {
    let mut log = log::Log::default();
    text.lines().for_each(|line| _ = log.take(line, str::to_owned));
    assert!([log.about("a", 0), log.latest(0)].into_iter().flatten().all(|message| message.len() <= 4 * 500));
}

/// Whatever comes after a password, it is not shown.
fn read_name(bytes: &[u8]) {
    Parts::parse(bytes).inspect(|parts| assert!(bytes.ends_with(parts.path) && !parts.remote().is_empty()));
    Secrets::of(bytes).hide_in(&String::from_utf8_lossy(bytes));
    without_secrets(bytes);
    if !bytes.contains(&0xff) {
        assert!(!without_secrets(&[b"nas,pass=\xff", bytes].concat()).contains(&0xff));
    }
}
