"""The base class and the greedy search that the overlap-aware selectors share."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Selection, SelectionRequest
from ..sample_based.redde import Redde
from .estimates import shares_by_duplicates, shares_by_membership

_MOSTLY_NEW = 0.5
_TESTED_FOR_EACH_ASKED = 2


class OverlapAware(Redde):
    """A selector that revises ReDDE's choice by the overlap between collections. Define `revise`."""

    membership: bool = False

    def needed(self) -> Need:
        return Need.PROBES if self.membership else Need.NOTHING

    def select(self, request: SelectionRequest) -> Selection:
        ranked = super().select(request)
        if self.membership:
            shares = shares_by_membership(request, ranked.order[: _TESTED_FOR_EACH_ASKED * request.k])
        else:
            shares = shares_by_duplicates(request.summary)
        return self.revise(request, ranked, shares)

    def revise(self, request: SelectionRequest, ranked: Selection, shares: Floats) -> Selection:
        """Revise ReDDE's selection. `shares[i, j]` is the share of j's documents that i also contains."""
        raise NotImplementedError


def greedy_selection(ranked: Selection, shares: Floats, utility: Callable[[Floats], Floats]) -> Selection:
    """Repeatedly take the collection with the highest `utility`, which becomes its score.

    `utility` receives the share of each collection that is new, meaning in none of the collections taken so
    far. Those are assumed to contain its documents independently. A tie goes to a collection that is more
    than half new, and then to the first in `ranked`.
    """
    remaining = ranked.order
    new: Floats = np.ones(len(remaining))
    scores = np.zeros(len(remaining))
    order = []
    while len(remaining):
        values = utility(new)
        tied = remaining[values[remaining] == values[remaining].max()]
        best = tied[np.argmax(new[tied] > _MOSTLY_NEW)]
        order.append(best)
        scores[best] = values[best]
        new = new * (1 - shares[best])
        remaining = remaining[remaining != best]
    return Selection(np.array(order), scores, ranked.chosen)
