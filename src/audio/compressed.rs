//! FLAC, MP3, Ogg, M4A and AIFF, through Symphonia. A short file is decoded once, and a long one
//! is decoded where it is read.

use std::fs::File;
use std::sync::{Condvar, Mutex, PoisonError};

use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as MediaError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, SeekMode, SeekTo, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;

use super::mp4_padding;
use super::recording::{Decoder, Opened, check_limits};
use super::shared_file::SharedFile;
use crate::dsp::vector::copy_padded;
use crate::error::{Error, Result};
use crate::text::count;
use crate::threads::lock;
use crate::units::{duration, frame_at};

/// Samples of all channels that are kept in memory: 12 MB.
const SHORT: usize = 3 << 20;
/// Lossy codecs need earlier packets to decode one: MP3's bit reservoir reaches furthest.
const PRE_ROLL: i64 = 16_384;
/// Decoded frames kept behind the last read, since neighbouring reads overlap.
const KEPT_BEHIND: i64 = 1 << 17;
/// Places where a long mono file is decoded at once.
const MOST_WINDOWS: usize = 8;

fn undecodable(error: MediaError) -> Error {
    let remedy = "Copy it again, or convert it to WAV or FLAC";
    match error {
        MediaError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
            Error::new("it ends before its sound begins", remedy)
        }
        MediaError::IoError(error) => Error::io("read it", &error),
        error => Error::new(format!("it can't be decoded ({error})"), remedy),
    }
}

/// Symphonia can panic on a damaged file, and that must not end a review.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    crate::threads::surviving_panics(work)
        .unwrap_or_else(|| Err(undecodable(MediaError::DecodeError("damaged data"))))
}

/// A file's packets and their decoder. Frames count from the start of the decoded sound.
struct Stream {
    /// At its start.
    file: SharedFile,
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    sample_rate: u32,
    channels: usize,
    frames_per_tick: f64,
    claimed_frames: Option<u64>,
    is_flac: bool,
    damaged_packets: usize,
}

impl Stream {
    fn open(file: SharedFile) -> Result<Self> {
        let source = MediaSourceStream::new(Box::new(file.clone()), Default::default());
        let unknown = || {
            Error::new("it is not WAV, FLAC, MP3, Ogg Vorbis, M4A or AIFF sound", "Convert it to WAV or FLAC")
        };
        let reader = symphonia::default::get_probe()
            .probe(&Hint::new(), source, Default::default(), Default::default())
            .map_err(|error| {
                if matches!(error, MediaError::Unsupported(_)) { unknown() } else { undecodable(error) }
            })?;
        let track = reader.default_track(TrackType::Audio).ok_or_else(unknown)?;
        let codec = track.codec_params.as_ref().and_then(|params| params.audio()).ok_or_else(unknown)?;
        let claimed_channels = codec.channels.as_ref().map_or(1, |channels| channels.count());
        check_limits(codec.sample_rate.unwrap_or(0), claimed_channels)?;
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(codec, &AudioDecoderOptions::default())
            .map_err(undecodable)?;
        // The decoder reads the codec's own header, which is truer than the container's.
        let found = decoder.codec_params();
        let sample_rate = found.sample_rate.or(codec.sample_rate).unwrap_or(0);
        let channels = found.channels.as_ref().map_or(claimed_channels, |channels| channels.count());
        check_limits(sample_rate, channels)?;
        let frames_per_tick = track.time_base.map_or(1.0, |base| {
            f64::from(sample_rate) * f64::from(base.numer.get()) / f64::from(base.denom.get())
        });
        let (track, claimed_frames, is_flac) = (track.id, track.num_frames, codec.codec == CODEC_ID_FLAC);
        Ok(Self {
            file,
            reader,
            decoder,
            track,
            sample_rate,
            channels,
            frames_per_tick,
            claimed_frames,
            is_flac,
            damaged_packets: 0,
        })
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::open(self.file.clone())?;
        Ok(())
    }

    /// `None` at the end, or where the file breaks off.
    fn packet(&mut self) -> Option<Packet> {
        std::iter::from_fn(|| self.reader.next_packet().ok().flatten())
            .find(|packet| packet.track_id == self.track)
    }

