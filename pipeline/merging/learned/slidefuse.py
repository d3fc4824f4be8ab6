"""SlideFuse."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ..base import ResultList
from .base import TrainedFusion, counts_by_rank, padded


class SlideFuse(TrainedFusion):
    """Scores a result by the mean learned probability of relevance of the ranks around its own.

    `window` is the number of ranks included on each side; the window stops at the ends of the list. A rank's
    probability is estimated from the training lists that reach that rank.
    """

    name = "slidefuse"
    paper = "Lillis et al. 2008"
    window: int = 5

    def check(self) -> None:
        self.require(self.window >= 0, "window must not be negative")

    def fit(self, training: Training, sources: list[int]) -> Floats:
        relevant, returned = counts_by_rank(training, sources)
        return relevant / np.maximum(returned, 1)

    def points(self, results: ResultList, learned: Floats) -> Floats:
        length = len(results)
        reach = min(self.window, length)
        totals = np.append(0, np.cumsum(padded(learned, length)))
        starts = np.maximum(np.arange(length) - reach, 0)
        stops = np.minimum(results.ranks + reach, length)
        return (totals[stops] - totals[starts]) / (stops - starts)
