//! Numbers to cells or pixels.

pub mod ansi;
mod canvas;
pub mod cells;
pub mod dots;
pub mod export;
mod figure;
pub mod look;
pub mod raster;
pub mod theme;
pub mod ticks;
