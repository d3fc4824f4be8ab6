"""Bayes-fuse with learned odds."""

import math

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ..base import MergeRequest, ResultList
from .base import TrainedFusion, padded, precision_by_rank

_ENDS = (5, 10, 15, 20, 30, 100, 200, 500, 1000)
_MIN_PROBABILITY = 0.001
_ABSENT = math.log(_MIN_PROBABILITY / (1 - _MIN_PROBABILITY))


class BayesFuse(TrainedFusion):
    """Sums, over all lists, the learned log odds of relevance at the document's rank.

    The odds are learned for segments that end at ranks 5, 10, 15, 20, 30, 100, 200, 500 and 1000, as in ranx.
    No probability is below 0.001. A document that a list lacks, or ranks beyond 1000, also gets 0.001.
    """

    name = "bayesfuse"
    paper = "Aslam and Montague 2001"

    def fit(self, training: Training, sources: list[int]) -> Floats:
        return precision_by_rank(training, sources, _ENDS)

    def points(self, results: ResultList, learned: Floats) -> Floats:
        probabilities = np.maximum(padded(learned, len(results)), _MIN_PROBABILITY)
        return np.log(probabilities / np.maximum(1 - probabilities, _MIN_PROBABILITY)) - _ABSENT

    def score(self, request: MergeRequest) -> list[Floats]:
        # Points are relative to an absent document, so add its log odds back once for each list.
        return [gains + _ABSENT * len(request.lists) for gains in super().score(request)]
