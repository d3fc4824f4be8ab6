"""Array types and small operations that every stage shares."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Strings = NDArray[np.object_]

_SEED_BYTES = 16
_FEW = 300


def top(scores: Floats, k: int) -> Ints:
    """Positions of the k highest scores, best first; equal scores keep their order."""
    if k > 0 and len(scores) > max(2 * k, _FEW):  # Cheaper than sorting all, when few are wanted.
        candidates = np.flatnonzero(scores >= kth_highest(scores, k))
        return candidates[falling_order(scores[candidates])[:k]]
    return falling_order(scores)[:k]


def kth_highest(scores: Floats, k: int) -> float:
    """The lowest of the k highest scores."""
    return float(np.partition(scores, len(scores) - k)[len(scores) - k])


def falling_order(scores: Floats, turns: Ints | None = None) -> Ints:
    """Positions from the highest score to the lowest. Equal scores go by `turns`, then by position."""
    return (-scores).argsort(kind="stable") if turns is None else np.lexsort((turns, -scores))


def min_max(scores: Floats) -> Floats:
    """Scale to [0, 1]. One score, or equal scores, become 1."""
    if len(scores) == 0:
        return np.zeros(0)
    low = float(scores.min())
    high = float(scores.max())
    return (scores - low) / (high - low) if high > low else np.ones(len(scores))


def random_stream(seed: int, *names: str) -> "np.random.Generator":
    """A generator that depends on the seed and the names alone, not on the order of work."""
    digest = hashlib.sha256(repr((seed, names)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:_SEED_BYTES], "big"))
