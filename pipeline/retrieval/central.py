"""The central baseline: ranking the whole corpus as if it were one index."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from ..core.arrays import Floats, Ints, top
from ..core.arrow import dictionary_take
from .analysis import Query
from .counts import Shards
from .index import InvertedIndex
from .models import gains

_Block = tuple["scipy.sparse.csr_array", Floats]
"""The counts of the query terms in one shard's documents, and the full lengths of those documents."""


def central_run(shards: Shards, doc_ids: pa.Array, queries: list[Query], model: str, depth: int) -> pa.Table:
    """Return each query's top `depth` documents, best first, as `query_id`, `doc_id` and `score`.

    `doc_ids` holds the id of each row of `shards`.
    """
    run = as_run(central_rankings(shards, queries, model, depth), doc_ids, queries)
    return run.cast(pa.schema({"query_id": pa.string(), "doc_id": doc_ids.type, "score": pa.float64()}))


def central_rankings(
    shards: Shards, queries: list[Query], model: str, depth: int
) -> list[tuple[Ints, Floats]]:
    """Return the rows and scores of each query's top `depth` documents."""
    terms, blocks = _query_term_counts(shards, queries)
    indexes = [InvertedIndex(terms, counts.T.tocsr(), lengths) for counts, lengths in blocks]
    statistics = _PooledStatistics(indexes, terms)
    tops = [_TopDocuments(depth) for _ in queries]
    first_row = 0
    for index in indexes:  # One shard at a time, so that the postings are never copied into one index.
        for query, own in zip(queries, tops, strict=True):
            own.add_block(*gains(index, model, query, statistics), first_row)
        first_row += index.size
    return [own.ranking() for own in tops]


class _PooledStatistics:
    """The statistics of several indexes taken together, for the given terms."""

    def __init__(self, indexes: Sequence[InvertedIndex], terms: Sequence[str]) -> None:
        self.size = sum(index.size for index in indexes)
        self.words = max(sum(float(index.lengths.sum()) for index in indexes), 1.0)
        self._dfs = {term: sum(index.df(term) for index in indexes) for term in terms}
        self._indexes = indexes

    def df(self, term: str) -> int:
        return self._dfs.get(term, 0)

    def ctf(self, term: str) -> int:
        return sum(index.ctf(term) for index in self._indexes)


class _TopDocuments:
    """The best `depth` documents for one query among the shards seen so far."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._floor = 0.0
        self._rows: Ints = np.zeros(0, int)
        self._gains: Floats = np.zeros(0)

    def add_block(self, floor: float, totals: Floats, first_row: int) -> None:
        """Add the gains of one shard's documents. On a tie, the document of the earlier shard wins."""
        self._floor = floor
        is_full = self._depth and len(self._rows) == self._depth
        [candidates] = (totals > (self._gains[-1] if is_full else 0)).nonzero()
        pooled = np.concatenate([self._gains, totals[candidates]])
        kept = top(pooled, self._depth)
        self._rows = np.concatenate([self._rows, candidates + first_row])[kept]
        self._gains = pooled[kept]

    def ranking(self) -> tuple[Ints, Floats]:
        return self._rows, self._floor + self._gains


def as_run(rankings: Iterable[tuple[Ints, Floats]], doc_ids: pa.Array, queries: list[Query]) -> pa.Table:
    """Turn each query's rows and scores into a run table, with dictionary-encoded ids."""
    rows, scores = zip(*rankings, strict=True)
    owners = np.repeat(np.arange(len(queries)), [len(found) for found in rows])
    query_ids = dictionary_take(pa.array([query.id for query in queries]), owners)
    return pa.table(
        {
            "query_id": query_ids,
            "doc_id": dictionary_take(doc_ids, np.concatenate(rows)),
            "score": np.concatenate(scores),
        }
    )


def index_of_query_terms(shards: Shards, queries: list[Query]) -> InvertedIndex:
    """Return an index of the query terms alone, which still knows each document's full length."""
    terms, blocks = _query_term_counts(shards, queries)
    counts, lengths = zip(*blocks, strict=True)
    return InvertedIndex(terms, scipy.sparse.vstack(counts).T.tocsr(), np.concatenate(lengths))


def _query_term_counts(shards: Shards, queries: list[Query]) -> tuple[list[str], Iterator[_Block]]:
    """Return the query terms that occur in the corpus, and their counts in each shard."""
    asked = pa.array({term for query in queries for term in query.terms}, pa.string())
    columns = np.flatnonzero(pc.is_in(shards.terms, asked))
    blocks = ((shard.matrix[:, columns], shard.lengths()) for shard in shards)
    return shards.terms.take(columns).to_pylist(), blocks
