"""The merging method of D-WISE, which uses ranks and selection scores."""

import numpy as np

from ...core.arrays import Floats
from ..base import Merger, MergeRequest
from .base import list_weights

_MIN_SHARE = 1e-6


class Cvv(Merger):
    """Starts every list at 1 and lowers the score by equal steps, which are smaller for a better collection.

    A result scores 1 - (rank - 1)·Gmin / (m·G), where G is its collection's selection score, Gmin is the
    lowest G, and m is the number of results. Any selector can supply G; in `fedmerge fuse`, `--weights` does.

    The formula has not been checked against the paper. Two details are this project's choices. First, m
    counts the results returned instead of those requested, which does not change the order. Second, G is
    measured from the selector's floor, and is at least a millionth of the highest G.
    """

    name = "cvv"
    paper = "Yuwono and Lee 1997"
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        weights = list_weights(request.lists, request.selection_floor)
        goodness = np.maximum(weights / weights.max(), _MIN_SHARE)
        steps = goodness.min() / (sum(map(len, request.lists)) * goodness)
        return [1 - (results.ranks - 1) * step for results, step in zip(request.lists, steps, strict=True)]
