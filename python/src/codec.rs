//! `srfc.Codec`: the parameters, and raw shards.

use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::OnceLock;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyType};
use srfc::{Params, Profile, Reach};

use crate::arguments::{by_index, indices, whole};
use crate::buffers::{Input, Output};
use crate::errors::Raise;

/// Encodes, decodes and repairs raw shards with one code. Make it once, and share it between threads.
///
/// `params` is the name of a profile ("default", "compact", "paper", "lrc", "disks" or "wide"), or the `params`
/// of another codec. Each keyword changes one of its values, as the flags of `srfc split` do.
///
/// Raw shards do not say which they are, and an altered one decodes to wrong bytes. `seal` makes shards that
/// describe and check themselves.
#[pyclass(module = "srfc", frozen, eq, hash)]
pub struct Codec(srfc::Codec);

impl PartialEq for Codec {
    fn eq(&self, other: &Self) -> bool {
        self.0.params() == other.0.params()
    }
}

impl Hash for Codec {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.params().hash(state);
    }
}

/// The codec that was given, or that of the default profile.
pub fn or_default<'a>(_attached: Python<'_>, codec: Option<&'a Codec>) -> PyResult<&'a srfc::Codec> {
    // Only a thread that holds the GIL sets this, so no `fork` can catch it half set.
    static DEFAULT: OnceLock<Result<srfc::Codec, srfc::Error>> = OnceLock::new();
    match codec {
        Some(codec) => Ok(&codec.0),
        None => {
            DEFAULT.get_or_init(|| srfc::Codec::new(Profile::Default)).as_ref().map_err(|e| e.clone().raise())
        }
    }
}

fn parsed<T: FromStr<Err = srfc::Error>>(text: Option<&str>, otherwise: T) -> PyResult<T> {
    text.map_or(Ok(otherwise), str::parse).map_err(Raise::raise)
}

fn reach(wide: bool) -> Reach {
    if wide { Reach::Wide } else { Reach::Local }
}

