"""Retrieval models: INQUERY, a language model, the vector space model and BM25.

Every model's score has two parts. The floor is the score of a document that matches no query term. Each
matching term adds a positive gain to it, so only the postings of the query terms need to be read.
"""

import math
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Protocol

import numpy as np

from ..core.arrays import Floats, Ints, top
from .analysis import Query
from .index import InvertedIndex

Gain = Callable[[int | Ints, Ints, Floats], Floats]
"""Computes a term's gains from its position in the query, its frequencies and the documents' lengths.

For `vsm` it takes the documents' norms in place of their lengths.
"""
_UNSEEN = 0.5  # The count given to a term that the collection lacks.
_IDF_SMOOTHING = 0.5
_UNBOUNDED_TF = 10**9
_MOST_JOINED_POSTINGS = 10_000

# INQUERY's belief is 0.4 + 0.6 * idf * tf / (tf + 0.5 + 1.5 * length / mean length).
_INQUERY_FLOOR = 0.4
_INQUERY_RANGE = 0.6
_INQUERY_SATURATION = 0.5
_INQUERY_SATURATION_BY_LENGTH = 1.5

_LM_BACKGROUND_SHARE = 0.5  # `_lm` relies on the document's share being the same.
_VSM_IDF_OFFSET = 1e-9  # Keeps a match on a term that every document holds.

# BM25 with k1 = 1.2 and b = 0.75, multiplied out.
_BM25_CEILING = 2.2  # k1 + 1
_BM25_SATURATION = 0.3  # k1 * (1 - b)
_BM25_SATURATION_BY_LENGTH = 0.9  # k1 * b


class Statistics(Protocol):
    """The collection statistics that a model needs. There are `size` documents with `words` terms in all."""

    size: int
    words: float

    def df(self, term: str) -> float:
        """Return the number of documents that contain `term`."""

    def ctf(self, term: str) -> float:
        """Return the number of occurrences of `term`."""


def _dfs(index: Statistics, query: Query) -> Floats:
    return np.array([index.df(term) or _UNSEEN for term in query.terms])


def inquery_idf(index: Statistics, query: Query) -> Floats:
    """Return INQUERY's idf of each query term. It is about 1 for the rarest terms."""
    size = max(index.size, 1)
    return np.log((size + _IDF_SMOOTHING) / _dfs(index, query)) / math.log(size + 1)


def _inquery(index: Statistics, query: Query, per_term: bool = False) -> tuple[float, Gain]:
    query_length = query.counts if per_term else query.counts.sum()
    weights = _INQUERY_RANGE * inquery_idf(index, query) * query.counts / query_length
    slope = _INQUERY_SATURATION_BY_LENGTH * max(index.size, 1) / index.words

    def gain(term: int | Ints, tf: Ints, length: Floats) -> Floats:
        return weights[term] * tf / (tf + _INQUERY_SATURATION + slope * length)

    return _INQUERY_FLOOR, gain


def _lm(index: Statistics, query: Query, per_term: bool = False) -> tuple[float, Gain]:
    background = np.array([index.ctf(term) or _UNSEEN for term in query.terms]) / index.words
    floor = float(query.counts @ np.log(_LM_BACKGROUND_SHARE * background))

    def gain(term: int | Ints, tf: Ints, length: Floats) -> Floats:
        return query.counts[term] * np.log1p(tf / length / background[term])

    return floor, gain


def _vsm(index: Statistics, query: Query, per_term: bool = False) -> tuple[float, Gain]:
    dfs = _dfs(index, query)
    idf = np.log(index.size / dfs) + _VSM_IDF_OFFSET
    is_indexed = dfs >= 1
    weights = (1 + np.log(query.counts)) * idf * is_indexed
    weights /= weights if per_term else np.linalg.norm(weights) or 1

    def gain(term: int | Ints, tf: Ints, norm: Floats) -> Floats:
        return weights[term] * (1 + np.log(tf)) / norm

    return 0.0, gain


def _bm25(index: Statistics, query: Query, per_term: bool = False) -> tuple[float, Gain]:
    dfs = _dfs(index, query)
    idf = np.log1p((index.size - dfs + _IDF_SMOOTHING) / (dfs + _IDF_SMOOTHING))
    weights = _BM25_CEILING * query.counts * idf
    slope = _BM25_SATURATION_BY_LENGTH * index.size / index.words

    def gain(term: int | Ints, tf: Ints, length: Floats) -> Floats:
        return weights[term] * tf / (tf + _BM25_SATURATION + slope * length)

    return 0.0, gain


