"""Rank-S selection."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest
from ..voting import Voting, hits, tally

_HITS = 100


class RankS(Voting):
    """Sums the votes of the top 100 CSI hits, where a hit votes its score times `base`^(−rank).

    A score is measured from that of a document without a query term. Only the collections whose votes reach
    `threshold` are searched.
    """

    name = "rank-s"
    paper = "Kulkarni et al. 2012"
    stops_early = True
    base: float = 50.0
    threshold: float = 0.0

    def check(self) -> None:
        self.require(self.base > 1 and self.threshold >= 0, "base must be above 1, and threshold at least 0")

    def score(self, request: SelectionRequest) -> Floats:
        owners, scores = hits(request, _HITS)
        ranks = np.arange(1.0, len(owners) + 1)
        votes = tally(request, owners, scores * self.base**-ranks)
        return votes * (votes >= self.threshold)
