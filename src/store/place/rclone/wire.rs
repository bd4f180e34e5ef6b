//! The little of HTTP/2 (RFC 9113) and of its header coding (RFC 7541) that it takes to talk to rclone.

use std::io::{self, Read};

pub const DATA: u8 = 0;
pub const HEADERS: u8 = 1;
pub const RESET: u8 = 3;
pub const SETTINGS: u8 = 4;
pub const PING: u8 = 6;
pub const GO_AWAY: u8 = 7;
pub const WINDOW_UPDATE: u8 = 8;

pub const END_STREAM: u8 = 1;
pub const ACK: u8 = 1;
pub const END_HEADERS: u8 = 4;
const PADDED: u8 = 8;
const PRIORITY: u8 = 32;

const TABLE_SIZE: u16 = 1;
const PUSH: u16 = 2;
pub const MOST_STREAMS: u16 = 3;
pub const STREAM_WINDOW: u16 = 4;
pub const FRAME_SIZE: u16 = 5;

pub const CANCEL: u32 = 8;
/// The window and the frame size that hold until a setting says otherwise.
pub const FIRST_WINDOW: u32 = 65_535;
pub const FIRST_FRAME_SIZE: u32 = 16_384;
/// What rclone may send on a new stream.
pub const OUR_WINDOW: u32 = 16 << 10;
const OUR_FRAME_SIZE: u32 = 32 << 10;
/// Each stream has its own window, so that of the whole connection need not hold anything back.
pub const OUR_CONNECTION_WINDOW: u32 = 1 << 30;

pub struct Frame {
    pub kind: u8,
    pub flags: u8,
    pub stream: u32,
    pub payload: Vec<u8>,
}

pub fn nonsense() -> io::Error {
    io::Error::other("rclone's answer makes no sense")
}

impl Frame {
    pub fn read(from: &mut impl Read) -> io::Result<Self> {
        let mut head = [0; 9];
        from.read_exact(&mut head)?;
        let [a, b, c, kind, flags, stream @ ..] = head;
        let len = u32::from_be_bytes([0, a, b, c]);
        // rclone neither pads its frames nor ranks its answers.
        if len > OUR_FRAME_SIZE || kind <= HEADERS && flags & (PADDED | PRIORITY) != 0 {
            return Err(nonsense());
        }
        let mut payload = Vec::with_capacity(len as usize);
        if from.take(len.into()).read_to_end(&mut payload)? < len as usize {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(Self { kind, flags, stream: u32::from_be_bytes(stream) & !(1 << 31), payload })
    }

    pub fn settings(&self) -> impl Iterator<Item = (u16, u32)> {
        let setting = |&[a, b, value @ ..]: &[u8; 6]| (u16::from_be_bytes([a, b]), u32::from_be_bytes(value));
        self.payload.as_chunks().0.iter().map(setting)
    }

    pub fn increment(&self) -> io::Result<u32> {
        let bytes = self.payload.first_chunk().ok_or_else(nonsense)?;
        Ok(u32::from_be_bytes(*bytes) & !(1 << 31))
    }
}

/// What comes before a payload of this length.
pub fn head(kind: u8, flags: u8, stream: u32, len: usize) -> Vec<u8> {
    [&(len as u32).to_be_bytes()[1..], &[kind, flags], &stream.to_be_bytes()].concat()
}

pub fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [&head(kind, flags, stream, payload.len()), payload].concat()
}

/// What a client says first. With no table of past headers, each answer can be read by itself.
pub fn greeting() -> Vec<u8> {
    let mut settings = Vec::new();
    for (name, value) in
        [(TABLE_SIZE, 0), (PUSH, 0), (STREAM_WINDOW, OUR_WINDOW), (FRAME_SIZE, OUR_FRAME_SIZE)]
    {
        settings.extend(name.to_be_bytes());
        settings.extend(value.to_be_bytes());
    }
    let window = frame(WINDOW_UPDATE, 0, 0, &OUR_CONNECTION_WINDOW.to_be_bytes());
    [b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_vec(), frame(SETTINGS, 0, 0, &settings), window].concat()
}

/// The headers of a request for the file `name`.
pub fn request(method: &str, name: &[u8], extra: Option<(&str, &str)>) -> Vec<u8> {
    let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b".-_".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let path = format!("/{}", name.iter().map(escape).collect::<String>());
    let usual = [(":method", method), (":scheme", "http"), (":authority", "rclone"), (":path", &path)];
    let mut block = Vec::new();
    for (name, value) in usual.into_iter().chain(extra) {
        block.push(0);
        push_text(&mut block, name);
        push_text(&mut block, value);
    }
    block
}

