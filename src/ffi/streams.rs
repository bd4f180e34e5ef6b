//! Sealed shards, through the caller's functions, in bounded memory.

use std::ffi::{c_int, c_void};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::OnceLock;

use super::args;
use super::codec::{get, srfc_codec};
use super::coding::reach;
use super::source::{Callback, srfc_source};
use super::states::{SRFC_SHARD_DAMAGED, SRFC_SHARD_FOREIGN, state_of};
use super::status::{Failure, guard, srfc_status};
use crate::container::{Error, MAX_SHARDS, Shard, ShardSet, Writer};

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
}

type Source = Stream<unsafe extern "C" fn(*mut c_void, u64, *mut u8, *mut usize) -> c_int>;
type Output = Stream<unsafe extern "C" fn(*mut c_void, *const u8, usize) -> c_int>;

#[derive(Clone, Copy)]
struct Input<'a> {
    source: Source,
    /// Its place in the caller's list.
    slot: usize,
    position: u64,
    len: u64,
    /// Why a read first failed. The reader of a set goes on without the shard, and does not pass that on.
    failure: &'a OnceLock<String>,
}

// SAFETY: only a codec that was given threads moves a stream to another thread, and the header says so.
unsafe impl<F: Send> Send for Stream<F> {}

impl<F> Stream<F> {
    /// The function must do as the header says, with this stream, for as long as the result lives.
    unsafe fn new(name: &'static str, serve: Option<F>, stream: *mut c_void) -> Result<Self, Failure> {
        Ok(Self { serve: serve.ok_or_else(|| args::null(name.into()))?, stream })
    }
}

fn outcome(returned: c_int) -> io::Result<()> {
    if returned == 0 { Ok(()) } else { Err(io::Error::other(format!("the callback returned {returned}"))) }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (Stream { serve, stream }, mut len) = (self.source, buffer.len());
        if len == 0 {
            return Ok(0);
        }
        // SAFETY: the buffer is borrowed exclusively, and whoever made `source` vouched for the function.
        let mut read = outcome(unsafe { serve(stream, self.position, buffer.as_mut_ptr(), &raw mut len) });
        if read.is_ok() && len > buffer.len() {
            read = Err(io::Error::other("the callback claims more bytes than it had room for"));
        }
        read.inspect_err(|cause| _ = self.failure.set(cause.to_string()))?;
        self.position = self.position.saturating_add(len as u64);
        Ok(len)
    }
}

impl Seek for Input<'_> {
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

/// The caller's streams of sealed shards, as srfc_open_stream() takes them.
struct Inputs {
    read: Source,
    streams: Vec<*mut c_void>,
    lens: Vec<u64>,
    places: Vec<usize>,
    failures: Vec<OnceLock<String>>,
}

impl Inputs {
    unsafe fn new(
        read: srfc_reader,
        shards: *const *mut c_void,
        shard_lens: *const u64,
        places: *const u32,
        count: usize,
    ) -> Result<Self, Failure> {
        // SAFETY: passed on from the caller. The lists are copied before the first callback.
        unsafe {
            Ok(Self {
                streams: args::shard_list("shards", shards, count)?.to_vec(),
                lens: args::list("shard_lens", shard_lens, if shard_lens.is_null() { 0 } else { count })?
                    .to_vec(),
                places: args::indices("places", places, if places.is_null() { 0 } else { count })?,
                read: Stream::new("read", read, std::ptr::null_mut())?,
                failures: vec![OnceLock::new(); count],
            })
        }
    }

    /// The set that is plainly meant among them.
    fn set(&self) -> Result<ShardSet<Input<'_>>, Error> {
        let place = |slot: usize| self.places.get(slot).copied().unwrap_or(0);
        let (mut found, mut headless, mut refusal) = (Vec::new(), Vec::new(), Error::NoShards);
        for (slot, &stream) in self.streams.iter().enumerate().filter(|(_, stream)| !stream.is_null()) {
            let (source, len) = (Stream { stream, ..self.read }, self.lens.get(slot).copied().unwrap_or(0));
            let input = Input { source, slot, position: 0, len, failure: &self.failures[slot] };
            match if self.lens.is_empty() { Shard::open(input) } else { Shard::open_seekable(input) } {
                Ok(shard) => found.push(shard.found_in(place(slot))),
                Err(error) => {
                    if len > 0 && !matches!(error, Error::UnsupportedVersion(_)) {
                        headless.push(input);
                    }
                    refusal = error;
                }
            }
        }
        if found.is_empty() {
            return Err(refusal);
        }
        let mut set = ShardSet::take_obvious(&mut ShardSet::group(found)?)?;
        for input in headless {
            if let Err(error @ Error::Codec(_)) = set.adopt(input, |shard| shard.found_in(place(input.slot)))
            {
                return Err(error);
            }
        }
        Ok(set)
    }

    /// A call that fails for want of good shards blames a stream that could not be read, if there is one. The data
    /// may be whole, and the caller can try again.
    fn failure(&self, error: Error) -> Failure {
        use crate::Error::{TooFewShards, WideRepairNeeded};
        let is_for_want_of_shards = match &error {
            Error::Codec(error) => matches!(error, TooFewShards { .. } | WideRepairNeeded { .. }),
            Error::Write { .. } | Error::RangePastEnd { .. } | Error::TooManyShards => false,
            _ => true,
        };
        match self.failures.iter().enumerate().find_map(|(slot, cause)| Some((slot, cause.get()?))) {
            Some((slot, cause)) if is_for_want_of_shards => Failure::new(
                srfc_status::SRFC_ERR_STREAM,
                format_args!("shards[{slot}] could not be read ({cause}), and the call failed: {error}"),
            ),
            _ => failure(error),
        }
    }
}

