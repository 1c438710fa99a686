"""Finds the public recordings, brings them to 4 kHz and splits them by patient."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
import soundfile
from scipy import signal

from spectrum import RATE

Split = Literal["train", "tune", "test"]
SHORTEST = 5 * RATE

# Each set's files, and the patient that a file name stands for. PhysioNet's names give only the record.
SETS: dict[str, tuple[str, Callable[[str], str]]] = {
    "physionet": ("physionet2016/**/*.wav", lambda name: name),
    "circor": ("circor/*.wav", lambda name: name.split("_")[0]),
    "sprsound": ("sprsound/train/*.flac", lambda name: name.split("_")[0]),
    "kauh": ("kauh/*.wav", lambda name: name.split("_")[0][1:]),
}


def split_of(source: str, patient: str) -> Split:
    """Depends on the patient alone, so adding files never moves anyone across the split."""
    bucket = int.from_bytes(hashlib.sha256(f"{source}/{patient}".encode()).digest()[:4], "big") % 100
    if bucket >= 75:
        return "test"
    return "tune" if bucket % 5 == 2 else "train"


def read(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return signal.resample_poly(samples[:, 0], RATE, rate).astype(np.float32)


def recordings(data: Path, source: str, splits: tuple[Split, ...]) -> list[np.ndarray]:
    pattern, patient = SETS[source]
    paths = [path for path in sorted(data.glob(pattern)) if split_of(source, patient(path.stem)) in splits]
    return [sound for sound in map(read, paths) if len(sound) >= SHORTEST and sound.any()]


def manikin_pairs(data: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """The heart and the lung of each published manikin mixture. These are for testing only."""
    hearts = sorted(data.glob("hls-cmds/mix/H*.wav"))
    return [(read(path), read(path.with_name("L" + path.name[1:]))) for path in hearts]


def manikin_singles(data: Path, folder: Literal["HS", "LS"]) -> list[np.ndarray]:
    """The manikin's lone hearts or lungs, less those that the set repeats inside its mixtures."""
    tested = {part.tobytes() for pair in manikin_pairs(data) for part in pair}
    sounds = map(read, sorted(data.glob(f"hls-cmds/{folder}/*.wav")))
    return [sound for sound in sounds if sound.tobytes() not in tested]
