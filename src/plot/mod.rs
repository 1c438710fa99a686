//! Numbers to cells or pixels.

pub mod ansi;
pub mod bitmap;
mod canvas;
pub mod cells;
mod dither;
pub mod dots;
pub mod export;
mod figure;
pub mod look;
pub mod raster;
pub mod theme;
pub mod ticks;
