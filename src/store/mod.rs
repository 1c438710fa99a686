//! Label files on disk.

mod file;
pub(crate) mod places;
pub(crate) mod resume;
pub(crate) mod saver;
pub(crate) mod shelf;
pub(crate) mod study;

pub use file::{read, write};
