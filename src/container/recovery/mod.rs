//! Finding the genuine frame among shares that may be damaged or altered.

pub(super) mod decoder;
pub(super) mod locate;
pub(super) mod recover;
pub(super) mod scan;
pub(super) mod search;
pub(super) mod settle;
