"""Merging by the length of the result lists."""

import math

import numpy as np

from ...core.arrays import Floats, min_max
from ...core.method import Need
from ..base import Merger, MergeRequest


class Lms(Merger):
    """Weights each list's min-max scores by the number of hits in its collection.

    The weight is s / mean(s), where s = ln(1 + k·l/Σl) for a collection with l hits. A larger `k` makes the
    weights more alike. l is the engine's hit count if every engine reports one, and otherwise the list's
    length. Scores are scaled first, because a larger weight would lower a negative score. The formula has not
    been checked against the paper.
    """

    name = "lms"
    paper = "Rasolofo et al. 2001"
    needs = Need.SCORES
    uses_summary = False
    k: float = 600.0

    def check(self) -> None:
        self.require(0 < self.k < math.inf, "k must be positive and finite")

    def score(self, request: MergeRequest) -> list[Floats]:
        counted = all(results.total for results in request.lists)
        hits = np.array([results.total if counted else len(results) for results in request.lists], float)
        sizes = np.log1p(self.k * hits / hits.sum())
        weights = sizes / sizes.mean()
        scaled = [min_max(results.scores) for results in request.lists]
        return [scores * weight for scores, weight in zip(scaled, weights, strict=True)]
