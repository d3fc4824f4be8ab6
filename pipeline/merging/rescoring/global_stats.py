"""Cooperative rescoring."""

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest


class GlobalStats(Merger):
    """Has each collection rescore its results with the CSI's model and the statistics of all collections.

    A document that is in several collections counts once in those statistics.
    """

    name = "global-stats"
    paper = "Kirsch 2003"
    needs = Need.COOPERATION

    def score(self, request: MergeRequest) -> list[Floats]:
        rescore = request.cooperating().global_scores
        return [rescore(results.collection, results.ids, request.query) for results in request.lists]
