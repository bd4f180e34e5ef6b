//! Numbers and collections of shards, as Python passes them.

use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict, PyList, PyMapping, PySequence, PyString};

use crate::buffers::Input;

pub fn wrong_type(what: &str, expected: &str, object: &Bound<'_, PyAny>) -> PyErr {
    match object.get_type().name() {
        Ok(actual) => PyTypeError::new_err(format!("{what} must be {expected}, not {actual}")),
        Err(error) => error,
    }
}

/// A length, a count or an index.
pub fn whole<T: TryFrom<u64>>(what: &str, number: &Bound<'_, PyAny>) -> PyResult<T> {
    let out_of_range = || PyValueError::new_err(format!("{what} is negative or too large"));
    match number.extract::<u64>() {
        Ok(number) => number.try_into().map_err(|_| out_of_range()),
        Err(error) if error.is_instance_of::<PyOverflowError>(number.py()) => Err(out_of_range()),
        Err(error) if error.is_instance_of::<PyTypeError>(number.py()) => {
            Err(wrong_type(what, "an int", number))
        }
        Err(error) => Err(error),
    }
}

fn index(number: &Bound<'_, PyAny>) -> PyResult<usize> {
    match whole("a shard's index", number)? {
        index if index < srfc::MAX_SHARDS => Ok(index),
        index => Err(PyValueError::new_err(format!("there is no shard {index}"))),
    }
}

/// The indices in a collection, or the keys of a mapping that have a shard.
pub fn indices(available: &Bound<'_, PyAny>) -> PyResult<Vec<usize>> {
    let mapping = available.cast::<PyMapping>().ok();
    let mut indices = Vec::new();
    for key in available.try_iter()? {
        let key = key?;
        if !mapping.map_or(Ok(false), |it| it.get_item(&key).map(|shard| shard.is_none()))? {
            indices.push(index(&key)?);
        }
    }
    Ok(indices)
}

/// Raw shards, each at its index. They do not say which they are, so a slip here would decode to wrong bytes.
pub fn by_index(shards: &Bound<'_, PyAny>, total_shards: usize) -> PyResult<Vec<Option<Input>>> {
    let input =
        |shard: Bound<'_, PyAny>| (!shard.is_none()).then(|| Input::new("a shard", &shard)).transpose();
    if let Some(mapping) = as_mapping("shards", shards)? {
        let mut slots = Vec::new();
        for item in mapping.items()? {
            let (key, shard) = item.extract()?;
            let index = index(&key)?;
            slots.resize_with(slots.len().max(index + 1), || None);
            slots[index] = input(shard)?;
        }
        return Ok(slots);
    }
    if shards.cast::<PySequence>().is_err() {
        return Err(wrong_type("shards", "a list, or a dict by index", shards));
    }
    let mut slots = Vec::with_capacity(total_shards);
    for shard in shards.try_iter()? {
        slots.push(input(shard?)?);
    }
    if slots.len() < total_shards {
        return Err(PyValueError::new_err(format!(
            "the list has {} entries, but the code has {total_shards} shards; put None for each missing shard, or \
             pass a dict by index",
            slots.len()
        )));
    }
    Ok(slots)
}

/// What a collection holds, or a mapping's values, but for any `None`.
pub fn present<'py>(what: &str, shards: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let items = match as_mapping(what, shards)? {
        Some(mapping) => mapping.values()?.try_iter()?,
        None => shards.try_iter()?,
    };
    items.filter(|item| !item.as_ref().is_ok_and(|item| item.is_none())).collect()
}

fn as_mapping<'a, 'py>(
    what: &str,
    shards: &'a Bound<'py, PyAny>,
) -> PyResult<Option<&'a Bound<'py, PyMapping>>> {
    // Each question about a type takes as long as a short repair, so the usual two types are asked none.
    if shards.is_instance_of::<PyList>() {
        return Ok(None);
    } else if !shards.is_instance_of::<PyDict>() {
        refuse_one_shard(what, shards)?;
    }
    Ok(shards.cast().ok())
}

/// One shard, one path and one file can be iterated too. That would give a puzzling error, after reading the file.
pub fn refuse_one_shard(what: &str, shards: &Bound<'_, PyAny>) -> PyResult<()> {
    let is_one = shards.is_instance_of::<PyBytes>()
        || shards.is_instance_of::<PyByteArray>()
        || shards.is_instance_of::<PyString>()
        || shards.hasattr(pyo3::intern!(shards.py(), "readline"))?;
    if is_one { Err(wrong_type(what, "a list with one entry for each shard", shards)) } else { Ok(()) }
}
