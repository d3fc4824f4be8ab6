"""The shadow document method (SDM), for overlapping collections."""

import math

from ...core.arrays import Floats
from .base import Fusion, ScoreFusion, Votes


class ShadowFusion(Fusion):
    """Base class of the methods in which a list that lacks a document adds k times its mean points."""

    paper = "Wu and McClean 2007"
    k: float = 0.5

    def check(self) -> None:
        self.require(0 <= self.k < math.inf, "k must be finite and not negative")

    def combine(self, votes: Votes) -> Floats:
        counts = votes.counts()
        return votes.sums() * (1 + self.k * (votes.voters - counts) / counts)


class Sdm(ShadowFusion, ScoreFusion):
    """Sums normalised scores; a list that lacks a document adds k times its mean score (a shadow document).

    A list may lack a document only because its collection does, and `k` sets how much of the missing score is
    made up. Empty lists do not vote. `norm` chooses the normalisation. With `weighted`, each list's scores
    are multiplied by the list's weight.
    """

    name = "sdm"
