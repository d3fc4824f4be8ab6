"""Merging by the text that comes with the results."""

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest, result_texts, split_by_list


class Snippet(Merger):
    """Scores each result's title and snippet with the CSI's statistics.

    Results without text, or whose text contains no query term, come last, round robin. This is the paper's
    first method, which runs a central engine over the snippets; `similarity` is its second. Taking the
    statistics from the samples is this project's choice.
    """

    name = "snippet"
    paper = "Shou and Sanderson 2002"
    needs = Need.TEXT

    def score(self, request: MergeRequest) -> list[Floats]:
        texts = [text for results in request.lists for text in result_texts(results)]
        request.notes["fallback"] = float(not any(texts))
        scores = request.summary.csi.score_texts(request.query, texts)
        return split_by_list(scores, request.lists)
