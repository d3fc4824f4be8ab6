"""Queries of one term, of which sampling sends hundreds to each collection."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.arrays import falling_order, top
from .index import InvertedIndex
from .models import gains_apart, gains_of_term

TopRows = Callable[[str, int], tuple[list[int], int]]
"""From a term and a number to the rows of that many of its best documents, and how many hold it."""
_MOST_POSTINGS_RANKED_AHEAD = 50_000  # A term's position then fits 16 bits, which numpy sorts fastest.


def top_rows_by_term(index: InvertedIndex, model: str) -> TopRows:
    """A small collection is probed to exhaustion, so all its terms are ranked at once."""
    if 0 < index.posting_count <= _MOST_POSTINGS_RANKED_AHEAD:
        return _ranked_ahead(index, model)
    return partial(_ranked_now, index, model)


def _ranked_ahead(index: InvertedIndex, model: str) -> TopRows:
    positions, rows, _ = index.all_postings()
    by_gain = falling_order(gains_apart(index, model))
    by_term = positions.astype(np.uint16)[by_gain].argsort(kind="stable")
    ranked: list[int] = rows[by_gain[by_term]].tolist()

    def top_rows(term: str, k: int) -> tuple[list[int], int]:
        start, stop = index.span(term)
        return ranked[start : min(stop, start + k)], stop - start

    return top_rows


def _ranked_now(index: InvertedIndex, model: str, term: str, k: int) -> tuple[list[int], int]:
    rows, _ = index.postings(term)
    best = rows[top(gains_of_term(index, model, term), k)] if len(rows) > 1 else rows[:k]
    return best.tolist(), len(rows)
