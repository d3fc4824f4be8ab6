"""An in-memory inverted index, and the table in which it is stored."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np
import pyarrow as pa
import scipy

from ..core.arrays import Floats, Ints
from ..core.arrow import as_numbers, dictionary_encoded, indices_in
from .counts import SparseRows, TermCounts, as_lists, from_lists, rows_from_lists


class InvertedIndex:
    """The postings and statistics of a set of documents, which are identified by row number.

    Args:
        terms: The vocabulary.
        by_term: Counts, with a row for each of `terms` and a column for each document.
        lengths: The documents' lengths, needed if `by_term` omits some of their terms.

    Attributes:
        terms: The vocabulary.
        size: The number of documents.
        lengths: The number of terms in each document.
        words: The sum of `lengths`, and at least 1.
    """

    def __init__(
        self,
        terms: Sequence[str],
        by_term: scipy.sparse.csr_array | SparseRows,
        lengths: Floats | None = None,
    ) -> None:
        self.terms = tuple(terms)
        self._rows = dict(zip(self.terms, range(len(terms)), strict=True))
        if not (isinstance(by_term, SparseRows) or by_term.has_sorted_indices):
            by_term = by_term.sorted_indices()
        self._by_term = by_term
        self._starts = by_term.indptr
        self._dfs = np.diff(by_term.indptr)
        self.size: int = by_term.shape[1]
        if lengths is None:
            lengths = _column_sums(by_term)
        self.lengths: Floats = lengths
        self.words = max(float(self.lengths.sum()), 1.0)

    @classmethod
    def from_postings(cls, table: pa.Table, size: int) -> InvertedIndex:
        """Return the index of `size` documents that a `postings_table` describes."""
        return cls(table["term"].to_pylist(), rows_from_lists(table["documents"], table["counts"], size))

    @property
    def posting_count(self) -> int:
        """The number of pairs of a term and a document that holds it."""
        return len(self._by_term.data)

    def span(self, term: str) -> tuple[int, int]:
        """Return where the postings of `term` start and stop in `all_postings`."""
        row = self._rows.get(term)
        return (0, 0) if row is None else (self._starts.item(row), self._starts.item(row + 1))

    def postings(self, term: str) -> tuple[Ints, Ints]:
        """Return the sorted rows of the documents that contain `term`, and its frequency in each."""
        start, stop = self.span(term)
        return self._by_term.indices[start:stop], self._by_term.data[start:stop]

    def all_postings(self) -> tuple[Ints, Ints, Ints]:
        """Return each posting's position in `terms`, document row and frequency, grouped by term."""
        positions = np.arange(len(self._dfs)).repeat(self._dfs)
        return positions, self._by_term.indices, self._by_term.data

    def df(self, term: str) -> int:
        """Return the number of documents that contain `term`."""
        row = self._rows.get(term)
        return 0 if row is None else int(self._dfs.item(row))

    def dfs(self, terms: Iterable[str]) -> Ints:
        """Return the `df` of each of `terms`."""
        rows = np.fromiter(map(self._rows.get, terms, repeat(-1)), int)
        dfs = np.zeros(len(rows), int)
        dfs[rows >= 0] = self._dfs[rows[rows >= 0]]
        return dfs

    def ctf(self, term: str) -> int:
        """Return the number of occurrences of `term` in all documents."""
        row = self._rows.get(term)
        return 0 if row is None else int(self._ctfs.item(row))

    @cached_property
    def _ctfs(self) -> Ints:
        sums: Ints = self._by_term.tocsr().sum(axis=1)
        return sums

    @cached_property
    def norms(self) -> Floats:
        """The Euclidean length of each document's vector of 1 + ln tf."""
        squares = (1 + np.log(self._by_term.data)) ** 2
        return np.sqrt(np.bincount(self._by_term.indices, squares, self.size))


def _column_sums(matrix: scipy.sparse.csr_array | SparseRows) -> Floats:
    """Sum each column. `np.bincount` would use more memory, as it copies the entries to wider types."""
    sums = np.zeros(matrix.shape[1], np.result_type(matrix.data, np.int32))
    np.add.at(sums, matrix.indices, matrix.data)
    return sums.astype(float)


def postings_table(counts: TermCounts) -> pa.Table:
    """Return the stored form of an index: each `term` that occurs, its `documents` and its `counts`."""
    present, by_term = _by_present_term(counts.matrix)
    documents, frequencies = as_lists(by_term)
    return pa.table({"term": counts.terms.take(present), "documents": documents, "counts": frequencies})


def _by_present_term(matrix: scipy.sparse.csr_array) -> tuple[Ints, scipy.sparse.csr_array]:
    """Return the numbers of the non-empty columns, and those columns transposed into rows."""
    by_term = matrix.T.tocsr()
    present = np.flatnonzero(np.diff(by_term.indptr))
    offsets = np.append(by_term.indptr[present], by_term.indptr[-1])
    entries = (by_term.data, by_term.indices, offsets)
    return present, scipy.sparse.csr_array(entries, shape=(len(present), matrix.shape[0]))


def joined_postings(table: pa.Table, sizes: Mapping[str, int]) -> pa.Table:
    """Merge the postings tables of several collections into one.

    `table` holds them one after another, with a `collection` column. `sizes` gives each collection's number
    of documents, in the order in which the documents are to be numbered.
    """
    terms = dictionary_encoded(table["term"])
    total = sum(sizes.values())
    by_entry = from_lists(table["documents"], table["counts"], total)
    owners = indices_in(table["collection"], pa.array(list(sizes), pa.string()))
    first_rows = np.cumsum([0, *sizes.values()], dtype=by_entry.indices.dtype)
    dfs = np.diff(by_entry.indptr)
    places = (as_numbers(terms.indices).repeat(dfs), by_entry.indices + first_rows[owners].repeat(dfs))
    by_term = scipy.sparse.csr_array((by_entry.data, places), shape=(len(terms.dictionary), total))
    documents, frequencies = as_lists(by_term)
    return pa.table({"term": terms.dictionary, "documents": documents, "counts": frequencies})


def counts_from_postings(table: pa.Table, size: int) -> TermCounts:
    """Return the term counts of the `size` documents that a `postings_table` describes."""
    by_term = from_lists(table["documents"], table["counts"], size)
    return TermCounts(table["term"].combine_chunks(), by_term.T.tocsr())
