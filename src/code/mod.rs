//! Which shard is which combination of which others. Touches no buffer.

mod balanced;
mod basis;
mod headroom;
mod inner;
mod layers;
mod layout;
mod outer;
mod params;
mod parities;
pub(crate) mod rng;
mod text;

use std::sync::Arc;

pub(crate) use basis::Basis;
pub(crate) use headroom::check_headroom;
pub(crate) use inner::{Row, sparse};
pub(crate) use layout::{KEY_LEN, Layout};
pub(crate) use outer::{Outer, planes_for};
pub(crate) use params::named_enum;
pub use params::{Field, Graph, MAX_SHARDS, Params, Precode, Profile};

use parities::{FirstRun, Parities};

use crate::Error;
use crate::field::Echelon;

/// The structure of a code: its sizes, its local groups, and what it survives and reveals.
///
/// Shards 0 to N − 1 are the *outer* shards. Each later one is a *parity*: a combination of at most ξ
/// outer shards. A [`Codec`](crate::Codec) applies a code to bytes.
#[derive(Clone, Debug)]
pub struct Code {
    params: Params,
    /// The parities below n, and for a caller's graph all that there are.
    parities: Parities,
    first_run: Arc<FirstRun>,
    supplied: bool,
    /// α. It is 1 except inside a layered vector code, where every index and count here is of sub-shards.
    layers: usize,
}

impl Code {
    /// Checks the parameters and draws the graph.
    pub fn new(params: impl Into<Params>) -> Result<Self, Error> {
        Self::layered(params.into(), 1)
    }

    /// `params` counts sub-shards, so its n and N are multiples of `layers`.
    pub(crate) fn layered(params: Params, layers: usize) -> Result<Self, Error> {
        params.check()?;
        let parities = Parities::drawn(&params, layers)?;
        Self { params, parities, first_run: Arc::default(), supplied: false, layers }.sturdy()
    }

    /// A code with the caller's graph, in place of `params.graph` and `params.seed`.
    ///
    /// Row j lists the (outer shard, coefficient) pairs of shard N + j. There must be at least n − N rows;
    /// any others are the shards that can be minted later.
    ///
    /// ```
    /// use srfc::{Code, Params};
    ///
    /// let params = Params::new(3, 6).with_eavesdropper(1, 0).with_locality(2);
    /// let code = Code::with_graph(params, &[[(0, 1), (1, 1)], [(2, 1), (3, 7)]])?;
    /// assert_eq!(code.row(5)?, [(2, 1), (3, 7)]);
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn with_graph(params: impl Into<Params>, rows: &[impl AsRef<[(usize, u8)]>]) -> Result<Self, Error> {
        let params = params.into();
        params.check()?;
        let outer = params.outer_shards();
        if rows.len() < params.total_shards - outer {
            return Err(Error::InvalidGraph {
                row: rows.len(),
                reason: "is missing; give one for each parity",
            });
        } else if rows.len() > MAX_SHARDS - outer {
            return Err(Error::IndexOutOfRange { index: MAX_SHARDS, limit: MAX_SHARDS });
        }
        let mut parities = Parities::with_room(&params, rows.len())?;
        for (row, terms) in rows.iter().enumerate() {
            parities.push(&inner::adopt(&params, row, terms.as_ref())?);
        }
        Self { params, parities, first_run: Arc::default(), supplied: true, layers: 1 }.sturdy()
    }

    /// One loss is fatal only where an outer shard is in no group, in more layers than there are global
    /// parities.
    fn sturdy(self) -> Result<Self, Error> {
        if self.params.allow_fragile || self.params.global_parities >= self.layers {
            return Ok(self);
        }
        let mut covered = vec![false; self.outer_shards()];
        for (_, row) in self.rows(self.outer_shards()..self.params.total_shards) {
            row.iter().for_each(|&(member, _)| covered[member] = true);
        }
        let is_fatal = |layers: &[bool]| {
            layers.iter().filter(|&&covered| !covered).count() > self.params.global_parities
        };
        covered.chunks(self.layers).position(is_fatal).map_or(Ok(self), |shard| Err(Error::Fragile { shard }))
    }

