//! A storage engine's hot path: its own buffers, and a plan that is made once and never allocates.

use srfc::{Codec, Profile};

fn main() -> Result<(), srfc::Error> {
    let codec = Codec::new(Profile::Disks)?;
    let (mut stripe, mut decoded) = (vec![0; 32 * codec.row_len()], vec![0; 32 * codec.row_len()]);
    let mut shards = vec![vec![0; codec.shard_len(stripe.len())?]; codec.params().total_shards];

    // Disk 4 is down.
    let up: Vec<usize> = (0..shards.len()).filter(|&disk| disk != 4).collect();
    let plan = codec.prepare_decode(&up)?;

    for number in 0..100 {
        stripe.fill(number);
        codec.encode_into(&stripe, &mut shards)?;
        let fetched: [_; 21] =
            std::array::from_fn(|disk| plan.helpers().contains(&disk).then(|| &shards[disk]));
        plan.run(&fetched, &mut decoded)?;
        assert_eq!(decoded, stripe);
    }
    println!("read 100 stripes from disks {:?}", plan.helpers());
    Ok(())
}
