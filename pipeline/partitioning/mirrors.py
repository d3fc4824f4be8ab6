"""Topical collections, of which some are near copies of others."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import random_stream
from ..core.errors import InputError
from .base import Partitioner, PartitionRequest
from .kmeans import KMeans


class Mirrors(Partitioner):
    """Topics by `kmeans`, plus mirrors that each copy the fraction `keep` of one topic.

    The fraction `share` of the collections are mirrors, rounded so that there is at least one mirror and one
    topic. The topics to copy are drawn at random, and none is copied twice before all are copied once. A
    mirror of `c003` is named `c003-mirror1`. This testbed is the project's own, for selectors that avoid
    overlap.
    """

    name = "mirrors"
    uses_terms = True
    share: float = 0.4
    keep: float = 0.9

    def check(self) -> None:
        self.require(0 < self.share < 1, "share must be above 0 and below 1")
        self.require(0 < self.keep <= 1, "keep must be above 0 and at most 1")

    def assign(self, request: PartitionRequest) -> pa.Table:
        if request.collections == 1:
            raise InputError("--partition mirrors needs at least 2 collections")
        mirrors = min(max(round(self.share * request.collections), 1), request.collections - 1)
        topics = KMeans().assign(replace(request, collections=request.collections - mirrors))
        random = random_stream(request.seed, "mirrors")
        names = random.permutation(sorted(pc.unique(topics["collection"]).to_pylist()))
        parts = [topics]
        for number in range(mirrors):
            earlier_copies, position = divmod(number, len(names))
            original = str(names[position])
            rows = np.asarray(topics.filter(pc.field("collection") == original)["row"])
            kept = random.choice(rows, max(round(self.keep * len(rows)), 1), replace=False)
            name = f"{original}-mirror{earlier_copies + 1}"
            parts.append(pa.table({"row": kept, "collection": pa.repeat(name, len(kept))}))
        return pa.concat_tables(parts)
