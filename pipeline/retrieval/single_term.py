"""A fast path for the one-term queries that sampling sends to simulated collections.

Finding the last documents of a small collection takes thousands of probes. Answering them here saves about
two fifths of an experiment with 1,000 collections.
"""

from collections.abc import Callable
from functools import cached_property
from typing import final

import numpy as np

from ..core.arrays import falling_order
from ..core.source import Listing
from .engine import SparseEngine
from .index import InvertedIndex
from .models import single_term_gains
from .simulated import SimulatedSource
from .tantivy_engine import TantivyEngine

_TermSearch = Callable[[str, int], tuple[list[int], int]]
"""Takes a term and k. Returns the rows of the term's best k documents, and its number of matches."""
_MOST_POSTINGS_RANKED_IN_ADVANCE = 50_000  # A term's position then fits 16 bits, which numpy sorts fastest.


@final
class FastProbeSource(SimulatedSource):
    """A simulated source that answers one-term probes without calling `search`.

    It is final because an overridden `search` would not see those probes. It is not thread-safe.
    """

    def _listing(self, query: str, k: int) -> Listing:
        terms = self._analyzer.terms(query)
        if len(terms) != 1 or self._term_search is None:
            return super()._listing(query, k)
        self.meter.searches += 1
        rows, total = self._term_search(terms[0], k)
        ids = list(map(self._ids.item, rows))
        return ids, ids, total

    @cached_property
    def _term_search(self) -> _TermSearch | None:
        match self._engine:
            case TantivyEngine() as engine:
                return engine.search_term
            case SparseEngine(index, model, statistics=None):
                if 0 < index.posting_count <= _MOST_POSTINGS_RANKED_IN_ADVANCE:
                    return _ranked_in_advance(index, model)
        return None


def _ranked_in_advance(index: InvertedIndex, model: str) -> _TermSearch:
    """Rank the documents of every term at once, so that a search is only a slice of a list."""
    positions, rows, _ = index.all_postings()
    by_gain = falling_order(single_term_gains(index, model))
    by_term = positions.astype(np.uint16)[by_gain].argsort(kind="stable")
    ranked: list[int] = rows[by_gain[by_term]].tolist()

    def search(term: str, k: int) -> tuple[list[int], int]:
        start, stop = index.span(term)
        return ranked[start : min(stop, start + k)], stop - start

    return search
