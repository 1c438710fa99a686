//! Heat maps along the time axis, for spans of any length. A column is the maximum of its frames,
//! so that nothing brief vanishes on zooming out.

use std::ops::Range;

use rayon::prelude::*;

use super::request::{Detail, Request};
use crate::analysis::picture::{Axis, Picture, TIME};
use crate::analysis::stage::BLOCK_SECONDS;
use crate::audio::signal::runs;
use crate::dsp::vector::keep_greater;
use crate::error::Result;
use crate::units::Span;

/// Columns in each kept overview of one block's length.
const TILE_COLUMNS: usize = 16;

/// A view's frames, evenly spaced from time 0.
pub struct Frames<'a> {
    /// Seconds from one frame to the next.
    pub hop: f64,
    pub rows: usize,
    /// Stands for the view and its settings.
    pub key: u64,
    /// The values of those frames, one frame after another.
    pub compute: &'a (dyn Fn(Range<i64>) -> Result<Vec<f32>> + Sync),
}

/// `span` in pieces that are short enough to hold in memory.
pub fn pieces(span: Span) -> Vec<Span> {
    let count = (span.length() / BLOCK_SECONDS).round().max(1.0) as usize;
    let edge =
        |index: usize| if index == count { span.end } else { span.start + index as f64 * BLOCK_SECONDS };
    (0..count).map(|index| Span { start: edge(index), end: edge(index + 1) }).collect()
}

/// Computes `items` on all cores, a few at a time and in order. `take` gets each result, and the share done.
pub fn in_batches<I: Sync, T: Send>(
    items: &[I],
    compute: impl Fn(&I) -> Result<T> + Sync,
    mut take: impl FnMut(&I, T, f64) -> Result<()>,
) -> Result<()> {
    let mut done = 0;
    for batch in items.chunks(rayon::current_num_threads()) {
        let results: Vec<T> = match batch {
            [only] => vec![compute(only)?],
            _ => batch.par_iter().map(&compute).collect::<Result<_>>()?,
        };
        for (item, result) in batch.iter().zip(results) {
            done += 1;
            take(item, result, f64::from(done) / items.len() as f64)?;
        }
    }
    Ok(())
}

impl Frames<'_> {
    fn within(&self, span: Span) -> Range<i64> {
        let first_from = |time: f64| (time / self.hop - 1e-6).ceil() as i64;
        first_from(span.start)..first_from(span.end).max(first_from(span.start) + 1)
    }

    /// Raises the columns of `x` to `values`, whose rows of frames lie at `time(index)`.
    fn pool(&self, into: &mut [f32], x: &Axis, values: &[f32], time: impl Fn(usize) -> f64) {
        for (index, frame) in values.chunks(self.rows).enumerate() {
            let column = (x.position(time(index)) + 0.5).floor();
            if (0.0..x.count as f64).contains(&column) {
                keep_greater(&mut into[column as usize * self.rows..][..self.rows], frame);
            }
        }
    }

    fn tile(&self, number: i64) -> Result<(Vec<f32>, usize)> {
        let span = Span { start: number as f64 * BLOCK_SECONDS, end: (number + 1) as f64 * BLOCK_SECONDS };
        let (frames, mut tile) = (self.within(span), vec![f32::NAN; TILE_COLUMNS * self.rows]);
        let time = |index: usize| (frames.start + index as i64) as f64 * self.hop;
        self.pool(
            &mut tile,
            &Axis::dividing(TIME, span, TILE_COLUMNS),
            &(self.compute)(frames.clone())?,
            time,
        );
        Ok((tile, TILE_COLUMNS * self.rows * size_of::<f32>()))
    }

    /// `finish` makes a picture of the time axis and its values, which are NaN where they are yet to come.
    pub fn draw(&self, request: &Request, finish: impl Fn(Axis, Vec<f32>) -> Picture) -> Result<Picture> {
        let mut frames = self.within(request.span);
        let columns = match request.detail {
            Detail::Columns(columns) if frames.end - frames.start > 2 * columns as i64 => Some(columns),
            Detail::Columns(_) => {
                frames = (frames.start - 1).max(0)..frames.end + 1;
                None
            }
            Detail::Full => None,
        };
        let every_frame =
            Axis::cells(TIME, frames.start as f64 * self.hop, self.hop, (frames.end - frames.start) as usize);
        let x = columns
            .map_or(every_frame, |columns| Axis::dividing(TIME, request.span, columns))
            .showing(request.span);
        let mut values = vec![f32::NAN; x.count * self.rows];
        let mut add = |new: &[f32], first: f64, step: f64, share: f64| {
            self.pool(&mut values, &x, new, |index| first + index as f64 * step);
            request.progress.report(share, || Some(finish(x.clone(), values.clone())))
        };
        let tile_step = BLOCK_SECONDS / TILE_COLUMNS as f64;
        if x.step >= 2.0 * tile_step {
            let numbers: Vec<i64> = ((request.span.start / BLOCK_SECONDS) as i64
                ..(request.span.end / BLOCK_SECONDS).ceil() as i64)
                .collect();
            let tile = |&number: &i64| {
                request.sound.overviews().get_or_make((self.key, number as u64), || self.tile(number))
            };
            in_batches(&numbers, tile, |&number, tile, share| {
                add(&tile, number as f64 * BLOCK_SECONDS + tile_step / 2.0, tile_step, share)
            })?;
        } else {
            let per_run = ((BLOCK_SECONDS / 2.0 / self.hop) as usize).min((1 << 19) / self.rows).max(1);
            let pieces: Vec<Range<i64>> = runs(frames, per_run).collect();
            let compute = |run: &Range<i64>| (self.compute)(run.clone());
            in_batches(&pieces, compute, |run, new, share| {
                add(&new, run.start as f64 * self.hop, self.hop, share)
            })?;
        }
        Ok(finish(x, values))
    }
}
