//! Functions that the compiler can vectorise, as it can't the standard library's. They are good to
//! about six digits, for positive normal numbers.

/// The natural logarithm, by the series of `2·artanh((m − 1)/(m + 1))` on the mantissa `m`.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    let exponent = x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    exponent as f32 * std::f32::consts::LN_2
        + s * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0))))
}

/// The cube root: a third of the bits is a first guess, which Newton's method then mends.
#[inline(always)]
pub fn cbrt(x: f32) -> f32 {
    let guess = f32::from_bits(x.to_bits() / 3 + 1f32.to_bits() / 3 * 2);
    (0..3).fold(guess, |root, _| (2.0 * root + x / (root * root)) * (1.0 / 3.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_match_the_standard_library() {
        for x in std::iter::successors(Some(1e-37f32), |x| Some(x * 1.013).filter(|x| x.is_finite())) {
            assert!((ln(x) - x.ln()).abs() <= 1e-6 * x.ln().abs().max(0.1), "ln {x}");
            assert!((cbrt(x) / x.cbrt() - 1.0).abs() < 1e-6, "cbrt {x}");
        }
    }
}
