//! The vector codes.

use std::ffi::c_char;

use super::args::{self, Shards};
use super::coding::reach;
use super::params::{SRFC_ALLOW_FRAGILE, SRFC_ALLOW_NO_SECRECY, read_sized};
use super::status::{Failure, guard, guard_size, srfc_status};
use crate::Error;
use crate::codec::Shelf;
use crate::vector::{Layered, Msr, Profile, Shape, VectorCodec};

/// For srfc_vector_shape.kind: a secure fountain code of several layers. It can mint shards.
pub const SRFC_KIND_LAYERED: u32 = 0;
/// For srfc_vector_shape.kind: a secure minimum storage regenerating code, on a Clay code.
pub const SRFC_KIND_MSR: u32 = 1;

/// A code in which a shard is alpha equal, contiguous sub-shards, and a repair reads only some of them.
/// Sub-shard z of shard i has the number alpha * i + z. It works on raw buffers, and does not detect altered
/// shards. Any number of threads may use one at once, and it works after fork().
pub struct srfc_vector(VectorCodec);

/// Everything that fixes a vector code; store it beside the shards. Zero it first. The fields that are marked
/// "layered" must stay 0 for an MSR code.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct srfc_vector_shape {
    /// sizeof(srfc_vector_shape). Bytes past those that this version knows must be 0.
    pub struct_size: u32,
    /// SRFC_KIND_*.
    pub kind: u32,
    /// n: the shards that an encode writes. alpha * n is at most 65536.
    pub total_shards: u32,
    /// N, the shards before the first parity. For an MSR code it is K: any this many decode, and with
    /// h = n - K >= 2, alpha is h to the power of n / h, rounded up.
    pub outer_shards: u32,
    /// The shards that the eavesdropper may read.
    pub spied_nodes: u32,
    /// The repairs that the eavesdropper may watch, other than wide ones.
    pub spied_repairs: u32,
    /// Layered: alpha. At most 17 for N from 6 to 15, 15 for N up to 17, and 5 for N up to 51.
    pub layers: u32,
    /// Layered: a local repair reads at most this many sub-shards of each layer.
    pub locality: u32,
    /// Layered: redundancy in the outer code, in sub-shards. See srfc_vector_surviving().
    pub global_parities: u32,
    /// SRFC_ALLOW_NO_SECRECY, and for a layered code SRFC_ALLOW_FRAGILE.
    pub flags: u32,
    /// Layered: the public seed of the graphs.
    pub seed: u64,
}

/// What a vector code costs and survives, in whole shards. A pair of bounds that meet is exact.
#[repr(C)]
pub struct srfc_vector_report {
    /// Stored bytes for each byte of the message.
    pub overhead: f64,
    /// The most shards' worth of bytes that the repair of a single loss reads.
    pub download: f64,
    /// The fewest shards that such a repair reads from,
    pub fewest_contacts: u32,
    /// and the most.
    pub most_contacts: u32,
    /// The losses that are always survived: at least this many,
    pub survives_at_least: u32,
    /// and at most this many.
    pub survives_at_most: u32,
    /// The losses that are always made good without a wide repair: at least this many,
    pub local_at_least: u32,
    /// and at most this many.
    pub local_at_most: u32,
}

unsafe fn get<'a>(code: *const srfc_vector) -> Result<&'a VectorCodec, Failure> {
    // SAFETY: passed on from the caller.
    unsafe { args::handle("code", code).map(|code| &code.0) }
}

unsafe fn read_shape(shape: *const srfc_vector_shape) -> Result<Shape, Failure> {
    const LEN: usize = size_of::<srfc_vector_shape>();
    // SAFETY: passed on from the caller. The struct is integers with no padding, so any bytes are a valid one.
    let c: srfc_vector_shape = unsafe { std::mem::transmute(read_sized::<LEN>("shape", shape.cast(), LEN)?) };
    let (outer_shards, total_shards) = (c.outer_shards as usize, c.total_shards as usize);
    let (spied_nodes, spied_repairs) = (c.spied_nodes as usize, c.spied_repairs as usize);
    let allow_no_secrecy = c.flags & SRFC_ALLOW_NO_SECRECY != 0;
    match c.kind {
        SRFC_KIND_LAYERED => {
            args::flag(c.flags, SRFC_ALLOW_FRAGILE | SRFC_ALLOW_NO_SECRECY)?;
            Ok(Shape::Layered(Layered {
                layers: c.layers as usize,
                outer_shards,
                total_shards,
                locality: c.locality as usize,
                spied_nodes,
                spied_repairs,
                global_parities: c.global_parities as usize,
                seed: c.seed,
                allow_fragile: c.flags & SRFC_ALLOW_FRAGILE != 0,
                allow_no_secrecy,
            }))
        }
        SRFC_KIND_MSR if c.layers != 0 || c.locality != 0 || c.global_parities != 0 || c.seed != 0 => {
            Err(args::invalid("layers, locality, global_parities and seed must be 0 for an MSR code"))
        }
        SRFC_KIND_MSR => {
            args::flag(c.flags, SRFC_ALLOW_NO_SECRECY)?;
            Ok(Shape::Msr(Msr {
                decode_shards: outer_shards,
                total_shards,
                spied_nodes,
                spied_repairs,
                allow_no_secrecy,
            }))
        }
        kind => Err(args::invalid(format_args!("kind {kind} is unknown"))),
    }
}

