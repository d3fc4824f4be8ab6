"""Which documents match a Boolean query."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from ..core.arrays import Floats, Ints
from ..retrieval.analysis import Query
from ..retrieval.counts import Shards


def match_counts(shards: Shards, holders: scipy.sparse.csr_array, queries: Sequence[Query]) -> Floats:
    """How many documents hold every term: a row for each query, and a column for each collection.

    `holders` has a row for each document of the corpus, with a 1 for each collection that holds it.
    """
    counts = np.zeros((len(queries), holders.shape[1]))
    columns = dict(_term_columns(shards.terms, queries))
    start = 0
    for shard in shards:
        by_term = shard.matrix.tocsc()
        for number, own in columns.items():
            rows = _holding_all(by_term, own)
            if len(rows):
                counts[number] += holders[start + rows].sum(axis=0)
        start += by_term.shape[0]
    return counts


def _term_columns(vocabulary: pa.Array, queries: Sequence[Query]) -> Iterator[tuple[int, list[int]]]:
    """The number and the terms' columns of each query that has terms, all of them in the corpus."""
    terms = sorted({term for query in queries for term in query.terms})
    places = pc.index_in(pa.array(terms, vocabulary.type), vocabulary).to_pylist()
    column_of = dict(zip(terms, places, strict=True))
    for number, query in enumerate(queries):
        columns = [column_of[term] for term in query.terms]
        if columns and None not in columns:
            yield number, columns


def _holding_all(by_term: scipy.sparse.csc_array, columns: list[int]) -> Ints:
    postings = (by_term.indices[by_term.indptr[column] : by_term.indptr[column + 1]] for column in columns)
    rarest, *others = sorted(postings, key=len)
    rows: Ints = rarest
    for other in others:
        rows = rows[np.isin(rows, other)]
        if not len(rows):
            break
    return rows
