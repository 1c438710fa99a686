//! Wheeze as ridges in the spectrogram: each spectral peak gets a score, peaks are chained from frame
//! to frame, and those on a good chain are kept.
//!
//! The constants were fitted on half of SPRSound's patients, to take the most of the physicians' wheeze
//! events and the least of their normal ones. `benches/real_separation.py` scores the other half.

use crate::dsp::stats::{mirrored, moving_mean, quantile};
use crate::dsp::stft::Stft;
use crate::dsp::vector::{difference, mean};
use crate::dsp::window::Window;

const SIZE: usize = 256;
const HOP: usize = 64;
/// Keeps a strong wheeze from carrying its chain on into the breath noise beside it.
const MOST_CARRIED: f32 = 5.5;

struct Peak {
    /// In bins.
    pitch: f32,
    /// Log power over the block's usual spectrum, and over the neighbouring bins.
    level: f32,
    height: f32,
    evidence: f32,
}

fn soft(value: f32, limit: f32) -> f32 {
    limit * (value / limit).tanh()
}

/// The peaks of each frame.
fn peaks(stft: &Stft) -> Vec<Vec<Peak>> {
    let bins = stft.bins;
    let mut powers: Vec<f32> = stft.values.iter().map(|bin| bin.norm_sqr()).collect();
    let floor = 1e-8 * mean(&powers) as f32 + 1e-30;
    powers.iter_mut().for_each(|power| *power += floor);
    let logs: Vec<f32> = powers.iter().map(|power| power.ln()).collect();
    let over_time = |bin: usize| logs[bin..].iter().step_by(bins).copied().collect::<Vec<_>>();
    let usual = moving_mean(&(0..bins).map(|bin| quantile(&mut over_time(bin), 0.5)).collect::<Vec<_>>(), 5);
    let lately: Vec<Vec<f32>> = (0..bins).map(|bin| moving_mean(&over_time(bin), 41)).collect();
    let of_frame = |(frame, (logs, powers)): (usize, (&[f32], &[f32]))| {
        let (levels, total) = (difference(logs, &usual), powers[5..].iter().sum::<f32>());
        let peak = |bin: usize| {
            let (up, down, share) =
                (logs[bin] - logs[bin - 1], logs[bin] - logs[bin + 1], powers[bin] / total);
            if up <= 0.0 || down < 0.0 || share <= 2e-4 {
                return None;
            }
            let mut around: [f32; 31] =
                std::array::from_fn(|offset| levels[mirrored((bin + offset) as isize - 15, bins)]);
            let (level, height) = (levels[bin], levels[bin] - quantile(&mut around, 0.5));
            let pitch = bin as f32 + 0.5 * (up - down) / (up + down);
            (height > 1.0).then(|| {
                let shape = 0.71 * soft(height, 6.0) - 0.28 * soft(level, 6.0)
                    + 0.17 * soft(logs[bin] - lately[bin][frame], 5.0);
                let unlikely_pitch = 3.16 * ((4.0 - pitch) / 4.0).exp() + 0.525 * pitch.min(50.0).ln();
                Peak { pitch, level, height, evidence: 1.09 + shape + 0.93 * share - unlikely_pitch }
            })
        };
        (4..120).filter_map(peak).collect()
    };
    logs.chunks(bins).zip(powers.chunks(bins)).enumerate().map(of_frame).collect()
}

/// For each peak, the score of the best chain that leads up to it through the frames before, or 0.
fn leads<'a>(frames: impl Iterator<Item = &'a Vec<Peak>>) -> Vec<Vec<f32>> {
    let mut before: Vec<(&Peak, f32)> = Vec::new();
    frames
        .map(|peaks| {
            let lead = |peak: &Peak| {
                let near = before.iter().filter(|(last, _)| (peak.pitch - last.pitch).abs() < 5.0);
                near.map(|(last, carried)| {
                    carried - 0.57 * (peak.pitch - last.pitch).abs() - 0.17 * (peak.level - last.level).abs()
                })
                .fold(0.0, f32::max)
            };
            let leads: Vec<f32> = peaks.iter().map(lead).collect();
            before = peaks
                .iter()
                .zip(&leads)
                .map(|(peak, lead)| (peak, MOST_CARRIED.min(lead + peak.evidence)))
                .collect();
            leads
        })
        .collect()
}

/// The wheeze track: what lies around the peaks whose chain scores over `threshold`, after sample `skip`.
pub fn track(samples: &[f32], threshold: f32, skip: usize) -> Vec<f32> {
    let stft = Stft::new(samples, Window::Hann.periodic(SIZE), HOP);
    let mut peaks = peaks(&stft);
    peaks.iter_mut().take(skip.div_ceil(HOP)).for_each(Vec::clear);
    let (leads, tails) = (leads(peaks.iter()), leads(peaks.iter().rev()));
    let mut mask = vec![0f32; stft.values.len()];
    for (((mask, peaks), leads), tails) in
        mask.chunks_mut(stft.bins).zip(&peaks).zip(&leads).zip(tails.iter().rev())
    {
        for ((peak, lead), tail) in peaks.iter().zip(leads).zip(tails) {
            let gate = (2.0 * (lead + peak.evidence + tail - threshold)).min(1.0);
            let reach = 2.75 + 0.2 * peak.height.min(10.0);
            for (bin, gain) in mask
                .iter_mut()
                .enumerate()
                .take((peak.pitch + reach) as usize + 1)
                .skip((peak.pitch - reach) as usize)
            {
                *gain = gain.max(gate * ((reach - (bin as f32 - peak.pitch).abs()) / 1.5).clamp(0.0, 1.0));
            }
        }
    }
    let above_rumble: Vec<f32> =
        (0..stft.bins).map(|bin| 1.0 / (1.0 + (4.5 / (bin as f32 + 0.06)).powi(8))).collect();
    stft.masked(|frame, bin| mask[frame * stft.bins + bin] * above_rumble[bin])
}
