"""CRCS: central-rank-based collection selection."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest
from ..voting import Voting, hits, tally


class CrcsLinear(Voting):
    """Sums the votes of the top `gamma` CSI hits, where the hit at rank r votes `gamma` − r.

    A collection's votes are scaled by its size over its sample size.
    """

    name = "crcs-lin"
    paper = "Shokouhi 2007"
    gamma: int = 50

    def check(self) -> None:
        self.require(self.gamma > 1, "gamma must be above 1")

    def score(self, request: SelectionRequest) -> Floats:
        summary = request.summary
        owners, _ = hits(request, self.gamma)
        ranks = np.arange(1.0, len(owners) + 1)
        votes = tally(request, owners, self._impact(ranks))
        return votes * summary.scale / (summary.sizes.max() or 1)

    def _impact(self, ranks: Floats) -> Floats:
        return self.gamma - ranks


class CrcsExponential(CrcsLinear):
    """Sums the votes of the top `gamma` CSI hits, where the hit at rank r votes `alpha`·exp(−`beta`·r).

    A collection's votes are scaled by its size over its sample size.
    """

    name = "crcs-exp"
    alpha: float = 1.2
    beta: float = 0.28

    def check(self) -> None:
        self.require(min(self.gamma, self.alpha, self.beta) > 0, "gamma, alpha and beta must be positive")

    def _impact(self, ranks: Floats) -> Floats:
        return self.alpha * np.exp(-self.beta * ranks)
