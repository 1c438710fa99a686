//! Filters and transforms on slices. Nothing here knows of files or threads.

pub mod adaptive;
pub mod filter;
pub mod linear;
pub mod resample;
pub mod stats;
pub mod stft;
pub mod vector;
pub mod window;
