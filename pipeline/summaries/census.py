"""A collection's statistics from one pass over its text, of which little is held at a time."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from ..core.source import Document
from ..retrieval.counts import count_documents
from .statistics import SUMS, Statistics

_CHARACTERS_AT_ONCE = 2_000_000
_DOCUMENTS_AT_ONCE = 20_000
_TEXTS = pa.schema({"title": pa.large_string(), "text": pa.large_string()})


def scanned_statistics(collection: str, documents: Iterable[Document], language: str) -> Statistics:
    """The statistics of all the documents. Memory grows with the vocabulary, not with the text."""
    tables: list[pa.Table] = []
    size = 0
    words = 0.0
    for batch in _batches(documents):
        part = Statistics.of((collection, count_documents(batch, language), len(batch)))
        size += part.documents
        words += part.words
        tables.append(part.terms)
        # Only once the new rows outnumber the old, so that a large vocabulary is not gone through each time.
        if sum(map(len, tables[1:])) > len(tables[0]):
            tables = [_merged(tables)]
    return Statistics(collection, _merged(tables), size, words, float(size))


def _batches(documents: Iterable[Document]) -> Iterator[pa.Table]:
    """At least one, which may be empty."""
    rows = []
    characters = 0
    for document in documents:
        rows.append({"title": document.title, "text": document.text})
        characters += len(document.title) + len(document.text)
        if characters >= _CHARACTERS_AT_ONCE or len(rows) >= _DOCUMENTS_AT_ONCE:
            yield pa.Table.from_pylist(rows, _TEXTS)
            rows = []
            characters = 0
    yield pa.Table.from_pylist(rows, _TEXTS)


def _merged(tables: list[pa.Table]) -> pa.Table:
    """A row for each term. A statistic that is not a sum over documents is a maximum."""
    ways = {name: "sum" if name in SUMS else "max" for name in tables[0].column_names if name != "term"}
    merged = pa.concat_tables(tables).group_by("term", use_threads=False).aggregate(list(ways.items()))
    return pa.table({"term": merged["term"]} | {name: merged[f"{name}_{way}"] for name, way in ways.items()})
