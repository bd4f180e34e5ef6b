//! Counts the heap: plans that do not allocate, scratch that does not grow, and secrets that are wiped.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use common::*;
use srfc::vector::{self, VectorCodec};
use srfc::{Codec, Profile, Reach, container};

const MARKER: &[u8; 16] = b"-very-secret-16-";

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
    /// While it is set, how many freed blocks have held the marker.
    static UNWIPED: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Watching;

#[global_allocator]
static HEAP: Watching = Watching;

// SAFETY: every call is passed on to the system allocator. Blocks start as zeros, so reading one is sound.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: passed on from the caller.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block is live until it is passed on.
        unsafe {
            let holds_marker =
                || std::slice::from_raw_parts(block, layout.size()).windows(16).any(|bytes| bytes == MARKER);
            UNWIPED.set(UNWIPED.get().map(|count| count + usize::from(holds_marker())));
            System.dealloc(block, layout);
        }
    }
}

fn allocated_by(work: impl FnOnce()) -> usize {
    let before = ALLOCATED.get();
    work();
    ALLOCATED.get() - before
}

#[test]
fn prepared_plans_never_allocate() {
    for params in variants(Profile::Lrc).chain([Profile::Wide.params()]).chain(variants(Profile::Compact)) {
        let (codec, kept) = (Codec::new(params).unwrap(), without(params.total_shards, &[0, 3, 9]));
        let (decode, repair) =
            (codec.prepare_decode(&kept).unwrap(), codec.prepare_repair(3, &kept, Reach::Wide).unwrap());
        for len in [0, 1, codec.row_len() - 1, 3 * codec.row_len() + 5, 12 << 20] {
            let message = vec![9; len];
            let shards = codec.encode(&message).unwrap();
            let (present, mut decoded, mut rebuilt) =
                (keeping(&shards, &kept), vec![0; len], vec![0; shards[3].len()]);
            assert_eq!(allocated_by(|| decode.run(&present, &mut decoded).unwrap()), 0);
            assert_eq!(allocated_by(|| repair.run(&present, &mut rebuilt).unwrap()), 0);
            assert!(decoded == message && rebuilt == shards[3]);
        }
    }
}

#[test]
fn scratch_memory_does_not_grow_with_the_message() {
    let scratch = |profile: Profile, rows: usize| {
        let codec = Codec::new(profile).unwrap();
        let mut message = vec![1; rows * codec.row_len() + 100];
        let mut shards = vec![vec![0; codec.shard_len(message.len()).unwrap()]; 20];
        let encode = allocated_by(|| codec.encode_into(&message, &mut shards).unwrap());
        assert_eq!(
            allocated_by(|| codec.encode_into(&message, &mut shards).unwrap()),
            0,
            "the plan is cached"
        );
        let present = keeping(&shards, &without(20, &[4]));
        encode + allocated_by(|| codec.decode_into(&present, &mut message).unwrap())
    };
    for profile in BOTH_KINDS {
        // Outside Linux this counts the pages for secrets too, which start at an offset that varies.
        let (small, large) = (scratch(profile, 2000), scratch(profile, 8000));
        let is_steady = if cfg!(target_os = "linux") { large == small } else { large <= small + (32 << 10) };
        assert!(is_steady && small < 1 << 20, "{profile}: {small} and {large}");
    }
}

#[test]
fn no_plaintext_or_pad_is_left_in_freed_memory() {
    let (message, randomness) = (MARKER.repeat(1000), MARKER.repeat(2000));
    UNWIPED.set(Some(0));
    let kept = {
        let codec = Codec::new(Profile::Default).unwrap();
        let shards = codec
            .encode_with_randomness(&message, &randomness[..codec.randomness_len(16_000).unwrap()])
            .unwrap();
        let (present, mut part) = (keeping(&shards, &without(20, &[0, 1, 5])), [0; 99]);
        codec.decode_range_into(&present, 16_000, 50, &mut part).unwrap();
        let decoded = codec.decode(&present, 16_000).unwrap();
        let opened = container::open(&container::seal(&codec, &message).unwrap()).unwrap();
        (decoded, opened, shards)
    };
    assert_eq!(UNWIPED.get(), Some(0));
    drop(kept);
    assert!(UNWIPED.take() >= Some(2 + 4), "the control: the caller's own two copies, and four pad shards");
}

#[test]
fn a_vector_code_keeps_the_same_two_promises() {
    for &profile in vector::Profile::ALL {
        let scratch = |len: usize| {
            let codec = VectorCodec::new(profile).unwrap();
            let mut message = MARKER.repeat(len / 16);
            let mut shards = vec![vec![0; codec.shard_len(message.len()).unwrap()]; 20];
            UNWIPED.set(Some(0));
            let encode = allocated_by(|| codec.encode_into(&message, &mut shards).unwrap());
            let present = keeping(&shards, &without(20, &[4]));
            let decode = allocated_by(|| codec.decode_into(&present, &mut message).unwrap());
            drop(codec);
            assert_eq!(UNWIPED.take(), Some(0));
            encode + decode
        };
        // The last rows differ a little.
        assert!(scratch(60_000_000) < scratch(30_000_000) + 50_000, "{profile}");
    }
}
