"""Draws training mixtures. Each is new, since the corpus is small enough to memorise."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import fft

import corpus
import synthetic
from spectrum import RATE
from synthetic import unit

LENGTH = 8 * RATE
OCTAVES = np.log2(np.maximum(fft.rfftfreq(LENGTH, 1 / RATE), 4)).astype(np.float32)
KNOTS = np.arange(2, 12)
SECONDS = np.arange(LENGTH) / RATE
NEPERS = np.log(10) / 20  # In one decibel.
# Reading one of these lengths as LENGTH samples changes the speed, and keeps both transforms fast.
SPANS = np.array(sorted({fft.next_fast_len(n, real=True) for n in range(LENGTH // 2, 2 * LENGTH, 100)}))


@dataclass
class Source:
    sounds: list[np.ndarray]
    share: float
    speed: float  # The largest change, as a ratio.
    colour: float  # The equaliser's standard deviation at each octave, in dB.


def sources(
    data: Path, splits: tuple[corpus.Split, ...], rng: Generator
) -> tuple[list[Source], list[Source]]:
    """The hearts and the lungs to draw from."""

    def made(make: Callable[[Generator, int], np.ndarray], count: int) -> list[np.ndarray]:
        return [make(rng, 10 * RATE) for _ in range(count)]

    hearts = [
        Source(corpus.recordings(data, "physionet", splits), 0.40, 1.5, 5),
        Source(corpus.recordings(data, "circor", ("train", "tune", "test")), 0.03, 1.4, 4),  # Never scored.
        Source(corpus.manikin_singles(data, "HS"), 0.12, 1.4, 3),
        Source(made(synthetic.varied_heart, 1500), 0.40, 1.1, 3),
        Source(made(synthetic.plain_heart, 100), 0.05, 1.15, 2),
    ]
    lungs = [
        Source(corpus.recordings(data, "sprsound", splits), 0.35, 1.2, 3),
        Source(corpus.recordings(data, "kauh", splits), 0.32, 1.25, 3),
        Source(corpus.manikin_singles(data, "LS"), 0.11, 1.2, 3),
        Source(made(synthetic.varied_lung, 600), 0.15, 1.1, 2),
        Source(made(synthetic.plain_lung, 100), 0.07, 1.15, 2),
    ]
    if not all(source.sounds for source in hearts + lungs):
        raise SystemExit(f"{data} lacks one of the sets that README.md lists")
    return hearts, lungs


def _curve(rng: Generator, at: np.ndarray, knots: np.ndarray, deviation: float) -> np.ndarray:
    """Straight lines between random heights at the knots."""
    return np.interp(at, knots, rng.normal(0, deviation, len(knots))).astype(np.float32)


def _draw(choices: list[Source], rng: Generator, response: np.ndarray, swell: float) -> np.ndarray:
    """A random cut at a random speed, through `response` and an equaliser, wandering by `swell` dB."""
    source = choices[rng.choice(len(choices), p=[choice.share for choice in choices])]
    sound = source.sounds[rng.integers(len(source.sounds))]
    span = SPANS[np.abs(SPANS - LENGTH * source.speed ** rng.uniform(-1, 1)).argmin()]
    if len(sound) < span:
        sound = np.pad(sound, (0, span - len(sound)), "wrap")
    start = rng.integers(len(sound) - span + 1)
    spectrum = np.zeros(len(OCTAVES), np.complex64)
    kept = fft.rfft(sound[start : start + span])[: len(spectrum)]
    spectrum[: len(kept)] = kept
    spectrum *= np.exp(_curve(rng, OCTAVES, KNOTS, source.colour * NEPERS)) * response
    gain = np.exp(_curve(rng, SECONDS, np.arange(LENGTH // RATE + 1), swell * NEPERS))
    return unit(fft.irfft(spectrum, LENGTH) * gain) * (-1) ** int(rng.integers(2))


def mixture(hearts: list[Source], lungs: list[Source], rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """A heart and a lung, to be added."""
    response = np.ones_like(OCTAVES)
    if rng.random() < 0.2:
        # Many stethoscopes cut the bass of both sounds, so pitch alone must not decide.
        response /= np.hypot(1, np.exp2(rng.uniform(2, 4) * (rng.uniform(4.5, 7) - OCTAVES)))
    # Turning the phase gives a known heart a new waveform.
    turn = _curve(rng, OCTAVES, KNOTS, 1.2)
    heart = _draw(hearts, rng, response * (np.cos(turn) + 1j * np.sin(turn)), 1.3)
    lung = _draw(lungs, rng, response, 2.6)
    if rng.random() < 0.2:
        lung = unit(lung + rng.uniform(0.2, 1) * _draw(lungs, rng, response, 2.6))
    if rng.random() < 0.4:
        lung = lung[::-1].copy()
    ratio = rng.normal(0, 12 if rng.random() < 0.15 else 4)
    return heart * 10 ** (ratio / 20), lung
