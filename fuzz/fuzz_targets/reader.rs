//! Edits the files of a genuine set in four places as the input says, with the CRCs mended so that the edits get
//! past them, and runs every reader over the result. If only one place was touched, each must give the data, and
//! no place may be offered a shard of another. Run it with `cargo +nightly fuzz run reader`.
#![no_main]

#[path = "../../tests/common/counterfeit.rs"]
mod counterfeit;
#[path = "../../tests/common/forge.rs"]
mod forge;

use std::io::{Cursor, sink};
use std::sync::LazyLock;

use counterfeit::{counterfeit, stub};
use srfc::container::{self, Shard, ShardSet};
use srfc::{Codec, Field, Params, Reach};

type Files = Vec<Vec<u8>>;

const PLACES: usize = 4;
const SHARDS: usize = 8;

/// Some data and its shard files, in format versions 1 and 2. The third of each has two frames, so that they can
/// be shifted.
static SETS: LazyLock<[(Vec<u8>, Files); 6]> = LazyLock::new(|| {
    let params = Params::new(1, SHARDS).with_eavesdropper(2, 0).with_locality(2).with_global_parities(1);
    let (binary, compact) = (params.with_field(Field::Binary), params.to_compact());
    [
        (params, 300),
        (binary, 300),
        (params, 33_000),
        (compact, 300),
        (binary.to_compact(), 300),
        (compact, 99_000),
    ]
    .map(|(params, len)| {
        let data = vec![0x5a; len];
        let files = container::seal(&Codec::new(params).unwrap(), &data).unwrap();
        (data, files)
    })
});

fn edit(file: &mut Vec<u8>, kind: u8, at: usize, value: u8) {
    let intact = file.len() > forge::HEADER + 8 && Shard::open(&file[..68]).is_ok();
    let offset = (2 * at).min(file.len());
    match kind {
        0 => file.truncate(offset),
        1 => file.extend(std::iter::repeat_n(value, at)),
        2 => file.iter_mut().skip(offset).take(1).for_each(|byte| *byte ^= value),
        3 => drop(file.drain(offset..file.len().min(offset + usize::from(value)))),
        4 => file.insert(offset, value),
        5 if intact => forge::alter_header(file, 8 + at % 56, &[value]),
        _ if intact => forge::alter(file, 0, |stored| stored[at % stored.len()] ^= value),
        _ => {}
    }
}

fn read_everything(set: &mut ShardSet<Cursor<&Vec<u8>>>, start: u64) {
    drop(set.join(sink()));
    drop(set.salvage(sink()));
    drop(set.join_range(start, 50, sink()));
    drop(set.repair(1, Reach::Wide, sink()));
    drop(set.rebuild(&mut [(0, sink()), (9, sink())]));
    drop(set.refresh(&mut Vec::from_iter((0..SHARDS).map(|index| (index, sink())))));
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    drop(container::check(input));
    let (data, genuine) = &SETS[[0, 1, 0, 1, 0, 1, 0, 2][input.len() % 8] + input.len() / 8 % 2 * 3];
    let mut files: Vec<(usize, Vec<u8>)> = (0..PLACES).cycle().zip(genuine.iter().cloned()).collect();
    let mut touched = [false; PLACES];
    for &[kind, which, at, value] in input.as_chunks().0.iter().take(12) {
        // Most edits fall in place 1. The top bit applies one to every file of its place.
        let place = if which & 0x70 == 0 { usize::from(which) % PLACES } else { 1 };
        touched[place] = true;
        let (at, first) = (usize::from(at), usize::from(value % 12));
        let added = match kind % 10 {
            8 => vec![stub(&genuine[0], 4 * at + first % 4)],
            9 => counterfeit(&genuine[0], &vec![value; 2 * at], first..first + usize::from(which % 8)),
            kind => {
                let there = files.iter_mut().filter(|file| file.0 == place).enumerate();
                let chosen = there.filter(|(number, _)| which >= 128 || *number == usize::from(which % 4));
                chosen.for_each(|(_, (_, file))| edit(file, kind, at, value));
                Vec::new()
            }
        };
        files.splice(..0, added.into_iter().map(|file| (place, file)));
    }
    files.iter().for_each(|(_, file)| drop(container::check(file)));
    drop(container::open(&files.iter().map(|(_, file)| file).collect::<Vec<_>>()));

    let open = |(place, file)| Some(Shard::open_seekable(Cursor::new(file)).ok()?.found_in(place));
    let mut sets =
        ShardSet::group(files.iter().map(|(place, file)| (*place, file)).filter_map(open)).unwrap();
    if touched.iter().filter(|touched| **touched).count() <= 1 {
        assert!(container::open_placed(&files).unwrap() == *data);
        let mut set = ShardSet::take_obvious(&mut sets).unwrap();
        assert!(set.verify().unwrap().loss.is_none());
        assert!(set.shards().iter().all(|shard| touched[shard.place()] || !shard.findings().is_faulty()));
        let mut placement = set.placement(PLACES, set.expected_shards());
        for index in 0..SHARDS {
            assert!(placement.choose(index, &[0, 1, 2, 3]).is_none_or(|place| place == index % PLACES));
        }
        let mut targets = Vec::from_iter((0..SHARDS).map(|index| (index, Vec::new())));
        set.refresh(&mut targets).unwrap();
        assert!(
            container::open(&Vec::from_iter(targets.into_iter().map(|(_, file)| file))).unwrap() == *data
        );
        sets.push(set);
    }
    sets.iter_mut().for_each(|set| read_everything(set, input.len() as u64 * 7));
});
