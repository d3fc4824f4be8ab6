"""One ranking of the whole corpus, by words and meaning together."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Floats, Ints, top
from .analysis import Query
from .central import index_of_query_terms
from .counts import Shards
from .embeddings.embedder import Embedder, Vectors
from .models import gains

_BEST = 5


def hybrid_rankings(
    shards: Shards, vectors: Vectors, embedder: Embedder, queries: list[Query], model: str, depth: int
) -> Iterator[tuple[Ints, Floats]]:
    """Each query's top rows, and their scores: the scaled score of `model` plus the scaled cosine."""
    index = index_of_query_terms(shards, queries)
    query_vectors = embedder.queries([query.text for query in queries])
    for query, asked in zip(queries, query_vectors, strict=True):
        _, lexical = gains(index, model, query)
        cosines = (vectors @ asked).astype(float)
        scores = _scaled(lexical) + _scaled(cosines)
        rows = top(scores, depth)
        yield rows, scores[rows]


def _scaled(scores: Floats) -> Floats:
    """The mean becomes 0, and the mean of the best five 1. Scores that are all equal say nothing."""
    if scores.min() == scores.max():
        return np.zeros(len(scores))
    centred = scores - scores.mean()
    best = min(_BEST, len(scores) - 1)  # The mean of all would be 0.
    return centred / float(centred[top(centred, best)].mean())
