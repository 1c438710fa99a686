//! Times the library's Wigner-Ville distribution for `peers.py`, and prints the seconds of each call.

use std::hint::black_box;
use std::time::Instant;

fn main() {
    let chirp: Vec<f32> = (0..2048u16).map(f32::from).map(|n| (0.3 * n + 4e-4 * n * n).cos()).collect();
    for _ in 0..5 {
        let start = Instant::now();
        black_box(auscult::analysis::wigner_ville(black_box(&chirp)));
        println!("{}", start.elapsed().as_secs_f64());
    }
}