    fn frames_of(&self, packet: &Packet) -> (i64, i64) {
        let frames = |ticks: f64| (ticks * self.frames_per_tick).round() as i64;
        let first = packet.pts.get() as f64 + packet.trim_start.get() as f64;
        (frames(first), frames(first + packet.dur.get() as f64))
    }

    /// Decodes the next packet into `out`, and returns its first frame. A damaged packet gives no samples.
    fn decode(&mut self, out: &mut Vec<f32>) -> Option<i64> {
        let packet = self.packet()?;
        let (first, end) = self.frames_of(&packet);
        out.clear();
        match self.decoder.decode(&packet) {
            Ok(sound) if sound.spec().channels().count() == self.channels => {
                sound.copy_to_vec_interleaved(out)
            }
            _ => self.damaged_packets += 1,
        }
        // Vorbis gives nothing for the packet that starts it, whatever its duration says.
        Some(if out.is_empty() { first.min(end) } else { first })
    }

    fn seek(&mut self, frame: i64) -> bool {
        let ts = Timestamp::new((frame as f64 / self.frames_per_tick) as i64);
        let found =
            self.reader.seek(SeekMode::Accurate, SeekTo::Timestamp { ts, track_id: self.track }).is_ok();
        self.decoder.reset();
        found
    }

    /// The true length, without decoding. Only FLAC's header is trusted, and only if its end is there.
    fn count_frames(&mut self) -> Result<u64> {
        let near_end = self.claimed_frames.filter(|_| self.is_flac).map(|frames| frames as i64 - PRE_ROLL);
        if !near_end.is_some_and(|frame| self.seek(frame)) {
            self.restart()?;
        }
        let mut end = 0;
        while let Some(packet) = self.packet() {
            // An MP3 packet's duration takes in the padding that is trimmed from its end.
            let last = self
                .claimed_frames
                .filter(|_| packet.trim_end.get() > 0)
                .map_or(i64::MAX, |frames| frames as i64);
            end = end.max(self.frames_of(&packet).1.min(last));
        }
        self.restart()?;
        Ok(end as u64)
    }
}

/// A window of decoded sound that moves to wherever it is read.
struct Window {
    stream: Stream,
    first: i64,
    samples: Vec<f32>,
}

impl Window {
    fn new(stream: Stream) -> Self {
        Self { stream, first: 0, samples: Vec::new() }
    }

    fn is_near(&self, frame: i64) -> bool {
        (self.first..=self.end() + KEPT_BEHIND).contains(&frame)
    }

    fn end(&self) -> i64 {
        self.first + (self.samples.len() / self.stream.channels) as i64
    }

    /// Decodes up to frame `end`, and says whether the stream reached it.
    fn extend_to(&mut self, end: i64) -> bool {
        let channels = self.stream.channels;
        let mut packet = Vec::new();
        while self.end() < end {
            let Some(first) = self.stream.decode(&mut packet) else { return false };
            // Timestamps place each packet, so that a damaged one leaves silence and shifts nothing.
            // Containers may round them, so one that is nearly right continues the last.
            let gap = first.saturating_sub(self.end());
            let gap = if gap.abs() < 64 && !self.samples.is_empty() { 0 } else { gap };
            if gap > 0 {
                self.samples.resize(
                    self.samples.len() + gap.min(SHORT as i64 / channels as i64) as usize * channels,
                    0.0,
                );
            }
            let known = (gap.min(0).unsigned_abs() as usize).saturating_mul(channels);
            self.samples.extend_from_slice(packet.get(known..).unwrap_or_default());
        }
        true
    }

    fn move_to(&mut self, start: i64, end: i64) -> Result<()> {
        if !self.is_near(start) {
            let target = start - if self.stream.is_flac { 0 } else { PRE_ROLL };
            if target <= 0 || !self.stream.seek(target) {
                self.stream.restart()?;
            }
            self.first = start;
            self.samples.clear();
        } else if start - self.first > 2 * KEPT_BEHIND {
            let dropped = start - KEPT_BEHIND - self.first;
            self.samples.drain(..dropped as usize * self.stream.channels);
            self.first += dropped;
        }
        self.extend_to(end);
        Ok(())
    }
}

/// A short file, decoded once.
struct Whole {
    samples: Vec<f32>,
    channels: i64,
    /// Frames of encoder padding before the recording.
    skip: i64,
}

