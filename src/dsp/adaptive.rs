//! Adaptive FIR filters. Each predicts `desired[n]` from `input[n − delay]` and the `taps − 1`
//! samples before it, and returns the predictions that it made before it learnt from each sample.

use multiversion::multiversion;

use super::vector::{add_scaled, dot, padded};

/// The samples that a filter sees.
#[derive(Clone, Copy)]
pub struct Taps<'a> {
    pub input: &'a [f32],
    pub taps: usize,
    pub delay: usize,
}

impl Taps<'_> {
    /// Padded so that `line[n..n + taps]` is what the filter sees at sample `n`, oldest first.
    pub fn line(&self) -> Vec<f32> {
        padded(self.input, self.delay + self.taps - 1, 0)
    }
}

/// Normalised least mean squares: `w ← w + step·e·u / (uᵀu + floor)` (Nagumo and Noda 1967).
#[multiversion(targets("x86_64+avx2"))]
pub fn nlms(taps: Taps<'_>, desired: &[f32], step: f32, floor: f32) -> Vec<f32> {
    let mut weights = vec![0.0; taps.taps];
    let mut predictions = Vec::with_capacity(desired.len());
    for (seen, desired) in taps.line().windows(taps.taps).zip(desired) {
        let prediction = dot(&weights, seen);
        add_scaled(&mut weights, seen, step * (desired - prediction) / (dot(seen, seen) + floor));
        predictions.push(prediction);
    }
    predictions
}

#[derive(Clone, Copy)]
pub struct RlsOptions {
    /// λ: 1 remembers everything.
    pub forget: f64,
    /// `P` starts as the identity over this.
    pub start: f64,
    /// δ: the steady diagonal loading. 0 gives the textbook filter.
    pub loading: f64,
}

/// Recursive least squares, adapting only where `learn(n)`:
/// `g = Pu`, `d = λ + uᵀg`, `w ← w + g·e/d`, `P ← (P − ggᵀ/d)/λ`.
///
/// With λ < 1 the textbook `P` grows without bound along directions that a tone or silence never
/// excites. So each step also observes one weight, in turn, as 0 with the weight `taps·(1 − λ)·δ`.
#[multiversion(targets("x86_64+avx2"))]
pub fn rls(taps: Taps<'_>, desired: &[f32], options: RlsOptions, learn: &dyn Fn(usize) -> bool) -> Vec<f32> {
    let size = taps.taps;
    // Rows are whole vectors long, and the padding stays 0.
    let stride = size.next_multiple_of(4);
    let mut inverse = vec![0.0; size * stride];
    for index in 0..size {
        inverse[index * stride + index] = 1.0 / options.start;
    }
    let (mut weights, mut gain, mut pull) = (vec![0.0; stride], vec![0.0; stride], vec![0.0; stride]);
    let load = size as f64 * (1.0 - options.forget) * options.loading;
    let growth = 1.0 / options.forget;
    let mut loaded = 0;
    let mut predictions = Vec::with_capacity(desired.len());
    for (n, (seen, &desired)) in taps.line().windows(size).zip(desired).enumerate() {
        let prediction: f64 = weights.iter().zip(seen).map(|(w, &u)| w * f64::from(u)).sum();
        predictions.push(prediction as f32);
        if !learn(n) {
            continue;
        }
        gain.fill(0.0);
        for (row, &u) in inverse.chunks_exact(stride).zip(seen) {
            for (gain, p) in gain.as_chunks_mut::<4>().0.iter_mut().zip(row.as_chunks::<4>().0) {
                *gain = std::array::from_fn(|lane| gain[lane] + p[lane] * f64::from(u));
            }
        }
        let spread: f64 = gain.iter().zip(seen).map(|(g, &u)| g * f64::from(u)).sum();
        let scale = 1.0 / (options.forget + spread.max(0.0)).sqrt();
        let correction = (f64::from(desired) - prediction) * scale;
        for (weight, gain) in weights.iter_mut().zip(&mut gain) {
            *gain *= scale;
            *weight += *gain * correction;
        }
        if load > 0.0 {
            loaded = (loaded + 1) % size;
            for ((pull, p), g) in pull.iter_mut().zip(&inverse[loaded * stride..]).zip(&gain) {
                *pull = (p - gain[loaded] * g) * growth;
            }
            let scale = 1.0 / (1.0 / load + pull[loaded].max(0.0)).sqrt();
            let correction = -weights[loaded] * scale;
            for (weight, pull) in weights.iter_mut().zip(&mut pull) {
                *pull *= scale;
                *weight += *pull * correction;
            }
        }
        // Products of like factors keep `P` symmetric to the last bit.
        for ((row, &row_gain), &row_pull) in inverse.chunks_exact_mut(stride).zip(&gain).zip(&pull) {
            let columns = gain.as_chunks::<4>().0.iter().zip(pull.as_chunks::<4>().0);
            for (p, (gain, pull)) in row.as_chunks_mut::<4>().0.iter_mut().zip(columns) {
                *p = std::array::from_fn(|lane| {
                    (p[lane] - row_gain * gain[lane]) * growth - row_pull * pull[lane]
                });
            }
        }
    }
    predictions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise, tone};

    #[test]
    fn both_filters_learn_a_known_channel() {
        let input = noise(1, 4000);
        let delayed = padded(&input, 4, 0);
        let desired: Vec<f32> = (0..4000).map(|n| 0.7 * delayed[n + 2] - 0.2 * delayed[n]).collect();
        let taps = Taps { input: &input, taps: 5, delay: 2 };
        let options = RlsOptions { forget: 1.0, start: 1e-6, loading: 0.0 };
        assert!(largest_difference(&nlms(taps, &desired, 0.5, 1e-6)[1000..], &desired[1000..]) < 1e-4);
        assert!(largest_difference(&rls(taps, &desired, options, &|_| true)[20..], &desired[20..]) < 1e-4);
    }

    #[test]
    fn both_filters_outlast_a_minute_of_tone_and_four_of_silence_in_one_run() {
        let whistle = tone(400.0, 4000, 60 * 4000);
        let input = [&whistle[..], &vec![0.0; 240 * 4000], &whistle[..8000]].concat();
        let taps = Taps { input: &input, taps: 15, delay: 30 };
        let options = RlsOptions { forget: 0.999, start: 1.0, loading: 1.0 };
        for predictions in [nlms(taps, &input, 0.05, 0.15), rls(taps, &input, options, &|_| true)] {
            assert!(predictions.iter().all(|value| value.abs() < 3.0));
            assert!(
                largest_difference(&predictions[input.len() - 1000..], &input[input.len() - 1000..]) < 0.01
            );
        }
    }
}
