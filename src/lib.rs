//! Review, separate and label lung-sound recordings. A research tool, not a medical device.
//!
//! The program is the main product. As a library it offers what other programs can build on:
//! [`audio`] reads recordings, [`analysis`] holds the methods and views, [`annotation`] the labels,
//! [`store`] their files, and [`formats`] other tools' label files.
//!
//! ```
//! use auscult::analysis::{Family, Method, separate};
//! use auscult::audio::Recording;
//!
//! let recording = Recording::open("samples/synthetic-1-wheeze-and-crackles.wav")?;
//! let method = Method::new(Family::Separate, "auto")?;
//! let tracks = separate(&recording.samples(0)?, recording.sample_rate(), &method)?;
//! assert_eq!(tracks.crackles.len() as u64, recording.frames());
//! # Ok::<(), auscult::Error>(())
//! ```
#![warn(missing_docs)]
#![cfg_attr(
    not(unix),
    allow(dead_code, reason = "only Unix reads the mouse, pastes and the terminal's replies")
)]

// Each group imports only from those above it.
mod cancel;
mod colour;
mod disk;
mod error;
mod login;
#[cfg(test)]
mod testing;
mod text;
mod threads;
mod toml_file;
mod units;

pub mod annotation;
mod dsp;

pub mod audio;
pub mod formats;

pub mod analysis;
pub mod store;
mod synth;

mod playback;
mod plot;

mod config;
mod jobs;

mod app;

mod ui;

mod cli;
mod term;
#[cfg(test)]
mod whole_tests;

#[doc(hidden)]
pub use cli::main;
pub use error::{Error, Result};
