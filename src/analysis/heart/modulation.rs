//! Modulation filtering (Falk et al.): a heart's loudness changes 1 to 20 times a second, and a lung's more slowly.

use std::f64::consts::PI;

use crate::analysis::method::{Block, Declaration, Parts, WORKING_RATE};
use crate::analysis::params::{Param, Settings, Values};
use crate::dsp::stats::mirrored;
use crate::dsp::stft::Stft;
use crate::dsp::vector::{add_scaled, difference};
use crate::dsp::window::Window;

/// 20 ms, at half overlap.
const SIZE: usize = 80;
const HOP: usize = 40;
const TAPS: usize = 151;

pub static METHOD: Declaration = Declaration {
    name: "modulation",
    about: "A band-pass on each frequency's loudness over time",
    params: &[
        Param {
            name: "low",
            unit: "Hz",
            values: Values::Real(&[0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0]),
            default: 1.0,
            about: "The slowest modulation that is heart",
        },
        Param {
            name: "high",
            unit: "Hz",
            values: Values::Real(&[5., 8., 10., 15., 20., 25., 30., 40.]),
            default: 20.0,
            about: "The fastest modulation that is heart",
        },
        Param {
            name: "compress",
            unit: "",
            values: Values::Choice(&["off", "on"]),
            default: 1.0,
            about: "on filters the cube root, as published. off is linear, and its tracks sum to the input",
        },
    ],
    needs_reference: false,
    run,
};

/// A Hamming-windowed ideal band-pass over frames.
fn band_pass(low: f64, high: f64) -> Vec<f32> {
    let frame_rate = f64::from(WORKING_RATE) / HOP as f64;
    let low_pass = |hertz: f64, lag: f64| {
        if lag == 0.0 {
            2.0 * hertz / frame_rate
        } else {
            (2.0 * PI * hertz / frame_rate * lag).sin() / (PI * lag)
        }
    };
    let ideal = (0..TAPS)
        .map(|tap| tap as f64 - (TAPS / 2) as f64)
        .map(|lag| low_pass(high, lag) - low_pass(low, lag));
    ideal.zip(Window::Hamming.symmetric(TAPS)).map(|(ideal, taper)| ideal as f32 * taper).collect()
}

/// With `c = |X|^⅓` in each bin and `h` the band-pass: `|heart| = max(h∗c, 0)³` and
/// `|lung| = max(c − h∗c, 0)³`, both with the phase of `X`.
fn run(block: &Block, settings: &Settings) -> Parts {
    let stft =
        Stft::new(block.samples, Window::Hann.periodic(SIZE).into_iter().map(f32::sqrt).collect(), HOP);
    let compress = settings.is("compress", "on");
    let magnitudes = stft.values.iter().map(|bin| bin.norm_sqr().sqrt() + 1e-9);
    let levels: Vec<f32> =
        magnitudes.map(|magnitude| if compress { magnitude.cbrt() } else { magnitude }).collect();
    let row = |frame: isize| &levels[mirrored(frame, stft.frames) * stft.bins..][..stft.bins];
    let reach = (TAPS / 2) as isize;
    let extended: Vec<f32> = (-reach..stft.frames as isize + reach).flat_map(row).copied().collect();
    let filter = band_pass(settings.get("low"), settings.get("high"));
    let mut passed = vec![0.0; levels.len()];
    // Runs short enough to stay in the processor's nearest cache.
    for (index, run) in passed.chunks_mut(1024).enumerate() {
        for (tap, &weight) in filter.iter().enumerate() {
            add_scaled(run, &extended[index * 1024 + tap * stft.bins..], weight);
        }
    }
    let share = |frame: usize, bin: usize| passed[frame * stft.bins + bin] / levels[frame * stft.bins + bin];
    if !compress {
        return [stft.masked(share)].into();
    }
    let heart = stft.masked(|frame, bin| share(frame, bin).max(0.0).powi(3));
    let lung = stft.masked(|frame, bin| (1.0 - share(frame, bin)).max(0.0).powi(3));
    let lost = difference(&difference(block.samples, &heart), &lung);
    [heart, lost].into()
}