fn push_text(block: &mut Vec<u8>, text: &str) {
    block.push(text.len().min(127) as u8);
    if let Some(mut rest) = text.len().checked_sub(127) {
        while rest >= 128 {
            block.push(rest as u8 | 128);
            rest >>= 7;
        }
        block.push(rest as u8);
    }
    block.extend(text.as_bytes());
}

/// The headers of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer {
    pub status: u64,
    pub len: Option<u64>,
}

/// The statuses of the standard table, which start at this index.
const STATUSES: [u64; 7] = [200, 204, 206, 304, 400, 404, 500];
const FIRST_STATUS: usize = 8;
const CONTENT_LENGTH: usize = 28;

impl Answer {
    pub fn parse(mut block: &[u8]) -> Option<Self> {
        let mut status = None;
        let mut len = None;
        let status_at = |index: usize| STATUSES.get(index.checked_sub(FIRST_STATUS)?).copied();
        while let Some(&first) = block.first() {
            let index = match first {
                0x80.. => {
                    status = status.or(status_at(take_integer(&mut block, 7)?));
                    continue;
                }
                0x40.. => take_integer(&mut block, 6)?,
                0x20.. => {
                    take_integer(&mut block, 5)?;
                    continue;
                }
                _ => take_integer(&mut block, 4)?,
            };
            if index == 0 {
                take_number(&mut block)?;
            }
            let value = take_number(&mut block)?;
            if index == CONTENT_LENGTH {
                len = value;
            } else if status_at(index).is_some() {
                status = value;
            }
        }
        Some(Self { status: status?, len })
    }

    pub fn is_success(self) -> bool {
        matches!(self.status, 200 | 206)
    }
}

fn take_integer(block: &mut &[u8], bits: u32) -> Option<usize> {
    let full = (1 << bits) - 1;
    let mut value = usize::from(*block.split_off_first()?) & full;
    if value < full {
        return Some(value);
    }
    for shift in [0, 7, 14] {
        let byte = *block.split_off_first()?;
        value += usize::from(byte & 127) << shift;
        if byte < 128 {
            return Some(value);
        }
    }
    None
}

/// Takes a string, and gives its value if it is a decimal number.
fn take_number(block: &mut &[u8]) -> Option<Option<u64>> {
    let is_coded = *block.first()? >= 128;
    let len = take_integer(block, 7)?;
    let bytes = block.split_off(..len)?;
    Some(if is_coded {
        coded_number(bytes)
    } else {
        str::from_utf8(bytes).ok().and_then(|it| it.parse().ok())
    })
}

/// In the standard Huffman code, 0 to 2 are themselves in five bits, and 3 to 9 are 25 to 31 in six. Ones fill
/// the last byte.
fn coded_number(bytes: &[u8]) -> Option<u64> {
    let mut number: u64 = 0;
    let (mut code, mut bits) = (0, 0);
    for bit in bytes.iter().flat_map(|byte| (0..8).rev().map(move |at| u64::from(byte >> at & 1))) {
        code = code << 1 | bit;
        bits += 1;
        let digit = match (bits, code) {
            (5, 0..=2) => code,
            (6, 25..=31) => code - 22,
            (8, _) => return None,
            _ => continue,
        };
        number = number.checked_mul(10)?.checked_add(digit)?;
        (code, bits) = (0, 0);
    }
    (code == (1 << bits) - 1 && !bytes.is_empty()).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_gives_its_status_and_length() {
        // A new table size, status 206, a header with a name of its own, and the length 1039 in the Huffman code.
        let coded = [0x20, 0x8a, 0, 1, b'x', 1, b'7', 0x0f, 13, 0x83, 0b0000_1000, 0b0001_1001, 0b0111_1111];
        assert_eq!(Answer::parse(&coded), Some(Answer { status: 206, len: Some(1039) }));
        assert_eq!(Answer::parse(b"\x4e\x03403\x5c\x017"), Some(Answer { status: 403, len: Some(7) }));
        assert_eq!(Answer::parse(b"\x88\x5c\x02-1"), Some(Answer { status: 200, len: None }));
        assert_eq!(Answer::parse(&coded[..coded.len() - 1]), None);
        assert_eq!(Answer::parse(b"\x5c\x017"), None);
    }

    #[test]
    fn a_name_cannot_leave_its_place_or_add_a_query() {
        assert!(request("GET", b"a/../b?c%\xff", None).ends_with(b"/a%2F..%2Fb%3Fc%25%FF"));
        let long = request("GET", &[b'a'; 299], None);
        let mut rest = &long[long.len() - 303..];
        assert_eq!((take_integer(&mut rest, 7), rest.len()), (Some(300), 300));
    }
}
