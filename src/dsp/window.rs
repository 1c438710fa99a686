//! Tapers.

use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Window {
    Hann,
    Hamming,
    Blackman,
    Rectangular,
}

impl Window {
    /// In the order of the variants.
    pub const NAMES: &[&str] = &["hann", "hamming", "blackman", "rectangular"];
    pub const ALL: [Self; 4] = [Self::Hann, Self::Hamming, Self::Blackman, Self::Rectangular];

    /// The height at `share` (0 to 1) of the way through.
    pub fn at(self, share: f64) -> f32 {
        let cosine = (TAU * share).cos();
        (match self {
            Self::Hann => 0.5 - 0.5 * cosine,
            Self::Hamming => 0.54 - 0.46 * cosine,
            Self::Blackman => 0.42 - 0.5 * cosine + 0.08 * (2.0 * TAU * share).cos(),
            Self::Rectangular => 1.0,
        }) as f32
    }

    /// The form for overlapping frames, which peaks at `length / 2`.
    pub fn periodic(self, length: usize) -> Vec<f32> {
        (0..length).map(|n| self.at(n as f64 / length as f64)).collect()
    }

    /// The form whose two ends are equal.
    pub fn symmetric(self, length: usize) -> Vec<f32> {
        (0..length).map(|n| if length == 1 { 1.0 } else { self.at(n as f64 / (length - 1) as f64) }).collect()
    }
}

/// Rises smoothly from 0 to 1 as `share` does. `fade(s) + fade(1 − s) = 1`.
pub fn fade(share: f64) -> f32 {
    match share {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        _ => Window::Hann.at(share / 2.0),
    }
}