/// The streams of a list, each with `write`. They must be distinct, and not NULL.
unsafe fn outputs(
    write: srfc_writer,
    shards: *const *mut c_void,
    count: usize,
) -> Result<Vec<Output>, Failure> {
    // SAFETY: passed on from the caller.
    let (streams, blank) = unsafe {
        (args::shard_list("shards", shards, count)?, Stream::new("write", write, std::ptr::null_mut())?)
    };
    // Sealed shards are few, and more than that are refused later.
    for (at, stream) in streams.iter().enumerate().take(MAX_SHARDS) {
        if stream.is_null() {
            return Err(args::null(args::entry("shards", at)));
        } else if let Some(earlier) = streams[..at].iter().position(|other| other == stream) {
            return Err(args::overlap(args::entry("shards", at), args::entry("shards", earlier)));
        }
    }
    Ok(streams.iter().map(|&stream| Stream { stream, ..blank }).collect())
}

/// srfc_seal() for data of any length, in a few megabytes of memory. It reads the stream `data` to its end, and
/// writes sealed shard i to the stream `shards[i]`, about 32 KiB at a time. A stream is any pointer that your
/// functions know what to do with, such as a FILE *. After an error, discard what was written.
///
/// `source` may be NULL, for pads from the cipher. If the codec has threads, they call `write` too, for
/// different shards at once.
///
/// Errors: those of srfc_seal_with_source(), SRFC_ERR_STREAM, and _OVERLAP if two of `shards` are the same.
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
        let (codec, reader) = (get(codec)?, Stream::new("read", read, data)?);
        let data = Input { source: reader, slot: 0, position: 0, len: 0, failure: &OnceLock::new() };
        let sinks = outputs(write, shards, shard_count)?;
        let mut writer = Writer::start(codec, sinks, Callback::optional(source, context)).map_err(failure)?;
        writer.read_from(data).map_err(failure)?;
        writer.finish().map(drop).map_err(failure)
    })
}

/// srfc_open_placed() in a few megabytes of memory. It reads the streams `shards[i]`, of which NULL ones are
/// missing, and writes `len` bytes from `offset` on to the stream `data`, or fewer if the data ends first. For all
/// of it, pass 0 and UINT64_MAX. No byte is written before it is checked, so after an error, what was written is a
/// correct start.
///
/// If `read` fails on a shard, the call goes on without what it could not read, and that shard's state is
/// SRFC_SHARD_DAMAGED. If the call then fails, it gives SRFC_ERR_STREAM, since the data need not be lost.
///
/// With `shard_lens`, it reads only the frames that it needs. If that is NULL, as for pipes, each shard is read
/// once, from its start, and the frames before `offset` are decoded too. `places` may be NULL.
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
        let inputs = Inputs::new(read, shards, shard_lens, places, count)?;
        let failure = |error| inputs.failure(error);
        let mut set = inputs.set().map_err(failure)?;
        if !states.is_null() {
            let verdict = set.verify().map_err(failure)?;
            let states = args::output("states", states, count, [])?;
            for (state, failure) in states.iter_mut().zip(&inputs.failures) {
                *state = if failure.get().is_some() { SRFC_SHARD_DAMAGED } else { SRFC_SHARD_FOREIGN };
            }
            set.shards().iter().for_each(|shard| states[shard.get_ref().slot] = state_of(shard.findings()));
            verdict.loss.map_or(Ok(()), Err).map_err(failure)?;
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
        let inputs = Inputs::new(read, shards, shard_lens, std::ptr::null(), count)?;
        let repaired = inputs.set().and_then(|mut set| set.repair(target as usize, reach, sink));
        repaired.map(drop).map_err(|error| inputs.failure(error))
    })
}
