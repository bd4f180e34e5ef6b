//! The outer code on its own.

use super::Codec;
use crate::code::sparse;
use crate::{Backend, Code, Error, Field, Params, Precode};

/// An (N, K) Gabidulin code. It has no pads, so it keeps no secret.
///
/// The K blocks of each row of the message are the coefficients of a linearized polynomial f, and
/// evaluation i is f(x^i). A GF(q)-combination of evaluations is f at the same combination of points, and
/// any K evaluations at independent points give the message back.
///
/// ```
/// use srfc::{Field, Gabidulin};
///
/// let code = Gabidulin::new(Field::Binary, 3, 2)?;
/// let f = code.encode(b"sixteen bytes!!!")?;
/// let sum: Vec<u8> = f[1].iter().zip(&f[2]).map(|(a, b)| a ^ b).collect();
/// assert_eq!(code.decode(&[([1, 0, 0], &f[0]), ([0, 1, 1], &sum)], 16)?, b"sixteen bytes!!!");
/// # Ok::<(), srfc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gabidulin(Codec);

impl Gabidulin {
    /// The code of length N and dimension K.
    pub fn new(field: Field, length: usize, dimension: usize) -> Result<Self, Error> {
        let params = Params::new(dimension, length)
            .with_global_parities(length.saturating_sub(dimension))
            .with_locality(field.max_outer_shards())
            .with_field(field)
            .with_precode(Precode::Full);
        Codec::new(params.allowing_fragile().allowing_no_secrecy()).map(Self)
    }

    /// Moves to another back end.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self(self.0.with_backend(backend))
    }

    /// N.
    pub fn length(&self) -> usize {
        self.0.params().total_shards
    }

    /// The length of each evaluation of a message of `message_len` bytes.
    pub fn evaluation_len(&self, message_len: usize) -> Result<usize, Error> {
        self.0.shard_len(message_len)
    }

    /// The N evaluations.
    pub fn encode(&self, message: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        self.0.encode(message)
    }

    /// [`encode`](Self::encode) into the caller's buffers.
    pub fn encode_into(&self, message: &[u8], evaluations: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        self.0.encode_into(message, evaluations)
    }

    /// Recovers the message from (point, evaluation) pairs, K of them at independent points.
    ///
    /// A point is its N coordinates in GF(q): `point[i]` is the coefficient of x^i.
    pub fn decode(
        &self,
        evaluations: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)],
        message_len: usize,
    ) -> Result<Vec<u8>, Error> {
        let (codec, shards) = self.at_points(evaluations)?;
        codec.decode(&shards, message_len)
    }

    /// [`decode`](Self::decode) into a buffer of exactly the message's length.
    pub fn decode_into(
        &self,
        evaluations: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)],
        message: &mut [u8],
    ) -> Result<(), Error> {
        let (codec, shards) = self.at_points(evaluations)?;
        codec.decode_into(&shards, message)
    }

    /// The code whose parities are these points, and the evaluations as its shards.
    fn at_points<'a>(
        &self,
        evaluations: &'a [(impl AsRef<[u8]>, impl AsRef<[u8]>)],
    ) -> Result<(Codec, Shards<'a>), Error> {
        let mut rows = Vec::new();
        for (point, _) in evaluations {
            super::check_len("a point", self.length(), point.as_ref().len())?;
            rows.push(sparse(point.as_ref()));
        }
        let codec =
            Codec::from_code(Code::with_graph(*self.0.params(), &rows)?)?.with_backend(self.0.backend());
        let values = evaluations.iter().map(|(_, value)| Some(value.as_ref()));
        Ok((codec, std::iter::repeat_n(None, self.length()).chain(values).collect()))
    }
}

type Shards<'a> = Vec<Option<&'a [u8]>>;
