//! The outer code on its own.

use super::args::{self, Shards};
use super::params::variant;
use super::status::{guard, guard_size, srfc_status};
use crate::codec::Shelf;
use crate::{Field, Gabidulin};

/// An (N, K) Gabidulin code. It has no pads, so it keeps no secret. Threads may share it.
pub struct srfc_gabidulin(Gabidulin);

/// Makes the code of `length` N and `dimension` K in SRFC_FIELD_*. The caller owns `*out` and frees it with
/// srfc_gabidulin_free(). After an error it is NULL.
///
/// Errors: those of srfc_codec_new().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_gabidulin_new(
    field: u32,
    length: u32,
    dimension: u32,
    out: *mut *mut srfc_gabidulin,
) -> srfc_status {
    let make = || {
        Ok(srfc_gabidulin(Gabidulin::new(
            variant("field", Field::ALL, field)?,
            length as usize,
            dimension as usize,
        )?))
    };
    // SAFETY: the header's contract.
    guard(|| unsafe { args::create(out, make) })
}

/// Frees a code that no call is using. NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_gabidulin_free(code: *mut srfc_gabidulin) {
    // SAFETY: the header's contract.
    unsafe { args::destroy(code) }
}

/// The length of each evaluation of a message of `message_len` bytes. SIZE_MAX on NULL or overflow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_gabidulin_evaluation_len(
    code: *const srfc_gabidulin,
    message_len: usize,
) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { args::handle("code", code) }?.0.evaluation_len(message_len)?))
}

/// Writes the `count` = N evaluations, at the points 1, x, x^2 and so on.
///
/// Errors: SRFC_ERR_WRONG_LENGTH, _WRONG_SHARD_COUNT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_gabidulin_encode(
    code: *const srfc_gabidulin,
    message: *const u8,
    message_len: usize,
    evaluations: *const *mut u8,
    count: usize,
    evaluation_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, message) = (&args::handle("code", code)?.0, args::input("message", message, message_len)?);
        Ok(code.encode_into(
            message,
            &mut args::outputs(
                "evaluations",
                evaluations,
                count,
                evaluation_len,
                false,
                &[args::span("message", message)],
            )?,
        )?)
    })
}

/// Recovers the message from `count` evaluations, K of them at independent points; NULL ones are missing.
/// `points` is `count` rows of N bytes: byte i of row j is the coefficient of x^i in point j.
///
/// Errors: SRFC_ERR_TOO_FEW_SHARDS, _WRONG_LENGTH, _INVALID_GRAPH.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_gabidulin_decode(
    code: *const srfc_gabidulin,
    points: *const u8,
    evaluations: *const *const u8,
    count: usize,
    evaluation_len: usize,
    message: *mut u8,
    message_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, values) =
            (&args::handle("code", code)?.0, Shards::new("evaluations", evaluations, count, evaluation_len)?);
        // The points are copied, so the output cannot overlap them.
        let points = args::matrix("points", points, count, code.length())?.into_iter().map(<[u8]>::to_vec);
        let pairs: Vec<_> =
            points.enumerate().filter_map(|(at, point)| Some((point, values.shard(at)?))).collect();
        Ok(code.decode_into(&pairs, values.output("message", message, message_len)?)?)
    })
}
