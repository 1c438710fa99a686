"""Recordings of any length and rate, made by repeating the project's samples."""

from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

PROJECT = Path(__file__).resolve().parent.parent


def write_recording(path: Path, seconds: int, rate: int) -> Path:
    """A mono 16-bit file, in the format that its name gives."""
    parts = (soundfile.read(sample) for sample in sorted(PROJECT.glob("samples/synthetic-[1-7]*.wav")))
    once = np.concatenate([signal.resample_poly(sound, rate, own_rate) for sound, own_rate in parts])
    pcm = np.round(once * 30_000 / np.abs(once).max()).astype(np.int16)
    with soundfile.SoundFile(path, "w", rate, 1, "PCM_16") as file:
        for start in range(0, seconds * rate, len(pcm)):
            file.write(pcm[: seconds * rate - start])
    return path
