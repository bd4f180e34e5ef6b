//! Encodes a message, loses six shards, and gets everything back.

use srfc::{Codec, Profile, Reach};

fn main() -> Result<(), srfc::Error> {
    let codec = Codec::new(Profile::Default)?;
    let message = b"the only copy";
    let mut shards: Vec<_> = codec.encode(message)?.into_iter().map(Some).collect();

    let lost = shards[3].take();
    assert_eq!(Some(codec.repair(3, &shards, Reach::Local)?), lost);

    shards[..6].fill(None);
    assert_eq!(codec.decode(&shards, message.len())?, message);
    println!("decoded from 14 of 20 shards, on {}", codec.backend());
    Ok(())
}
