"""The lexicon, which holds the term statistics of every collection."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from ..core.arrays import Floats, Ints
from ..core.arrow import as_numbers, dictionary_encoded, indices_in
from ..retrieval.counts import SparseRows, TermCounts

Counted = tuple[str, TermCounts, float]
"""A collection's name, the term counts that describe it, and its size."""


def by_collection(counts: TermCounts, collections: list[dict[str, Any]]) -> Iterator[Counted]:
    """Split the term counts by collection.

    `collections` gives each one's name (`collection`), number of `documents` and `size`, in row order.
    """
    start = 0
    for entry in collections:
        stop = start + entry["documents"]
        own_counts = TermCounts(counts.terms, counts.matrix[start:stop])
        yield entry["collection"], own_counts, entry["size"]
        start = stop


def describe(counted: Counted) -> tuple[pa.Table, dict[str, Any]]:
    """Return a collection's rows for the lexicon's two tables: its term statistics and its totals."""
    name, counts, size = counted
    totals = {
        "documents": counts.matrix.shape[0],
        "words": int(counts.matrix.data.sum()),
        "size": float(size),
    }
    return _statistics(name, counts), {"collection": name, **totals}


def _statistics(collection: str, counts: TermCounts) -> pa.Table:
    present, columns = np.unique(counts.matrix.indices, return_inverse=True)
    df = np.bincount(columns)
    ctf = np.bincount(columns, counts.matrix.data).astype(np.int64)
    weights = _cosine_weights(counts.matrix)
    weight = np.bincount(columns, weights).astype(float)
    peak = np.zeros(len(present))
    np.maximum.at(peak, columns, weights)
    labels = pa.repeat(collection, len(present))
    terms = counts.terms.take(present)
    return pa.table(
        {"collection": labels, "term": terms, "df": df, "ctf": ctf, "weight": weight, "peak": peak}
    )


def _cosine_weights(matrix: scipy.sparse.csr_array) -> Floats:
    """Return 1 + ln tf for each stored count, normalised so that each document's vector has length 1."""
    damped = 1 + np.log(matrix.data, dtype=float)
    terms_per_document = np.diff(matrix.indptr)
    has_terms = terms_per_document > 0
    norms = np.sqrt(np.add.reduceat(damped * damped, matrix.indptr[:-1][has_terms]))
    weights: Floats = damped / np.repeat(norms, terms_per_document[has_terms])
    return weights


def term_by_term(statistics: pa.Table) -> pa.Table:
    """Sort the rows by term. A `Lexicon` is built faster from that order, with the same content."""
    terms = dictionary_encoded(statistics["term"])
    return statistics.take(pc.sort_indices(terms.indices))


def with_coded_terms(statistics: pa.Table) -> pa.Table:
    """Dictionary-encode the terms, so that each `Lexicon` need not find the distinct ones again."""
    return statistics.set_column(
        statistics.column_names.index("term"), "term", dictionary_encoded(statistics["term"])
    )


def _sparse(
    values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]
) -> scipy.sparse.csr_array | SparseRows:
    if (rows[1:] >= rows[:-1]).all():
        return SparseRows(values, columns, rows.searchsorted(np.arange(shape[0] + 1)), shape)
    return scipy.sparse.csr_array((values, (rows, columns)), shape)


