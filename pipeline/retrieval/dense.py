"""A vector store's way of searching."""

from dataclasses import dataclass

from ..core.arrays import Floats, Ints, top
from .analysis import Query
from .embeddings.embedder import Embedder, Vectors

DENSE = "dense"
COSINE_RANGE = (-1.0, 1.0)


@dataclass(frozen=True)
class DenseEngine:
    """Ranks unit `vectors` by their cosine with the query's. It always answers, and counts no hits."""

    vectors: Vectors
    embedder: Embedder

    def search(self, query: Query, k: int) -> tuple[Ints, Floats, None]:
        """The rows and cosines of the nearest `k` documents, best first."""
        [asked] = self.embedder.queries([query.text])
        cosines = (self.vectors @ asked).astype(float)
        rows = top(cosines, k)
        return rows, cosines[rows], None
