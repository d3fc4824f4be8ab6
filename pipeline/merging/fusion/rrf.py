"""Reciprocal rank fusion."""

import math

from ...core.arrays import Floats
from ..base import ResultList
from .base import Fusion


class Rrf(Fusion):
    """Scores a document by the sum of 1 / (k + rank) over the lists that contain it (reciprocal rank fusion).

    A larger `k` reduces the advantage of the top ranks. With `weighted`, each list's term is multiplied by
    the list's weight. Unweighted and on disjoint lists, the method equals round robin.
    """

    name = "rrf"
    paper = "Cormack et al. 2009"
    k: float = 60.0

    def check(self) -> None:
        self.require(0 <= self.k < math.inf, "k must be finite and not negative")

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return [1 / (self.k + results.ranks) for results in lists]
