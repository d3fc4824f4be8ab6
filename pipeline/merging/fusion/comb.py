"""Fox and Shaw's combinations of normalised scores."""

import numpy as np

from ...core.arrays import Floats
from .base import ScoreFusion, Votes


class _Comb(ScoreFusion):
    paper = "Fox and Shaw 1994"


class CombSum(_Comb):
    """Scores a document by the sum of its normalised scores.

    `norm` chooses the normalisation. With `weighted`, each list's scores are multiplied by the list's weight.
    """

    name = "combsum"


class CombMnz(_Comb):
    """Scores a document by the sum of its normalised scores, times the number of lists that contain it.

    A list counts even if the document's normalised score in it is 0. `norm` chooses the normalisation. With
    `weighted`, each list's scores are multiplied by the list's weight.
    """

    name = "combmnz"

    def combine(self, votes: Votes) -> Floats:
        return votes.sums() * votes.counts()


class CombAnz(_Comb):
    """Scores a document by the mean of its normalised scores in the lists that contain it.

    `norm` chooses the normalisation. With `weighted`, each list's scores are multiplied by the list's weight.
    """

    name = "combanz"

    def combine(self, votes: Votes) -> Floats:
        return votes.sums() / votes.counts()


class CombMax(_Comb):
    """Scores a document by the highest of its normalised scores.

    `norm` chooses the normalisation. With `weighted`, each list's scores are multiplied by the list's weight.
    """

    name = "combmax"

    def combine(self, votes: Votes) -> Floats:
        return votes.extremes(np.maximum)


class CombMin(_Comb):
    """Scores a document by the lowest of its normalised scores in the lists that contain it.

    `norm` chooses the normalisation. With `weighted`, each list's scores are multiplied by the list's weight.
    """

    name = "combmin"

    def combine(self, votes: Votes) -> Floats:
        return votes.extremes(np.minimum)
