//! Every check of a pointer from C.
//!
//! The functions are `unsafe` for one reason: a pointer that passes the checks must really be valid for its
//! length, and stay untouched by others during the call. That is the header's contract with the caller.

use std::ffi::{CStr, c_char};
use std::fmt;
use std::ops::Range;

use smallvec::SmallVec;

use super::status::Failure;
use super::status::srfc_status::*;
use crate::codec::{Presence, Shelf};
use crate::{Code, MAX_SHARDS};

/// The longest list of indices or rows. With repeats it may be longer than any code.
const MAX_LIST: usize = 1 << 20;

type Checked<T> = Result<T, Failure>;

/// An argument, or one entry of an argument that is a list, as the header calls it.
#[derive(Clone, Copy)]
pub(super) struct Name(&'static str, Option<usize>);

impl From<&'static str> for Name {
    fn from(argument: &'static str) -> Self {
        Self(argument, None)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)?;
        self.1.map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

pub(super) fn entry(list: &'static str, index: usize) -> Name {
    Name(list, Some(index))
}

/// The addresses that an argument takes up.
pub(super) type Span = (Name, Range<usize>);

/// The addresses of `len` items. NULL is fine if there are none.
#[inline]
fn region<T>(name: impl Into<Name>, start: *const T, len: usize) -> Checked<Range<usize>> {
    let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| isize::try_from(bytes).is_ok());
    match bytes.and_then(|bytes| start.addr().checked_add(bytes)) {
        _ if len == 0 => Ok(0..0),
        Some(end) if !start.is_null() && start.is_aligned() => Ok(start.addr()..end),
        _ => Err(unusable(name.into(), start.is_null(), start.is_aligned())),
    }
}

#[cold]
fn unusable(name: Name, is_null: bool, is_aligned: bool) -> Failure {
    if is_null {
        null(name)
    } else if is_aligned {
        Failure::new(SRFC_ERR_OVERFLOW, format_args!("the length of {name} overflows"))
    } else {
        invalid(format_args!("{name} is not aligned"))
    }
}

#[cold]
pub(super) fn null(name: Name) -> Failure {
    Failure::new(SRFC_ERR_NULL, format_args!("{name} is NULL"))
}

#[cold]
pub(super) fn overlap(output: Name, other: Name) -> Failure {
    Failure::new(SRFC_ERR_OVERLAP, format_args!("{output} overlaps {other}"))
}

pub(super) fn invalid(message: impl fmt::Display) -> Failure {
    Failure::new(SRFC_ERR_INVALID_ARGUMENT, message)
}

pub(super) fn span<T>(name: impl Into<Name>, items: &[T]) -> Span {
    let pointers = items.as_ptr_range();
    (name.into(), pointers.start.addr()..pointers.end.addr())
}

