//! `srfc_params`, and the named profiles.

use std::ffi::c_char;
use std::mem::offset_of;

use super::args;
use super::status::{Failure, guard, srfc_status};
use crate::{Field, Graph, Params, Precode, Profile};

/// GF(256) in the inner code, N <= 255. The faster field, and it survives more losses.
pub const SRFC_FIELD_SLICED: u32 = 0;
/// XOR alone in the inner code, N <= 64.
pub const SRFC_FIELD_BINARY: u32 = 1;
/// The fast form of the outer code.
pub const SRFC_PRECODE_COSET: u32 = 0;
/// The paper's form of the outer code, with the same secrecy.
pub const SRFC_PRECODE_FULL: u32 = 1;
/// Local groups that cover evenly and overlap little.
pub const SRFC_GRAPH_BALANCED: u32 = 0;
/// The paper's sampler, which survives far fewer losses.
pub const SRFC_GRAPH_RANDOM: u32 = 1;
/// For srfc_params.flags: accept a code that cannot survive one loss.
pub const SRFC_ALLOW_FRAGILE: u32 = 1;
/// For srfc_params.flags: accept a code with no pads, whose shards hold plaintext.
pub const SRFC_ALLOW_NO_SECRECY: u32 = 2;
/// For srfc_params.flags: encrypt the message under a new key, and share just the key with pads. Then K = k and
/// u = k - 1, and the secrecy rests on AES-256. Each shard ends in srfc_key_share_len() bytes of the key's
/// shares. Unlike the other flags, it changes the shards.
pub const SRFC_COMPACT: u32 = 4;

/// Everything that fixes a code; store it beside the shards. Zero it first: 0 is the default for each
/// enum, flag and future field.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct srfc_params {
    /// sizeof(srfc_params). Fields that a shorter struct lacks count as 0, and bytes past those that this
    /// version knows must be 0.
    pub struct_size: u32,
    /// k: the message fills this many shards' worth of bytes.
    pub message_shards: u32,
    /// n: the shards that an encode writes; at most 65536. An encode's plan takes about 100 bytes of memory
    /// for each of n * `locality` terms. If that is not to be had, the call gives SRFC_ERR_OUT_OF_MEMORY.
    pub total_shards: u32,
    /// A local repair reads at most this many shards; 1 to 255.
    pub locality: u32,
    /// The shards that the eavesdropper may read.
    pub spied_nodes: u32,
    /// The local repairs that the eavesdropper may watch.
    pub spied_repairs: u32,
    /// g: redundancy in the outer code.
    pub global_parities: u32,
    /// SRFC_FIELD_*.
    pub field: u32,
    /// SRFC_PRECODE_*.
    pub precode: u32,
    /// SRFC_GRAPH_*.
    pub graph: u32,
    /// SRFC_ALLOW_FRAGILE, SRFC_ALLOW_NO_SECRECY, SRFC_COMPACT.
    pub flags: u32,
    /// Must be 0.
    pub reserved: u32,
    /// The public seed of the graph.
    pub seed: u64,
}

pub(super) fn variant<T: Copy>(name: &str, all: &[T], number: u32) -> Result<T, Failure> {
    all.get(number as usize).copied().ok_or_else(|| args::invalid(format_args!("{name} {number} is unknown")))
}

/// The first `LEN` bytes of a struct that starts with its size, which must be at least `least`. It reads no
/// more than that size, and what the struct lacks is zeros.
pub(super) unsafe fn read_sized<const LEN: usize>(
    name: &'static str,
    start: *const u32,
    least: usize,
) -> Result<[u8; LEN], Failure> {
    // SAFETY: the struct starts with its size, and the caller vouches for that many bytes.
    let bytes = unsafe {
        let size = *args::handle(name, start)? as usize;
        if !(least..=4096).contains(&size) || !size.is_multiple_of(4) {
            return Err(args::invalid(format_args!("struct_size must be the sizeof of the {name}")));
        }
        args::input(name, start.cast::<u8>(), size)?
    };
    let mut known = [0; LEN];
    let (head, unknown) = bytes.split_at(bytes.len().min(LEN));
    known[..head.len()].copy_from_slice(head);
    if unknown.iter().any(|&byte| byte != 0) {
        return Err(args::invalid("a field of a later version is not 0"));
    }
    Ok(known)
}

