"""The logistic rank model."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.logistic import fit_logistic, log_odds, sigmoid
from ..base import ResultList
from .base import TrainedFusion, relevance_labels

_PENALTY = 0.01  # Keeps the slope finite when rank predicts relevance perfectly.


class LogisticRank(TrainedFusion):
    """Scores a result by its probability of relevance, 1 / (1 + exp(−a − b·ln rank)).

    a and b are learned for each source. Three details are this project's choices. The rank enters as its
    logarithm. A curve that would rise with rank is fitted flat, so that no list is reversed. A document in
    several lists gets the sum of its probabilities.
    """

    name = "logistic-rank"
    paper = "Calvé and Savoy 2000"

    def fit(self, training: Training, sources: list[int]) -> Floats:
        return np.array([_curve(relevance_labels(training, source)) for source in sources])

    def points(self, results: ResultList, learned: Floats) -> Floats:
        return sigmoid(log_odds(learned, _log_ranks(len(results))))


def _curve(hits: list[Floats]) -> Floats:
    features = np.concatenate([_log_ranks(len(own)) for own in hits])
    labels = np.concatenate(hits)
    coefficients = fit_logistic(features, labels, _PENALTY)
    if coefficients[1] > 0:
        return fit_logistic(np.zeros_like(features), labels, _PENALTY)
    return coefficients


def _log_ranks(length: int) -> Floats:
    return np.log(np.arange(1.0, length + 1))[:, np.newaxis]
