"""Sparse document-by-term counts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..core.arrow import as_numbers, dictionary_encoded, single_chunk
from .analysis import Analyzer, without_shouting
from .tokens import AROUND_WORDS

_BLOCK_TEXTS = 4000  # Small enough for a block's words to stay in the CPU cache.


class SparseRows(NamedTuple):
    """A read-only CSR matrix with the attribute names of scipy's `csr_array`.

    It lets a search avoid importing `scipy.sparse`, which saves a sixth of the run time of `fedmerge search`.
    """

    data: NDArray[Any]
    indices: Ints
    indptr: Ints
    shape: tuple[int, int]

    def tocsr(self) -> scipy.sparse.csr_array:
        """Convert to scipy's matrix."""
        return scipy.sparse.csr_array((self.data, self.indices, self.indptr), self.shape)


@dataclass(frozen=True)
class TermCounts:
    """A `matrix` of counts, with a row for each document and a column for each of `terms`."""

    terms: pa.Array
    matrix: scipy.sparse.csr_array

    def lengths(self) -> Floats:
        """Return the number of terms in each document."""
        lengths: Floats = self.matrix @ np.ones(self.matrix.shape[1], self.matrix.dtype)
        return lengths.astype(float)

    def dfs(self, terms: Sequence[str]) -> list[int]:
        """Return the document frequency of each of `terms`."""
        holders = np.bincount(self.matrix.indices, minlength=len(self.terms))
        columns = pc.index_in(pa.array(terms, self.terms.type), self.terms).to_pylist()
        return [0 if column is None else int(holders[column]) for column in columns]


def count_terms(texts: pa.Array, analyzer: Analyzer) -> TermCounts:
    """Count the terms of each text."""
    return _count_blocks((texts[start : start + _BLOCK_TEXTS] for start in _block_starts(texts)), analyzer)


def count_documents(documents: pa.Table, language: str) -> TermCounts:
    """Count the terms of each document's `title` and `text` together, analysed in `language`."""
    blocks = (_contents(documents[start : start + _BLOCK_TEXTS]) for start in _block_starts(documents))
    return _count_blocks(blocks, Analyzer(language))


def _block_starts(texts: Sized) -> range:
    return range(0, len(texts) or 1, _BLOCK_TEXTS)


def _contents(documents: pa.Table) -> pa.Array:
    title = documents["title"].cast(pa.large_string())
    text = documents["text"].cast(pa.large_string())
    return pc.binary_join_element_wise(title, text, pa.scalar("\n", pa.large_string())).combine_chunks()


def _count_blocks(blocks: Iterable[pa.Array], analyzer: Analyzer) -> TermCounts:
    # Splitting at ASCII white space is twice as fast. `_analysed` splits the distinct words at other kinds.
    """Analyse each distinct word once, then multiply documents-by-words with words-by-terms."""
    encoded = [_EncodedLists.of(pc.ascii_split_whitespace(_without_shouting(block))) for block in blocks]
    words = dictionary_encoded(pa.chunked_array([block.strings for block in encoded]))
    analysed = _analysed(words.dictionary, analyzer)
    by_term = analysed.matrix()
    ends = np.cumsum([len(block.strings) for block in encoded])
    places = np.split(np.asarray(words.indices), ends[:-1])
    counts = [block.matrix() @ by_term[own] for block, own in zip(encoded, places, strict=True)]
    return TermCounts(analysed.strings, scipy.sparse.vstack(counts, format="csr"))


def _analysed(words: pa.Array, analyzer: Analyzer) -> _EncodedLists:
    """Return the terms of each word."""
    pieces = pc.utf8_split_whitespace(words)
    bare = pc.ascii_trim(pieces.flatten(), AROUND_WORDS).dictionary_encode()
    analysed = pa.array(analyzer.terms_of_each(bare.dictionary.to_pylist()), pa.list_(pa.string()))
    by_piece = _EncodedLists.of(analysed.take(bare.indices))
    return replace(by_piece, offsets=by_piece.offsets[np.asarray(pieces.offsets)])


def _without_shouting(texts: pa.Array) -> pa.Array:
    """Lower the texts that are all in capitals. This comes first, as words are then analysed one by one."""
    if not pc.any(pc.ascii_is_upper(texts)).as_py():
        return texts
    return pa.array([text and without_shouting(text) for text in texts.to_pylist()], texts.type)


