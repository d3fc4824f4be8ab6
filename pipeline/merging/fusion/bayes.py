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

_LEAST = 0.001
_HIGHEST_CHANCE = 0.5


class Bayes(ShadowFusion):
    """The log odds of normalised scores scaled to (0, 0.5], combined as in `sdm`.

    The probability is half the normalised score, which is held within [0.001, 1]. With `ranks`, that score
    is (L + 1 - rank)/L, for the longest list's length L. A list's weight, over the highest, scales
    its odds.
    """

    name = "bayes"
    needs = Need.SCORES
    k: float = 2.5
    norm: Literal["minmax", "regression"] = "minmax"
    ranks: bool = False

    def needed(self) -> Need:
        return Need.NOTHING if self.ranks else self.needs

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        chances = [_HIGHEST_CHANCE * np.clip(scores, _LEAST, 1) for scores in self._scaled(lists)]
        return [np.log(chance / (1 - chance)) for chance in chances]

    def _scaled(self, lists: list[ResultList]) -> list[Floats]:
        if not self.ranks:
            return normalized(lists, self.norm)
        longest = max(map(len, lists))
        return [1 - (results.ranks - 1) / longest for results in lists]

    def combine(self, votes: Votes) -> Floats:
        # Multiplying the negative logarithm by the weight would punish the heavier list.
        factors = np.log(np.maximum(votes.weights / votes.weights.max(), _LEAST))
        return super().combine(replace(votes, points=votes.points + factors, weights=np.ones(len(factors))))
