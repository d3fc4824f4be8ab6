"""Selection by the query's own hit counts."""

from ...core.arrays import Floats
from ...core.method import Need
from ..base import SelectionRequest, Selector


class CountBased(Selector):
    """The number of documents that match the query, which every collection is asked for.

    It takes one [probe](query-time.md) of each collection, and no samples. A match holds any word of the
    query, so for a long query this is close to ranking by size.
    """

    name = "count-based"
    paper = "French and Powell 2000"
    needs = Need.PROBES
    ignores = ("csi_model",)
    uses_summary = False

    def score(self, request: SelectionRequest) -> Floats:
        counts: Floats = request.probing().hit_counts([request.query.text])[0]
        return counts