@dataclass(frozen=True)
class _EncodedLists:
    """Dictionary-encoded lists of strings. `strings` holds the distinct values in order of first use."""

    strings: pa.Array
    codes: Ints
    offsets: Ints

    @classmethod
    def of(cls, lists: pa.Array) -> _EncodedLists:
        encoded = lists.flatten().dictionary_encode()
        offsets = np.asarray(lists.offsets)
        return cls(encoded.dictionary, np.asarray(encoded.indices), offsets - offsets[0])

    def matrix(self) -> scipy.sparse.csr_array:
        """Return a matrix of lists by strings, with a 1 for each occurrence."""
        entries = (np.ones(len(self.codes), np.int32), self.codes, self.offsets)
        return scipy.sparse.csr_array(entries, shape=(len(self.offsets) - 1, len(self.strings)))


def as_lists(matrix: scipy.sparse.csr_array) -> list[pa.Array]:
    """Split a matrix into two Arrow list arrays: the columns of each row, and its values."""
    offsets = matrix.indptr.astype(np.int32)
    columns = pa.ListArray.from_arrays(offsets, matrix.indices.astype(np.int32, copy=False))
    values = pa.ListArray.from_arrays(offsets, matrix.data.astype(np.int32, copy=False))
    return [columns, values]


def from_lists(columns: pa.ChunkedArray, values: pa.ChunkedArray, width: int) -> scipy.sparse.csr_array:
    """Rebuild a matrix of `width` columns from the output of `as_lists`."""
    return rows_from_lists(columns, values, width).tocsr()


def rows_from_lists(columns: pa.ChunkedArray, values: pa.ChunkedArray, width: int) -> SparseRows:
    """Like `from_lists`, but return a read-only matrix that does not need scipy."""
    indices = single_chunk(columns)
    offsets = as_numbers(indices.offsets)
    entries = (
        as_numbers(single_chunk(values).flatten()),
        as_numbers(indices.flatten()),
        offsets - offsets[0],
    )
    return SparseRows(*entries, (len(indices), width))


def to_tables(counts: TermCounts, doc_ids: pa.Array) -> tuple[pa.Table, pa.Table]:
    """Return the two tables that store the counts: the vocabulary, and one row for each of `doc_ids`."""
    rows = pa.table([doc_ids, *as_lists(counts.matrix)], ["doc_id", "terms", "counts"])
    return pa.table({"term": counts.terms}), rows


class Shards:
    """The term counts of a corpus, read one shard at a time and mapped to one vocabulary, `terms`.

    `vocabularies` holds the first table of `to_tables` for each shard. `read_counts` takes a shard's number
    and returns its second table.
    """

    def __init__(self, vocabularies: list[pa.Table], read_counts: Callable[[int], pa.Table]) -> None:
        encoded = dictionary_encoded(pa.concat_tables(vocabularies)["term"])
        self.terms = encoded.dictionary
        self._read = read_counts
        ends = np.cumsum([len(vocabulary) for vocabulary in vocabularies])
        # For each shard, where each of its own terms is in `terms`.
        self._columns = np.split(np.asarray(encoded.indices), ends[:-1])

    def __iter__(self) -> Iterator[TermCounts]:
        for number, columns in enumerate(self._columns):
            table = self._read(number)
            own = rows_from_lists(table["terms"], table["counts"], len(columns))
            entries = (own.data, columns.take(own.indices), own.indptr)
            yield TermCounts(self.terms, scipy.sparse.csr_array(entries, shape=(len(table), len(self.terms))))

    def take(self, rows: Ints) -> TermCounts:
        """Return the counts of the documents at `rows` of the corpus, in that order and with any repeats."""
        wanted, positions = np.unique(rows, return_inverse=True)
        pieces = []
        start = 0
        for shard in self:
            stop = start + shard.matrix.shape[0]
            in_shard = wanted[(wanted >= start) & (wanted < stop)]
            pieces.append(shard.matrix[in_shard - start])
            start = stop
        return TermCounts(self.terms, scipy.sparse.vstack(pieces, format="csr")[positions])
