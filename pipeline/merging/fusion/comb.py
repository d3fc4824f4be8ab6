"""Fox and Shaw's combinations of normalised scores."""

import numpy as np

from ...core.arrays import Floats
from .base import ScoreFusion, Votes


class _Comb(ScoreFusion):
    paper = "Fox and Shaw 1994"


class CombSum(_Comb):
    """The sum of a document's normalised scores."""

    name = "combsum"


class CombMnz(_Comb):
    """The sum of a document's normalised scores, times the number of lists that hold it.

    A list counts also where the document's normalised score is 0.
    """

    name = "combmnz"

    def combine(self, votes: Votes) -> Floats:
        return votes.sums() * votes.counts()


class CombAnz(_Comb):
    """The mean of a document's normalised scores, over the lists that hold it."""

    name = "combanz"

    def combine(self, votes: Votes) -> Floats:
        return votes.sums() / votes.counts()


class CombMax(_Comb):
    """The highest of a document's normalised scores."""

    name = "combmax"

    def combine(self, votes: Votes) -> Floats:
        return votes.extremes(np.maximum)


class CombMin(_Comb):
    """The lowest of a document's normalised scores, over the lists that hold it."""

    name = "combmin"

    def combine(self, votes: Votes) -> Floats:
        return votes.extremes(np.minimum)