pub(super) unsafe fn read(params: *const srfc_params) -> Result<Params, Failure> {
    const LEN: usize = size_of::<srfc_params>();
    // SAFETY: passed on from the caller. The struct is integers with no padding, so any bytes are a valid one.
    let c: srfc_params = unsafe {
        std::mem::transmute(read_sized::<LEN>("params", params.cast(), offset_of!(srfc_params, field))?)
    };
    if c.reserved != 0 {
        return Err(args::invalid("a reserved field is not 0"));
    }
    args::flag(c.flags, SRFC_ALLOW_FRAGILE | SRFC_ALLOW_NO_SECRECY | SRFC_COMPACT)?;
    Ok(Params {
        message_shards: c.message_shards as usize,
        total_shards: c.total_shards as usize,
        locality: c.locality as usize,
        spied_nodes: c.spied_nodes as usize,
        spied_repairs: c.spied_repairs as usize,
        global_parities: c.global_parities as usize,
        field: variant("field", Field::ALL, c.field)?,
        precode: variant("precode", Precode::ALL, c.precode)?,
        graph: variant("graph", Graph::ALL, c.graph)?,
        seed: c.seed,
        compact: c.flags & SRFC_COMPACT != 0,
        allow_fragile: c.flags & SRFC_ALLOW_FRAGILE != 0,
        allow_no_secrecy: c.flags & SRFC_ALLOW_NO_SECRECY != 0,
    })
}

pub(super) unsafe fn write(
    params: &Params,
    name: &'static str,
    out: *mut srfc_params,
    size: usize,
) -> Result<(), Failure> {
    if params.compact && size < offset_of!(srfc_params, reserved) {
        return Err(args::invalid("the output struct is too short to say that the code is compact"));
    }
    let c = srfc_params {
        struct_size: size as u32,
        message_shards: params.message_shards as u32,
        total_shards: params.total_shards as u32,
        locality: params.locality as u32,
        spied_nodes: params.spied_nodes as u32,
        spied_repairs: params.spied_repairs as u32,
        global_parities: params.global_parities as u32,
        field: match params.field {
            Field::Sliced => SRFC_FIELD_SLICED,
            Field::Binary => SRFC_FIELD_BINARY,
        },
        precode: match params.precode {
            Precode::Coset => SRFC_PRECODE_COSET,
            Precode::Full => SRFC_PRECODE_FULL,
        },
        graph: match params.graph {
            Graph::Balanced => SRFC_GRAPH_BALANCED,
            Graph::Random => SRFC_GRAPH_RANDOM,
        },
        flags: u32::from(params.allow_fragile) * SRFC_ALLOW_FRAGILE
            + u32::from(params.allow_no_secrecy) * SRFC_ALLOW_NO_SECRECY
            + u32::from(params.compact) * SRFC_COMPACT,
        reserved: 0,
        seed: params.seed,
    };
    // SAFETY: passed on from the caller.
    unsafe { args::put_sized(name, out, size, c) }
}

/// Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, with a profile: one of the SRFC_PROFILE_* names.
///
/// Errors: SRFC_ERR_INVALID_ARGUMENT for an unknown name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_profile(
    name: *const c_char,
    out: *mut srfc_params,
    out_size: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { write(&args::text("name", name)?.parse::<Profile>()?.params(), "out", out, out_size) })
}

/// Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, with the compact code that has the same shards, groups
/// and losses as `*params`: that code's K is its k. `out` may be `params`.
///
/// Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE, _FIELD_LIMIT, _TOO_FEW_TOTAL_SHARDS,
/// _COMPACT_EAVESDROPPER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_to_compact(
    params: *const srfc_params,
    out: *mut srfc_params,
    out_size: usize,
) -> srfc_status {
    // SAFETY: the header's contract. `params` is copied before anything is written.
    guard(|| unsafe {
        let compact = read(params)?.to_compact();
        compact.check()?;
        write(&compact, "out", out, out_size)
    })
}

/// Writes the parameters as one line of ASCII, to store beside the shards. This release and every later one can
/// parse it. A caller's graph is not part of it. `*text_size`: capacity in, size out, both with the final NUL;
/// 256 is enough for any code that this release can make.
///
/// Errors: SRFC_ERR_BUFFER_TOO_SMALL, and those of srfc_codec_new() that do not depend on the graph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_params_format(
    params: *const srfc_params,
    text: *mut c_char,
    text_size: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract. `params` is copied before anything is written.
    guard(|| unsafe {
        let params = read(params)?;
        params.check()?;
        args::put_list(("text", text.cast()), ("text_size", text_size), format!("{params}\0").bytes())
    })
}

/// Fills `*out`, of `out_size` = sizeof(srfc_params) bytes, from a line that srfc_params_format() wrote, or from
/// the name of a profile. A line that is cut short, or has a key of a later release, is refused.
///
/// Errors: SRFC_ERR_INVALID_ARGUMENT, and those of srfc_codec_new() that do not depend on the graph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_params_parse(
    text: *const c_char,
    out: *mut srfc_params,
    out_size: usize,
) -> srfc_status {
    // SAFETY: the header's contract. The text is no longer borrowed when the result is written.
    guard(|| unsafe {
        let params: Params = args::text("text", text)?.parse()?;
        if out_size < offset_of!(srfc_params, seed) + size_of::<u64>() {
            return Err(args::invalid("the output struct is too short for every key; pass sizeof"));
        }
        write(&params, "out", out, out_size)
    })
}
