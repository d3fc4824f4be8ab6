"""Score normalisation, which puts the scores of several lists on one scale."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..core.arrays import Floats, min_max
from .base import ResultList
from .line import rising_line

Norm = Literal["minmax", "regression", "zscore", "sum", "none"]
_MIN_SHARED = 3


def normalized(lists: list[ResultList], norm: Norm) -> list[Floats]:
    """Return each list's scores, normalised by the method that `norm` names."""
    if norm == "regression":
        return _regressed(lists)
    return [_SCALES[norm](results.scores) for results in lists]


def _z_scores(scores: Floats) -> Floats:
    scaled = min_max(scores)
    return (scaled - scaled.mean()) / (scaled.std() or 1)


def _shares(scores: Floats) -> Floats:
    scaled = min_max(scores)
    return scaled / scaled.sum()


_SCALES: dict[str, Callable[[Floats], Floats]] = {
    "minmax": min_max,
    "zscore": _z_scores,
    "sum": _shares,
    "none": lambda scores: scores,
}


def _regressed(lists: list[ResultList]) -> list[Floats]:
    """Map each list onto the scale of the lists before it, by regression on the documents that they share."""
    keys = np.zeros(0, int)
    values = np.zeros(0)
    scaled = []
    for results in lists:
        x = min_max(results.scores)
        _, here, there = np.intersect1d(results.keys, keys, return_indices=True)
        if len(here) >= _MIN_SHARED:
            line = rising_line(x[here], values[there])
            if line.slope > 0:
                x = np.maximum(line(x), 0)  # Below zero, another list's vote would count against a document.
        scaled.append(x)
        keys = np.append(keys, results.keys)
        values = np.append(values, x)
    return scaled
