"""Merging by the text that comes with the results."""

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest, split_by_list


class Snippet(Merger):
    """Score each result's title and snippet with the CSI's statistics.

    Results without text, or whose text matches no query term, come last, round robin. This is the paper's
    first method, a central engine over the fragments; taking its statistics from the samples is the project's
    choice. `similarity` is the second.
    """

    name = "snippet"
    paper = "Shou and Sanderson 2002"
    needs = Need.TEXT

    def score(self, request: MergeRequest) -> list[Floats]:
        texts = [text for results in request.lists for text in results.texts or [""] * len(results)]
        request.notes["fallback"] = float(not any(texts))
        scores = request.summary.csi.score_texts(request.query, texts)
        return split_by_list(scores, request.lists)
