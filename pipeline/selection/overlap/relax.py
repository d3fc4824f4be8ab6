"""Relax: ReDDE for collections that overlap."""

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest
from .base import OverlapAware, greedy_selection


class Relax(OverlapAware):
    """Takes the best collection by `redde`, discounts the others by what it holds of them, and repeats.
    Overlap is estimated from the samples' duplicates or, with `membership`, by Bharat and Broder's test.

    Two collections share D·f₁·f₂ documents, at most the smaller's size, where D is the number in both
    samples and f is size over sample size. Taking one multiplies another's score by the share of it that is
    not shared. The project's choices: those two formulas, and that of equal scores a collection that is more
    than half new goes first. With no overlap it is `redde`.

    With `membership`, the share of A that B holds is the share of A's sampled documents that B returns when
    asked for their rarest words. The project's choices: 8 words and 10 results; the 3 best documents for the
    query in place of random ones; and to test only the first 2k collections by `redde`, where k is the number
    to ask. That is up to 6k probes of every collection, for every query. See [overlap](overlap.md).
    """

    name = "relax"
    paper = "Shokouhi and Zobel 2007; Bharat and Broder 1998"

    def revise(self, request: SelectionRequest, ranked: Selection, shares: Floats) -> Selection:
        return greedy_selection(ranked, shares, lambda new: ranked.scores * new)
