"""The multiple evidence method (MEM), for overlapping collections."""

import numpy as np

from ...core.arrays import Floats
from .base import ScoreFusion, Votes

_HIGHEST_BETA = 11


class Mem(ScoreFusion):
    """Multiple evidence: a document's mean normalised score, times 1 + ln m for the m lists that hold it.

    With `beta`, the factor is m to that power: 0 gives `combanz`, 1 `combsum` and 2 `combmnz`. The paper
    advises 0 to 2, higher for more overlap, and cites trials up to 11, the most that is taken here.
    """

    name = "mem"
    paper = "Wu and McClean 2007"
    beta: float | None = None

    def check(self) -> None:
        self.require(0 <= (self.beta or 0) <= _HIGHEST_BETA, f"beta must be from 0 to {_HIGHEST_BETA}")

    def combine(self, votes: Votes) -> Floats:
        holders = votes.counts()
        evidence = 1 + np.log(holders) if self.beta is None else holders ** float(self.beta)
        return votes.sums() / holders * evidence
