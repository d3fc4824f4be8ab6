"""A retrieval model over one collection's index."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..core.arrays import Floats, Ints
from .analysis import Query
from .dense import DenseEngine
from .index import InvertedIndex
from .models import Statistics, best, gains
from .tantivy_engine import TantivyEngine


@dataclass(frozen=True)
class SparseEngine:
    """Searches an `index` in memory with a `model`, which is a key of `MODELS`.

    With `statistics`, it scores by those in place of the index's own.
    """

    index: InvertedIndex
    model: str
    statistics: Statistics | None = None

    def search(self, query: Query, k: int) -> tuple[Ints, Floats, int]:
        """The rows and scores of the top `k` matches, best first, and the number of matches."""
        floor, totals = gains(self.index, self.model, query, self.statistics)
        return best(floor, totals, k)


Engine = SparseEngine | TantivyEngine | DenseEngine


def open_engine(name: str, load_index: Callable[[], InvertedIndex], folder: Path) -> Engine:
    """The engine for the model `name`: tantivy's index in `folder` for bm25, or else `load_index()`."""
    return TantivyEngine(folder) if name == "bm25" else SparseEngine(load_index(), name)
