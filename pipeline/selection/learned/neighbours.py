"""Selection by the grades that similar training queries found in each collection."""

from ...core.arrays import Floats
from ...learning.neighbours import NeighbourLearner, expected_grades
from ..base import SelectionRequest, Selector


class Neighbours(NeighbourLearner, Selector):
    """Scores a collection by the relevance grades that similar judged queries found in it.

    The score is the sum of the grades that the merger `neighbours` expects in the collection's first `ranks`
    results.
    """

    name = "neighbours"
    ignores = ("csi_model",)
    uses_summary = False

    def score(self, request: SelectionRequest) -> Floats:
        return expected_grades(request.query, request.model).sum(axis=1)