class Lexicon:
    """Term statistics of each collection's sample. Methods find them at `request.summary.lexicon`.

    Counts are not scaled up to the collection's size. A term that a sample lacks counts 0.
    With `--representation full` the counts and sizes are those of the whole collections.

    Args:
        statistics: A row for each term of each collection: `collection`, `term`, `df`, `ctf`, `weight`
            and, if it is known, `peak`.
        collections: A row for each collection: `collection`, `documents`, `words` and `size`.

    Attributes:
        collections: The names, in the order of every array and of every matrix's columns.
        documents: The number of documents that were counted in each collection.
        words: The number of terms in those documents.
        sizes: The estimated number of documents in each whole collection.

    Example:
        The share of each sample that holds each of the query's terms:

            shares = lexicon.df(request.query.terms) / np.maximum(lexicon.documents, 1)
    """

    def __init__(self, statistics: pa.Table, collections: pa.Table) -> None:
        names = collections["collection"].combine_chunks()
        self.collections: tuple[str, ...] = tuple(names.to_pylist())
        self.documents = as_numbers(collections["documents"], float)
        self.words = as_numbers(collections["words"], float)
        self.sizes = as_numbers(collections["size"], float)
        self._names = names
        self._statistics = statistics
        self._matrices: dict[str, scipy.sparse.csr_array | SparseRows] = {}
        self._last_lookup: dict[str, tuple[tuple[str, ...], Floats]] = {}
        self._derived: dict[object, Floats] = {}

    def df(self, terms: Sequence[str]) -> Floats:
        """Return document frequencies, with a row for each analysed term and a column for each collection."""
        return self._lookup("df", terms)

    def ctf(self, terms: Sequence[str]) -> Floats:
        """Return the number of occurrences of each of the analysed `terms`, laid out like `df`."""
        return self._lookup("ctf", terms)

    def weight(self, terms: Sequence[str]) -> Floats:
        """Return the cosine-normalised weights of `terms`, summed over documents and laid out like `df`."""
        return self._lookup("weight", terms)

    def peak(self, terms: Sequence[str]) -> Floats:
        """Return the highest cosine-normalised weight of `terms` in any document, laid out like `df`.

        Where the statistics lack it, the mean weight over the documents that contain the term is used
        instead.
        """
        known = self._lookup("peak", terms)
        return np.where(known > 0, known, self.weight(terms) / np.maximum(self.df(terms), 1))

    def from_every_df(self, compute: Callable[[scipy.sparse.csr_array, Floats], Floats]) -> Floats:
        """Call `compute` with the sparse df matrix of all terms and `documents`, and cache the result."""
        if compute not in self._derived:
            self._derived[compute] = compute(self._matrix("df").tocsr(), self.documents)
        return self._derived[compute]

    def _lookup(self, statistic: str, terms: Sequence[str]) -> Floats:
        """Return a copy that the caller may change. The last lookup is cached, as a query repeats it."""
        last_terms, picked = self._last_lookup.get(statistic, (None, np.zeros(0)))
        if last_terms != tuple(terms):
            picked = self._uncached_lookup(statistic, terms)
            self._last_lookup[statistic] = (tuple(terms), picked)
        return picked.copy()

    def _uncached_lookup(self, statistic: str, terms: Sequence[str]) -> Floats:
        matrix = self._matrix(statistic)
        picked = np.zeros((len(terms), len(self.collections)))
        for at, term in enumerate(terms):  # Several times faster than scipy's indexing.
            row = self._rows.get(term)
            if row is not None:
                span = slice(matrix.indptr[row], matrix.indptr[row + 1])
                picked[at].put(matrix.indices[span], matrix.data[span])
        return picked

    def _matrix(self, statistic: str) -> scipy.sparse.csr_array | SparseRows:
        """Return the statistic as a matrix of terms by collections, which is built on first use."""
        if statistic not in self._matrices:
            shape = (len(self._terms.dictionary), len(self.collections))
            if statistic in self._statistics.column_names:
                values = as_numbers(self._statistics[statistic], float)
                self._matrices[statistic] = _sparse(values, *self._places, shape)
            else:
                self._matrices[statistic] = scipy.sparse.csr_array(shape)
        return self._matrices[statistic]

    @cached_property
    def _terms(self) -> pa.DictionaryArray:
        return dictionary_encoded(self._statistics["term"])

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {term: row for row, term in enumerate(self._terms.dictionary.to_pylist())}

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """The term and the collection of each row of the statistics."""
        return as_numbers(self._terms.indices), indices_in(self._statistics["collection"], self._names)
