"""F-ReDDE: ReDDE with a filter for copies."""

import numpy as np

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest
from .base import OverlapAware


class FilteredRedde(OverlapAware):
    """`redde`, without any collection of which a better one holds more than the share `threshold`.

    The share is estimated as in `relax`. A dropped collection scores 0, goes last and is not asked, even if
    that leaves fewer than --top-collections. The project's choices: the threshold, and that a dropped
    collection drops no other.
    """

    name = "f-redde"
    paper = "Shokouhi and Zobel 2007; Bharat and Broder 1998"
    threshold: float = 0.3

    def check(self) -> None:
        super().check()
        self.require(0 <= self.threshold <= 1, "threshold must be from 0 to 1")

    def revise(self, request: SelectionRequest, ranked: Selection, shares: Floats) -> Selection:
        kept = np.zeros(len(shares), bool)
        for candidate in ranked.order:
            kept[candidate] = not (shares[kept, candidate] > self.threshold).any()
        order = ranked.order[np.argsort(~kept[ranked.order], kind="stable")]
        return Selection(order, ranked.scores * kept, min(ranked.chosen, int(kept.sum())))
