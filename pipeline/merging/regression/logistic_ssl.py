"""SSL merging with a logistic curve in place of the line."""

import numpy as np

from ...core.arrays import Floats, min_max
from ...core.method import Need
from ...learning.logistic import sigmoid
from ..base import Merger, MergeRequest
from ..fusion.cori import Cori
from ..line import rising_line
from .ssl import MAX_POINTS, MIN_POINTS, Ssl

_MIN_PROBABILITY = 0.001


class LogisticSsl(Merger):
    """Works like `ssl`, but fits a logistic curve from each list's min-max scores to the CSI scores.

    The CSI scores y are scaled from 0, where no term matches, to 1, the highest score that the query could
    give. ln(y / (1 - y)) = a·x + b is fitted to the top 10 sampled results, and a result scores 1 / (1 +
    exp(-a·x - b)). Short lists and falling fits are treated as in `ssl`, and the query falls back to `cori`
    if more than `short_share` of the lists are short.

    The scale of y, clipping it to [0.001, 0.999], and fitting by least squares are this project's choices.
    """

    name = "logistic-ssl"
    paper = "Si and Callan 2005"
    needs = Need.SCORES
    short_share: float = Ssl.short_share

    def check(self) -> None:
        self.require(0 <= self.short_share <= 1, "short_share must be between 0 and 1")

    def comparable(self, request: MergeRequest) -> list[Floats]:
        """Return each list's regression targets on a common scale from 0 to 1, with NaN where unknown."""
        ys = [request.summary.csi.unit(request.query, request.sample_scores(own)) for own in request.lists]
        request.notes["overlap"] = sum(int(np.isfinite(y).sum()) for y in ys)
        return ys

    def score(self, request: MergeRequest) -> list[Floats]:
        xs = [min_max(results.scores) for results in request.lists]
        pairs = [_points(x, y) for x, y in zip(xs, self.comparable(request), strict=True)]
        pooled = np.hstack(pairs)
        is_short = [own.shape[1] < MIN_POINTS for own in pairs]
        falls_back = pooled.shape[1] < MIN_POINTS or np.mean(is_short) > self.short_share
        request.notes["fallback"] = float(falls_back)
        if falls_back:
            return Cori().score(request)
        lines = [rising_line(*(pooled if short else own)) for own, short in zip(pairs, is_short, strict=True)]
        return [sigmoid(line(x)) for line, x in zip(lines, xs, strict=True)]


def _points(x: Floats, y: Floats) -> Floats:
    """Return a row of x and a row of the log odds of y, for the top results whose y is known."""
    known = np.flatnonzero(np.isfinite(y))[:MAX_POINTS]
    probabilities = np.clip(y[known], _MIN_PROBABILITY, 1 - _MIN_PROBABILITY)
    return np.array([x[known], np.log(probabilities / (1 - probabilities))])
