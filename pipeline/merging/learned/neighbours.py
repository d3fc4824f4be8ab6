"""Merging by the grades that similar training queries found at each collection and rank."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import Model
from ...learning.neighbours import NeighbourLearner, expected_grades
from ..base import Merger, MergeRequest


class Neighbours(NeighbourLearner, Merger):
    """Scores a result by the grades that the most similar training queries had at its collection and rank.

    Queries are compared by their tf-idf vectors. The neighbours' weighted mean grade is shrunk toward the
    mean of all training queries, and toward the mean of the whole list. Leave-one-out validation chooses the
    number of neighbours, their weights, both amounts of shrinkage, and whether to compare terms or character
    4-grams.

    `ranks` is the number of top ranks that are modelled; beyond them, the last estimate falls as 1 / rank.
    `fedmerge fuse` has no query texts, so there every query gets the overall mean.
    """

    name = "neighbours"
    uses_summary = False

    def learn(self, training: Training) -> Model:
        answered = any(len(own) for example in training.examples for own in example.grades or ())
        self.require(answered, "no source answered any training query, so there is nothing to learn")
        return super().learn(training)

    def score(self, request: MergeRequest) -> list[Floats]:
        grades = expected_grades(request.query, request.model)
        by_collection = dict(zip(request.model["collections"], grades, strict=True))
        scores = []
        for results in request.lists:
            modelled = np.minimum(results.ranks, self.ranks)
            scores.append(by_collection[results.collection][modelled - 1] * modelled / results.ranks)
        return scores
