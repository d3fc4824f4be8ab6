"""Paired, two-sided significance tests on per-query differences."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, random_stream

_FLIPS = 10_000
_EXACT_UP_TO = 13


def t_test(differences: Floats) -> float:
    """Return the p-value of Student's paired t-test."""
    from scipy.special import stdtr

    count = len(differences)
    if count < 2 or not np.any(differences):
        return 1.0
    error = differences.std(ddof=1) / np.sqrt(count)
    return float(2 * stdtr(count - 1, -abs(differences.mean()) / error)) if error else 0.0


def randomisation_test(differences: Floats) -> float:
    """Return the p-value of the sign-flip test: exact up to 13 queries, and else from 10,000 seeded flips."""
    count, observed = len(differences), abs(differences.sum()) - 1e-12
    if count <= _EXACT_UP_TO:
        signs = (np.arange(2**count)[:, None] >> np.arange(count) & 1) * 2 - 1
        return float((np.abs(signs @ differences) >= observed).mean())
    random = random_stream(0, "randomisation")
    sums = [(random.integers(0, 2, (100, count)) * 2 - 1) @ differences for _ in range(_FLIPS // 100)]
    return float(((np.abs(sums) >= observed).sum() + 1) / (_FLIPS + 1))


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust the p-values for multiple comparisons by the Holm-Bonferroni method."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted[np.argsort(order)]]


TESTS = {"t": t_test, "randomisation": randomisation_test}
