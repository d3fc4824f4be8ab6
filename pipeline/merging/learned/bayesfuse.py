"""Bayes-fuse with learned odds."""

import math

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ..base import MergeRequest, ResultList
from .base import TrainedFusion, padded, precision_by_rank

_ENDS = (5, 10, 15, 20, 30, 100, 200, 500, 1000)
_LEAST = 0.001
_ABSENT = math.log(_LEAST / (1 - _LEAST))


class BayesFuse(TrainedFusion):
    """The sum over all lists of the learned log odds of relevance at the document's rank.

    Odds are learned for segments that end at ranks 5, 10, 15, 20, 30, 100, 200, 500 and 1000, as in ranx. No
    chance is below 0.001, which is also that of a document that a list lacks, or ranks below 1000.
    """

    name = "bayesfuse"
    paper = "Aslam and Montague 2001"

    def fit(self, training: Training, sources: list[int]) -> Floats:
        return precision_by_rank(training, sources, _ENDS)

    def points(self, results: ResultList, learned: Floats) -> Floats:
        chances = np.maximum(padded(learned, len(results)), _LEAST)
        return np.log(chances / np.maximum(1 - chances, _LEAST)) - _ABSENT

    def score(self, request: MergeRequest) -> list[Floats]:
        # Points are the gain over being absent, so every list's odds for an absent document come back here.
        return [gains + _ABSENT * len(request.lists) for gains in super().score(request)]
