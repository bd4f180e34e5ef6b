//! Which memory a core dump would hold, as `/proc/self/smaps` says. It is one test, so that nothing else allocates.
#![cfg(target_os = "linux")]

use std::io::{self, Read, Write};
use std::ops::Range;

use srfc::container::{Shard, ShardSet, Writer};
use srfc::{Codec, Profile, ReadRng};

fn undumped() -> Vec<Range<usize>> {
    let smaps = std::fs::read_to_string("/proc/self/smaps").unwrap();
    let addresses = |line: &str| {
        let (start, end) = line.split(' ').next()?.split_once('-')?;
        Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
    };
    let flags = smaps.lines().filter(|line| line.starts_with("VmFlags:"));
    let mappings = smaps.lines().filter_map(addresses).zip(flags);
    mappings.filter(|(_, flags)| flags.split(' ').any(|flag| flag == "dd")).map(|(range, _)| range).collect()
}

fn undumped_len() -> usize {
    undumped().iter().map(Range::len).sum()
}

fn is_undumped(bytes: &[u8]) -> bool {
    let Range { start, end } = bytes.as_ptr_range();
    undumped().iter().any(|range| range.start <= start.addr() && end.addr() <= range.end)
}

/// An emulator may accept the advice and ignore it.
fn advice_is_followed() -> bool {
    let mut memory = vec![0_u8; 1 << 17];
    let start = memory.as_ptr().addr().wrapping_neg() % (1 << 16);
    let pages = &mut memory[start..start + (1 << 16)];
    [libc::MADV_DONTDUMP, libc::MADV_DODUMP].map(|advice| {
        // SAFETY: this advice changes no byte and no access right.
        unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), advice) };
        is_undumped(pages)
    }) == [true, false]
}

/// Checks each of the library's buffers that it is shown, but for the headers.
struct Probe<T> {
    inner: T,
    checked: usize,
}

impl<T> Probe<T> {
    fn new(inner: T) -> Self {
        Self { inner, checked: 0 }
    }

    fn check(&mut self, buffer: &[u8]) {
        if buffer.len() > 136 {
            assert!(is_undumped(buffer), "a buffer of {} bytes would be dumped", buffer.len());
            self.checked += 1;
        }
    }
}

impl<R: Read> Read for Probe<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.check(buffer);
        self.inner.read(buffer)
    }
}

impl<W: Write> Write for Probe<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.check(bytes);
        self.inner.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[test]
fn plaintext_pads_and_shares_are_left_out_and_the_heap_is_given_back_as_it_was() {
    if !advice_is_followed() {
        return eprintln!("skipped: this kernel or emulator ignores MADV_DONTDUMP");
    }
    let mut data = vec![0; 100_000];
    fastrand::Rng::with_seed(1).fill(&mut data);

    let before = undumped_len();
    let codec = Codec::new(Profile::Compact).unwrap();
    codec.encode(&data).unwrap();
    assert!(undumped_len() >= before + codec.row_len(), "the scratch memory holds a row of keystream");
    drop(codec);
    assert_eq!(undumped_len(), before);

    for profile in [Profile::Default, Profile::Compact] {
        let (mut input, mut pads) = (Probe::new(&data[..]), Probe::new(&data[1..]));
        let sinks = (0..20).map(|_| Probe::new(Vec::new())).collect();
        let mut writer =
            Writer::with_rng(&Codec::new(profile).unwrap(), sinks, ReadRng::new(&mut pads)).unwrap();
        writer.read_from(&mut input).unwrap();
        let files = writer.finish().unwrap();
        assert!(input.checked > 0 && pads.checked > 0 && files.iter().all(|file| file.checked > 0));

        let shards = files.iter().map(|file| Shard::open(Probe::new(&file.inner[..])).unwrap());
        let (mut set, mut out) = (ShardSet::new(shards.collect()).unwrap(), Probe::new(Vec::new()));
        set.join(&mut out).unwrap();
        assert!(out.checked > 0 && out.inner == data && set.shards()[0].get_ref().checked > 0);
        assert!(!is_undumped(&out.inner), "the control: the caller's own copy");
    }
    assert!(undumped_len() <= before + (4 << 20), "the pool is bounded");
}
