//! A message in pieces.

use std::ffi::c_void;

use super::args::{self, Shards};
use super::codec::{get, srfc_codec};
use super::status::{guard, srfc_status};
use crate::kernel::Pieces;

/// As in `<sys/uio.h>`.
///
/// cbindgen:no-export
#[repr(C)]
pub struct iovec {
    pub(super) iov_base: *mut c_void,
    pub(super) iov_len: usize,
}

/// srfc_encode() of the message that `piece_count` pieces make up, in order, as for writev(). They may have any
/// lengths. Where there is no <sys/uio.h>, define struct iovec { void *iov_base; size_t iov_len; } yourself.
///
/// Errors: those of srfc_encode().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_encodev(
    codec: *const srfc_codec,
    pieces: *const iovec,
    piece_count: usize,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract. The list of pieces is copied before anything is written.
    guard(|| unsafe {
        let (codec, pieces) = (get(codec)?, args::list("pieces", pieces, piece_count)?);
        let (mut message, mut spans) = (Vec::with_capacity(pieces.len()), Vec::with_capacity(pieces.len()));
        for (at, piece) in pieces.iter().enumerate() {
            let name = args::entry("pieces", at);
            message.push(args::input(name, piece.iov_base.cast::<u8>(), piece.iov_len)?);
            spans.push(args::span(name, message[at]));
        }
        let shards = args::outputs("shards", shards, shard_count, shard_len, false, &spans)?;
        Ok(codec.encode_pieces(Pieces::to_read(message.into_iter()), shards)?)
    })
}

/// srfc_decode() into `piece_count` pieces, as for readv(). Their lengths add up to exactly the message's.
///
/// Errors: those of srfc_decode().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_decodev(
    codec: *const srfc_codec,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    pieces: *const iovec,
    piece_count: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (codec, shards) = (get(codec)?, Shards::new("shards", shards, shard_count, shard_len)?);
        let pieces = args::list("pieces", pieces, piece_count)?;
        let piece = |at: usize| (pieces[at].iov_base.cast::<u8>(), pieces[at].iov_len);
        let inputs = shards.spans().chain([args::span("pieces", pieces)]);
        let message = args::scattered("pieces", piece_count, piece, inputs)?;
        Ok(codec.decode_pieces(&shards, Pieces::to_write(message))?)
    })
}
