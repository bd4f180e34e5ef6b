//! Edits a genuine set as the input says, with the CRCs mended so that the edits get past them, and runs
//! every reader over the result. Run it with `cargo +nightly fuzz run reader`.
#![no_main]

#[path = "../../tests/common/forge.rs"]
mod forge;

use std::io::{Cursor, sink};
use std::sync::LazyLock;

use srfc::container::{self, Shard, ShardSet};
use srfc::{Codec, Field, Params, Reach};

const DATA: &[u8] = &[0x5a; 300];

static SETS: LazyLock<[Vec<Vec<u8>>; 2]> = LazyLock::new(|| {
    let params = Params::new(2, 8).with_eavesdropper(1, 0).with_locality(2).with_global_parities(1);
    [params, params.with_field(Field::Binary)]
        .map(|params| container::seal(&Codec::new(params).unwrap(), DATA).unwrap())
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    drop(container::check(input));
    let mut files = SETS[input.len() % 2].clone();
    for &[kind, which, place, value] in input.as_chunks().0.iter().take(24) {
        let place = usize::from(place);
        // The top bit applies the edit to every shard.
        for file in files
            .iter_mut()
            .enumerate()
            .filter(|(at, _)| which >= 128 || *at == usize::from(which % 8))
            .map(|f| f.1)
        {
            let intact = file.len() > forge::HEADER + 8 && Shard::open(&file[..68]).is_ok();
            match kind % 5 {
                0 => file.truncate(2 * place),
                1 => file.extend(std::iter::repeat_n(value, place)),
                2 => file.iter_mut().skip(2 * place).take(1).for_each(|byte| *byte ^= value),
                3 if intact => forge::alter_header(file, 8 + place % 56, &[value]),
                _ if intact => forge::alter(file, 0, |stored| stored[place % stored.len()] ^= value),
                _ => {}
            }
        }
    }
    assert!(container::open(&files).ok().is_none_or(|data| data == DATA));
    files.iter().for_each(|file| drop(container::check(file)));
    for mut set in
        ShardSet::group(files.iter().filter_map(|file| Shard::open_seekable(Cursor::new(file)).ok())).unwrap()
    {
        assert_eq!(set.join(sink()).is_ok(), set.verify().unwrap().loss.is_none());
        drop(set.join_range(input.len() as u64 * 7, 50, sink()));
        drop(set.rebuild(&mut [(0, sink()), (9, sink())]));
        drop(set.repair(1, Reach::Wide, sink()));
    }
});
