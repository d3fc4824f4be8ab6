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
_FEWEST_POINTS = 2
_R2_DIGITS = 9  # Two points fit every shape; rounded, the fits tie and the first shape is taken.


class Safe(Merger):
    """Fit the CSI scores of a collection's samples to their estimated ranks, and read the list off the curve.

    A sampled document in the list has its true rank. The j-th matching sample that scores below all of those
    has rank L + (j - 0.5)·f, for a list of length L and f documents per sample. The curve is the best by R²
    of r, ln r, √r and 1/r. With fewer than 2 points, one is added: no match, just past the collection's end.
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
            estimates.append(_read_off(ranks, scores, results.ranks.astype(float)))
        return estimates


def _points(
    request: MergeRequest, results: ResultList, samples: Floats, floor: float
) -> tuple[Floats, Floats]:
    """The estimated ranks and the scores of a collection's matching samples."""
    position = request.position(results)
    listed = request.sample_scores(results)
    seen = np.isfinite(listed)
    lowest_listed = listed[seen].min(initial=np.inf)
    later_scores = -np.sort(-samples[samples < lowest_listed])
    later_ranks = len(results) + (np.arange(len(later_scores)) + 0.5) * request.summary.scale[position]
    ranks = np.append(results.ranks[seen], later_ranks)
    scores = np.append(listed[seen], later_scores)
    if len(ranks) < _FEWEST_POINTS:
        end = max(request.summary.sizes[position], len(results), *ranks) + 1
        ranks = np.append(ranks, end)
        scores = np.append(scores, floor)
    return ranks, scores


def _read_off(ranks: Floats, scores: Floats, wanted: Floats) -> Floats:
    """The scores at the `wanted` ranks, on the curve that fits best."""
    fits = [(rising_line(shape(ranks), scores), shape) for shape in _SHAPES]
    line, shape = max(fits, key=lambda fit: round(fit[0].r2, _R2_DIGITS))
    return line(shape(wanted))
