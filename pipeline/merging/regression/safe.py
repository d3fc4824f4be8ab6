"""Sample-agglomerate fitting estimate (SAFE) merging."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ..base import Merger, MergeRequest, ResultList
from ..line import rising_line

_SHAPES: tuple[Callable[[Floats], Floats], ...] = (
    lambda rank: -rank,
    lambda rank: -np.log(rank),
    lambda rank: -np.sqrt(rank),
    lambda rank: 1 / rank,
)
_MIN_POINTS = 2
_R2_DIGITS = 9  # Two points fit every shape; rounded, the fits tie and the first shape is taken.


class Safe(Merger):
    """Fits a curve from the estimated ranks of a collection's samples to their CSI scores, and scores by it.

    A sampled document in the list has its true rank. Of the matching samples that score below all of those,
    the j-th gets rank L + (j - 0.5)·f, where L is the list's length and each sample stands for f documents.
    The curve is linear in r, ln r, √r or 1/r, whichever has the best R². If there are fewer than 2 points,
    one is added: the score of no match, at a rank just past the end of the collection.
    """

    name = "safe"
    paper = "Shokouhi and Zobel 2009"

    def score(self, request: MergeRequest) -> list[Floats]:
        csi = request.summary.csi
        floor = csi.floor(request.query)
        matches = np.flatnonzero(request.csi_scores > floor)
        owners = csi.owners[matches]
        match_scores = request.csi_scores[matches]
        estimates = []
        for results in request.lists:
            samples = match_scores[owners == request.position(results)]
            ranks, scores = _points(request, results, samples, floor)
            estimates.append(_predict(ranks, scores, results.ranks.astype(float)))
        return estimates


def _points(
    request: MergeRequest, results: ResultList, samples: Floats, floor: float
) -> tuple[Floats, Floats]:
    """Return the estimated ranks and the CSI scores of a collection's matching samples."""
    position = request.position(results)
    listed = request.sample_scores(results)
    seen = np.isfinite(listed)
    lowest_listed = listed[seen].min(initial=np.inf)
    later_scores = -np.sort(-samples[samples < lowest_listed])
    later_ranks = len(results) + (np.arange(len(later_scores)) + 0.5) * request.summary.scale[position]
    ranks = np.append(results.ranks[seen], later_ranks)
    scores = np.append(listed[seen], later_scores)
    if len(ranks) < _MIN_POINTS:
        end = max(request.summary.sizes[position], len(results), *ranks) + 1
        ranks = np.append(ranks, end)
        scores = np.append(scores, floor)
    return ranks, scores


def _predict(ranks: Floats, scores: Floats, wanted: Floats) -> Floats:
    """Return the scores at the `wanted` ranks, on the curve that fits best."""
    fits = [(rising_line(shape(ranks), scores), shape) for shape in _SHAPES]
    line, shape = max(fits, key=lambda fit: round(fit[0].r2, _R2_DIGITS))
    return line(shape(wanted))
