//! `seal_stream` and `unseal_stream`: sealed shards in file objects.

use std::collections::HashSet;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use srfc::container::Writer;

use crate::arguments::{present, refuse_one_shard};
use crate::codec::{Codec, or_default};
use crate::files::{File, Raised, Role};
use crate::sealed::set_of;

/// Reads the binary file `source` to its end, and writes one sealed shard to each file of `sinks`. Returns the
/// length of the data, which may be larger than memory.
///
/// It flushes the sinks, and closes nothing. After an exception the shards are incomplete: discard them.
#[pyfunction]
#[pyo3(signature = (source, sinks, codec = None))]
pub fn seal_stream(
    py: Python<'_>,
    source: &Bound<'_, PyAny>,
    sinks: &Bound<'_, PyAny>,
    codec: Option<&Codec>,
) -> PyResult<u64> {
    let (codec, raised) = (or_default(py, codec)?, Raised::default());
    refuse_one_shard("sinks", sinks)?;
    let sinks = sinks.try_iter()?.collect::<PyResult<Vec<_>>>()?;
    let (given, needed) = (sinks.len(), codec.params().total_shards);
    if given != needed {
        return Err(PyValueError::new_err(format!(
            "{given} sinks were given, but the code has {needed} shards"
        )));
    }
    let input = File::new("source", source, Role::Data, &raised)?;
    let files =
        sinks.iter().map(|sink| File::new("a sink", sink, Role::Sink, &raised)).collect::<PyResult<_>>()?;
    refuse_repeats(source, &sinks)?;
    let outcome = py.detach(|| {
        let mut writer = Writer::new(codec, files)?;
        let len = writer.read_from(input)?;
        writer.finish().map(|_| len)
    });
    raised.or(outcome)
}

/// Reads sealed shards from the binary files `sources`, in any order, and writes their data to the file `sink`.
/// Returns its length.
///
/// It passes over None, damaged shards and files that raise OSError, as long as enough good shards are left. It
/// flushes the sink, and closes nothing. No byte is written before it is checked, so after an exception the sink
/// holds a correct start of the data, but not all of it.
#[pyfunction]
pub fn unseal_stream(py: Python<'_>, sources: &Bound<'_, PyAny>, sink: &Bound<'_, PyAny>) -> PyResult<u64> {
    let (sources, raised) = (present("sources", sources)?, Raised::default());
    let output = File::new("sink", sink, Role::Sink, &raised)?;
    let files = sources.iter().map(|source| File::new("a source", source, Role::Shard, &raised));
    let files = files.collect::<PyResult<Vec<_>>>()?;
    refuse_repeats(sink, &sources)?;
    let outcome = py.detach(|| set_of(files.into_iter().map(|file| (file, file.seeks())))?.join(output));
    raised.or(outcome)
}

/// `[io.BytesIO()] * 20` is one file, in which the shards would be jumbled.
fn refuse_repeats(data: &Bound<'_, PyAny>, shards: &[Bound<'_, PyAny>]) -> PyResult<()> {
    let mut seen = HashSet::from([data.as_ptr()]);
    if shards.iter().all(|shard| seen.insert(shard.as_ptr())) {
        Ok(())
    } else {
        Err(PyValueError::new_err("one file object is given twice; the data and each shard need their own"))
    }
}
