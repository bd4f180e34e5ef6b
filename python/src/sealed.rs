//! `seal` and `unseal`: sealed shards in memory.
//!
//! Both go through the library's streams, which copy each frame while it is in cache. So the results are written
//! straight to `bytes` objects, and the bytes that a tag covers cannot change after it is made or checked.

use std::io::{Cursor, Read, Seek, SeekFrom};

use pyo3::exceptions::PyBufferError;
use pyo3::prelude::*;
use srfc::container::{self, Error, Shard, ShardSet, Writer};

use crate::arguments::present;
use crate::buffers::{Filling, Input};
use crate::codec::{Codec, or_default};
use crate::errors::Raise;

/// Cuts `data` into a list of sealed shards, with the default profile unless a codec is given.
///
/// A sealed shard describes and checks itself. Saved as it is, it is a shard file of the srfc command.
#[pyfunction]
#[pyo3(signature = (data, codec = None))]
pub fn seal(py: Python<'_>, data: &Bound<'_, PyAny>, codec: Option<&Codec>) -> PyResult<Vec<Py<PyAny>>> {
    let (data, codec) = (Input::new("data", data)?, or_default(py, codec)?);
    let len = container::sealed_len(codec, data.as_ref().len()).map_err(Raise::raise)?;
    let mut shards =
        (0..codec.params().total_shards).map(|_| Filling::new(py, len)).collect::<PyResult<Vec<_>>>()?;
    py.detach(|| {
        let mut writer = Writer::new(codec, shards.iter_mut().collect())?;
        writer.read_from(data.as_ref())?;
        writer.finish().map(drop)
    })
    .map_err(Raise::raise)?;
    Ok(shards
        .into_iter()
        .map(|shard| shard.finish().expect("`sealed_len` is what a writer writes"))
        .collect())
}

/// Returns the data in these sealed shards, which may come in any order.
///
/// It passes over None and over damaged shards, as long as enough good ones are left.
#[pyfunction]
pub fn unseal(py: Python<'_>, shards: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
    let shards = present("shards", shards)?;
    let shards = shards.iter().map(|shard| Input::new("a shard", shard)).collect::<PyResult<Vec<_>>>()?;
    let (mut set, mut len) = py
        .detach(|| {
            let set = set_of(shards.iter().map(|shard| (Cursor::new(shard.as_ref()), true)))?;
            let len = likely_len(&set);
            Ok::<_, Error>((set, len))
        })
        .map_err(Raise::raise)?;
    // A `bytes` cannot grow. If damage hides the length, the first pass finds it.
    for _ in 0..2 {
        let mut data = Filling::new(py, len)?;
        py.detach(|| set.join(&mut data)).map_err(Raise::raise)?;
        match data.finish() {
            Ok(data) => return Ok(data),
            Err(actual) => len = actual,
        }
    }
    Err(PyBufferError::new_err("the shards were changed while they were read"))
}

/// The length that a shard of the median size states, so that one odd shard cannot ask for much memory.
fn likely_len(set: &ShardSet<Cursor<&[u8]>>) -> usize {
    let mut files: Vec<&[u8]> = set.shards().iter().map(|shard| *shard.get_ref().get_ref()).collect();
    files.sort_unstable_by_key(|file| file.len());
    let stated = || Shard::open_seekable(Cursor::new(files.get(files.len() / 2)?)).ok()?.stated_len();
    stated().filter(|_| set.is_joinable()).and_then(|len| len.try_into().ok()).unwrap_or(0)
}

/// The set that is plainly meant, as [`container::open`] chooses it. Each reader comes with whether it can seek, and
/// its clone must read the same file.
pub fn set_of<R: Read + Seek + Clone>(
    readers: impl Iterator<Item = (R, bool)>,
) -> Result<ShardSet<R>, Error> {
    let (mut shards, mut headless, mut refusal, mut all_seek) =
        (Vec::new(), Vec::new(), Error::NoShards, true);
    for (mut reader, seeks) in readers {
        all_seek &= seeks;
        let start = if seeks { reader.stream_position().ok() } else { None };
        let open = if start.is_some() { Shard::open_seekable } else { Shard::open };
        match open(reader.clone()) {
            Ok(shard) => shards.push(shard),
            Err(error) => {
                if let (Error::NotAShard | Error::DamagedHeader, Some(start)) = (&error, start) {
                    headless.push((reader, start));
                }
                refusal = error;
            }
        }
    }
    if shards.is_empty() {
        return Err(refusal);
    }
    let mut set = ShardSet::take_obvious(&mut ShardSet::group(shards)?)?;
    for (mut reader, start) in headless {
        let rewound = reader.seek(SeekFrom::Start(start)).map_err(Error::Read);
        match rewound.and_then(|_| set.adopt(reader, |shard| shard)) {
            Ok(_) | Err(Error::NotAShard | Error::Read(_)) => {}
            Err(error) => return Err(error),
        }
    }
    // Whoever fills the pipes may be waiting for each of them to be read.
    Ok(if all_seek { set.reading_only_what_is_needed() } else { set })
}
