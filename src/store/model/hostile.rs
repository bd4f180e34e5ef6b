//! What the owner of one place can do to it, knowing every header that any place has had.

use std::io::Cursor;

use fastrand::Rng;

use super::disk::State;
use crate::container::{Header, Shard, ShardSet, SplitId, Writer};
use crate::store::{Name, names};
use crate::{Codec, NoRng};

/// A whole set under this header, with data of the forger's own.
fn forgery(header: &Header) -> Vec<Vec<u8>> {
    let (codec, total) = (Codec::new(header.params).unwrap(), header.params.total_shards);
    let mut writer = Writer::start_as(header.split, &codec, vec![Vec::new(); total], None::<NoRng>).unwrap();
    writer.read_from(&b"forged"[..]).unwrap();
    let mut files = writer.finish().unwrap();
    for _ in 0..header.epoch {
        let shards = files.iter().map(|file| Shard::open_seekable(Cursor::new(file)).unwrap());
        let mut next: Vec<(usize, Vec<u8>)> = (0..total).map(|index| (index, Vec::new())).collect();
        ShardSet::new(shards.collect()).unwrap().refresh(&mut next).unwrap();
        files = next.into_iter().map(|(_, file)| file).collect();
    }
    files
}

fn any_name(set: Option<&Name>, header: &Header, index: usize, style: usize) -> std::ffi::OsString {
    match style {
        0 => names::shard(set, index),
        1 => names::numbered(names::shard(set, index)).nth(7).unwrap(),
        2 => names::pending(set, index, header.split, header.epoch),
        _ => format!("{}.copy", names::shard(set, index).display()).into(),
    }
}

pub fn attack(state: &mut State, place: usize, set: Option<&Name>, rng: &mut Rng) {
    let is_ours = |name: &std::ffi::OsString| names::set_in(name).as_ref() == set;
    let everywhere = state.disks.iter().flat_map(|disk| &disk.files).filter(|(name, _)| is_ours(name));
    let seen: Vec<Header> = everywhere.filter_map(|(_, file)| file.header()).collect();
    let Some(mut header) = rng.choice(seen) else { return };
    let mut files = state.disks[place].files.clone();
    for _ in 0..rng.usize(1..3) {
        let style = rng.usize(..4);
        let own: Vec<_> = files.keys().filter(|name| is_ours(name)).cloned().collect();
        match rng.usize(..5) {
            0 => files.retain(|name, _| !is_ours(name)),
            1 => {
                for name in own {
                    let file = files.remove(&name).unwrap();
                    files.insert(file.header().map_or(name, |it| any_name(set, &it, it.index, style)), file);
                }
            }
            kind => {
                match rng.usize(..5) {
                    0 => header.split = SplitId::after(Some(header.split)).unwrap(),
                    1 => header.split = SplitId::after(None).unwrap(),
                    2 => header.epoch += 1,
                    _ => {}
                }
                for (index, file) in forgery(&header).iter().enumerate().filter(|_| kind == 2 || rng.bool()) {
                    let len = if kind == 4 { header.frame_offset(0) as usize } else { file.len() };
                    files.insert(any_name(set, &header, index, style), state.file(&file[..len]));
                }
            }
        }
    }
    state.disks[place].replace_files(files);
}
