"""The shadow document method (SDM), for overlapping collections."""

import math

from ...core.arrays import Floats
from .base import Fusion, ScoreFusion, Votes


class ShadowFusion(Fusion):
    paper = "Wu and McClean 2007"
    k: float = 0.5

    def check(self) -> None:
        self.require(0 <= self.k < math.inf, "k must be finite and not negative")

    def combine(self, votes: Votes) -> Floats:
        holders = votes.counts()
        return votes.sums() * (1 + self.k * (votes.voters - holders) / holders)


class Sdm(ShadowFusion, ScoreFusion):
    """Shadow documents: each list that lacks a document gives it k times its mean normalised score.

    Empty lists do not vote.
    """

    name = "sdm"
