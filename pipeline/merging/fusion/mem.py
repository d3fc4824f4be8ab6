"""The multiple evidence method (MEM), for overlapping collections."""

import numpy as np

from ...core.arrays import Floats
from .base import ScoreFusion, Votes

_MAX_BETA = 11


class Mem(ScoreFusion):
    """Multiplies a document's mean normalised score by 1 + ln m, where m lists contain it.

    If `beta` is set, the factor is m to that power instead: 0 gives `combanz`, 1 gives `combsum` and 2 gives
    `combmnz`. The paper advises 0 to 2, higher for more overlap. It cites trials up to 11, which is the limit
    here. `norm` chooses the normalisation. With `weighted`, each list's scores are multiplied by the list's
    weight.
    """

    name = "mem"
    paper = "Wu and McClean 2007"
    beta: float | None = None

    def check(self) -> None:
        self.require(0 <= (self.beta or 0) <= _MAX_BETA, f"beta must be from 0 to {_MAX_BETA}")

    def combine(self, votes: Votes) -> Floats:
        counts = votes.counts()
        evidence = 1 + np.log(counts) if self.beta is None else counts ** float(self.beta)
        return votes.sums() / counts * evidence
