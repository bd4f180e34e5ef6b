//! Streams data into self-checking shard files, damages one, and learns which.

use std::io::{self, Cursor, Read};

use srfc::container::{Shard, ShardSet, Writer};
use srfc::{Codec, Profile};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Any `Write` will do for a shard: a file, a socket, or here a vector.
    let mut writer = Writer::new(&Codec::new(Profile::Default)?, vec![Vec::new(); 20])?;
    writer.read_from(io::repeat(7).take(1_000_000))?;
    let mut files = writer.finish()?;
    files[5][100_000] ^= 1;

    let shards = files.iter().map(|file| Shard::open_seekable(Cursor::new(file)));
    let mut set = ShardSet::new(shards.collect::<Result<_, _>>()?)?;
    println!("joined {} bytes", set.join(io::sink())?);
    for shard in set.shards().iter().filter(|shard| !shard.findings().is_clean()) {
        println!("shard {} is damaged in frames {:?}", shard.header().index, shard.findings().damaged);
    }
    Ok(())
}
