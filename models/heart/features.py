"""What the network sees of a block: one row for each frame, whatever the gain."""

import numpy as np

# First bin of each band. Single bins up to 250 Hz, where the two sounds overlap most.
BAND_STARTS = [*range(16), 16, 18, 20, 22, 24, 28, 32, 40, 48, 56]
FLOOR = 1e-5
COUNT = 3 * len(BAND_STARTS)


def features(spectrum: np.ndarray) -> np.ndarray:
    power = np.add.reduceat(spectrum.real**2 + spectrum.imag**2, BAND_STARTS, axis=1)
    power /= power.sum(axis=1).mean() + 1e-30
    level = np.log(power + FLOOR)
    usual = level.mean(axis=0)
    columns = [(level - usual) / 2, (usual + 6) / 4, power**0.25]
    return np.concatenate(np.broadcast_arrays(*columns), axis=1)
