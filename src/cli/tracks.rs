//! `auscult separate`, `heart` and `denoise`.

use std::path::PathBuf;

use super::batch::progress_bar;
use super::output::{Failure, Outcome};
use super::sound::SoundArguments;
use crate::analysis::chain::Track;
use crate::analysis::{Family, stream};
use crate::audio::write::FloatWav;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Tracks {
    /// One of the methods below [default: the first that can run]
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The folder to write to, or for denoise the file
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    #[command(flatten)]
    sound: SoundArguments,
}

impl Tracks {
    pub fn run(self, family: Family) -> Outcome {
        let mut chain = self.sound.chain(Some((family, self.method.as_deref())))?;
        let in_folder = |tracks: &[Track]| {
            tracks.iter().map(|&track| (track, self.out.join(format!("{}.wav", track.name())))).collect()
        };
        let outputs: Vec<(Track, PathBuf)> = match family {
            Family::Separate => in_folder(&[Track::Crackles, Track::Wheeze, Track::Breath]),
            Family::Heart => in_folder(&[Track::Heart, Track::Lung]),
            Family::Denoise => vec![(Track::Cleaned, self.out.clone())],
        };
        // On its own, cancellation is as the paper has it.
        if let Some(method) = chain[family].as_mut().filter(|method| method.declared.needs_reference) {
            method.settings.set("low", "drop").map_err(Failure::Usage)?;
        }
        self.sound.tune(&mut chain, None)?;
        outputs.iter().try_for_each(|(_, path)| self.sound.check_is_no_input(path))?;
        let (source, span) = self.sound.open()?;
        let (rate, frames) = (source.signal.rate(), span.frames(source.signal.rate()));
        let length = (frames.end - frames.start) as u64;
        let sounds =
            outputs.iter().map(|(track, _)| source.sound(&chain, *track)).collect::<Result<Vec<_>>>()?;
        let mut files = outputs
            .iter()
            .map(|(_, path)| FloatWav::create(path, rate, length))
            .collect::<Result<Vec<_>>>()?;
        let bar = progress_bar(length * files.len() as u64);
        stream(&sounds, frames, |index, samples| {
            files[index].write(samples).inspect(|()| bar.inc(samples.len() as u64))
        })?;
        Ok(files.into_iter().try_for_each(FloatWav::finish)?)
    }
}
