"""D-WISE's merging, by ranks and selection scores."""

import numpy as np

from ...core.arrays import Floats
from ..base import Merger, MergeRequest
from .base import list_weights

_LEAST_SHARE = 1e-6


class Cvv(Merger):
    """Every list starts at 1, and falls by equal steps that are smaller for a better collection.

    A result scores 1 - (rank - 1)·Gmin / (m·G), where G is its collection's selection score, Gmin the least
    of those, and m the number of results. Any selector can give G; in `fuse`, --weights does.

    The formula is not checked against the paper. The project's choices: m counts the results returned, not
    those wanted, which changes no order; G is measured from the selector's floor, and is at least a
    millionth of the highest.
    """

    name = "cvv"
    paper = "Yuwono and Lee 1997"
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        weights = list_weights(request.lists, request.selection_floor)
        goodness = np.maximum(weights / weights.max(), _LEAST_SHARE)
        steps = goodness.min() / (sum(map(len, request.lists)) * goodness)
        return [1 - (results.ranks - 1) * step for results, step in zip(request.lists, steps, strict=True)]
