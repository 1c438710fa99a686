//! Linear prediction and small dense systems.

use multiversion::multiversion;

use super::vector::dot;

/// `r[k] = Σ x[n]·x[n+k]` for `k` up to `order`.
#[multiversion(targets("x86_64+avx2"))]
pub fn autocorrelation(samples: &[f32], order: usize) -> Vec<f64> {
    let mut sums = vec![0.0; order + 1];
    for (lag, sum) in sums.iter_mut().enumerate().take(samples.len()) {
        // Short runs keep single precision from drifting over a long block.
        for (a, b) in samples.chunks(1024).zip(samples[lag..].chunks(1024)) {
            *sum += f64::from(dot(a, b));
        }
    }
    sums
}

/// The Levinson-Durbin recursion: the prediction-error filter `[1, a₁ … aₚ]` of an autocorrelation,
/// and the power that it leaves.
pub fn levinson(correlation: &[f64]) -> (Vec<f64>, f64) {
    let mut filter = vec![0.0; correlation.len()];
    filter[0] = 1.0;
    let mut error = correlation[0];
    let mut previous = filter.clone();
    for order in 1..correlation.len() {
        let reflection = -(0..order).map(|j| filter[j] * correlation[order - j]).sum::<f64>() / error;
        if reflection.is_nan() || reflection.abs() >= 1.0 {
            break;
        }
        previous.copy_from_slice(&filter);
        for j in 1..=order {
            filter[j] += reflection * previous[order - j];
        }
        error *= 1.0 - reflection * reflection;
    }
    (filter, error)
}

/// Solves `A·x = b` by Cholesky's method. `A` is symmetric, row after row; only its upper triangle is
/// read. `None` if it is not positive definite.
#[multiversion(targets("x86_64+avx2"))]
pub fn solve_symmetric(mut a: Vec<f64>, mut b: Vec<f64>) -> Option<Vec<f64>> {
    let size = b.len();
    for pivot in 0..size {
        let (done, rest) = a.split_at_mut((pivot + 1) * size);
        let pivot_row = &done[pivot * size..];
        if pivot_row[pivot].is_nan() || pivot_row[pivot] <= 0.0 {
            return None;
        }
        for (offset, row) in rest.chunks_exact_mut(size).enumerate() {
            let index = pivot + 1 + offset;
            let factor = pivot_row[index] / pivot_row[pivot];
            for (value, above) in row[index..].iter_mut().zip(&pivot_row[index..]) {
                *value -= factor * above;
            }
            b[index] -= factor * b[pivot];
        }
    }
    for index in (0..size).rev() {
        let row = &a[index * size..][..size];
        let known: f64 = row[index + 1..].iter().zip(&b[index + 1..]).map(|(a, x)| a * x).sum();
        b[index] = (b[index] - known) / row[index];
    }
    Some(b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levinson_recovers_a_first_order_process() {
        let (filter, error) = levinson(&[1.0, 0.8, 0.64, 0.512]);
        for (found, wanted) in filter.iter().zip([1.0, -0.8, 0.0, 0.0]) {
            assert!((found - wanted).abs() < 1e-12);
        }
        assert!((error - 0.36).abs() < 1e-12);
    }

    #[test]
    fn a_known_system_is_solved_and_an_indefinite_one_refused() {
        let x = solve_symmetric(vec![4.0, 1.0, 2.0, 1.0, 3.0, 0.0, 2.0, 0.0, 5.0], vec![8.0, -5.0, 17.0])
            .unwrap();
        for (found, wanted) in x.iter().zip([1.0, -2.0, 3.0]) {
            assert!((found - wanted).abs() < 1e-12);
        }
        assert_eq!(solve_symmetric(vec![1.0, 2.0, 2.0, 1.0], vec![1.0, 1.0]), None);
    }
}
