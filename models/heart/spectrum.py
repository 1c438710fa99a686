"""The short-time Fourier transform that the mask lives in. Spectra are [frame][bin], below 1 kHz."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

RATE, SIZE, HOP, BINS = 4000, 256, 64, 64
WINDOW = (np.sin(np.pi * np.arange(SIZE) / SIZE) ** 2).astype(np.float32)


def analyse(samples: np.ndarray) -> np.ndarray:
    """Frame t is centred on sample HOP * t, with zeros beyond the ends."""
    frames = sliding_window_view(np.pad(samples, SIZE // 2), SIZE)[::HOP]
    return fft.rfft(frames * WINDOW)[:, :BINS]


def _overlap_add(frames: np.ndarray, length: int) -> np.ndarray:
    hops = np.zeros((len(frames) + SIZE // HOP - 1, HOP), frames.dtype)
    for i in range(SIZE // HOP):
        hops[i : i + len(frames)] += frames[:, i * HOP : (i + 1) * HOP]
    return hops.ravel()[SIZE // 2 : SIZE // 2 + length]


def _coverage(length: int) -> np.ndarray:
    return _overlap_add(np.broadcast_to(WINDOW**2, (length // HOP + 1, SIZE)), length)


def synthesise(spectrum: np.ndarray, length: int) -> np.ndarray:
    return _overlap_add(fft.irfft(spectrum, SIZE) * WINDOW, length) / _coverage(length)


def mask_gradient(spectrum: np.ndarray, by_sample: np.ndarray) -> np.ndarray:
    """Carries a gradient on `synthesise(spectrum * mask)` back to the mask."""
    by_bin = (analyse(by_sample / _coverage(len(by_sample))) * spectrum.conj()).real * (2 / SIZE)
    by_bin[:, 0] /= 2  # Every other bin also stands for its mirror image.
    return by_bin
