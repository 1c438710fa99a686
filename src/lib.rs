#![allow(dead_code)]
pub mod annotation;
pub mod audio;
mod cancel;
mod disk;
mod dsp;
mod error;
#[cfg(test)]
mod testing;
mod text;
mod units;
pub use error::{Error, Result};
