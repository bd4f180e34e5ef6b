//! What `repair` and `extend` share: choosing the files to write, writing them, and reporting.

mod work;
mod write;

pub use work::Work;
pub use write::{Checked, Written};
