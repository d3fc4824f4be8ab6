"""CORI merging."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, min_max
from ...core.method import Need
from ...selection.lexicon.cori import normalized_beliefs
from ..base import Merger, MergeRequest, ResultList


def collection_beliefs(request: MergeRequest) -> Floats:
    """Return CORI's normalised belief C' for the collection of each list."""
    beliefs = normalized_beliefs(request.query, request.summary.lexicon)
    return beliefs[[request.position(results) for results in request.lists]]


class Cori(Merger):
    """Scales each list's scores to [0, 1] and multiplies them by (1 + k·C')/(1 + k), for the CORI belief C'.

    C' is CORI's normalised belief in the list's collection, whichever selector chose the collections. `k`
    sets how much that belief counts. Scores are scaled by the range of the returned scores or, with
    `cooperative`, by the range that the engine could give. Hidden scores always use the returned range.

    With `raw`, the engines' scores are not scaled, so they must be positive and of one kind. With `selected`,
    C' is rescaled over the collections that returned results, from 0 for the lowest belief to 1 for the
    highest, and is 1 if all are equal. Leaving out the collections that returned nothing is this project's
    choice.
    """

    name = "cori"
    paper = "Callan et al. 1995"
    needs = Need.SCORES
    k: float = 0.4
    cooperative: bool = False
    raw: bool = False
    selected: bool = False

    def check(self) -> None:
        self.require(self.k >= 0, "k must not be negative")
        self.require(not (self.raw and self.cooperative), "raw scores take no cooperative scale")

    def check_engines(self, engines: Sequence[str]) -> str | None:
        if self.raw and (len(set(engines)) > 1 or "lm" in engines):
            return f"{self} assumes engines of one type with positive scores, not {' '.join(engines)}"
        return None

    def needed(self) -> Need:
        return self.needs | Need.COOPERATION if self.cooperative else self.needs

    def score(self, request: MergeRequest) -> list[Floats]:
        beliefs = collection_beliefs(request)
        if self.selected:
            beliefs = min_max(beliefs)
        weights = beliefs + (1 - beliefs) / (1 + self.k)  # (1 + kC) / (1 + k), also for k = inf
        scaled = [self._scaled(request, results) for results in request.lists]
        return [scores * weight for scores, weight in zip(scaled, weights, strict=True)]

    def _scaled(self, request: MergeRequest, results: ResultList) -> Floats:
        if self.raw and results.has_scores:
            return results.scores
        if not (self.cooperative and results.has_scores):
            return min_max(results.scores)
        low, high = request.cooperating().score_range(results.collection, request.query)
        return (results.scores - low) / (high - low) if high > low else np.ones(len(results))
