"""BM25 on a tantivy index of analysed terms."""

from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import tantivy

from ..core.arrays import Floats, Ints
from .analysis import Query
from .counts import TermCounts

# The writer's memory budget must hold the whole index as one segment. A larger budget is slower to set up.
_LEAST_WRITER_BYTES = 15_000_000
_MOST_WRITER_BYTES = 500_000_000
_BYTES_PER_POSTING = 500
_WRITER_THREADS = 1  # With more, tied documents change order from build to build.
_SCORE = itemgetter(0)
_ADDRESS = itemgetter(1)


def build_tantivy(folder: Path, counts: TermCounts) -> None:
    """Write an index of `counts` into `folder`, which must exist."""
    schema = tantivy.SchemaBuilder()
    schema.add_text_field("terms", tokenizer_name="whitespace", index_option="freq")
    schema.add_integer_field("row", fast=True)
    texts = _as_texts(counts)
    try:
        index = tantivy.Index(schema.build(), str(folder))
        budget = min(_LEAST_WRITER_BYTES + _BYTES_PER_POSTING * counts.matrix.nnz, _MOST_WRITER_BYTES)
        writer = index.writer(budget, _WRITER_THREADS)
        for row, text in enumerate(texts.to_pylist()):
            document = tantivy.Document(terms=text)
            document.add_integer("row", row)
            writer.add_document(document)
        writer.commit()
        writer.wait_merging_threads()
    except ValueError as error:  # How tantivy reports a full disk.
        raise OSError(str(error)) from error


def _as_texts(counts: TermCounts) -> pa.Array:
    """Return each document as its terms joined by spaces, with each term repeated as often as it occurs."""
    matrix = counts.matrix
    offsets = np.concatenate([[0], matrix.data.cumsum()])[matrix.indptr]
    words = counts.terms.take(np.repeat(matrix.indices, matrix.data))
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, words), " ")


class TantivyEngine:
    """Searches the index that `build_tantivy` wrote into `folder`."""

    def __init__(self, folder: Path) -> None:
        index = tantivy.Index.open(str(folder))
        index.config_reader("manual")
        self._schema = index.schema
        self._searcher = index.searcher()
        self._size = self._searcher.num_docs

    def search(self, query: Query, k: int) -> tuple[Ints, Floats, int]:
        """Return the rows and scores of the top `k` matches, best first, and the number of matches."""
        clauses = [
            (tantivy.Occur.Should, self._term_query(term))
            for term, count in zip(query.terms, query.counts.tolist(), strict=True)
            for _ in range(int(count))
        ]
        hits, rows, total = self._top(tantivy.Query.boolean_query(clauses), k)
        return np.fromiter(rows, int, len(rows)), np.fromiter(map(_SCORE, hits), float, len(hits)), total

    def search_term(self, term: str, k: int) -> tuple[list[int], int]:
        """Return the rows of the top `k` documents for one term, and the number of matches."""
        _, rows, total = self._top(self._term_query(term), k)
        return rows, total

    def _term_query(self, term: str) -> tantivy.Query:
        return tantivy.Query.term_query(self._schema, "terms", term, "freq")

    def _top(self, query: tantivy.Query, k: int) -> tuple[list[Any], list[Any], int]:
        """Return the best hits, their rows, and the number of matches."""
        limit = max(min(k, self._size), 1)  # Tantivy panics at a limit of 0.
        found = self._searcher.search(query, limit)
        hits = found.hits[:k]
        rows = self._searcher.fast_field_values("row", list(map(_ADDRESS, hits)))
        return hits, rows, found.count  # type: ignore[attr-defined]
