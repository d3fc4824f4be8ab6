"""Rank fusion in which the results' text decides how the lists interleave."""

from collections import Counter

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.method import Need
from ...retrieval.analysis import Query
from ..base import Merger, MergeRequest, result_texts, split_by_list
from ..fusion.base import sum_by_document
from ..fusion.rrf import Rrf
from .base import text_analyzer

# BM25's usual k1 and b.
_SATURATION = 1.2
_LENGTH_WEIGHT = 0.75


class SnippetRrf(Merger):
    """Applies `rrf` after reassigning ranks across the lists by how well titles and snippets match the query.

    Each text gets a BM25 score, using the statistics of all returned texts. Isotonic regression then makes
    each list's scores non-increasing, so that the list keeps its order. Next, the ranks of all lists are
    pooled and reassigned, best score first: three lists give the ranks 1, 1⅓, 1⅔, 2 and so on. A document
    scores the sum of 1 / (60 + rank) over the lists that contain it. The method needs no samples.

    A list without any text keeps its ranks, and a result without text gets a score interpolated from its
    neighbours in the list. With one list, or with no text, the method therefore equals `rrf`.
    """

    name = "snippet-rrf"
    needs = Need.TEXT
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        ranks = np.concatenate([results.ranks for results in request.lists]).astype(float)
        matches = _match_scores(request)
        is_scored = np.isfinite(matches)
        request.notes["fallback"] = float(not is_scored.any())
        ranks[is_scored] = _reassign_ranks(ranks[is_scored], matches[is_scored])
        return sum_by_document(request.lists, 1 / (Rrf.k + ranks))


def _match_scores(request: MergeRequest) -> Floats:
    """Return each result's BM25 score, made non-increasing within its list, or NaN if that has no text."""
    read = text_analyzer(request)
    bags = [Counter(read(text)) for results in request.lists for text in result_texts(results)]
    by_list = split_by_list(_bm25(request.query, bags), request.lists)
    for matches in by_list:
        with_text = np.flatnonzero(np.isfinite(matches))
        if len(with_text):
            matches[:] = np.interp(np.arange(len(matches)), with_text, _isotonic(matches[with_text]))
    return np.concatenate(by_list)


def _bm25(query: Query, bags: list[Counter[str]]) -> Floats:
    """Return each text's BM25 score under the statistics of these texts, or NaN for an empty text."""
    lengths = np.array([bag.total() for bag in bags], float)
    with_text = np.count_nonzero(lengths)
    if not with_text:
        return np.full(len(bags), np.nan)
    tf = np.array([[bag.get(term, 0) for term in query.terms] for bag in bags], float)
    df = np.count_nonzero(tf, axis=0)
    idf = np.log1p((with_text - df + 0.5) / (df + 0.5))
    damping = _SATURATION * (1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * lengths * with_text / lengths.sum())
    scores = (tf / (tf + damping[:, None]) * idf * query.counts).sum(axis=1)
    return np.where(lengths > 0, scores, np.nan)


def _isotonic(values: Floats) -> Floats:
    """Return the nearest non-increasing sequence. Importing scipy's version would outlast a first search."""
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


def _reassign_ranks(ranks: Floats, matches: Floats) -> Floats:
    """Give the lowest of the pooled ranks to the best match. Equal ranks are spread evenly up to the next."""
    pool = np.sort(ranks)
    starts: Ints = np.searchsorted(pool, pool)
    ends: Ints = np.searchsorted(pool, pool, side="right")
    reassigned = np.empty(len(ranks))
    reassigned[np.lexsort((ranks, -matches))] = pool + (np.arange(len(pool)) - starts) / (ends - starts)
    return reassigned
