"""Selection by the first few results of every collection."""

import numpy as np
import pyarrow as pa

from ...core.arrays import Floats
from ...core.method import Need
from ...retrieval.counts import count_terms
from ...retrieval.index import InvertedIndex, postings_table
from ...retrieval.models import gains
from ..base import SelectionRequest, Selector


class TopDocuments(Selector):
    """Indexes the first few results of every collection together, and ranks each by its best result.

    `results` is the number to take from each collection. The method sends one probe to each collection, and
    needs no samples. It indexes each result's title and snippet, so nothing is downloaded. A collection's
    score is its highest BM25 score in that index. BM25 is the project's choice, because the similarity that
    the papers use could not be confirmed.
    """

    name = "top-documents"
    paper = "Rasolofo, Abbaci and Savoy 2001; Abbaci, Savoy and Beigbeder 2002"
    needs = Need.PROBES | Need.TEXT
    ignores = ("csi_model",)
    uses_summary = False

    results: int = 5

    def check(self) -> None:
        self.require(self.results >= 1, "results must be at least 1")

    def score(self, request: SelectionRequest) -> Floats:
        prober = request.probing()
        shown = prober.texts(request.query.text, self.results)
        pooled = [text for texts in shown for text in texts]
        if not pooled:
            return np.zeros(len(shown))
        counts = count_terms(pa.array(pooled, pa.string()), prober.analyzer)
        index = InvertedIndex.from_postings(postings_table(counts), len(pooled))
        _, scores = gains(index, "bm25", request.query)
        by_collection = np.split(scores, np.cumsum([len(texts) for texts in shown])[:-1])
        return np.array([own.max(initial=0) for own in by_collection])
