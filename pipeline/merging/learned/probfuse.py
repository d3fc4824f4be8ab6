"""ProbFuse."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...learning.base import Training
from ..base import ResultList
from .base import TrainedFusion, relevance_labels

_MAX_SEGMENTS = 10_000


class ProbFuse(TrainedFusion):
    """Cuts each list into equal segments; a result in the kth scores that segment's learned precision over k.

    `segments` is the number of segments. The size of a segment is the list's length divided by `segments`,
    rounded up, so a short list leaves the last segments empty. An empty segment of a training list has
    precision 0.
    """

    name = "probfuse"
    paper = "Lillis et al. 2006"
    segments: int = 25

    def check(self) -> None:
        self.require(1 <= self.segments <= _MAX_SEGMENTS, f"segments must be from 1 to {_MAX_SEGMENTS}")

    def fit(self, training: Training, sources: list[int]) -> Floats:
        by_query = [
            [self._precisions(hits) for hits in relevance_labels(training, source)] for source in sources
        ]
        return np.asarray(np.mean(by_query, axis=1))

    def points(self, results: ResultList, learned: Floats) -> Floats:
        segments = self._segment_numbers(len(results))
        return learned[segments] / (segments + 1)

    def _precisions(self, hits: Floats) -> Floats:
        segments = self._segment_numbers(len(hits))
        sizes = np.bincount(segments, minlength=self.segments)
        return np.bincount(segments, hits, self.segments) / np.maximum(sizes, 1)

    def _segment_numbers(self, length: int) -> Ints:
        return np.arange(length) // math.ceil(length / self.segments)
