"""Relax: ReDDE for collections that overlap."""

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest
from .base import OverlapAware, greedy_selection


class Relax(OverlapAware):
    """Repeatedly takes the best collection by `redde`, and discounts the others by their overlap with it.

    `ratio` is as in `redde`. By default, overlap is estimated from duplicates in the samples. Two collections
    share D·f₁·f₂ documents, but no more than the smaller one's size, where D is the number of documents in
    both samples and f is a collection's size over its sample size. Taking a collection multiplies each other
    one's score by the share of it that is not shared. These two formulas are the project's choice, as is
    breaking ties in favour of a collection that is more than half new. With no overlap, the result is that of
    `redde`.

    With `membership=true`, overlap is estimated by Bharat and Broder's test. The share of A that B contains
    is the share of A's sampled documents that B returns when it is searched for their rarest words. These
    details are the project's choice: a test has 8 words and reads 10 results; it uses the 3 best documents
    for the query instead of random ones; and only the first 2k collections by `redde` are tested, where k is
    the number to search. Each query therefore sends up to 6k probes to every collection.
    """

    name = "relax"
    paper = "Shokouhi and Zobel 2007; Bharat and Broder 1998"

    def revise(self, request: SelectionRequest, ranked: Selection, shares: Floats) -> Selection:
        return greedy_selection(ranked, shares, lambda new: ranked.scores * new)