    /// The parameters that made this code.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// u = ℓ1 + ξ·ℓ2. Any u shards reveal nothing. It is the only secrecy threshold.
    ///
    /// In a [compact](Params::compact) code, the pads hide the key, and u = k − 1.
    pub fn pad_shards(&self) -> usize {
        self.params.pad_shards()
    }

    /// K = k + u, or k in a compact code. A set of shards decodes exactly when its [`rank`](Self::rank) is at
    /// least K.
    pub fn decode_rank(&self) -> usize {
        self.params.decode_rank()
    }

    /// N = K + g, the index of the first parity.
    pub fn outer_shards(&self) -> usize {
        self.params.outer_shards()
    }

    /// Shard indices are below this: [`MAX_SHARDS`], or the end of a caller's graph.
    pub fn index_limit(&self) -> usize {
        if self.supplied { self.outer_shards() + self.parities.len() } else { MAX_SHARDS * self.layers }
    }

    /// Shard `index` as (outer shard, coefficient) pairs. It does not depend on n.
    pub fn row(&self, index: usize) -> Result<Vec<(usize, u8)>, Error> {
        self.check_index(index)?;
        Ok(self.rows([index]).map(|(_, row)| row).next().unwrap_or_default())
    }

    /// How many of these shards are independent in the inner code.
    pub fn rank(&self, shards: &[usize]) -> Result<usize, Error> {
        let mut span = Echelon::new(self.outer_shards());
        for (_, row) in self.rows(self.sorted(shards)?) {
            span.insert(spread(&row));
            if span.rank() == self.outer_shards() {
                break;
            }
        }
        Ok(span.rank())
    }

    /// The bytes at the end of each shard that are its share of the key, or 0 if the code is not compact.
    pub fn key_share_len(&self) -> usize {
        self.params.key_share_len()
    }

    /// The code that shares the key, if this one is compact.
    pub(crate) fn key_code(&self) -> Option<Self> {
        self.params.compact.then(|| Self { params: self.params.of_key(), ..self.clone() })
    }

    pub(crate) fn outer(&self) -> Outer {
        Outer::new(&self.params, self.layers)
    }

    pub(crate) fn layers(&self) -> usize {
        self.layers
    }

    pub(crate) fn has_supplied_graph(&self) -> bool {
        self.supplied
    }

    pub(crate) fn check_index(&self, index: usize) -> Result<(), Error> {
        let limit = self.index_limit();
        if index < limit { Ok(()) } else { Err(Error::IndexOutOfRange { index, limit }) }
    }

    /// The indices, checked, in order and without repeats.
    pub(crate) fn sorted(&self, indices: &[usize]) -> Result<Vec<usize>, Error> {
        let mut indices = indices.to_vec();
        indices.sort_unstable();
        indices.dedup();
        indices.last().map_or(Ok(()), |&last| self.check_index(last))?;
        Ok(indices)
    }

    /// Each valid index with its row. Rows past n are drawn as needed, fastest in ascending order.
    pub(crate) fn rows(
        &self,
        indices: impl IntoIterator<Item = usize>,
    ) -> impl Iterator<Item = (usize, Row)> {
        let (mut run, mut drawn) = (0..0, Arc::<[Row]>::default());
        indices.into_iter().map(move |index| {
            let Some(parity) = index.checked_sub(self.outer_shards()) else {
                return (index, vec![(index, 1)]);
            };
            if let Some(row) = self.parities.get(parity) {
                return (index, row);
            }
            if !run.contains(&parity) {
                run = layers::run_of(&self.params, self.layers, parity);
                let draw = || layers::generate(&self.params, self.layers, run.clone()).into();
                drawn = if run.start == 0 { self.first_run.get_or_draw(draw) } else { draw() };
            }
            (index, drawn[parity - run.start].clone())
        })
    }
}

/// Writes a row over a dense vector of zeros.
pub(crate) fn spread(row: &[(usize, u8)]) -> impl FnOnce(&mut [u8]) {
    |dense| row.iter().for_each(|&(member, coefficient)| dense[member] = coefficient)
}
