"""A residual stack of dilated convolutions over frames, with its gradient and its file format."""

from pathlib import Path

import numpy as np
from scipy.special import expit

from features import COUNT, features
from spectrum import BINS, analyse, synthesise

WIDTH = 40
DILATIONS = (1, 2, 4, 8, 16, 32, 1, 2)
SHAPES = [(COUNT, WIDTH), *[(4 * WIDTH, WIDTH)] * len(DILATIONS), (WIDTH, BINS)]
PARAMETERS = sum((inputs + 1) * outputs for inputs, outputs in SHAPES)


def layers(weights: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Views of each layer's matrix, [inputs][outputs], and biases, in the order of the file."""
    views, at = [], 0
    for inputs, outputs in SHAPES:
        rows = weights[at : at + (inputs + 1) * outputs].reshape(inputs + 1, outputs)
        views.append((rows[:-1], rows[-1]))
        at += rows.size
    return views


def initial(rng: np.random.Generator) -> np.ndarray:
    weights = np.zeros(PARAMETERS, np.float32)
    for i, (matrix, _) in enumerate(layers(weights)):
        matrix[:] = rng.normal(0, (1.0 if i == 0 else 0.4) / np.sqrt(len(matrix)), matrix.shape)
    return weights


def load(path: Path) -> np.ndarray:
    weights = np.fromfile(path, "<f4")
    if len(weights) != PARAMETERS:
        raise SystemExit(f"{path} holds {len(weights)} weights; this network has {PARAMETERS}")
    return weights


def save(weights: np.ndarray, path: Path) -> None:
    weights.astype("<f4").tofile(path)


def _context(active: np.ndarray, dilation: int) -> np.ndarray:
    """Each frame's row: the frame `dilation` before, itself, the one after, and the block's mean."""
    taps = np.zeros((len(active), 4, WIDTH), active.dtype)
    taps[dilation:, 0] = active[:-dilation]
    taps[:, 1] = active
    taps[:-dilation, 2] = active[dilation:]
    taps[:, 3] = active.mean(axis=0)
    return taps.reshape(len(active), -1)


def forward(weights: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The heart's mask, [frame][bin], and each layer's input, which `backward` needs."""
    first, *middle, last = layers(weights)
    seen = [rows]
    state = rows @ first[0] + first[1]
    for (matrix, biases), dilation in zip(middle, DILATIONS, strict=True):
        seen.append(_context(np.maximum(state, 0), dilation))
        state += seen[-1] @ matrix + biases
    seen.append(np.maximum(state, 0))
    return expit(seen[-1] @ last[0] + last[1]), seen


def backward(
    weights: np.ndarray, mask: np.ndarray, seen: list[np.ndarray], by_mask: np.ndarray
) -> np.ndarray:
    """Carries a gradient on the mask back to the weights."""
    gradient = np.empty_like(weights)
    matrices, slots = [matrix for matrix, _ in layers(weights)], layers(gradient)

    def record(layer: int, by_output: np.ndarray) -> None:
        slots[layer][0][:] = seen[layer].T @ by_output
        slots[layer][1][:] = by_output.sum(axis=0)

    by_logit = by_mask * mask * (1 - mask)
    record(-1, by_logit)
    by_state = (by_logit @ matrices[-1].T) * (seen[-1] > 0)
    for layer in range(len(DILATIONS), 0, -1):
        record(layer, by_state)
        dilation = DILATIONS[layer - 1]
        before, own, after, mean = matrices[layer].reshape(4, WIDTH, WIDTH)
        by_active = by_state @ own.T + slots[layer][1] @ mean.T / len(mask)
        by_active[:-dilation] += by_state[dilation:] @ before.T
        by_active[dilation:] += by_state[:-dilation] @ after.T
        by_state += by_active * (seen[layer][:, WIDTH : 2 * WIDTH] > 0)
    record(0, by_state)
    return gradient


def separate(weights: np.ndarray, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The heart and the lung, which sum to the block."""
    spectrum = analyse(block)
    mask, _ = forward(weights, features(spectrum))
    heart = synthesise(spectrum * mask, len(block))
    return heart, block - heart
