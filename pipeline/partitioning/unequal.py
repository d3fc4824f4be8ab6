"""Collections whose sizes are orders of magnitude apart."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints, random_stream
from .base import Partitioner, PartitionRequest, numbered
from .kmeans import KMeans


class Unequal(Partitioner):
    """Topical collections whose sizes fall geometrically, the largest about `ratio` times the smallest.

    The paper's testbed is real mail, a calendar and news, which the project imitates as follows. Each
    collection gets one document, and its share of the rest. The documents are sorted by their `kmeans` topic
    and cut into parts of those sizes, in random order. So a large collection spans several topics, and a
    small one is part of one topic. `c000` is the largest.
    """

    name = "unequal"
    paper = "Thomas and Hawking 2009"
    uses_terms = True
    ratio: float = 100.0

    def check(self) -> None:
        self.require(1 <= self.ratio < np.inf, "ratio must be finite and at least 1")

    def assign(self, request: PartitionRequest) -> pa.Table:
        count = len(request.documents)
        by_topic = np.asarray(pc.sort_indices(KMeans().assign(request)["collection"]))
        sizes = self._sizes(count, request.collections)
        stretches = random_stream(request.seed, "unequal").permutation(request.collections)
        labels = np.empty(count, int)
        labels[by_topic] = np.repeat(stretches, sizes[stretches])
        return numbered(labels)

    def _sizes(self, documents: int, collections: int) -> Ints:
        """Return the collections' sizes, largest first. Rounding the running total keeps their sum exact."""
        weights = np.geomspace(1, 1 / self.ratio, collections)
        ends = np.round(weights.cumsum() / weights.sum() * (documents - collections)).astype(int)
        return np.sort(1 + np.diff(ends, prepend=0))[::-1]
