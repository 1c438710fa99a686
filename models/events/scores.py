"""How suggestions are scored against the physicians' labels."""

import numpy as np

Span = tuple[float, float]


def overlap(a: Span, b: Span) -> float:
    """Intersection over union."""
    return max(min(a[1], b[1]) - max(a[0], b[0]), 0) / (max(a[1], b[1]) - min(a[0], b[0]))


def matched(found: list[Span], labelled: list[Span], least: float) -> list[bool]:
    """Which of `found` have a labelled span to themselves, taking the largest overlaps first."""
    pairs = sorted(
        ((overlap(a, b), i, j) for i, a in enumerate(found) for j, b in enumerate(labelled)), reverse=True
    )
    hits, taken = [False] * len(found), set()
    for share, i, j in pairs:
        if share >= least and not hits[i] and j not in taken:
            hits[i] = True
            taken.add(j)
    return hits


def in_three(verdict: np.ndarray) -> np.ndarray:
    """Normal, adventitious, or poor."""
    return np.take([0, 1, 1, 1, 2], verdict)


def challenge_score(wanted: np.ndarray, given: np.ndarray) -> float:
    """SPRSound's: the mean of the arithmetic and harmonic means of sensitivity and specificity. 0 is normal."""
    right = wanted == given
    sensitivity, specificity = right[wanted > 0].mean(), right[wanted == 0].mean()
    total = sensitivity + specificity
    return float(total / 4 + sensitivity * specificity / total)
