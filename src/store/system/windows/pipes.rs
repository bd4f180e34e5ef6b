//! Two pipes that behave as one socket. A wait on a pipe has no time limit and cannot be called off, so a thread waits
//! on each, and callers wait on a queue.

use std::collections::VecDeque;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::net::Shutdown;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

/// The bytes that a pipe holds, and a queue.
pub const ROOM: usize = 256 << 10;

#[derive(Default)]
struct Waiting {
    bytes: VecDeque<u8>,
    is_closed: bool,
    /// How long a writer waits for room.
    timeout: Option<Duration>,
}

#[derive(Default)]
struct Queue {
    waiting: Mutex<Waiting>,
    changed: Condvar,
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What is in it can still be read.
    fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_all();
    }
}

impl Read for &Queue {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let waited = self.changed.wait_while(self.lock(), |it| it.bytes.is_empty() && !it.is_closed);
        let read = waited.unwrap_or_else(PoisonError::into_inner).bytes.read(buffer);
        self.changed.notify_all();
        read
    }
}

impl Write for &Queue {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_full = |it: &mut Waiting| it.bytes.len() == ROOM && !it.is_closed;
        let waiting = self.lock();
        let mut waiting = match waiting.timeout {
            Some(time) => {
                self.changed
                    .wait_timeout_while(waiting, time, is_full)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0
            }
            None => self.changed.wait_while(waiting, is_full).unwrap_or_else(PoisonError::into_inner),
        };
        match ROOM - waiting.bytes.len() {
            _ if waiting.is_closed => Err(io::ErrorKind::BrokenPipe.into()),
            0 => Err(io::ErrorKind::WouldBlock.into()),
            room => {
                waiting.bytes.write(&bytes[..room.min(bytes.len())]).inspect(|_| self.changed.notify_all())
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Copies until either side ends or fails.
fn pump(mut from: impl Read, mut to: impl Write) {
    let mut buffer = vec![0; ROOM];
    while let Ok(read @ 1..) = from.read(&mut buffer)
        && to.write_all(&buffer[..read]).is_ok()
    {}
}

#[derive(Default)]
struct Queues {
    incoming: Arc<Queue>,
    outgoing: Arc<Queue>,
}

impl Drop for Queues {
    fn drop(&mut self) {
        self.incoming.close();
        self.outgoing.close();
    }
}

/// This end of a child's standard input and output, with the calls of a `UnixStream`. Its threads end with the child.
pub struct Socket(Arc<Queues>);

impl Socket {
    pub(super) fn new(from_child: PipeReader, to_child: PipeWriter) -> io::Result<Self> {
        let queues = Queues::default();
        let (incoming, outgoing) = (queues.incoming.clone(), queues.outgoing.clone());
        thread::Builder::new().spawn(move || {
            pump(from_child, &*incoming);
            incoming.close();
        })?;
        thread::Builder::new().spawn(move || {
            pump(&*outgoing, to_child);
            outgoing.close();
        })?;
        Ok(Self(Arc::new(queues)))
    }

    pub fn try_clone(&self) -> io::Result<Self> {
        Ok(Self(self.0.clone()))
    }

    pub fn set_write_timeout(&self, timeout: Option<Duration>) -> io::Result<()> {
        self.0.outgoing.lock().timeout = timeout;
        Ok(())
    }

    pub fn shutdown(&self, which: Shutdown) -> io::Result<()> {
        if which != Shutdown::Write {
            self.0.incoming.close();
        }
        if which != Shutdown::Read {
            self.0.outgoing.close();
        }
        Ok(())
    }
}

impl Read for &Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&*self.0.incoming).read(buffer)
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&*self).read(buffer)
    }
}

impl Write for &Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&*self.0.outgoing).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&*self).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A socket, and what a child would read from and write to.
    fn pair() -> (Socket, PipeReader, PipeWriter) {
        let ((input, to_child), (from_child, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
        (Socket::new(from_child, to_child).unwrap(), input, output)
    }

    #[test]
    fn all_that_was_written_arrives_before_the_end() {
        let (socket, input, output) = pair();
        let sent: Vec<u8> = (0..5 * ROOM).map(|at| (at % 251) as u8).collect();
        let mut echoed = Vec::new();
        thread::scope(|scope| {
            scope.spawn(|| pump(input, output));
            scope.spawn(|| {
                (&socket).write_all(&sent).and_then(|()| socket.shutdown(Shutdown::Write)).unwrap()
            });
            (&socket).read_to_end(&mut echoed).unwrap();
        });
        assert!(echoed == sent);
    }

    #[test]
    fn a_child_that_is_stuck_holds_nobody_up() {
        let (mut socket, _input, _output) = pair();
        socket.set_write_timeout(Some(Duration::from_millis(20))).unwrap();
        assert_eq!(socket.write_all(&vec![0; 8 * ROOM]).unwrap_err().kind(), io::ErrorKind::WouldBlock);
        let mut other = socket.try_clone().unwrap();
        let reader = thread::spawn(move || other.read(&mut [0]).unwrap());
        socket.shutdown(Shutdown::Both).unwrap();
        assert_eq!(reader.join().unwrap(), 0);
        assert_eq!(socket.write(&[0]).unwrap_err().kind(), io::ErrorKind::BrokenPipe);
    }
}
