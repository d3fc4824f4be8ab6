"""Raw-score merging."""

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest


class Raw(Merger):
    """Sorts all results by the engines' own scores, unchanged."""

    name = "raw"
    needs = Need.SCORES
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        return [results.scores for results in request.lists]
