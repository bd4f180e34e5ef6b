//! What the owner of one place can make from a public header.
#![allow(dead_code, reason = "each test crate uses some of it")]

use srfc::Codec;
use srfc::container::Shard;

use crate::forge::{HEADER, alter, alter_header};

/// Just the header of shard `index` of the set that `genuine` belongs to.
pub fn stub(genuine: &[u8], index: usize) -> Vec<u8> {
    let mut file = genuine[..HEADER].to_vec();
    alter_header(&mut file, 60, &(index as u32).to_le_bytes());
    file
}

/// Shards with the header of `genuine` and these indices, which hold `data` under good tags.
pub fn counterfeit(genuine: &[u8], data: &[u8], indices: impl IntoIterator<Item = usize>) -> Vec<Vec<u8>> {
    let header = *Shard::open(genuine).unwrap().header();
    let codec = Codec::new(header.params).unwrap();
    let indices: Vec<usize> = indices.into_iter().collect();
    let mut files: Vec<Vec<u8>> = indices.iter().map(|&index| stub(genuine, index)).collect();
    for frame in 0..=data.len() / header.frame_len() {
        let rest = &data[frame * header.frame_len()..];
        let plaintext = &rest[..rest.len().min(header.frame_len())];
        let word =
            (plaintext.len() as u32 | u32::from(plaintext.len() < header.frame_len()) << 31).to_le_bytes();
        let salt = [7; 32];
        let tag = blake3::keyed_hash(
            &salt,
            &[plaintext, &genuine[8..56], &(frame as u64).to_le_bytes(), &word].concat(),
        );
        let message = [plaintext, &salt, tag.as_bytes()].concat();
        let pads = vec![0x5c; codec.randomness_len(message.len()).unwrap()];
        let mut shares = vec![vec![0; codec.shard_len(message.len()).unwrap()]; indices.len()];
        codec.encode_chosen_into(&message, &pads, &indices, &mut shares).unwrap();
        for (file, share) in files.iter_mut().zip(shares) {
            file.extend([&word[..], &[0; 4], &share].concat());
            alter(file, frame, |_| {});
        }
    }
    files
}
