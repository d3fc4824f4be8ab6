"""F-ReDDE: ReDDE with a filter for overlapping collections."""

import numpy as np

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest
from .base import OverlapAware


class FilteredRedde(OverlapAware):
    """Ranks by `redde`, and drops each collection that overlaps too much with a better one.

    A collection is dropped if a better one contains more than the share `threshold` of it. The share is
    estimated as in `relax`, and `ratio` and `membership` mean the same as there. A dropped collection scores
    0, is ranked last and is not searched, even if that leaves fewer than `--top-collections`. The default
    threshold is the project's choice, as is the rule that a dropped collection causes no other to be dropped.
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
