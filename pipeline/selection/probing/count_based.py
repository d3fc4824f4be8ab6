"""Selection by the query's own hit counts."""

from ...core.arrays import Floats
from ...core.method import Need
from ..base import SelectionRequest, Selector


class CountBased(Selector):
    """Asks every collection how many of its documents match the query, and ranks by that count.

    It sends one probe to each collection, and needs no samples. A document matches if it contains any word of
    the query, so for a long query this is close to ranking by size.
    """

    name = "count-based"
    paper = "French and Powell 2000"
    needs = Need.PROBES
    ignores = ("csi_model",)
    uses_summary = False

    def score(self, request: SelectionRequest) -> Floats:
        counts: Floats = request.probing().hit_counts([request.query.text])[0]
        return counts
