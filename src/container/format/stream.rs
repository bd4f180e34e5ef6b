//! Reads at any offset of a file, or at growing offsets of a stream that cannot seek.

use std::io::{self, Read, Seek, SeekFrom};

type SeekFn<R> = fn(&mut R, SeekFrom) -> io::Result<u64>;

#[derive(Debug)]
pub(crate) struct Stream<R> {
    pub(crate) reader: R,
    /// How to seek, and where the file starts in the reader.
    seek: Option<(SeekFn<R>, u64)>,
    /// The offset of the next byte, unless an error has left it unknown.
    pub(crate) position: Option<u64>,
    pub(crate) size: Option<u64>,
    pub(crate) bytes_read: u64,
}

impl<R: Read> Stream<R> {
    pub(crate) fn once(reader: R) -> Self {
        Self { reader, seek: None, position: Some(0), size: None, bytes_read: 0 }
    }

    pub(crate) fn seekable(mut reader: R) -> io::Result<Self>
    where
        R: Seek,
    {
        let start = reader.stream_position()?;
        let size = reader.seek(SeekFrom::End(0))?.saturating_sub(start);
        Ok(Self { reader, seek: Some((R::seek, start)), position: None, size: Some(size), bytes_read: 0 })
    }

    /// The size, if any part can be read at any time.
    pub(crate) fn seekable_size(&self) -> Option<u64> {
        self.seek.and(self.size)
    }

    /// Fills `buffer`, or as much of it as the file has from `offset` on.
    pub(crate) fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if self.size.is_some_and(|size| offset >= size) {
            return Ok(0);
        }
        let mut reached = offset;
        match (self.position.take(), self.seek) {
            (Some(position), _) if position == offset => {}
            (_, Some((seek, start))) => drop(seek(&mut self.reader, SeekFrom::Start(start + offset))?),
            (Some(position), None) if position < offset => {
                let skipped = io::copy(&mut (&mut self.reader).take(offset - position), &mut io::sink())?;
                self.bytes_read += skipped;
                reached = position + skipped;
            }
            _ => return Err(io::Error::other("the stream was already read, and cannot seek")),
        }
        let (read, outcome) = read_fully(&mut self.reader, buffer);
        self.bytes_read += read as u64;
        outcome?;
        self.position = Some(reached + read as u64);
        if read < buffer.len() {
            self.size = self.position;
        }
        Ok(read)
    }
}

/// Reads until the buffer is full, the stream ends or it fails. Returns the bytes read in any case.
pub(crate) fn read_fully(reader: &mut impl Read, buffer: &mut [u8]) -> (usize, io::Result<()>) {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return (filled, Err(cause)),
        }
    }
    (filled, Ok(()))
}
