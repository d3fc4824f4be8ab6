"""The similarity of a query to each training query. Indexes are plain data, so a model can store them."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import hypot, log

import numpy as np

from ...core.arrays import Floats, top
from ...learning.learner import Model
from ...retrieval.analysis import Query

Vector = Mapping[str, float]

# Small enough that it only breaks ties between collections that the neighbours score equally.
_SHARE_OF_ALL_QUERIES = 0.001


def unit_vector(vector: Vector) -> Vector:
    """Scale the vector to length 1. An empty vector stays empty."""
    length = hypot(*vector.values())
    return {key: weight / length for key, weight in vector.items()}


def index_vectors(vectors: Sequence[Vector]) -> Model:
    """Build an inverted index of vectors with positive weights, for `cosines`."""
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
    """Return the cosine of `vector` with each indexed vector."""
    totals = np.zeros(index["count"])
    for key, weight in unit_vector(vector).items():
        at = position(index["keys"], key)
        if at is not None:
            span = slice(index["starts"][at], index["starts"][at + 1])
            totals[index["rows"][span]] += weight * index["weights"][span]
    return totals


def position(keys: np.ndarray, key: str) -> int | None:
    """Return the position of `key` in the sorted `keys`, or None if it is absent."""
    at = int(np.searchsorted(keys, key))
    return at if at < len(keys) and keys[at] == key else None


def term_weights(queries: Sequence[Query]) -> Model:
    """Compute each term's idf for `tf_idf`, as ln(1 + number of queries / number that contain the term)."""
    df = Counter(term for query in queries for term in query.terms)
    terms = sorted(df)
    idf = [log(1 + len(queries) / df[term]) for term in terms]
    return {"terms": np.array(terms, str), "idf": np.array(idf, float)}


def tf_idf(weights: Model, query: Query) -> Vector:
    """Return the query's tf-idf vector, without the terms that no training query contains."""
    vector = {}
    for term, count in zip(query.terms, query.counts, strict=True):
        at = position(weights["terms"], term)
        if at is not None:
            vector[term] = float(count * weights["idf"][at])
    return vector


def index_queries(queries: Sequence[Query]) -> Model:
    """Build an index of the queries' tf-idf vectors, for `similarities`."""
    weights = term_weights(queries)
    return weights | index_vectors([tf_idf(weights, query) for query in queries])


def similarities(index: Model, query: Query) -> Floats:
    """Return the tf-idf cosine of `query` with each indexed query."""
    return cosines(index, tf_idf(index, query))


def neighbour_weights(similarity: Floats, neighbours: int) -> Floats:
    """Return weights that sum to 1, with the nearest training queries weighted by their similarity.

    A thousandth of the weight is spread evenly over all queries. If no query is similar, all of it is.
    """
    even = np.ones(len(similarity)) / max(len(similarity), 1)
    nearest = top(similarity, neighbours)
    weights = np.zeros(len(similarity))
    weights[nearest] = similarity[nearest]
    if not weights.any():
        return even
    return (1 - _SHARE_OF_ALL_QUERIES) * weights / weights.sum() + _SHARE_OF_ALL_QUERIES * even
