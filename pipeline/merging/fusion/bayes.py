"""Bayesian fusion, adapted to overlapping collections."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import ResultList
from ..normalization import normalized
from .base import Votes
from .sdm import ShadowFusion

_MIN_SCORE = 0.001
_MAX_PROBABILITY = 0.5


class Bayes(ShadowFusion):
    """Converts normalised scores to probabilities in (0, 0.5], and combines their log odds as `sdm` does.

    The probability is half the normalised score, which is first clipped to [0.001, 1]. `norm` chooses the
    normalisation. With `ranks`, the score is (L + 1 - rank)/L instead, where L is the length of the longest
    list. A list that lacks a document adds `k` times the document's mean log odds. With `weighted`, a list's
    odds are multiplied by its weight divided by the highest weight.
    """

    name = "bayes"
    needs = Need.SCORES
    k: float = 2.5
    norm: Literal["minmax", "regression"] = "minmax"
    ranks: bool = False

    def needed(self) -> Need:
        return Need.NOTHING if self.ranks else self.needs

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        probabilities = [_MAX_PROBABILITY * np.clip(scores, _MIN_SCORE, 1) for scores in self._scaled(lists)]
        return [np.log(probability / (1 - probability)) for probability in probabilities]

    def _scaled(self, lists: list[ResultList]) -> list[Floats]:
        if not self.ranks:
            return normalized(lists, self.norm)
        longest = max(map(len, lists))
        return [1 - (results.ranks - 1) / longest for results in lists]

    def combine(self, votes: Votes) -> Floats:
        # Multiplying the negative logarithm by the weight would punish the heavier list.
        factors = np.log(np.maximum(votes.weights / votes.weights.max(), _MIN_SCORE))
        return super().combine(replace(votes, points=votes.points + factors, weights=np.ones(len(factors))))
