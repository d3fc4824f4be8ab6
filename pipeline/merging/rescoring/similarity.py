"""Merging by the similarity of the results to each other."""

from collections import Counter

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.method import Need
from ..base import Merger, MergeRequest, result_texts, split_by_list
from .base import text_analyzer


class Similarity(Merger):
    """Scores a result by how similar its title and snippet are to those of the other top results.

    The score is the sum of the result's cosine similarities to the first `top` results of every list,
    excluding itself. A copy in another list counts like any other result. Results without text come last,
    round robin. The method needs no samples.

    This is the paper's second method, as outlined in the survey by Shokouhi and Si. This project chose `top`
    and the term weight, which is tf·ln(1 + n/df) for a term that occurs in df of the n results.
    """

    name = "similarity"
    paper = "Shou and Sanderson 2002"
    needs = Need.TEXT
    uses_summary = False
    top: int = 5

    def check(self) -> None:
        self.require(self.top > 0, "top must be positive")

    def score(self, request: MergeRequest) -> list[Floats]:
        read = text_analyzer(request)
        bags = [Counter(read(text)) for results in request.lists for text in result_texts(results)]
        request.notes["fallback"] = float(not any(bags))
        rows, terms, weights = _unit_vectors(bags)
        is_top = np.concatenate([results.ranks <= self.top for results in request.lists])
        given = weights * is_top[rows]
        of_the_others = np.bincount(terms, given)[terms] - given
        scores = np.bincount(rows, weights * of_the_others, len(bags)).astype(float)
        return split_by_list(scores, request.lists)


def _unit_vectors(bags: list[Counter[str]]) -> tuple[Ints, Ints, Floats]:
    """Return unit tf-idf vectors in sparse form: the row, term number and weight of each nonzero entry."""
    numbers: dict[str, int] = {}
    rows = np.repeat(np.arange(len(bags)), [len(bag) for bag in bags])
    terms = np.array([numbers.setdefault(term, len(numbers)) for bag in bags for term in bag], int)
    counts = np.array([count for bag in bags for count in bag.values()], float)
    weights = counts * np.log1p(len(bags) / np.bincount(terms)[terms])
    return rows, terms, weights / np.sqrt(np.bincount(rows, weights**2))[rows]
