//! Shard files, through the caller's functions, in bounded memory.

use std::ffi::{c_int, c_void};
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::args;
use super::codec::{get, srfc_codec};
use super::coding::reach;
use super::sealed::{SRFC_SHARD_FOREIGN, state_of};
use super::source::{Callback, srfc_source};
use super::status::{Failure, guard, srfc_status};
use crate::container::{Error, Shard, ShardSet, Writer};

/// Reads up to `*len` bytes at `offset` of the caller's `stream` into `out`, sets `*len` to how many there were,
/// and returns 0. Only at the end of the stream may there be none. Any other result is an error. It must not
/// throw or longjmp.
///
/// Unless the stream's length was given, each call starts where the last one ended, so `offset` can be ignored.
pub type srfc_reader =
    Option<unsafe extern "C" fn(stream: *mut c_void, offset: u64, out: *mut u8, len: *mut usize) -> c_int>;

/// Appends all `len` bytes to the caller's `stream` and returns 0, or returns anything else to fail the call with
/// SRFC_ERR_STREAM. It must not throw or longjmp.
pub type srfc_writer =
    Option<unsafe extern "C" fn(stream: *mut c_void, bytes: *const u8, len: usize) -> c_int>;

/// One of the caller's streams, with the function that serves it.
#[derive(Clone, Copy)]
struct Stream<F> {
    serve: F,
    stream: *mut c_void,
    /// Its place in the caller's list.
    slot: usize,
    position: u64,
    len: u64,
}

type Input = Stream<unsafe extern "C" fn(*mut c_void, u64, *mut u8, *mut usize) -> c_int>;
type Output = Stream<unsafe extern "C" fn(*mut c_void, *const u8, usize) -> c_int>;

// SAFETY: only a codec that was given threads moves a stream to another thread, and the header says so.
unsafe impl<F: Send> Send for Stream<F> {}

impl<F> Stream<F> {
    /// The function must do as the header says, with this stream, for as long as the result lives.
    unsafe fn new(name: &str, serve: Option<F>, stream: *mut c_void) -> Result<Self, Failure> {
        let null = || Failure::new(srfc_status::SRFC_ERR_NULL, format_args!("{name} is NULL"));
        Ok(Self { serve: serve.ok_or_else(null)?, stream, slot: 0, position: 0, len: 0 })
    }
}

fn outcome(returned: c_int) -> io::Result<()> {
    if returned == 0 { Ok(()) } else { Err(io::Error::other(format!("the callback returned {returned}"))) }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut len = buffer.len();
        if len > 0 {
            // SAFETY: the buffer is borrowed exclusively, and whoever made `self` vouched for the function.
            outcome(unsafe { (self.serve)(self.stream, self.position, buffer.as_mut_ptr(), &raw mut len) })?;
        }
        if len > buffer.len() {
            return Err(io::Error::other("the callback claims more bytes than it had room for"));
        }
        self.position = self.position.saturating_add(len as u64);
        Ok(len)
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.len.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !bytes.is_empty() {
            // SAFETY: whoever made `self` vouched for the function.
            outcome(unsafe { (self.serve)(self.stream, bytes.as_ptr(), bytes.len()) })?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Here, unlike on buffers, a read or a write can fail.
fn failure(error: Error) -> Failure {
    match error {
        Error::Read(_) | Error::Write { .. } => Failure::new(srfc_status::SRFC_ERR_STREAM, error),
        other => other.into(),
    }
}

/// The set that is plainly meant among the caller's streams, as srfc_open_stream() takes them.
unsafe fn set_of(
    read: srfc_reader,
    shards: *const *mut c_void,
    shard_lens: *const u64,
    places: *const u32,
    count: usize,
) -> Result<ShardSet<Input>, Failure> {
    // SAFETY: passed on from the caller. The lists are copied before the first callback.
    let (blank, streams, lens, places) = unsafe {
        let streams = args::shard_list(shards, count)?.to_vec();
        let lens = args::list("shard_lens", shard_lens, if shard_lens.is_null() { 0 } else { count })?;
        let places = args::indices("places", places, if places.is_null() { 0 } else { count })?;
        (Stream::new("read", read, std::ptr::null_mut())?, streams, lens.to_vec(), places)
    };
    let locate = |shard: Shard<Input>| {
        let place = places.get(shard.get_ref().slot).copied();
        shard.found_in(place.unwrap_or(0))
    };
    let (mut found, mut headless, mut refusal) = (Vec::new(), Vec::new(), Error::NoShards);
    for (slot, stream) in streams.into_iter().enumerate().filter(|(_, stream)| !stream.is_null()) {
        let input = Input { stream, slot, len: lens.get(slot).copied().unwrap_or(0), ..blank };
        match if lens.is_empty() { Shard::open(input) } else { Shard::open_seekable(input) } {
            Ok(shard) => found.push(locate(shard)),
            Err(error) => {
                headless.extend(
                    Some(input).filter(|_| input.len > 0 && !matches!(error, Error::UnsupportedVersion(_))),
                );
                refusal = error;
            }
        }
    }
    if found.is_empty() {
        return Err(failure(refusal));
    }
    let mut set = ShardSet::take_obvious(&mut ShardSet::group(found)?)?;
    for input in headless {
        if let Err(Error::Codec(error)) = set.adopt(input, locate) {
            return Err(error.into());
        }
    }
    Ok(set)
}

/// srfc_seal() for data of any length, in a few megabytes of memory. It reads the stream `data` to its end, and
/// writes sealed shard i to the stream `shards[i]`, about 32 KiB at a time. A stream is any pointer that your
/// functions know what to do with, such as a FILE *. After an error, discard what was written.
///
/// `source` may be NULL, for pads from the cipher. If the codec has threads, they call `write` too, for
/// different shards at once.
///
/// Errors: those of srfc_seal_with_source(), and SRFC_ERR_STREAM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_seal_stream(
    codec: *const srfc_codec,
    read: srfc_reader,
    data: *mut c_void,
    write: srfc_writer,
    shards: *const *mut c_void,
    shard_count: usize,
    source: srfc_source,
    context: *mut c_void,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, data) = (get(codec)?, Stream::new("read", read, data)?);
        let sinks = args::shard_list(shards, shard_count)?.iter().map(|&shard| {
            args::handle("a shard", shard.cast::<()>())?;
            Stream::new("write", write, shard)
        });
        let sinks: Vec<Output> = sinks.collect::<Result<_, _>>()?;
        let mut writer = Writer::start(codec, sinks, Callback::optional(source, context)).map_err(failure)?;
        writer.read_from(data).map_err(failure)?;
        writer.finish().map(drop).map_err(failure)
    })
}