unsafe fn write_shape(shape: &Shape, out: *mut srfc_vector_shape, size: usize) -> Result<(), Failure> {
    let c = match *shape {
        Shape::Layered(shape) => srfc_vector_shape {
            struct_size: size as u32,
            kind: SRFC_KIND_LAYERED,
            total_shards: shape.total_shards as u32,
            outer_shards: shape.outer_shards as u32,
            spied_nodes: shape.spied_nodes as u32,
            spied_repairs: shape.spied_repairs as u32,
            layers: shape.layers as u32,
            locality: shape.locality as u32,
            global_parities: shape.global_parities as u32,
            flags: u32::from(shape.allow_fragile) * SRFC_ALLOW_FRAGILE
                + u32::from(shape.allow_no_secrecy) * SRFC_ALLOW_NO_SECRECY,
            seed: shape.seed,
        },
        Shape::Msr(shape) => srfc_vector_shape {
            struct_size: size as u32,
            kind: SRFC_KIND_MSR,
            total_shards: shape.total_shards as u32,
            outer_shards: shape.decode_shards as u32,
            spied_nodes: shape.spied_nodes as u32,
            spied_repairs: shape.spied_repairs as u32,
            flags: u32::from(shape.allow_no_secrecy) * SRFC_ALLOW_NO_SECRECY,
            ..Default::default()
        },
    };
    // SAFETY: passed on from the caller.
    unsafe { args::put_sized("out", out, size, c) }
}

fn listed<'a>(shards: &'a Shards<'_>, count: usize) -> Vec<Option<&'a [u8]>> {
    (0..count).map(|index| shards.shard(index)).collect()
}

/// Makes the vector code of this name, one of the SRFC_VECTOR_* names, as srfc_vector_new() would.
///
/// Errors: SRFC_ERR_INVALID_ARGUMENT for an unknown name, _BACKEND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_named(name: *const c_char, out: *mut *mut srfc_vector) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        args::create(out, || {
            Ok(srfc_vector(VectorCodec::new(args::text("name", name)?.parse::<Profile>()?)?))
        })
    })
}

/// Makes a vector code, on the back end that srfc_codec_new() would pick. The caller owns `*out` and frees it
/// with srfc_vector_free(). After an error it is NULL.
///
/// Errors: SRFC_ERR_ZERO_PARAMETER, _PARAMETER_TOO_LARGE, _SHAPE_TOO_LARGE, _TOO_FEW_TOTAL_SHARDS,
/// _NO_ROOM_FOR_MESSAGE, _NO_SECRECY, _FRAGILE, _BACKEND.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_new(
    shape: *const srfc_vector_shape,
    out: *mut *mut srfc_vector,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { args::create(out, || Ok(srfc_vector(VectorCodec::new(read_shape(shape)?)?))) })
}

/// Frees a vector code that no call is using, and stops its threads. NULL is fine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_free(code: *mut srfc_vector) {
    // SAFETY: the header's contract.
    unsafe { args::destroy(code) }
}

/// Like srfc_codec_set_threads().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_set_threads(code: *mut srfc_vector, threads: u32) -> srfc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let code = unsafe { args::handle_mut("code", code) }?;
        code.0 = code.0.clone().with_threads(threads as usize)?;
        Ok(())
    })
}

/// Like srfc_codec_set_backend().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_set_backend(code: *mut srfc_vector, name: *const c_char) -> srfc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (code, name) = unsafe { (args::handle_mut("code", code)?, args::text("name", name)?) };
        code.0 = code.0.clone().with_backend(name.parse()?);
        Ok(())
    })
}

/// Fills `*out`, of `out_size` = sizeof(srfc_vector_shape) bytes, with the code's shape.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_get_shape(
    code: *const srfc_vector,
    out: *mut srfc_vector_shape,
    out_size: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe { write_shape(get(code)?.shape(), out, out_size) })
}

