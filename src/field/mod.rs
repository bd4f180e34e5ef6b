//! Scalar arithmetic and small matrices.
//!
//! Everything here works on public coefficients, so it is free to branch and to use tables. Message and
//! pad bytes only ever pass through `kernel`.

mod echelon;
pub(crate) mod gf256;
pub(crate) mod gf64;
mod lagrange;
mod matrix;
mod symbol;

pub(crate) use echelon::Echelon;
pub(crate) use lagrange::lagrange;
pub(crate) use matrix::{Arithmetic, Scalars, reduce};
pub(crate) use symbol::Symbols;