fn overlaps(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

#[inline]
fn apart(name: &'static str, output: &Range<usize>, others: impl IntoIterator<Item = Span>) -> Checked<()> {
    let found = others.into_iter().find(|other| overlaps(output, &other.1));
    found.map_or(Ok(()), |other| Err(overlap(name.into(), other.0)))
}

/// Checks that the `count` buffers of a list, each given by its start and length, overlap neither each other nor
/// any of `inputs`.
fn all_apart(
    list: &'static str,
    count: usize,
    buffer: impl Fn(usize) -> (*mut u8, usize),
    inputs: impl Iterator<Item = Span>,
) -> Checked<()> {
    let mut sorted = SmallVec::<[(usize, usize); 32]>::with_capacity(count);
    for at in 0..count {
        let (start, len) = buffer(at);
        let Range { start, end } = region(entry(list, at), start, len)?;
        sorted.push((start, end));
    }
    let sorted = &mut sorted[..];
    sorted.sort_unstable();
    // Which entries these are is only worked out after an error.
    let entries = |(start, end): (usize, usize)| {
        let buffer = &buffer;
        (0..count).filter(move |&at| (buffer(at).0.addr(), buffer(at).1) == (start, end - start))
    };
    if let Some(&[a, b]) = sorted.array_windows().find(|[a, b]| b.0 < a.1) {
        let (a, b) = (entries(a).next().unwrap_or(0), entries(b).next_back().unwrap_or(0));
        return Err(overlap(entry(list, a.max(b)), entry(list, a.min(b))));
    }
    let hull = sorted.first().zip(sorted.last()).map_or(0..0, |(first, last)| first.0..last.1);
    inputs.filter(|input| overlaps(&hull, &input.1)).try_for_each(|(name, input)| {
        match sorted.get(sorted.partition_point(|output| output.1 <= input.start)) {
            Some(&output) if output.0 < input.end => {
                Err(overlap(entry(list, entries(output).next().unwrap_or(0)), name))
            }
            _ => Ok(()),
        }
    })
}

/// Checks that `flags` has no bit but `known`, and says whether it has any.
pub(super) fn flag(flags: u32, known: u32) -> Checked<bool> {
    if flags & !known == 0 {
        Ok(flags != 0)
    } else {
        Err(invalid(format_args!("unknown flags {:#x}", flags & !known)))
    }
}

pub(super) unsafe fn input<'a, T>(name: impl Into<Name>, start: *const T, len: usize) -> Checked<&'a [T]> {
    region(name, start, len)?;
    // SAFETY: the region is not NULL, is aligned and does not overflow; the caller vouches for the rest.
    Ok(if len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, len) } })
}

/// A buffer that must overlap none of `inputs`.
#[inline]
pub(super) unsafe fn output<'a, T>(
    name: &'static str,
    start: *mut T,
    len: usize,
    inputs: impl IntoIterator<Item = Span>,
) -> Checked<&'a mut [T]> {
    apart(name, &region(name, start, len)?, inputs)?;
    // SAFETY: as for `input`, and no other reference of this call reaches these bytes.
    Ok(if len == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(start, len) } })
}

/// Buffers, each as its start and length, that must overlap neither each other nor `inputs`.
pub(super) unsafe fn scattered<'a>(
    name: &'static str,
    count: usize,
    buffer: impl Fn(usize) -> (*mut u8, usize),
    inputs: impl Iterator<Item = Span>,
) -> Checked<impl Iterator<Item = &'a mut [u8]>> {
    all_apart(name, count, &buffer, inputs)?;
    Ok((0..count).map(buffer).map(|(start, len)| match len {
        0 => &mut [],
        // SAFETY: as for `output`.
        _ => unsafe { std::slice::from_raw_parts_mut(start, len) },
    }))
}

pub(super) unsafe fn handle<'a, T>(name: &'static str, pointer: *const T) -> Checked<&'a T> {
    // SAFETY: passed on from the caller.
    unsafe { input(name, pointer, 1).map(|one| &one[0]) }
}

pub(super) unsafe fn handle_mut<'a, T>(name: &'static str, pointer: *mut T) -> Checked<&'a mut T> {
    // SAFETY: passed on from the caller.
    unsafe { output(name, pointer, 1, []).map(|one| &mut one[0]) }
}

pub(super) unsafe fn put<T>(name: &'static str, to: *mut T, value: T) -> Checked<()> {
    // SAFETY: the region is checked, and the caller vouches for the rest.
    region(name, to, 1).map(|_| unsafe { to.write(value) })
}

/// Hands a new object to the caller, or NULL if it cannot be made.
pub(super) unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Checked<T>) -> Checked<()> {
    // SAFETY: passed on from the caller.
    unsafe {
        put("out", out, std::ptr::null_mut())?;
        put("out", out, Box::into_raw(Box::new(make()?)))
    }
}

pub(super) unsafe fn destroy<T>(object: *mut T) {
    if !object.is_null() {
        // SAFETY: the pointer came from `create`, and the caller gives it up.
        let object = unsafe { Box::from_raw(object) };
        super::status::guard(|| {
            drop(object);
            Ok(())
        });
    }
}

