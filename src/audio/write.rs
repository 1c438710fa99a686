//! Writing WAV files.

use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use hound::{SampleFormat, WavSpec, WavWriter};
use tempfile::TempPath;

use crate::disk;
use crate::error::{Error, IoContext, Result};

/// A mono 32-bit float WAV that appears under its name only when it is finished.
pub struct FloatWav {
    writer: WavWriter<BufWriter<std::fs::File>>,
    draft: TempPath,
    path: PathBuf,
}

fn as_io(error: hound::Error) -> io::Error {
    match error {
        hound::Error::IoError(error) => error,
        error => io::Error::other(error),
    }
}

impl FloatWav {
    pub fn create(path: &Path, sample_rate: u32, frames: u64) -> Result<Self> {
        if frames * 4 > u64::from(u32::MAX) - 100 {
            return Err(Error::new(
                "it would pass the 4 GB that a WAV file can hold",
                "Cut a part with --start and --end",
            )
            .at(path));
        }
        let (file, draft) = disk::draft_beside(path).context("write it", path)?.into_parts();
        let spec =
            WavSpec { channels: 1, sample_rate, bits_per_sample: 32, sample_format: SampleFormat::Float };
        let writer = WavWriter::new(BufWriter::with_capacity(1 << 16, file), spec)
            .map_err(as_io)
            .context("write it", path)?;
        Ok(Self { writer, draft, path: path.to_owned() })
    }

    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        samples
            .iter()
            .try_for_each(|&sample| self.writer.write_sample(sample))
            .map_err(as_io)
            .context("write it", &self.path)
    }

    pub fn finish(self) -> Result<()> {
        self.writer.finalize().map_err(as_io).context("write it", &self.path)?;
        self.draft.persist(&self.path).map_err(io::Error::from).context("write it", &self.path)
    }
}

/// The bytes of a 16-bit WAV of equally long `channels`.
pub fn pcm_bytes(channels: &[Vec<f32>], sample_rate: u32) -> Vec<u8> {
    let spec = WavSpec {
        channels: channels.len() as u16,
        sample_rate,
        bits_per_sample: 16,
        sample_format: SampleFormat::Int,
    };
    let mut bytes = io::Cursor::new(Vec::new());
    let mut interleaved =
        (0..channels[0].len()).flat_map(|frame| channels.iter().map(move |channel| channel[frame]));
    WavWriter::new(&mut bytes, spec)
        .and_then(|mut writer| {
            interleaved.try_for_each(|x| writer.write_sample(to_pcm(x))).and_then(|()| writer.finalize())
        })
        .expect("writing to memory can't fail");
    bytes.into_inner()
}

pub fn to_pcm(sample: f32) -> i16 {
    (sample * 32767.0).round() as i16
}

/// The header of a mono 16-bit WAV whose length is not yet known.
pub fn stream_header(sample_rate: u32) -> Vec<u8> {
    WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format: SampleFormat::Int }
        .into_header_for_infinite_file()
}
