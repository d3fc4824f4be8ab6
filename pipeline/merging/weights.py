"""The weight of each list, for the mergers that take weights."""

import numpy as np

from ..core.arrays import Floats
from .base import ResultList


def list_weights(lists: list[ResultList], floor: float = 0.0) -> Floats:
    """How far each selection score lies above the selector's `floor`; equal weights if none does.

    Without a floor, negative scores are taken for logarithms. When the highest score is infinite, the lists
    that have it share all the weight.
    """
    scores = np.array([results.selection_score for results in lists], float)
    if np.isinf(scores.max()):
        return (scores == scores.max()).astype(float)
    if floor:
        scores = np.maximum(scores - floor, 0)
    if scores.min() < 0:
        return np.exp(scores - scores.max())
    return scores if scores.any() else np.ones(len(lists))
