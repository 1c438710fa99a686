//! Small loops over slices, written so that the compiler vectorises them.

const LANES: usize = 8;

/// Inlined so that it takes on the instruction set of a `multiversion` caller.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_tail), (b, b_tail)) = (a[..length].as_chunks::<LANES>(), b[..length].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let tail: f32 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + tail
}

/// The least and the greatest sample; `(∞, −∞)` of none.
pub fn extremes(samples: &[f32]) -> (f32, f32) {
    samples.iter().fold((f32::INFINITY, f32::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)))
}

pub fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, x| peak.max(x.abs()))
}

pub fn mean(samples: &[f32]) -> f64 {
    samples.iter().map(|&x| f64::from(x)).sum::<f64>() / samples.len().max(1) as f64
}

/// The sum of squares.
pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&x| f64::from(x).powi(2)).sum()
}

/// The mean square.
pub fn power(samples: &[f32]) -> f64 {
    energy(samples) / samples.len().max(1) as f64
}

pub fn difference(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// `target += gain · source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f32], source: &[f32], gain: f32) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += gain * source);
}

/// Raises each value of `target` to that of `source`.
pub fn keep_greater(target: &mut [f32], source: &[f32]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target = target.max(*source));
}

/// Copies `source[start..]` into `out`, with zeros wherever that lies outside `source`.
pub fn copy_padded(source: &[f32], start: i64, out: &mut [f32]) {
    out.fill(0.0);
    let from = start.clamp(0, source.len() as i64);
    let to = (start + out.len() as i64).clamp(0, source.len() as i64);
    if from < to {
        out[(from - start) as usize..(to - start) as usize]
            .copy_from_slice(&source[from as usize..to as usize]);
    }
}

/// `source` with `before` and `after` zeros around it.
pub fn padded(source: &[f32], before: usize, after: usize) -> Vec<f32> {
    let mut out = vec![0.0; before + source.len() + after];
    out[before..before + source.len()].copy_from_slice(source);
    out
}