/// Writes a struct that may have grown or shrunk since the caller was compiled: as much as fits in `size`
/// bytes, and zeros after it.
pub(super) unsafe fn put_sized<T>(name: &'static str, to: *mut T, size: usize, value: T) -> Checked<()> {
    if !(4..=4096).contains(&size) {
        return Err(invalid(format_args!("the size given for {name} is not plausible; pass sizeof")));
    }
    region(name, to.cast::<u8>(), size)?;
    // SAFETY: the region is checked, and `value` is a local.
    unsafe {
        to.cast::<u8>().write_bytes(0, size);
        to.cast::<u8>().copy_from_nonoverlapping((&raw const value).cast(), size.min(size_of::<T>()));
    }
    Ok(())
}

/// Writes a list. `*count` is the capacity going in, and the list's length coming out.
pub(super) unsafe fn put_list<T>(
    (name, to): (&'static str, *mut T),
    (count_name, count): (&'static str, *mut usize),
    items: impl ExactSizeIterator<Item = T>,
) -> Checked<()> {
    // SAFETY: passed on from the caller. The list and its count do not overlap.
    unsafe {
        let (capacity, len) = (*handle(count_name, count)?, items.len());
        apart(
            name,
            &region(name, to, capacity.min(len))?,
            [(count_name.into(), region(count_name, count, 1)?)],
        )?;
        put(count_name, count, len)?;
        fits(len, capacity)?;
        items.enumerate().for_each(|(at, item)| to.add(at).write(item));
    }
    Ok(())
}

pub(super) fn fits(len: usize, capacity: usize) -> Checked<()> {
    if len > capacity {
        return Err(Failure::new(
            SRFC_ERR_BUFFER_TOO_SMALL,
            format_args!("room for {len} is needed, not {capacity}"),
        ));
    }
    Ok(())
}

pub(super) unsafe fn put_helpers(helpers: *mut u32, count: *mut usize, indices: &[usize]) -> Checked<()> {
    // SAFETY: passed on from the caller.
    unsafe { put_indices(("helpers", helpers), ("helper_count", count), indices) }
}

pub(super) unsafe fn put_indices(
    to: (&'static str, *mut u32),
    count: (&'static str, *mut usize),
    indices: &[usize],
) -> Checked<()> {
    // SAFETY: passed on from the caller.
    unsafe { put_list(to, count, indices.iter().map(|&index| index as u32)) }
}

/// A list that will be copied, and so must be of a sane length.
pub(super) unsafe fn list<'a, T>(name: &'static str, start: *const T, len: usize) -> Checked<&'a [T]> {
    if len > MAX_LIST {
        return Err(Failure::new(SRFC_ERR_OVERFLOW, format_args!("{name} has more than {MAX_LIST} entries")));
    }
    // SAFETY: passed on from the caller.
    unsafe { input(name, start, len) }
}

pub(super) unsafe fn indices(name: &'static str, start: *const u32, len: usize) -> Checked<Vec<usize>> {
    // SAFETY: passed on from the caller.
    Ok(unsafe { list(name, start, len) }?.iter().map(|&index| index as usize).collect())
}

/// A matrix of bytes, as its rows.
pub(super) unsafe fn matrix<'a>(
    name: &'static str,
    start: *const u8,
    rows: usize,
    row_len: usize,
) -> Checked<Vec<&'a [u8]>> {
    if rows > MAX_SHARDS || !(1..=255).contains(&row_len) {
        return Err(Failure::new(
            SRFC_ERR_INVALID_GRAPH,
            format_args!("{name} must be at most {MAX_SHARDS} rows of N bytes"),
        ));
    }
    // SAFETY: passed on from the caller.
    Ok(unsafe { input(name, start, rows * row_len) }?.chunks(row_len).collect())
}

pub(super) unsafe fn text<'a>(
    name: &'static str,
    start: *const c_char,
) -> Checked<std::borrow::Cow<'a, str>> {
    // SAFETY: it is not NULL, and the caller vouches for its terminator.
    region(name, start, 1).map(|_| unsafe { CStr::from_ptr(start) }.to_string_lossy())
}

