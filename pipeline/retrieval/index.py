"""An inverted index in scipy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import scipy

from ..core.arrays import Floats, Ints
from ..core.arrow import as_numbers, dictionary_encoded, indices_in
from .counts import SparseRows, TermCounts, as_lists, from_lists, rows_from_lists


class InvertedIndex:
    """The postings and statistics of some documents, which it knows by their rows.

    Args:
        terms: The vocabulary.
        by_term: Counts, with a row for each of `terms` and a column for each document.
        lengths: The documents' lengths, if `by_term` leaves some of their terms out.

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
        """Where the postings of `term` start and stop among `all_postings`."""
        row = self._rows.get(term)
        return (0, 0) if row is None else (self._starts.item(row), self._starts.item(row + 1))

    def postings(self, term: str) -> tuple[Ints, Ints]:
        """The rows of the documents that hold `term`, in order, and its frequency in each."""
        start, stop = self.span(term)
        return self._by_term.indices[start:stop], self._by_term.data[start:stop]

    def all_postings(self) -> tuple[Ints, Ints, Ints]:
        """Term by term, each posting's place in `terms`, its document's row and its frequency."""
        positions = np.arange(len(self._dfs)).repeat(self._dfs)
        return positions, self._by_term.indices, self._by_term.data

    def df(self, term: str) -> int:
        """The number of documents that hold `term`."""
        row = self._rows.get(term)
        return 0 if row is None else int(self._dfs.item(row))

    def ctf(self, term: str) -> int:
        """The number of occurrences of `term` in all documents."""
        row = self._rows.get(term)
        return 0 if row is None else int(self._ctfs.item(row))

    @cached_property
    def _ctfs(self) -> Ints:
        sums: Ints = self._by_term.tocsr().sum(axis=1)
        return sums

    @cached_property
    def norms(self) -> Floats:
        """The length of each document's vector of 1 + ln tf."""
        squares = (1 + np.log(self._by_term.data)) ** 2
        return np.sqrt(np.bincount(self._by_term.indices, squares, self.size))


def _column_sums(matrix: scipy.sparse.csr_array | SparseRows) -> Floats:
    """Unlike `np.bincount`, it makes no wider copies of the entries."""
    sums = np.zeros(matrix.shape[1], np.result_type(matrix.data, np.int32))
    np.add.at(sums, matrix.indices, matrix.data)
    return sums.astype(float)


def postings_table(counts: TermCounts) -> pa.Table:
    """An index as it is stored: each `term` that occurs, its `documents` and its `counts` in them."""
    present, by_term = _by_present_term(counts.matrix)
    documents, frequencies = as_lists(by_term)
    return pa.table({"term": counts.terms.take(present), "documents": documents, "counts": frequencies})


def _by_present_term(matrix: scipy.sparse.csr_array) -> tuple[Ints, scipy.sparse.csr_array]:
    """The columns that are not empty, and those columns as rows."""
    by_term = matrix.T.tocsr()
    present = np.flatnonzero(np.diff(by_term.indptr))
    offsets = np.append(by_term.indptr[present], by_term.indptr[-1])
    entries = (by_term.data, by_term.indices, offsets)
    return present, scipy.sparse.csr_array(entries, shape=(len(present), matrix.shape[0]))


def joined_postings(table: pa.Table, sizes: Mapping[str, int]) -> pa.Table:
    """One `postings_table` from several, which `table` holds one after another, each with its `collection`.

    `sizes` gives each collection's number of documents, in the order of the rows.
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
    """The counts of the `size` documents that a `postings_table` describes."""
    by_term = from_lists(table["documents"], table["counts"], size)
    return TermCounts(table["term"].combine_chunks(), by_term.T.tocsr())
