"""Merging by how alike the results are."""

from collections import Counter

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.method import Need
from ..base import Merger, MergeRequest, split_by_list
from .base import shown_texts, term_reader


class Similarity(Merger):
    """Score a result by how like its title and snippet are to those of the other top results.

    The score is the sum of its cosines with the first `top` results of every list, itself left out. A copy
    in another list counts like any other result. Results without text come last, round robin.

    This is the paper's second method, as the survey of Shokouhi and Si outlines it. The project's choices:
    `top`, and the weight tf·ln(1 + n/df) for a term in df of the n results. It needs no samples.
    """

    name = "similarity"
    paper = "Shou and Sanderson 2002"
    needs = Need.TEXT
    uses_summary = False
    top: int = 5

    def check(self) -> None:
        self.require(self.top > 0, "top must be positive")

    def score(self, request: MergeRequest) -> list[Floats]:
        read = term_reader(request)
        bags = [Counter(read(text)) for results in request.lists for text in shown_texts(results)]
        request.notes["fallback"] = float(not any(bags))
        rows, terms, weights = _unit_vectors(bags)
        is_top = np.concatenate([results.ranks <= self.top for results in request.lists])
        given = weights * is_top[rows]
        of_the_others = np.bincount(terms, given)[terms] - given
        scores = np.bincount(rows, weights * of_the_others, len(bags)).astype(float)
        return split_by_list(scores, request.lists)


def _unit_vectors(bags: list[Counter[str]]) -> tuple[Ints, Ints, Floats]:
    """The row, the term's number and the weight of each entry that is not 0."""
    numbers: dict[str, int] = {}
    rows = np.repeat(np.arange(len(bags)), [len(bag) for bag in bags])
    terms = np.array([numbers.setdefault(term, len(numbers)) for bag in bags for term in bag], int)
    counts = np.array([count for bag in bags for count in bag.values()], float)
    weights = counts * np.log1p(len(bags) / np.bincount(terms)[terms])
    return rows, terms, weights / np.sqrt(np.bincount(rows, weights**2))[rows]
