//! Which memory a core dump would hold, as `/proc/self/smaps` says. It is one test, so that nothing else allocates.
#![cfg(target_os = "linux")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};

use srfc::container::{self, Shard, ShardSet, Writer};
use srfc::{Codec, Profile, ReadRng};

const ARENA_LEN: usize = 64 << 20;

/// A host's allocator. Once it has an arena, it hands that out from the start, and takes nothing of it back.
struct Heap {
    arena: AtomicPtr<u8>,
    used: AtomicUsize,
}

#[global_allocator]
static HEAP: Heap = Heap { arena: AtomicPtr::new(std::ptr::null_mut()), used: AtomicUsize::new(0) };

// SAFETY: each block is a new, aligned part of the arena, which is never unmapped, or else the system allocator's.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let arena = self.arena.load(Ordering::Relaxed);
        let start = |used: usize| used.next_multiple_of(layout.align());
        let take =
            |used| Some(start(used) + layout.size()).filter(|&end| !arena.is_null() && end < ARENA_LEN);
        match self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take) {
            Ok(used) => arena.wrapping_add(start(used)),
            // SAFETY: passed on from the caller.
            Err(_) => unsafe { System.alloc(layout) },
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let arena = self.arena.load(Ordering::Relaxed);
        if arena.is_null() || block.addr().wrapping_sub(arena.addr()) >= ARENA_LEN {
            // SAFETY: it is the system allocator's.
            unsafe { System.dealloc(block, layout) }
        }
    }
}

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
    are_undumped(start.addr()..end.addr())
}

fn are_undumped(addresses: Range<usize>) -> bool {
    undumped().iter().any(|range| range.start <= addresses.start && addresses.end <= range.end)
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
fn core_dumps() {
    if !advice_is_followed() {
        return eprintln!("skipped: this kernel or emulator ignores MADV_DONTDUMP");
    }
    plaintext_pads_and_shares_are_left_out();
    scratch_memory_stays_as_it_is();
    the_hosts_own_advice_stands();
}

/// `allocations.rs` checks the same of the heap, where this memory is not.
fn scratch_memory_stays_as_it_is() {
    for profile in [Profile::Default, Profile::Compact] {
        let codec = Codec::new(profile).unwrap();
        let plan = codec.prepare_decode(&(3..20).collect::<Vec<_>>()).unwrap();
        let [short, long] = [100, 1000].map(|rows| {
            let mut message = vec![1; rows * codec.row_len() + 100];
            let shards: Vec<_> = codec.encode(&message).unwrap().into_iter().map(Some).collect();
            codec.decode_into(&shards, &mut message).unwrap();
            let before = undumped();
            plan.run(&shards, &mut message).unwrap();
            assert_eq!(undumped(), before, "a prepared plan has its memory");
            undumped_len()
        });
        assert_eq!(short, long);
    }
}

fn the_hosts_own_advice_stands() {
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new mapping touches no memory that is in use, and the advice changes no byte.
    let arena = unsafe {
        let arena = libc::mmap(std::ptr::null_mut(), ARENA_LEN, access, kind, -1, 0);
        assert_eq!(libc::madvise(arena, ARENA_LEN, libc::MADV_DONTDUMP), 0);
        arena.cast::<u8>()
    };
    HEAP.arena.store(arena, Ordering::Relaxed);
    let data = vec![7; 300_000];
    let codec = Codec::new(Profile::Disks).unwrap();
    assert!(container::open(&container::seal(&codec, &data).unwrap()).unwrap() == data);
    drop(codec);
    let used = HEAP.used.swap(ARENA_LEN, Ordering::Relaxed);
    assert!((data.len()..ARENA_LEN).contains(&used), "the control: the arena was the heap throughout");
    assert!(are_undumped(arena.addr()..arena.addr() + used));
}

fn plaintext_pads_and_shares_are_left_out() {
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
