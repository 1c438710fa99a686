//! Reads whole tracks from start to end, on all cores and in bounded memory.

use std::ops::Range;

use rayon::prelude::*;

use super::chain::Sound;
use super::stage::BLOCK_SECONDS;
use crate::audio::signal::runs;
use crate::error::Result;
use crate::units::Span;

/// Hands `take` those frames, a run at a time, of each of `sounds`, which share a source, with that sound's index.
pub fn stream(
    sounds: &[Sound],
    frames: Range<i64>,
    mut take: impl FnMut(usize, &[f32]) -> Result<()>,
) -> Result<()> {
    let rate = sounds[0].signal.rate();
    let batch_seconds = BLOCK_SECONDS * (2 * rayon::current_num_threads()).min(32) as f64;
    for batch in runs(frames, (batch_seconds * f64::from(rate)) as usize) {
        let time = |frame: i64| frame as f64 / f64::from(rate);
        sounds[0].prepare(Span { start: time(batch.start), end: time(batch.end) })?;
        for group in runs(batch, 1 << 20) {
            let pieces: Vec<_> = runs(group, 1 << 16).collect();
            for (index, sound) in sounds.iter().enumerate() {
                let read: Vec<Vec<f32>> = pieces
                    .par_iter()
                    .map(|piece| sound.signal.samples(piece.clone()))
                    .collect::<Result<_>>()?;
                read.iter().try_for_each(|samples| take(index, samples))?;
            }
        }
    }
    Ok(())
}
