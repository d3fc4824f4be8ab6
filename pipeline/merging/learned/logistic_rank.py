"""The logistic rank model."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.logistic import fit_logistic, log_odds, sigmoid
from ..base import ResultList
from .base import TrainedFusion, hit_lists

_PENALTY = 0.01  # Only so that the slope stays finite when rank tells relevance without fail.


class LogisticRank(TrainedFusion):
    """A result gets its chance of relevance, 1 / (1 + exp(−a − b·ln rank)); each source has its own a and b.

    Our choices: the logarithm; that a curve which would rise with rank is fitted flat, so that no list is
    turned over; and that a document in several lists gets the sum of its chances.
    """

    name = "logistic-rank"
    paper = "Calvé and Savoy 2000"

    def fit(self, training: Training, sources: list[int]) -> Floats:
        return np.array([_curve(hit_lists(training, source)) for source in sources])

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
