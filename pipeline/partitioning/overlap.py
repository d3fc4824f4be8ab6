"""Collections that share documents."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import random_stream
from .base import Partitioner, PartitionRequest, numbered


class Overlap(Partitioner):
    """Each block of the corpus goes to one collection, and to each other with probability `rate`.

    The paper has 5 collections. The run reports the rate achieved.
    """

    name = "overlap"
    paper = "Wu and McClean 2007"
    rate: float = 0.5
    blocks: int = 250

    def check(self) -> None:
        self.require(0 <= self.rate <= 1 and self.blocks > 0, "rate must be from 0 to 1, and blocks positive")

    def assign(self, request: PartitionRequest) -> pa.Table:
        random = random_stream(request.seed, "partition")
        count = len(request.documents)
        k = request.collections
        blocks = min(max(self.blocks, k), count)
        holds = random.random((blocks, k)) < self.rate
        homes = random.permutation(blocks) % k
        holds[np.arange(blocks), homes] = True
        block_of_row = np.arange(count) * blocks // count
        rows, labels = np.nonzero(holds[block_of_row])
        return numbered(labels).set_column(0, "row", pa.array(rows))


def overlap_rate(assignment: pa.Table) -> float:
    """Return the overlap rate: 0 if each document is in one collection, and 1 if each is in all of them."""
    documents = len(pc.unique(assignment["row"]))
    collections = len(pc.unique(assignment["collection"]))
    copies = len(assignment) - documents
    return copies / (max(collections - 1, 1) * documents)
