"""The base class and helpers of selectors that count votes, mostly those of hits in the sample index."""

from typing import ClassVar

import numpy as np

from ..core.arrays import Floats, Ints
from .base import Selection, SelectionRequest, Selector, checked_scores, log_likelihoods


class Voting(Selector):
    """A selector that breaks ties by the `lm` score, because many collections get no vote."""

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
    """Return the collection of each of the top `k` hits in the CSI, and the hit's weight as a vote.

    A weight is positive, and would be 0 for a document without a query term. INQUERY gives such a document a
    belief of 0.4, which would make all votes nearly equal if it were left in.
    """
    csi = request.summary.csi
    rows, scores = csi.ranking(request.query, k)
    if csi.model == "lm":  # Log likelihoods are negative.
        return csi.owners[rows], csi.unit(request.query, scores)
    return csi.owners[rows], scores - csi.floor(request.query)


def tally(request: SelectionRequest, owners: Ints, votes: Floats) -> Floats:
    """Sum the votes by collection. `owners` gives the collection of each vote."""
    return np.bincount(owners, votes, len(request.summary.collections)).astype(float)


def ranks_within_collection(owners: Ints) -> Ints:
    """Count, for each hit, the earlier hits from the same collection."""
    by_owner = np.argsort(owners, kind="stable")
    grouped = owners[by_owner]
    places = np.empty(len(owners), int)
    places[by_owner] = np.arange(len(owners)) - np.searchsorted(grouped, grouped)
    return places