MODELS = {"inquery": _inquery, "lm": _lm, "vsm": _vsm, "bm25": _bm25}
"""For each model, a function that takes statistics and a query, and returns the floor and the `Gain`.

With `per_term=True`, each term is weighted as if it were a query by itself.
"""


def score_range(index: Statistics, model: str, query: Query) -> tuple[float, float]:
    """Return the lowest and highest possible score. The highest is the limit for unbounded term frequency."""
    if model == "vsm":
        return 0.0, 1.0
    floor, gain = MODELS[model](index, query)
    tf = np.array([_UNBOUNDED_TF])
    length = tf.astype(float) if model == "lm" else np.ones(1)
    highest_gain = sum(float(gain(term, tf, length)[0]) for term in range(len(query.terms)))
    return floor, floor + highest_gain


def unit_scores(index: Statistics, model: str, query: Query, scores: Floats) -> Floats:
    """Scale scores to the range from 0 (no term matches) to 1."""
    low, high = (_INQUERY_FLOOR, 1.0) if model == "inquery" else score_range(index, model, query)
    return (scores - low) / (high - low or 1)


def score_documents(index: Statistics, model: str, query: Query, documents: Sequence[list[str]]) -> Floats:
    """Score documents that are not in the index. Each is given as a list of terms."""
    floor, gain = MODELS[model](index, query)
    lengths = np.array([len(terms) or 1 for terms in documents], float)
    numbers, positions, tf = _matches(query, documents).T
    match_gains = gain(positions, tf, lengths[numbers])
    return floor + np.bincount(numbers, match_gains, len(documents))


def _matches(query: Query, documents: Sequence[list[str]]) -> Ints:
    """Return a row (document number, term position, frequency) for each query term in each document."""
    positions = {term: position for position, term in enumerate(query.terms)}
    rows = [
        (number, positions[term], terms.count(term))
        for number, terms in enumerate(documents)
        for term in sorted(positions.keys() & terms)
    ]
    return np.array(rows, int).reshape(-1, 3)


def gains(
    index: InvertedIndex, model: str, query: Query, statistics: Statistics | None = None
) -> tuple[float, Floats]:
    """Return the floor and each document's total gain. `statistics` replaces the index's own, if given."""
    floor, gain = MODELS[model](statistics or index, query)
    totals = np.zeros(index.size)
    lengths = _lengths(index, model)
    for positions, rows, tf in _batches(index, query):
        rows = rows.astype(np.intp)  # Once, or numpy converts them at each use.
        np.add.at(totals, rows, gain(positions, tf, lengths.take(rows)))
    return floor, totals


def single_term_gains(index: InvertedIndex, model: str) -> Floats:
    """Return the gain of each of `index.all_postings` when its term is the whole query.

    Most terms occur in only one document and need no ranking. Their gain is left at 0.
    """
    positions, rows, tf = index.all_postings()
    is_shared = np.bincount(positions) > 1
    shared = tuple(compress(index.terms, is_shared.tolist()))
    _, gain = MODELS[model](index, Query("", "", shared, np.ones(len(shared))), per_term=True)
    [at] = is_shared[positions].nonzero()
    found = np.zeros(len(rows))
    found[at] = gain(is_shared.cumsum()[positions[at]] - 1, tf[at], _lengths(index, model)[rows[at]])
    return found


def _lengths(index: InvertedIndex, model: str) -> Floats:
    return index.norms if model == "vsm" else index.lengths


def _batches(index: InvertedIndex, query: Query) -> list[tuple[int | Ints, Ints, Ints]]:
    """Return the term positions, rows and frequencies to score, in one batch per term.

    Short posting lists are joined into a single batch, which saves about 4% of a cold experiment.
    """
    postings = [index.postings(term) for term in query.terms]
    sizes = [len(rows) for rows, _ in postings]
    if len(postings) <= 1 or sum(sizes) > _MOST_JOINED_POSTINGS:
        return [(position, rows, tf) for position, (rows, tf) in enumerate(postings)]
    rows, tf = map(np.concatenate, zip(*postings, strict=True))
    return [(np.arange(len(sizes)).repeat(sizes), rows, tf)]


def best(floor: float, totals: Floats, k: int) -> tuple[Ints, Floats, int]:
    """Return the rows and scores of the top `k` matches, and the number of matches."""
    [matches] = (totals > 0).nonzero()
    rows = matches[top(totals[matches], k)]
    return rows, floor + totals[rows], len(matches)