#[pymethods]
impl Codec {
    #[new]
    #[pyo3(signature = (
        params = "default", *, message_shards = None, total_shards = None, locality = None, spied_nodes = None,
        spied_repairs = None, global_parities = None, field = None, precode = None, graph = None, seed = None,
        compact = None, allow_fragile = None, allow_no_secrecy = None
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        params: &str,
        message_shards: Option<&Bound<'_, PyAny>>,
        total_shards: Option<&Bound<'_, PyAny>>,
        locality: Option<&Bound<'_, PyAny>>,
        spied_nodes: Option<&Bound<'_, PyAny>>,
        spied_repairs: Option<&Bound<'_, PyAny>>,
        global_parities: Option<&Bound<'_, PyAny>>,
        field: Option<&str>,
        precode: Option<&str>,
        graph: Option<&str>,
        seed: Option<&Bound<'_, PyAny>>,
        compact: Option<bool>,
        allow_fragile: Option<bool>,
        allow_no_secrecy: Option<bool>,
    ) -> PyResult<Self> {
        let mut params: Params = params.parse().map_err(Raise::raise)?;
        match compact {
            Some(true) => params = params.to_compact(),
            Some(false) if params.compact => {
                return Err(PyValueError::new_err(
                    "these parameters are compact; start from a profile that is not",
                ));
            }
            _ => {}
        }
        for (name, value, given) in [
            ("message_shards", &mut params.message_shards, message_shards),
            ("total_shards", &mut params.total_shards, total_shards),
            ("locality", &mut params.locality, locality),
            ("spied_nodes", &mut params.spied_nodes, spied_nodes),
            ("spied_repairs", &mut params.spied_repairs, spied_repairs),
            ("global_parities", &mut params.global_parities, global_parities),
        ] {
            *value = given.map_or(Ok(*value), |given| whole(name, given))?;
        }
        params.field = parsed(field, params.field)?;
        params.precode = parsed(precode, params.precode)?;
        params.graph = parsed(graph, params.graph)?;
        params.seed = seed.map_or(Ok(params.seed), |seed| whole("seed", seed))?;
        params.allow_fragile = allow_fragile.unwrap_or(params.allow_fragile);
        params.allow_no_secrecy = allow_no_secrecy.unwrap_or(params.allow_no_secrecy);
        py.detach(|| srfc::Codec::new(params)).map(Self).map_err(Raise::raise)
    }

    /// The parameters, as one line to store beside raw shards. Every later release reads it.
    #[getter]
    fn params(&self) -> String {
        self.0.params().to_string()
    }

    /// How many shards an encode makes.
    #[getter]
    fn total_shards(&self) -> usize {
        self.0.params().total_shards
    }

    /// How many shards a decode reads. Not every choice of so many will do: see `decode_helpers`.
    #[getter]
    fn decode_rank(&self) -> usize {
        self.0.code().decode_rank()
    }

    /// The length of each raw shard for `length` bytes of data.
    fn shard_len(&self, length: &Bound<'_, PyAny>) -> PyResult<usize> {
        self.0.shard_len(whole("length", length)?).map_err(Raise::raise)
    }

    /// How many bytes of `randomness` an encode of `length` bytes takes.
    fn randomness_len(&self, length: &Bound<'_, PyAny>) -> PyResult<usize> {
        self.0.randomness_len(whole("length", length)?).map_err(Raise::raise)
    }

    /// Cuts `data` into a list of raw shards. Keep its length: decoding needs it.
    ///
    /// Each call draws new random bytes to hide the data. `randomness` gives your own instead. They must be
    /// uniform and secret, and NEVER be used twice: that would reveal the difference of the two messages.
    #[pyo3(signature = (data, *, randomness = None))]
    fn encode(
        &self,
        py: Python<'_>,
        data: &Bound<'_, PyAny>,
        randomness: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Vec<Py<PyAny>>> {
        let data = Input::new("data", data)?;
        let randomness = randomness.map(|bytes| Input::new("randomness", bytes)).transpose()?;
        let len = self.0.shard_len(data.as_ref().len()).map_err(Raise::raise)?;
        let mut shards =
            (0..self.total_shards()).map(|_| Output::new(py, len)).collect::<PyResult<Vec<_>>>()?;
        py.detach(|| match &randomness {
            Some(bytes) => self.0.encode_with_randomness_into(data.as_ref(), bytes.as_ref(), &mut shards),
            None => self.0.encode_into(data.as_ref(), &mut shards),
        })
        .map_err(Raise::raise)?;
        Ok(shards.into_iter().map(Output::finish).collect())
    }

    /// Returns the `length` bytes that were encoded.
    ///
    /// `shards` is a list with None for each missing shard, or a dict from indices to shards.
    fn decode(
        &self,
        py: Python<'_>,
        shards: &Bound<'_, PyAny>,
        length: &Bound<'_, PyAny>,
    ) -> PyResult<Py<PyAny>> {
        let (shards, length) = (by_index(shards, self.total_shards())?, whole("length", length)?);
        let shard_len = self.0.shard_len(length).map_err(Raise::raise)?;
        if !shards.iter().flatten().any(|shard| shard.as_ref().len() == shard_len) {
            // No shard bears the length out, so nothing is allocated for it. The library says what is wrong.
            return copied(py, self.0.decode(&shards, length));
        }
        let mut data = Output::new(py, length)?;
        py.detach(|| self.0.decode_into(&shards, data.as_mut())).map_err(Raise::raise)?;
        Ok(data.finish())
    }

    /// Rebuilds shard `index` from a few of `shards`, which are passed as to `decode`. An index from
    /// `total_shards` up makes a new shard.
    ///
    /// If none of the shard's local groups is whole, it needs `wide=True`. It then reads many shards, which may
    /// reveal the data to whoever watches.
    #[pyo3(signature = (index, shards, *, wide = false))]
    fn repair(
        &self,
        py: Python<'_>,
        index: &Bound<'_, PyAny>,
        shards: &Bound<'_, PyAny>,
        wide: bool,
    ) -> PyResult<Py<PyAny>> {
        let (index, shards) = (whole("index", index)?, by_index(shards, self.total_shards())?);
        let mut others = shards.iter().enumerate().filter(|&(at, _)| at != index);
        let Some(other) = others.find_map(|(_, shard)| shard.as_ref()) else {
            // No shard gives the length. The library says how many are needed.
            return copied(py, self.0.repair(index, &shards, reach(wide)));
        };
        let mut shard = Output::new(py, other.as_ref().len())?;
        py.detach(|| self.0.repair_into(index, &shards, reach(wide), shard.as_mut()))
            .map_err(Raise::raise)?;
        Ok(shard.finish())
    }

    /// Which of the indices in `available` to fetch for a decode. It prefers those that come first.
    fn decode_helpers(&self, py: Python<'_>, available: &Bound<'_, PyAny>) -> PyResult<Vec<usize>> {
        let available = indices(available)?;
        py.detach(|| self.0.preferred_helpers(&available)).map_err(Raise::raise)
    }

    /// Which of the indices in `available` to fetch for a repair of shard `index`.
    #[pyo3(signature = (index, available, *, wide = false))]
    fn repair_helpers(
        &self,
        py: Python<'_>,
        index: &Bound<'_, PyAny>,
        available: &Bound<'_, PyAny>,
        wide: bool,
    ) -> PyResult<Vec<usize>> {
        let (index, available) = (whole("index", index)?, indices(available)?);
        py.detach(|| self.0.repair_helpers(index, &available, reach(wide))).map_err(Raise::raise)
    }

    fn __repr__(&self) -> String {
        let profile = Profile::ALL.iter().find(|profile| profile.params() == *self.0.params());
        format!("srfc.Codec('{}')", profile.map_or_else(|| self.params(), Profile::to_string))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (String,)) {
        (py.get_type::<Self>(), (self.params(),))
    }
}

fn copied(py: Python<'_>, outcome: Result<Vec<u8>, srfc::Error>) -> PyResult<Py<PyAny>> {
    Ok(PyBytes::new(py, &outcome.map_err(Raise::raise)?).into_any().unbind())
}
