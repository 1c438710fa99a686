"""Trains the heart/lung separator and writes its weights."""

import argparse
import sys
from pathlib import Path

import numpy as np

import corpus
import mixing
import network
from features import features
from spectrum import analyse, mask_gradient, synthesise

STEPS, BATCH, WARM_UP = 6000, 8, 100
LEARNING_RATE, DECAY = 1.5e-3, 0.15
# Caps a score near 20 dB, so that easy mixtures don't take the network's capacity from hard ones.
SATURATION = 0.01


def _score(estimate: np.ndarray, truth: np.ndarray) -> tuple[float, np.ndarray]:
    """Saturating SI-SDR in dB, and its gradient on the estimate."""
    target = truth * (estimate @ truth) / (truth @ truth + 1e-6)
    error = estimate - target
    wanted = target @ target + 1e-3 * (truth @ truth) + 1e-6
    unwanted = error @ error + SATURATION * wanted
    slope = target / wanted - (error + SATURATION * target) / unwanted
    return float(10 * np.log10(wanted / unwanted)), slope * float(20 / np.log(10))


def score_and_gradient(weights: np.ndarray, heart: np.ndarray, lung: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean score of the two parts, taken on the waveforms, and its gradient on the weights."""
    mix = heart + lung
    spectrum = analyse(mix)
    mask, seen = network.forward(weights, features(spectrum))
    estimate = synthesise(spectrum * mask, len(mix))
    heart_score, by_heart = _score(estimate, heart)
    lung_score, by_lung = _score(mix - estimate, lung)
    by_mask = mask_gradient(spectrum, (by_heart - by_lung) / 2)
    return (heart_score + lung_score) / 2, network.backward(weights, mask, seen, by_mask)


def _orthogonalised(matrix: np.ndarray) -> np.ndarray:
    """Pushes every singular value towards one, by the Newton-Schulz iteration of Muon (Jordan et al.)."""
    result = matrix / (np.linalg.norm(matrix) + 1e-12)
    for _ in range(5):
        gram = result.T @ result
        result = 3.4445 * result + result @ (2.0315 * gram @ gram - 4.775 * gram)
    return result


def train(
    hearts: list[mixing.Source], lungs: list[mixing.Source], steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Muon on the matrices and normalised steps on the biases, at a rate that falls in a straight line."""
    weights = network.initial(rng)
    momentum, scores = np.zeros_like(weights), []
    for step in range(1, steps + 1):
        gradient = np.zeros_like(weights)
        for _ in range(BATCH):
            score, own = score_and_gradient(weights, *mixing.mixture(hearts, lungs, rng))
            # A mixture whose parts the network swaps has a huge gradient; it mustn't steer the batch.
            gradient += own / max(1.0, float(np.linalg.norm(own)) / 10)
            scores.append(score)
        momentum += 0.1 * (gradient - momentum)
        direction = momentum + 0.1 * (gradient - momentum)
        for matrix, biases in network.layers(direction):
            matrix[:] = _orthogonalised(matrix) * max(matrix.shape) ** 0.5
            biases /= np.sqrt(np.mean(biases**2)) + 1e-12
        rate = LEARNING_RATE * min(step / WARM_UP, 1) * (1 - step / (steps + 1))
        weights += rate * (direction - DECAY * weights)
        if step % 500 == 0:
            print(f"step {step} of {steps}: {np.mean(scores):.2f} dB", file=sys.stderr)
            scores.clear()
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA_DIR")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--tune", action="store_true", help="leave out the tuning patients too")
    args = parser.parse_args()

    rng = np.random.default_rng(args.seed)
    splits: tuple[corpus.Split, ...] = ("train",) if args.tune else ("train", "tune")
    network.save(train(*mixing.sources(args.data, splits, rng), args.steps, rng), args.out)


if __name__ == "__main__":
    main()
