"""ReDDE: relevant document distribution estimation."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest
from ..voting import Voting, hits, tally


class Redde(Voting):
    """Estimates each collection's share of the top of the central ranking, from the CSI ranking.

    `ratio` is the size of that top, as a share of the documents in all collections. Ties are broken by `lm`.
    """

    name = "redde"
    paper = "Si and Callan 2003"
    ratio: float = 0.003

    def check(self) -> None:
        self.require(0 < self.ratio <= 1, "ratio must be above 0 and at most 1")

    def score(self, request: SelectionRequest) -> Floats:
        cutoff = self.ratio * request.summary.sizes.sum()
        owners, scores = hits(request, int(cutoff) + 1)
        stands_for = request.summary.scale[owners]
        central_ranks = stands_for.cumsum() - stands_for
        in_top = central_ranks < cutoff
        votes = tally(request, owners, self._votes(scores) * stands_for * in_top)
        return votes / (votes.sum() or 1)

    def _votes(self, scores: Floats) -> Floats:
        return np.ones(len(scores))


class ReddeTop(Redde):
    """Ranks like `redde`, but weights each hit's vote by its CSI score. `ratio` is as in `redde`.

    A score is measured from that of a document without a query term, which is 0.4 under INQUERY.
    """

    name = "redde-top"
    paper = "Arguello et al. 2009"

    def _votes(self, scores: Floats) -> Floats:
        return scores
