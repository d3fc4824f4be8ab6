"""Merging by a mixture model of each list's score distribution."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, min_max
from ...core.method import Need
from ..base import ResultList
from .base import Fusion

_MIN_SCORES = 10
_FIRST_SHARE = 0.1
_ROUNDS = 50
_MIN_SPREAD = 0.05
_MIN_PROBABILITY = 1e-9


class ScoreDistributions(Fusion):
    """Estimates each result's probability of relevance from its list's score distribution, and sums these.

    The scores of non-relevant documents are modelled as exponential, and those of relevant documents as
    normal. Expectation maximisation (EM) fits this mixture to the min-max scores, and Bayes' rule gives
    P(relevant | score). The method is meant for long lists. With `weighted`, each list's probabilities are
    multiplied by the list's weight.

    The details are this project's choices. EM starts with the top tenth as relevant and runs for 50
    iterations. The normal's standard deviation and the exponential's mean are at least 0.05. Above the score
    at which the probability peaks, it rises linearly to 1 at the top score instead of falling again. A list
    with hidden scores, or with fewer than 10 distinct scores, keeps its min-max scores.
    """

    name = "score-distributions"
    paper = "Manmatha et al. 2001"
    needs = Need.SCORES

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return [_relevance_probabilities(results) for results in lists]


@dataclass(frozen=True)
class _Mixture:
    relevant_share: float
    mean: float
    deviation: float
    other_mean: float

    @classmethod
    def fitted(cls, scores: Floats, probabilities: Floats) -> "_Mixture":
        """Return the most likely mixture, given each score's probability of relevance (EM's M step)."""
        probabilities = np.clip(probabilities, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY)
        relevant = probabilities.sum()
        mean = probabilities @ scores / relevant
        deviation = math.sqrt(probabilities @ (scores - mean) ** 2 / relevant)
        other_mean = (1 - probabilities) @ scores / (len(scores) - relevant)
        spreads = max(deviation, _MIN_SPREAD), max(other_mean, _MIN_SPREAD)
        return cls(relevant / len(scores), mean, *spreads)

    @property
    def peak(self) -> float:
        """The score at which the probability of relevance is highest."""
        return self.mean + self.deviation**2 / self.other_mean

    def probabilities(self, scores: Floats) -> Floats:
        """Return P(relevant | score) for each score."""
        distances = (scores - self.mean) / self.deviation
        normal = np.exp(-(distances**2) / 2) / (self.deviation * math.sqrt(math.tau))
        exponential = np.exp(-scores / self.other_mean) / self.other_mean
        relevant = self.relevant_share * normal
        probabilities: Floats = relevant / (relevant + (1 - self.relevant_share) * exponential)
        return probabilities


def _relevance_probabilities(results: ResultList) -> Floats:
    scores = min_max(results.scores)
    if not results.has_scores or len(np.unique(scores)) < _MIN_SCORES:
        return scores
    probabilities = (scores >= np.quantile(scores, 1 - _FIRST_SHARE)).astype(float)
    for _ in range(_ROUNDS):
        mixture = _Mixture.fitted(scores, probabilities)
        probabilities = mixture.probabilities(scores)
    past = scores > mixture.peak
    [highest] = mixture.probabilities(np.array([mixture.peak]))
    probabilities[past] = np.interp(scores[past], [mixture.peak, 1], [highest, 1])
    return probabilities
