"""Round-robin merging."""

from ...core.arrays import Floats
from ..base import Merger, MergeRequest
from .base import list_weights


class RoundRobin(Merger):
    """Takes one result from each list in turn."""

    name = "round-robin"
    paper = "Voorhees et al. 1995"
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        return [1 / results.ranks for results in request.lists]


class WeightedRoundRobin(Merger):
    """Takes results from each list in proportion to its weight: a result scores weight / rank."""

    name = "weighted-round-robin"
    paper = "Voorhees et al. 1995"
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        weights = list_weights(request.lists, request.selection_floor)
        return [weight / results.ranks for results, weight in zip(request.lists, weights, strict=True)]
