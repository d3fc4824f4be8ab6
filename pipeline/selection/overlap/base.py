"""What the selectors that avoid overlap share."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Selection, SelectionRequest
from ..sample_based.redde import Redde
from .estimates import shares_by_duplicates, shares_by_membership

_MOSTLY = 0.5
_TESTED_FOR_EACH_ASKED = 2


class OverlapAware(Redde):
    """Revises the choice of ReDDE by how much of each collection the others hold. Define `revise`."""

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
        """`shares[i, j]` is the share of collection j's documents that collection i holds too."""
        raise NotImplementedError


def greedy_selection(ranked: Selection, shares: Floats, worth: Callable[[Floats], Floats]) -> Selection:
    """Take the collection of most `worth` again and again. Its score is its worth when it is taken.

    `worth` gets the share of each collection that those taken so far lack, as if they held its documents
    independently. Of equals, one that is mostly new goes first, and then the first in `ranked`.
    """
    waiting = ranked.order
    new: Floats = np.ones(len(waiting))
    scores = np.zeros(len(waiting))
    order = []
    while len(waiting):
        values = worth(new)
        equals = waiting[values[waiting] == values[waiting].max()]
        best = equals[np.argmax(new[equals] > _MOSTLY)]
        order.append(best)
        scores[best] = values[best]
        new = new * (1 - shares[best])
        waiting = waiting[waiting != best]
    return Selection(np.array(order), scores, ranked.chosen)