#[inline]
pub(super) unsafe fn shard_list<'a, T>(
    name: &'static str,
    start: *const T,
    count: usize,
) -> Checked<&'a [T]> {
    if count > MAX_SHARDS {
        return Err(crate::Error::IndexOutOfRange { index: count - 1, limit: MAX_SHARDS }.into());
    }
    // SAFETY: passed on from the caller.
    unsafe { input(name, start, count) }
}

/// Shards to read, any of which may be NULL. With a length of 0, NULL is an empty shard, not a missing one.
pub(super) struct Shards<'a> {
    name: &'static str,
    pointers: &'a [*const u8],
    len: usize,
    /// A slot that counts as NULL, since it may point at the output.
    ignored: usize,
}

impl Shards<'_> {
    #[inline]
    pub(super) unsafe fn new(
        name: &'static str,
        shards: *const *const u8,
        count: usize,
        len: usize,
    ) -> Checked<Self> {
        // SAFETY: passed on from the caller.
        let pointers = unsafe { shard_list(name, shards, count) }?;
        // Nearly always, no pointer has a bit that could make a shard overflow.
        let any_bits = pointers.iter().fold(0, |bits, start| bits | start.addr());
        if any_bits.checked_add(len).is_none_or(|end| isize::try_from(end).is_err()) {
            let mut shards = pointers.iter().enumerate().filter(|(_, start)| !start.is_null());
            shards.try_for_each(|(at, &start)| region(entry(name, at), start, len).map(drop))?;
        }
        Ok(Self { name, pointers, len, ignored: usize::MAX })
    }

    pub(super) fn without(self, ignored: usize) -> Self {
        Self { ignored, ..self }
    }

    /// The shards by index, without those that are `ignored`, since they may be the outputs. Here NULL is a missing
    /// shard whatever the length.
    pub(super) fn slots_but(&self, ignored: &[usize]) -> Vec<Option<&[u8]>> {
        let mut is_there: Vec<bool> = self.pointers.iter().map(|start| !start.is_null()).collect();
        ignored
            .iter()
            .filter(|&&index| index < self.pointers.len())
            .for_each(|&index| is_there[index] = false);
        (0..self.pointers.len()).map(|index| if is_there[index] { self.shard(index) } else { None }).collect()
    }

    /// The addresses of the shards, and of the list of pointers.
    pub(super) fn spans(&self) -> impl Iterator<Item = Span> {
        (0..self.pointers.len())
            .filter_map(|index| self.span_of(index))
            .chain([span(self.name, self.pointers)])
    }

    fn span_of(&self, index: usize) -> Option<Span> {
        Some(span(entry(self.name, index), self.shard(index)?))
    }

    /// A buffer that must overlap neither the list of pointers nor any shard.
    #[inline]
    pub(super) unsafe fn output<'b>(
        &self,
        name: &'static str,
        start: *mut u8,
        len: usize,
    ) -> Checked<&'b mut [u8]> {
        // SAFETY: passed on from the caller.
        unsafe { self.output_apart_from(name, start, len, 0..self.pointers.len()) }
    }

    /// A buffer that must overlap neither the list of pointers nor the shards at `read`.
    #[inline]
    pub(super) unsafe fn output_apart_from<'b>(
        &self,
        name: &'static str,
        start: *mut u8,
        len: usize,
        read: impl Iterator<Item = usize> + Clone,
    ) -> Checked<&'b mut [u8]> {
        // A quick look first: a shard can only overlap if it starts within this window.
        let first = start.addr().wrapping_sub(self.len);
        let window = self.len.saturating_add(len);
        let is_near = |index| {
            self.pointers
                .get(index)
                .is_some_and(|shard: &*const u8| shard.addr().wrapping_sub(first) < window)
        };
        if read.clone().any(is_near) {
            apart(name, &region(name, start, len)?, read.filter_map(|index| self.span_of(index)))?;
        }
        // SAFETY: passed on from the caller.
        unsafe { output(name, start, len, [span(self.name, self.pointers)]) }
    }
}

