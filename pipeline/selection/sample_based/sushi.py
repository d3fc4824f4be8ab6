"""SUSHI selection."""

import numpy as np

from ...core.arrays import Floats, top
from ..base import SelectionRequest
from ..voting import Voting, hits, tally

_HITS = 50
_MIN_HITS_TO_FIT = 5


class Sushi(Voting):
    """Estimates the first `top` merged results, and scores a collection by the sum of its scores among them.

    A collection with no result among them is not searched. Within the top 50 CSI hits, a collection's j-th
    hit is placed at rank (j − 0.5)·f, where f is its size over its sample size. If a collection has five or
    more hits, its scores are estimated by a linear, logarithmic or exponential curve, whichever fits them
    best. A score is measured from that of a document without a query term, and no estimate is below that.
    """

    name = "sushi"
    paper = "Thomas and Shokouhi 2009"
    stops_early = True
    top: int = 10

    def check(self) -> None:
        self.require(self.top > 0, "top must be positive")

    def score(self, request: SelectionRequest) -> Floats:
        owners, scores = hits(request, _HITS)
        top_ranks = np.arange(1.0, self.top + 1)
        for owner in np.flatnonzero(np.bincount(owners) >= _MIN_HITS_TO_FIT):
            own = owners == owner
            ranks = (np.arange(own.sum()) + 0.5) * request.summary.scale[owner]
            estimates = np.maximum(_fitted(ranks, scores[own], top_ranks), 0)
            scores = np.concatenate([scores[~own], estimates])
            owners = np.concatenate([owners[~own], np.full(self.top, owner)])
        best = top(scores, self.top)
        return tally(request, owners[best], scores[best])


def _fitted(ranks: Floats, scores: Floats, wanted: Floats) -> Floats:
    """Return the scores at the `wanted` ranks, on whichever curve fits the known scores best."""
    known = len(ranks)
    all_ranks = np.concatenate([ranks, wanted])
    linear = _extended_line(all_ranks, scores)
    logarithmic = _extended_line(np.log(all_ranks), scores)
    exponential = np.exp(_extended_line(all_ranks, np.log(scores)))

    def squared_error(curve: Floats) -> float:
        return float(((curve[:known] - scores) ** 2).sum())

    best = min(linear, logarithmic, exponential, key=squared_error)
    return best[known:]


def _extended_line(x: Floats, y: Floats) -> Floats:
    """Fit a line to `y` and the first `len(y)` values of `x`, and evaluate it at every `x`."""
    coefficients = np.polyfit(x[: len(y)], y, 1)
    return np.polyval(coefficients, x)
