"""Reciprocal rank fusion."""

import math

from ...core.arrays import Floats
from ..base import ResultList
from .base import Fusion


class Rrf(Fusion):
    """The sum of 1 / (k + rank) over the lists that hold a document. On disjoint lists it is round robin."""

    name = "rrf"
    paper = "Cormack et al. 2009"
    k: float = 60.0

    def check(self) -> None:
        self.require(0 <= self.k < math.inf, "k must be finite and not negative")

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return [1 / (self.k + results.ranks) for results in lists]
