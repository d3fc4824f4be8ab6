"""The hybrid central baseline: ranking the whole corpus by lexical score and embeddings together."""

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
    """Yield each query's top rows and scores. A score is the scaled `model` score plus the scaled cosine."""
    index = index_of_query_terms(shards, queries)
    query_vectors = embedder.queries([query.text for query in queries])
    for query, asked in zip(queries, query_vectors, strict=True):
        _, lexical = gains(index, model, query)
        cosines = (vectors @ asked).astype(float)
        scores = _scaled(lexical) + _scaled(cosines)
        rows = top(scores, depth)
        yield rows, scores[rows]


def _scaled(scores: Floats) -> Floats:
    """Scale so that the mean is 0 and the mean of the best five is 1. Scores that are all equal become 0."""
    if scores.min() == scores.max():
        return np.zeros(len(scores))
    centred = scores - scores.mean()
    best = min(_BEST, len(scores) - 1)  # The mean of all the centred scores would be 0.
    return centred / float(centred[top(centred, best)].mean())
