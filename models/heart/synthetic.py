"""Made-up hearts and lungs: plain ones to check the method, varied ones to widen a small corpus."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from spectrum import RATE


def unit(sound: np.ndarray) -> np.ndarray:
    """Scaled to an RMS of one."""
    return (sound / (np.sqrt(np.mean(sound**2)) + 1e-12)).astype(np.float32)


def _between(rng: Generator, low: float, high: float) -> float:
    """Uniform on a log scale."""
    return float(low * (high / low) ** rng.random())


def _noise(rng: Generator, length: int, low: float, high: float, order: float = 2) -> np.ndarray:
    """Gaussian noise with the magnitude response of a Butterworth band-pass."""
    hertz = fft.rfftfreq(length, 1 / RATE) + 1e-3
    detuning = np.abs(hertz - low * high / hertz) / (high - low)
    return unit(fft.irfft(fft.rfft(rng.standard_normal(length)) / np.hypot(1, detuning**order), length))


def _add(track: np.ndarray, seconds: float, sound: np.ndarray) -> None:
    start = round(seconds * RATE)
    first, last = max(start, 0), min(start + len(sound), len(track))
    if first < last:
        track[first:last] += sound[first - start : last - start]


def _swell(seconds: float, edge: float) -> np.ndarray:
    """Rises over the share `edge` of its length, holds, and falls likewise."""
    along = np.linspace(0, 1, int(seconds * RATE))
    return np.sin(np.pi / 2 * np.minimum(np.minimum(along, 1 - along) / edge, 1)) ** 2


def _thump(seconds: float, hertz: float, glide: float, phase: float = 0, skew: float = 1) -> np.ndarray:
    """A tone burst that falls from (1 + glide) to (1 - glide) times its pitch. Low skew: sharp attack."""
    along = np.linspace(0, 1, int(seconds * RATE))
    cycles = hertz * seconds * along * (1 + glide * (1 - along))
    return np.sin(np.pi * along**skew) ** 2 * np.sin(2 * np.pi * cycles + phase)


def _beats(rng: Generator, length: int, period: float, unevenness: float) -> np.ndarray:
    gaps = period * (1 + unevenness * rng.uniform(-1, 1, int(1.5 * length / RATE / period) + 3))
    times = np.cumsum(gaps) - period * rng.uniform(1, 2)
    return times[times < length / RATE]


def _airflow(rng: Generator, length: int, pace: float, exhale: float, edge: float) -> np.ndarray:
    flow, now = np.zeros(length), -3 * pace * rng.random()
    while now < length / RATE:
        for seconds, height in ((rng.uniform(0.9, 1.2), 1.0), (rng.uniform(1.1, 1.5), exhale)):
            _add(flow, now, height * _swell(pace * seconds, edge))
            now += pace * seconds
        now += pace * rng.uniform(0.6, 0.9)
    return flow


def plain_heart(rng: Generator, length: int) -> np.ndarray:
    """Two falling tone bursts a beat, near 55 and 80 Hz, at 60 to 100 beats a minute."""
    track, period = np.zeros(length), 60 / rng.uniform(60, 100)
    for beat in _beats(rng, length, period, 0.04):
        pitch, height = rng.uniform(0.9, 1.1, 2), rng.uniform(0.85, 1.15, 2)
        _add(track, beat, height[0] * _thump(0.11, 55 * pitch[0], 0.4))
        _add(track, beat + 0.36 * period, 0.7 * height[1] * _thump(0.08, 80 * pitch[1], 0.4))
    return unit(track)


def plain_lung(rng: Generator, length: int) -> np.ndarray:
    """Noise of 60 to 400 Hz that follows the airflow."""
    return unit(_noise(rng, length, 60, 400) * (_airflow(rng, length, 1, 0.6, 0.3) + 0.05))


def varied_heart(rng: Generator, length: int) -> np.ndarray:
    """Any rate and rhythm, with split sounds, gallops, murmurs and a noise floor."""
    period, pitch = 60 / _between(rng, 48, 160), _between(rng, 20, 80)
    systole = rng.uniform(0.3, 0.4) * period**0.6
    sounds = [(0.0, 1.0, pitch, 0.13), (systole, _between(rng, 0.25, 1.8), pitch * rng.uniform(1, 1.6), 0.09)]
    for gallop in (systole + 0.15, -0.1):
        if rng.random() < 0.25:
            sounds.append((gallop, _between(rng, 0.08, 0.5), 0.65 * pitch, 0.11))

    track, shifts = np.zeros(length), _between(rng, 0.04, 0.3)
    beats = _beats(rng, length, period, 0.3 if rng.random() < 0.12 else _between(rng, 0.01, 0.08))
    for delay, height, hertz, seconds in sounds:
        heights = height * rng.lognormal(0, 1.5 * shifts, len(beats))
        for part in range(rng.integers(2, 6)):
            # Higher partials are shorter and weaker, as in a valve's click over the chest wall's thud.
            ratio = _between(rng, 0.6, 1.5 + part)
            span = seconds * _between(rng, 0.6, 1.5) * (45 / (hertz * ratio)) ** 0.35
            shape = _thump(span, hertz * ratio, *rng.uniform((-0.1, 0, 0.5), (0.5, 2 * np.pi, 1.1)))
            shape *= rng.uniform(0.4, 1) / max(ratio, 1) ** 1.2
            starts = beats + delay + rng.uniform(0, 0.03) - 0.3 * span
            for start, scale in zip(starts + rng.normal(0, 0.02 * shifts, len(beats)), heights, strict=True):
                _add(track, start, scale * shape)
    track = unit(track)

    if rng.random() < 0.5:
        # The chest wall keeps moving between the sounds, in much the same way at every beat.
        sway = np.zeros(length)
        shape = _swell(period, 0.2)
        shape *= _noise(rng, 2 * RATE, pitch / 3, pitch * 0.8)[: len(shape)]
        for beat in beats:
            _add(sway, beat - 0.1, shape)
        track += _between(rng, 0.15, 0.7) * unit(sway)
    if rng.random() < 0.35:
        gate, low = np.zeros(length), _between(rng, 30, 180)
        delay, span = (0.04, systole) if rng.random() < 0.75 else (systole + 0.04, period - systole)
        shape = _swell(span * rng.uniform(0.5, 0.95), rng.uniform(0.2, 0.5))
        for beat in beats:
            _add(gate, beat + delay, shape)
        track += _between(rng, 0.08, 0.8) * unit(gate * _noise(rng, length, low, low * rng.uniform(2, 4)))
    return unit(track + _between(rng, 0.05, 0.7) * _noise(rng, length, pitch / 3, pitch, 1.3))


def varied_lung(rng: Generator, length: int) -> np.ndarray:
    """Breath of any pace and colour, with wheezes, crackles and the rumble of a hand-held chest piece."""
    flow = _airflow(rng, length, _between(rng, 0.35, 1.5), _between(rng, 0.2, 1.3), rng.uniform(0.2, 0.5))
    low = _between(rng, 40, 220)
    breath = _noise(rng, length, low, low * rng.uniform(2, 7), rng.uniform(1.5, 4))
    track = unit(breath * (flow + _between(rng, 0.02, 0.3)))
    if rng.random() < 0.3:
        wander = 1 + rng.uniform(0.01, 0.08) * _noise(rng, length, 0.2, 1.5, 3)
        phase = 2 * np.pi * np.cumsum(_between(rng, 90, 650) * wander) / RATE
        tone = np.sin(phase) + rng.uniform(0, 0.6) * np.sin(2 * phase)
        track += _between(rng, 0.3, 3) * unit(tone * flow**3)
    if rng.random() < 0.3:
        clicks, pitch = np.zeros(length), _between(rng, 120, 500)
        for sample in rng.choice(length, int(_between(rng, 2, 15) * length / RATE), p=flow / flow.sum()):
            hertz = pitch * _between(rng, 0.7, 1.4)
            _add(clicks, sample / RATE, rng.normal() * _thump(3 / hertz, hertz, 0.4, skew=0.5))
        track += _between(rng, 0.2, 1.5) * unit(clicks)
    if rng.random() < 0.3:
        surges = np.exp(rng.uniform(0.2, 0.9) * _noise(rng, length, 0.1, 1.5))
        rumble = _noise(rng, length, _between(rng, 3, 15), _between(rng, 20, 50)) * surges * (flow + 0.5)
        track += _between(rng, 0.5, 10) * unit(rumble)
    return unit(track)