/// n: the shards that an encode writes. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_total_shards(code: *const srfc_vector) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(code) }?.total_shards()))
}

/// alpha: the sub-shards in a shard. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_sub_shards(code: *const srfc_vector) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(code) }?.sub_shards()))
}

/// The message fills this many sub-shards' worth of bytes. SIZE_MAX on NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_message_sub_shards(code: *const srfc_vector) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(code) }?.message_sub_shards()))
}

/// The length of each shard of a message of `message_len` bytes, a multiple of alpha. SIZE_MAX on NULL or
/// overflow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_shard_len(code: *const srfc_vector, message_len: usize) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(code) }?.shard_len(message_len)?))
}

/// The bytes of randomness that such a message takes. SIZE_MAX on NULL or overflow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_randomness_len(code: *const srfc_vector, message_len: usize) -> usize {
    // SAFETY: the header's contract.
    guard_size(|| Ok(unsafe { get(code) }?.randomness_len(message_len)?))
}

/// Like srfc_encode(), with `shard_len` = srfc_vector_shard_len().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_encode(
    code: *const srfc_vector,
    message: *const u8,
    message_len: usize,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, message) = (get(code)?, args::input("message", message, message_len)?);
        let mut shards = args::outputs(
            "shards",
            shards,
            shard_count,
            shard_len,
            false,
            &[args::span("message", message)],
        )?;
        Ok(code.encode_into(message, &mut shards)?)
    })
}

/// Like srfc_encode_with_randomness(), with `randomness_len` = srfc_vector_randomness_len().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_encode_with_randomness(
    code: *const srfc_vector,
    message: *const u8,
    message_len: usize,
    randomness: *const u8,
    randomness_len: usize,
    shards: *const *mut u8,
    shard_count: usize,
    shard_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let message = args::input("message", message, message_len)?;
        let randomness = args::input("randomness", randomness, randomness_len)?;
        let mut shards = args::outputs(
            "shards",
            shards,
            shard_count,
            shard_len,
            false,
            &[args::span("message", message), args::span("randomness", randomness)],
        )?;
        Ok(get(code)?.encode_with_randomness_into(message, randomness, &mut shards)?)
    })
}

/// Like srfc_decode(), from any shards that suffice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_decode(
    code: *const srfc_vector,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    message: *mut u8,
    message_len: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, shards) = (get(code)?, Shards::new("shards", shards, shard_count, shard_len)?);
        Ok(code.decode_into(&listed(&shards, shard_count), shards.output("message", message, message_len)?)?)
    })
}

/// The numbers of the sub-shards to fetch for a repair of `target` from the shards `available`, in ascending
/// order. A layered code takes the first intact group of each layer, and an MSR code a part of every other
/// shard. Where that cannot be done, the repair is wide. `flags`: SRFC_ALLOW_WIDE_REPAIR. `*number_count`:
/// capacity in, count out; alpha * `available_count` is always enough.
///
/// Errors: those of srfc_repair_helpers(), and SRFC_ERR_CANNOT_MINT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_repair_reads(
    code: *const srfc_vector,
    target: u32,
    available: *const u32,
    available_count: usize,
    flags: u32,
    numbers: *mut u32,
    number_count: *mut usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let available = args::indices("available", available, available_count)?;
        let reads = get(code)?.repair_reads(target as usize, &available, reach(flags)?)?;
        args::put_indices(("numbers", numbers), ("number_count", number_count), &reads)
    })
}

/// Like srfc_repair(). It reads only the sub-shards that srfc_vector_repair_reads() names. A layered code
/// mints `target` if it lies past n.
///
/// Errors: those of srfc_repair(), and SRFC_ERR_CANNOT_MINT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_repair(
    code: *const srfc_vector,
    target: u32,
    shards: *const *const u8,
    shard_count: usize,
    shard_len: usize,
    flags: u32,
    out: *mut u8,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let shards = Shards::new("shards", shards, shard_count, shard_len)?.without(target as usize);
        let out = shards.output("out", out, shard_len)?;
        Ok(get(code)?.repair_into(target as usize, &listed(&shards, shard_count), reach(flags)?, out)?)
    })
}

