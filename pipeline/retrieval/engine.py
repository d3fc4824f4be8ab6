"""The search engines of simulated collections."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Ints, Strings, top
from .analysis import Query
from .embeddings.embedder import Embedder, Vectors
from .index import InvertedIndex
from .models import Statistics, best, gains
from .tantivy_engine import TantivyEngine

BOOLEAN = "boolean"
DENSE = "dense"
COSINE_RANGE = (-1.0, 1.0)


@dataclass(frozen=True)
class SparseEngine:
    """Searches an `index` in memory with a `model`, which is a key of `MODELS`.

    If `statistics` is given, it replaces the index's own statistics in scoring.
    """

    index: InvertedIndex
    model: str
    statistics: Statistics | None = None

    def search(self, query: Query, k: int) -> tuple[Ints, Floats, int]:
        """Return the rows and scores of the top `k` matches, best first, and the number of matches."""
        floor, totals = gains(self.index, self.model, query, self.statistics)
        return best(floor, totals, k)


@dataclass(frozen=True)
class DenseEngine:
    """Ranks unit `vectors` by cosine similarity. It returns results for any query, and has no hit count."""

    vectors: Vectors
    embedder: Embedder

    def search(self, query: Query, k: int) -> tuple[Ints, Floats, None]:
        """Return the rows and cosines of the nearest `k` documents, best first."""
        [asked] = self.embedder.queries([query.text])
        cosines = (self.vectors @ asked).astype(float)
        rows = top(cosines, k)
        return rows, cosines[rows], None


class BooleanEngine:
    """Returns the documents that hold every query term, newest first, and no scores.

    Test corpora have no dates, so a hash of each id stands in for one. The order of the file would not do,
    as it often groups documents by subject or by query.
    """

    def __init__(self, index: InvertedIndex, ids: Strings) -> None:
        self._index = index
        hashes = b"".join(hashlib.blake2b(id.encode(), digest_size=8).digest() for id in ids)
        self._ages = np.frombuffer(hashes, ">u8").astype(np.uint64)

    def search(self, query: Query, k: int) -> tuple[Ints, None, int]:
        """Return the rows of the newest `k` matches, and the number of matches."""
        postings = [self._index.postings(term)[0] for term in query.terms]
        rows = reduce(np.intersect1d, postings) if postings else np.zeros(0, int)
        return rows[self._ages[rows].argsort()[:k]], None, len(rows)


Engine = SparseEngine | TantivyEngine | DenseEngine | BooleanEngine


def open_engine(name: str, load_index: Callable[[], InvertedIndex], folder: Path) -> Engine:
    """Open the engine for the model `name`: tantivy's index in `folder` for bm25, or else `load_index()`."""
    return TantivyEngine(folder) if name == "bm25" else SparseEngine(load_index(), name)
