//! Fourier transforms of windowed frames.

use std::cell::RefCell;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
pub use rustfft::num_complex::Complex32;

use super::vector::copy_padded;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
}

/// A real FFT of windowed frames, with its plan and buffers kept between frames.
pub struct FrameFft {
    window: Vec<f32>,
    plan: Arc<dyn RealToComplex<f32>>,
    frame: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl FrameFft {
    /// Frames are padded with zeros from the window's length to `size`.
    pub fn new(window: Vec<f32>, size: usize) -> Self {
        let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size.max(window.len())));
        let (frame, bins, scratch) = (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
        Self { window, plan, frame, bins, scratch }
    }

    /// The spectrum of the frame centred on `samples[centre]`, with zeros outside `samples`.
    pub fn around(&mut self, samples: &[f32], centre: i64) -> &[Complex32] {
        let (frame, padding) = self.frame.split_at_mut(self.window.len());
        copy_padded(samples, centre - (self.window.len() / 2) as i64, frame);
        frame.iter_mut().zip(&self.window).for_each(|(sample, weight)| *sample *= weight);
        padding.fill(0.0);
        self.plan
            .process_with_scratch(&mut self.frame, &mut self.bins, &mut self.scratch)
            .expect("the plan made these buffers");
        &self.bins
    }
}

/// A short-time Fourier transform that can be changed and inverted. Frame `t` is centred on sample `t·hop`.
#[derive(Clone)]
pub struct Stft {
    window: Vec<f32>,
    hop: usize,
    length: usize,
    pub bins: usize,
    pub frames: usize,
    /// One frame after another.
    pub values: Vec<Complex32>,
}

impl Stft {
    pub fn new(samples: &[f32], window: Vec<f32>, hop: usize) -> Self {
        let (bins, frames) = (window.len() / 2 + 1, samples.len() / hop + 1);
        let mut fft = FrameFft::new(window.clone(), window.len());
        let mut values = Vec::with_capacity(bins * frames);
        for frame in 0..frames {
            values.extend_from_slice(fft.around(samples, (frame * hop) as i64));
        }
        Self { window, hop, length: samples.len(), bins, frames, values }
    }

    /// The signal whose transform is nearest to this one times `gain(frame, bin)` (Griffin and Lim 1984).
    pub fn masked(&self, gain: impl Fn(usize, usize) -> f32) -> Vec<f32> {
        let size = self.window.len();
        let plan: Arc<dyn ComplexToReal<f32>> =
            PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));
        let (mut bins, mut frame, mut scratch) =
            (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
        let mut sum = vec![0.0; self.length + size];
        let mut weight = sum.clone();
        for (index, values) in self.values.chunks(self.bins).enumerate() {
            for (bin, (out, value)) in bins.iter_mut().zip(values).enumerate() {
                *out = value * gain(index, bin);
            }
            bins[0].im = 0.0;
            bins[self.bins - 1].im = 0.0;
            plan.process_with_scratch(&mut bins, &mut frame, &mut scratch)
                .expect("the plan made these buffers");
            let at = index * self.hop;
            for (((sum, weight), sample), taper) in
                sum[at..].iter_mut().zip(&mut weight[at..]).zip(&frame).zip(&self.window)
            {
                *sum += sample * taper;
                *weight += taper * taper;
            }
        }
        let kept = sum.iter().zip(&weight).skip(size / 2).take(self.length);
        kept.map(|(sum, weight)| sum / (weight.max(1e-4) * size as f32)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::window::Window;
    use crate::testing::{largest_difference, noise};

    #[test]
    fn an_untouched_transform_inverts_exactly() {
        for length in [1, 63, 64, 1000] {
            let samples = noise(1, length);
            let again = Stft::new(&samples, Window::Hann.periodic(256), 64).masked(|_, _| 1.0);
            assert!(largest_difference(&samples, &again) < 1e-5);
        }
    }
}
