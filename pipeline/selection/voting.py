"""What the selectors that count CSI hits share."""

from typing import ClassVar

import numpy as np

from ..core.arrays import Floats, Ints
from .base import Selection, SelectionRequest, Selector, checked_scores
from .lexicon.lm import log_likelihoods


class Voting(Selector):
    """Many collections get no vote, so ties go by the language-model score."""

    stops_early: ClassVar[bool] = False
    """Whether collections without a vote are left out, so that fewer than k may be asked."""

    def select(self, request: SelectionRequest) -> Selection:
        scores = checked_scores(self, self.score(request), request)
        tie_break = log_likelihoods(request.query, request.summary.lexicon)
        order = np.lexsort((-tie_break, -scores))
        voted = int((scores > 0).sum())
        chosen = min(voted, request.k) if self.stops_early and voted else request.k
        return Selection(order, scores, chosen)


def hits(request: SelectionRequest, k: int) -> tuple[Ints, Floats]:
    """The collections and positive scores of the top CSI hits."""
    csi = request.summary.csi
    rows, scores = csi.ranking(request.query, k)
    if csi.model == "lm":  # Log likelihoods are negative.
        scores = csi.unit(request.query, scores)
    return csi.owners[rows], scores


def tally(request: SelectionRequest, owners: Ints, votes: Floats) -> Floats:
    """The sum of the votes for each collection."""
    return np.bincount(owners, votes, len(request.summary.collections)).astype(float)
