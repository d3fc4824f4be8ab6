"""Rank fusion in which the results' text decides how the lists interleave."""

from collections import Counter

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.method import Need
from ...retrieval.analysis import Query
from ..base import Merger, MergeRequest, split_by_list
from ..fusion.base import number_documents
from ..fusion.rrf import Rrf
from .base import shown_texts, term_reader

# BM25's usual k1 and b.
_SATURATION = 1.2
_LENGTH_WEIGHT = 0.75


class SnippetRrf(Merger):
    """`rrf`, after the lists have traded ranks by how well their titles and snippets match. Needs no samples.

    Each text gets a BM25 score, with the statistics of all the texts returned. Each list's scores are
    replaced by the nearest that never rise, so that its order holds. Then the lists' ranks are pooled and
    dealt out again, best score first: three lists deal 1, 1⅓, 1⅔, 2 and so on. A document scores the sum of
    1 / (60 + rank) over the lists that hold it.

    A list without any text keeps its ranks, and a result without text is scored by its neighbours in its
    list. So with one list, or no text, this is `rrf`.
    """

    name = "snippet-rrf"
    needs = Need.TEXT
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        ranks = np.concatenate([results.ranks for results in request.lists]).astype(float)
        matches = _falling_matches(request)
        trades = np.isfinite(matches)
        request.notes["fallback"] = float(not trades.any())
        ranks[trades] = _dealt(ranks[trades], matches[trades])
        by_list, first, _ = number_documents(request.lists)
        scores = np.bincount(np.concatenate(by_list)[first], 1 / (Rrf.k + ranks[first])).astype(float)
        return [scores[documents] for documents in by_list]


def _falling_matches(request: MergeRequest) -> Floats:
    """How well each result matches, never rising within a list; NaN for a list without text."""
    read = term_reader(request)
    bags = [Counter(read(text)) for results in request.lists for text in shown_texts(results)]
    by_list = split_by_list(_bm25(request.query, bags), request.lists)
    for matches in by_list:
        shown = np.flatnonzero(np.isfinite(matches))
        if len(shown):
            matches[:] = np.interp(np.arange(len(matches)), shown, _never_rising(matches[shown]))
    return np.concatenate(by_list)


def _bm25(query: Query, bags: list[Counter[str]]) -> Floats:
    """Each text's score among these texts; NaN for an empty one."""
    lengths = np.array([bag.total() for bag in bags], float)
    shown = np.count_nonzero(lengths)
    if not shown:
        return np.full(len(bags), np.nan)
    tf = np.array([[bag.get(term, 0) for term in query.terms] for bag in bags], float)
    df = np.count_nonzero(tf, axis=0)
    idf = np.log1p((shown - df + 0.5) / (df + 0.5))
    damping = _SATURATION * (1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * lengths * shown / lengths.sum())
    scores = (tf / (tf + damping[:, None]) * idf * query.counts).sum(axis=1)
    return np.where(lengths > 0, scores, np.nan)


def _never_rising(values: Floats) -> Floats:
    """Isotonic regression. Importing scipy's would take longer than a broker's first search."""
    means: list[float] = []
    sizes: list[int] = []
    for mean in values.tolist():
        size = 1
        while means and means[-1] < mean:
            earlier = sizes.pop()
            mean = (means.pop() * earlier + mean * size) / (earlier + size)
            size += earlier
        means.append(mean)
        sizes.append(size)
    return np.repeat(means, sizes)


def _dealt(ranks: Floats, matches: Floats) -> Floats:
    """The same ranks, the lowest to the best match. Equal ones are spread evenly up to the next."""
    pool = np.sort(ranks)
    starts: Ints = np.searchsorted(pool, pool)
    ends: Ints = np.searchsorted(pool, pool, side="right")
    dealt = np.empty(len(ranks))
    dealt[np.lexsort((ranks, -matches))] = pool + (np.arange(len(pool)) - starts) / (ends - starts)
    return dealt
