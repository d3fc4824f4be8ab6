"""How like a query is to each training query. The vectors are plain data, to be part of a model."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import hypot, log

import numpy as np

from ...core.arrays import Floats, top
from ...learning.learner import Model
from ...retrieval.analysis import Query

Vector = Mapping[str, float]

# Small enough to order only the collections of which the neighbours say the same.
_SHARE_OF_ALL_QUERIES = 0.001


def unit_vector(vector: Vector) -> Vector:
    """The vector at length 1. An empty one stays empty."""
    length = hypot(*vector.values())
    return {key: weight / length for key, weight in vector.items()}


def index_vectors(vectors: Sequence[Vector]) -> Model:
    """An inverted index of vectors with positive weights, for `cosines`."""
    postings = defaultdict(list)
    for row, vector in enumerate(vectors):
        for key, weight in unit_vector(vector).items():
            postings[key].append((row, weight))
    keys = sorted(postings)
    return {
        "count": len(vectors),
        "keys": np.array(keys, str),
        "starts": np.cumsum([0, *(len(postings[key]) for key in keys)]),
        "rows": np.array([row for key in keys for row, _ in postings[key]], int),
        "weights": np.array([weight for key in keys for _, weight in postings[key]], float),
    }


def cosines(index: Model, vector: Vector) -> Floats:
    """The cosine of `vector` with each indexed one."""
    totals = np.zeros(index["count"])
    for key, weight in unit_vector(vector).items():
        at = position(index["keys"], key)
        if at is not None:
            span = slice(index["starts"][at], index["starts"][at + 1])
            totals[index["rows"][span]] += weight * index["weights"][span]
    return totals


def position(keys: np.ndarray, key: str) -> int | None:
    """Where `key` is among the sorted `keys`, if it is."""
    at = int(np.searchsorted(keys, key))
    return at if at < len(keys) and keys[at] == key else None


def term_weights(queries: Sequence[Query]) -> Model:
    """For `tf_idf`, each term's idf = ln(1 + queries / queries that hold it)."""
    holders = Counter(term for query in queries for term in query.terms)
    terms = sorted(holders)
    idf = [log(1 + len(queries) / holders[term]) for term in terms]
    return {"terms": np.array(terms, str), "idf": np.array(idf, float)}


def tf_idf(weights: Model, query: Query) -> Vector:
    """The query's vector, without the terms that no training query holds."""
    vector = {}
    for term, count in zip(query.terms, query.counts, strict=True):
        at = position(weights["terms"], term)
        if at is not None:
            vector[term] = float(count * weights["idf"][at])
    return vector


def index_queries(queries: Sequence[Query]) -> Model:
    """The queries' tf-idf vectors, for `similarities`."""
    weights = term_weights(queries)
    return weights | index_vectors([tf_idf(weights, query) for query in queries])


def similarities(index: Model, query: Query) -> Floats:
    """The tf-idf cosine of `query` with each indexed one."""
    return cosines(index, tf_idf(index, query))


def neighbour_weights(likeness: Floats, neighbours: int) -> Floats:
    """A weight for each training query, summing to 1: for the nearest, in proportion to their `likeness`.

    A thousandth is spread over all queries, and so is everything where none is similar.
    """
    even = np.ones(len(likeness)) / max(len(likeness), 1)
    nearest = top(likeness, neighbours)
    weights = np.zeros(len(likeness))
    weights[nearest] = likeness[nearest]
    if not weights.any():
        return even
    return (1 - _SHARE_OF_ALL_QUERIES) * weights / weights.sum() + _SHARE_OF_ALL_QUERIES * even
