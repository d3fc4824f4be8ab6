"""Merging by a model of each list's scores."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, min_max
from ...core.method import Need
from ..base import ResultList
from .base import Fusion

_FEWEST_SCORES = 10
_FIRST_SHARE = 0.1
_ROUNDS = 50
_LEAST_SPREAD = 0.05
_LEAST_CHANCE = 1e-9


class ScoreDistributions(Fusion):
    """Fit an exponential and a normal to each list's scores, and sum a document's chances of being relevant.

    The exponential stands for the documents that are not relevant and the normal for those that are. EM fits
    their mixture to the min-max scores, and Bayes' rule gives P(relevant | score). It is meant for deep
    lists.

    The details are the project's choices. EM starts with the top tenth as relevant and takes 50 rounds. The
    normal's deviation and the exponential's mean are at least 0.05. Past its peak, where the chance would
    fall again, it runs straight to 1 at the top score. A list with hidden scores or fewer than 10 distinct
    ones keeps its min-max scores.
    """

    name = "score-distributions"
    paper = "Manmatha et al. 2001"
    needs = Need.SCORES

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return [_chances(results) for results in lists]


@dataclass(frozen=True)
class _Mixture:
    relevant_share: float
    mean: float
    deviation: float
    other_mean: float

    @classmethod
    def fitted(cls, scores: Floats, chances: Floats) -> "_Mixture":
        """The likeliest mixture, if each score is relevant with its chance."""
        chances = np.clip(chances, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        relevant = chances.sum()
        mean = chances @ scores / relevant
        deviation = math.sqrt(chances @ (scores - mean) ** 2 / relevant)
        other_mean = (1 - chances) @ scores / (len(scores) - relevant)
        spreads = max(deviation, _LEAST_SPREAD), max(other_mean, _LEAST_SPREAD)
        return cls(relevant / len(scores), mean, *spreads)

    @property
    def peak(self) -> float:
        """The score with the highest chance."""
        return self.mean + self.deviation**2 / self.other_mean

    def chances(self, scores: Floats) -> Floats:
        """P(relevant | score)."""
        distances = (scores - self.mean) / self.deviation
        normal = np.exp(-(distances**2) / 2) / (self.deviation * math.sqrt(math.tau))
        exponential = np.exp(-scores / self.other_mean) / self.other_mean
        relevant = self.relevant_share * normal
        chances: Floats = relevant / (relevant + (1 - self.relevant_share) * exponential)
        return chances


def _chances(results: ResultList) -> Floats:
    scores = min_max(results.scores)
    if not results.has_scores or len(np.unique(scores)) < _FEWEST_SCORES:
        return scores
    chances = (scores >= np.quantile(scores, 1 - _FIRST_SHARE)).astype(float)
    for _ in range(_ROUNDS):
        mixture = _Mixture.fitted(scores, chances)
        chances = mixture.chances(scores)
    past = scores > mixture.peak
    [highest] = mixture.chances(np.array([mixture.peak]))
    chances[past] = np.interp(scores[past], [mixture.peak, 1], [highest, 1])
    return chances