/// srfc_vector_repair() from sub-shards alone. For each i below `count`, `sub_shards[i]` is the
/// `sub_shard_len` bytes of sub-shard `numbers[i]`, or NULL if it could not be fetched. They may come in any
/// order. `out` takes alpha * `sub_shard_len` bytes.
///
/// Errors: SRFC_ERR_MISSING_HELPER, _WIDE_REPAIR_NEEDED, _WRONG_LENGTH, _INDEX_OUT_OF_RANGE, _CANNOT_MINT,
/// _TOO_FEW_SHARDS, _INVALID_ARGUMENT for a number that is given twice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_repair_from_reads(
    code: *const srfc_vector,
    target: u32,
    numbers: *const u32,
    sub_shards: *const *const u8,
    count: usize,
    sub_shard_len: usize,
    flags: u32,
    out: *mut u8,
) -> srfc_status {
    // SAFETY: the header's contract. The numbers are copied before `out` is borrowed.
    guard(|| unsafe {
        let code = get(code)?;
        let numbers = args::indices("numbers", numbers, count)?;
        let fetched = Shards::new("sub_shards", sub_shards, count, sub_shard_len)?;
        let read = |(at, number)| Some((number, fetched.shard(at)?));
        let reads: Vec<_> = numbers.iter().copied().enumerate().filter_map(read).collect();
        let out_len = sub_shard_len.checked_mul(code.sub_shards()).ok_or(Error::MessageTooLong)?;
        let out = fetched.output("out", out, out_len)?;
        let not_fetched = (0..count).find(|&at| fetched.shard(at).is_none()).map(|at| numbers[at]);
        match (code.repair_from_reads_into(target as usize, &reads, reach(flags)?, out), not_fetched) {
            (Err(Error::MissingSubShard { .. } | Error::TooFewShards { .. }), Some(number)) => {
                Err(Error::MissingSubShard { number }.into())
            }
            (outcome, _) => Ok(outcome?),
        }
    })
}

/// How many sub-shards' worth of the message someone learns who has read the shards `seen`, watched the
/// repairs of the shards `watched`, and read the sub-shards `reads`. A watched repair is the one that runs
/// when no other shard is lost; for any other, put its target in `seen` and its reads in `reads`. `*exact` is
/// 0 if `*leaked` is only an upper bound, as for a large MSR code and a view beyond its promise. With an MSR
/// code this can take seconds.
///
/// Errors: SRFC_ERR_INDEX_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_exposure(
    code: *const srfc_vector,
    seen: *const u32,
    seen_count: usize,
    watched: *const u32,
    watched_count: usize,
    reads: *const u32,
    read_count: usize,
    leaked: *mut u32,
    exact: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let seen = args::indices("seen", seen, seen_count)?;
        let watched = args::indices("watched", watched, watched_count)?;
        let exposure = get(code)?.exposure(&seen, &watched, &args::indices("reads", reads, read_count)?)?;
        args::put("leaked", leaked, exposure.leaked as u32)?;
        args::put("exact", exact, exposure.exact.into())
    })
}

/// Fills `*out`, of `out_size` = sizeof(srfc_vector_report) bytes. For a layered code it takes a few seconds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_audit(
    code: *const srfc_vector,
    out: *mut srfc_vector_report,
    out_size: usize,
) -> srfc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let audit = get(code)?.audit();
        let report = srfc_vector_report {
            overhead: audit.overhead,
            download: audit.download,
            fewest_contacts: *audit.contacts.start() as u32,
            most_contacts: *audit.contacts.end() as u32,
            survives_at_least: audit.survives.at_least as u32,
            survives_at_most: audit.survives.at_most() as u32,
            local_at_least: audit.repairs_locally.at_least as u32,
            local_at_most: audit.repairs_locally.at_most() as u32,
        };
        args::put_sized("out", out, out_size, report)
    })
}

/// Gives a layered `*shape` the least `global_parities` that survive any `losses` losses, and the first seed
/// that needs no more, of the `seed_count` from its own on. `*proven` is 1 if every set of losses was tried.
/// If it is 0, the shape covers the worst set that a search found, and a worse one may lose the data. Each
/// seed takes a few seconds at most.
///
/// Errors: those of srfc_vector_new(); SRFC_ERR_PARAMETER_TOO_LARGE above 4096 seeds, _INVALID_ARGUMENT for
/// an MSR code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn srfc_vector_surviving(
    shape: *mut srfc_vector_shape,
    losses: u32,
    seed_count: u32,
    proven: *mut u32,
) -> srfc_status {
    // SAFETY: the header's contract. `read_shape` has checked that the struct is at least this version's.
    guard(|| unsafe {
        let Shape::Layered(layered) = read_shape(shape)? else {
            return Err(args::invalid("an MSR code has no global parities; it survives any n - K losses"));
        };
        let size = *args::handle("shape", shape.cast::<u32>())? as usize;
        let seeds = (0..seed_count).map(|step| layered.seed.wrapping_add(step.into()));
        let found = layered.surviving(losses as usize, seeds)?;
        args::put("proven", proven, found.proven.into())?;
        write_shape(&found.shape.into(), shape, size)
    })
}
