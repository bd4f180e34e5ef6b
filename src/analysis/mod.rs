//! What a code survives and reveals, and which code to choose.
//!
//! The entry points are methods of [`Code`](crate::Code): [`audit`](crate::Code::audit),
//! [`exposure`](crate::Code::exposure), [`view_exposure`](crate::Code::view_exposure) and
//! [`local_groups`](crate::Code::local_groups); and here, [`choose`] and [`Rates`].
//!
//! Searches stop after a fixed amount of work, not of time, so every result is the same on every machine.
//!
//! ```
//! use srfc::{Code, Profile};
//!
//! let audit = Code::new(Profile::Paper)?.audit();
//! assert_eq!(audit.survives.exact(), Some(3));
//! assert_eq!(audit.reveal_nothing, 4);
//! # Ok::<(), srfc::Error>(())
//! ```

mod audit;
mod blind_spots;
mod checks;
mod choose;
mod exposure;
mod groups;
mod losses;
mod places;
mod rates;
mod survival;
mod tolerance;

pub use audit::Audit;
pub(crate) use blind_spots::BlindSpots;
pub use choose::{Candidate, Choice, Request, choose};
pub use exposure::{Exposure, Watched};
pub use groups::LocalGroup;
pub(crate) use losses::Losses;
pub(crate) use places::subsets;
pub use places::{PlaceRequest, choose_for_places};
pub use rates::Rates;
pub use survival::Survival;
pub use tolerance::Tolerance;