impl Decoder for Whole {
    fn read(&self, start: u64, out: &mut [f32]) -> Result<()> {
        copy_padded(&self.samples, (start as i64 + self.skip) * self.channels, out);
        Ok(())
    }
}

/// A long file. Readers in different places each keep a window, or they would drag one to and fro.
struct Windows {
    file: SharedFile,
    skip: i64,
    /// Those not in use, the longest idle first. `None` is one that is yet to be opened.
    idle: Mutex<Vec<Option<Window>>>,
    returned: Condvar,
}

impl Windows {
    fn take(&self, start: i64) -> Option<Window> {
        let mut idle = self
            .returned
            .wait_while(lock(&self.idle), |idle| idle.is_empty())
            .unwrap_or_else(PoisonError::into_inner);
        // Some formats can go back only by way of the file's start, so one that lies behind is next best.
        let cost = |window: &Option<Window>| match window {
            Some(window) if window.is_near(start) => (start - window.end()).max(0),
            Some(window) if window.first < start => start - window.end(),
            Some(_) => i64::MAX,
            None => 64 * KEPT_BEHIND,
        };
        let best = (0..idle.len()).min_by_key(|&index| cost(&idle[index])).unwrap_or(0);
        idle.remove(best)
    }
}

impl Decoder for Windows {
    fn read(&self, start: u64, out: &mut [f32]) -> Result<()> {
        let start = start as i64 + self.skip;
        let mut slot = self.take(start);
        let result = guarded(|| {
            let mut window =
                slot.take().map_or_else(|| Stream::open(self.file.clone()).map(Window::new), Ok)?;
            let channels = window.stream.channels as i64;
            window.move_to(start, start + out.len() as i64 / channels)?;
            copy_padded(&window.samples, (start - window.first) * channels, out);
            slot = Some(window);
            Ok(())
        });
        lock(&self.idle).push(slot);
        self.returned.notify_one();
        result
    }
}

pub fn open(mut file: File) -> Result<Opened> {
    guarded(|| {
        let kept = mp4_padding::find(&mut file);
        let stream = Stream::open(SharedFile::new(file))?;
        let (sample_rate, channels, claimed) = (stream.sample_rate, stream.channels, stream.claimed_frames);
        let skip = kept.map_or(0, |kept| frame_at(kept.skip.min(3600.0), sample_rate));
        let mut window = Window::new(stream);
        let short = (SHORT / channels) as i64;
        let is_whole = claimed.is_none_or(|frames| frames < short as u64) && !window.extend_to(short);
        let mut repairs = Vec::new();
        if window.stream.damaged_packets > 0 {
            repairs
                .push(format!("Read {} as silence.", count(window.stream.damaged_packets, "damaged packet")));
        }
        let decoded = if is_whole {
            window.end() as u64
        } else {
            window.samples = Vec::new();
            window.stream.count_frames()?
        };
        // Lossy formats may count their padding in the length, or only estimate it.
        let slack = if window.stream.is_flac { 0 } else { 4608 };
        if let Some(claimed) = claimed.filter(|&claimed| claimed > decoded.saturating_add(slack)) {
            let length = |frames: u64| duration(frames as f64 / f64::from(sample_rate));
            repairs.push(format!(
                "The file is cut short: read the {} that it has, of {}.",
                length(decoded),
                length(claimed)
            ));
        }
        let declared =
            kept.and_then(|kept| kept.length).map_or(u64::MAX, |length| frame_at(length, sample_rate) as u64);
        let frames = decoded.saturating_sub(skip as u64).min(declared);
        if frames / u64::from(sample_rate) > 30 * 24 * 3600 {
            return Err(undecodable(MediaError::DecodeError("it claims to last over a month")));
        }
        let decoder: Box<dyn Decoder> = if is_whole {
            Box::new(Whole { samples: window.samples, channels: channels as i64, skip })
        } else {
            let (file, mut idle) = (window.stream.file.clone(), vec![Some(window)]);
            idle.resize_with((MOST_WINDOWS / channels).max(2), || None);
            Box::new(Windows { file, skip, idle: Mutex::new(idle), returned: Condvar::new() })
        };
        Ok(Opened { sample_rate, channels, frames, repairs, decoder })
    })
}