/// srfc_open_placed() in a few megabytes of memory. It reads the streams `shards[i]`, of which NULL ones are
/// missing, and writes `len` bytes from `offset` on to the stream `data`, or fewer if the data ends first. For all
/// of it, pass 0 and UINT64_MAX. No byte is written before it is checked, so after an error, what was written is a
/// correct start. A shard that cannot be read counts as damaged.
///
/// With `shard_lens`, it reads only the frames that it needs. If that is NULL, as for pipes, each shard is read
/// once, from its start. `places` may be NULL.
///
/// `states` is as for srfc_open(), and covers the whole of each shard. That takes a pass of its own, so it needs
/// either `shard_lens`, or NULL for `write`, which then only checks the shards.
///
/// Errors: those of srfc_open(), SRFC_ERR_STREAM, and _RANGE if `offset` is past the end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_open_stream(
    read: srfc_reader,
    shards: *const *mut c_void,
    shard_lens: *const u64,
    places: *const u32,
    count: usize,
    offset: u64,
    len: u64,
    write: srfc_writer,
    data: *mut c_void,
    states: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract. `states` is only borrowed while no callback runs and no list is.
    guard(|| unsafe {
        let only_checks = write.is_none() && !states.is_null();
        let sink = if only_checks { None } else { Some(Stream::new("write", write, data)?) };
        if !only_checks && !states.is_null() && shard_lens.is_null() {
            return Err(args::invalid("states and write need a pass each, so shard_lens must be given"));
        }
        let mut set = set_of(read, shards, shard_lens, places, count)?;
        if !states.is_null() {
            let verdict = set.verify().map_err(failure)?;
            let states = args::output("states", states, count, [])?;
            states.fill(SRFC_SHARD_FOREIGN);
            set.shards().iter().for_each(|shard| states[shard.get_ref().slot] = state_of(shard.findings()));
            verdict.loss.map_or(Ok(()), Err)?;
        }
        sink.map_or(Ok(()), |sink: Output| set.join_range(offset, len, sink).map(drop).map_err(failure))
    })
}

/// srfc_sealed_repair() in a few megabytes of memory. The helpers are passed as for srfc_open_stream(), and the
/// shard is written to the stream `out`. After an error, discard what was written.
///
/// Errors: those of srfc_sealed_repair(), and SRFC_ERR_STREAM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_sealed_repair_stream(
    target: u32,
    read: srfc_reader,
    shards: *const *mut c_void,
    shard_lens: *const u64,
    count: usize,
    flags: u32,
    write: srfc_writer,
    out: *mut c_void,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (reach, sink): (_, Output) = (reach(flags)?, Stream::new("write", write, out)?);
        let mut set = set_of(read, shards, shard_lens, std::ptr::null(), count)?;
        set.repair(target as usize, reach, sink).map(drop).map_err(failure)
    })
}