impl Shelf for Shards<'_> {
    #[inline(always)]
    fn present(&self) -> Presence {
        let all_count = usize::from(self.len == 0);
        Presence::of(self.pointers, |start| start.addr() | all_count != 0).without(self.ignored)
    }

    #[inline]
    fn common_len(&self, code: &Code, _: Option<usize>) -> Result<Option<usize>, crate::Error> {
        code.check_index(self.pointers.len().saturating_sub(1))?;
        Ok((0..self.pointers.len()).find_map(|index| self.shard(index)).map(<[u8]>::len))
    }

    #[inline]
    fn shard(&self, index: usize) -> Option<&[u8]> {
        match *self.pointers.get(index)? {
            _ if index == self.ignored => None,
            _ if self.len == 0 => Some(&[]),
            start if start.is_null() => None,
            // SAFETY: `new` checked the region, and its caller vouched for it.
            start => Some(unsafe { std::slice::from_raw_parts(start, self.len) }),
        }
    }
}

/// Shards to write, which must overlap neither each other nor `inputs`. NULL is allowed if `optional`, and
/// then gives an empty buffer.
pub(super) unsafe fn outputs<'a>(
    name: &'static str,
    shards: *const *mut u8,
    count: usize,
    len: usize,
    optional: bool,
    inputs: &[Span],
) -> Checked<SmallVec<[&'a mut [u8]; 32]>> {
    // SAFETY: passed on from the caller. The buffers are only made once they are known to be disjoint.
    unsafe {
        let pointers = shard_list(name, shards, count)?;
        let len_of = |start: *mut u8| if optional && start.is_null() { 0 } else { len };
        // The usual case is one block of memory cut in order, and then only its ends need checking.
        let in_order = pointers
            .windows(2)
            .all(|pair| pair[0].addr().checked_add(len).is_some_and(|end| end <= pair[1].addr()));
        let others = || inputs.iter().cloned().chain([span(name, pointers)]);
        let hull = |first: *mut u8, last| {
            Some(first.addr()..region(name, last, len).ok()?.end).filter(|_| !first.is_null())
        };
        let hull = pointers
            .first()
            .zip(pointers.last())
            .filter(|_| in_order)
            .and_then(|(&first, &last)| hull(first, last));
        if hull.is_none_or(|hull| others().any(|other| overlaps(&hull, &other.1))) {
            all_apart(name, count, |at| (pointers[at], len_of(pointers[at])), others())?;
        }
        let buffer = |&start: &*mut u8| match len_of(start) {
            0 => &mut [],
            len => std::slice::from_raw_parts_mut(start, len),
        };
        Ok(pointers.iter().map(buffer).collect())
    }
}

/// Sealed shards, each with its own length. NULL counts as an empty one.
pub(super) struct Files<'a> {
    pub(super) bytes: Vec<&'a [u8]>,
    lists: [Span; 2],
}

impl Files<'_> {
    pub(super) unsafe fn new(files: *const *const u8, lens: *const usize, count: usize) -> Checked<Self> {
        // SAFETY: passed on from the caller.
        unsafe {
            let (pointers, lens) = (shard_list("shards", files, count)?, input("shard_lens", lens, count)?);
            let file = |(at, (&start, &len)): (usize, (&*const u8, &usize))| {
                input(entry("shards", at), start, if start.is_null() { 0 } else { len })
            };
            Ok(Self {
                bytes: pointers.iter().zip(lens).enumerate().map(file).collect::<Checked<_>>()?,
                lists: [span("shards", pointers), span("shard_lens", lens)],
            })
        }
    }

    pub(super) fn spans(&self) -> impl Iterator<Item = Span> {
        self.bytes
            .iter()
            .enumerate()
            .map(|(at, file)| span(entry("shards", at), file))
            .chain(self.lists.clone())
    }
}
