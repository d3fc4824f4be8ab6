"""Reads documents and topics from a file of any supported format, and batches the documents."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .columns import DOCUMENTS, TOPICS, Columns
from .formats import smart, trec
from .formats.headerless import headerless_records
from .formats.html import html_to_text
from .formats.tables import Records, read_table, within_limits
from .formats.text import LONGEST_DOCUMENT, LONGEST_QUERY, markup_form, read_text
from .formats.warc import warc_documents

_DOCUMENT_READERS = {
    "trec documents": trec.trec_documents,
    "smart": smart.smart_documents,
    "warc": warc_documents,
}
_TOPIC_READERS = {
    "trec topics": trec.trec_topics,
    "trec documents": trec.document_topics,
    "smart": smart.smart_topics,
}
COLUMNS = ["doc_id", "title", "text", "source", "url"]
_BATCH_CHARACTERS = 20_000_000
_ROW_CHARACTERS = 100
"""The size that each document adds to a batch besides its text."""
_PIECE_CHARACTERS = 1_000_000


def documents(path: Path, encoding: str, columns: str, source_field: str) -> Records:
    """The documents of one file."""
    if reader := _DOCUMENT_READERS.get(markup_form(path, encoding)):
        found = reader(path, encoding, source_field)
    else:
        found = _table(path, DOCUMENTS.naming(columns, source=source_field), encoding)
    return within_limits(found, f"{path}, line", LONGEST_DOCUMENT)


def topics(path: Path, encoding: str, columns: str, field: str) -> Records:
    """The topics of one file."""
    if reader := _TOPIC_READERS.get(markup_form(path, encoding)):
        found = reader(path, encoding, field)
    else:
        found = _table(path, TOPICS.naming(columns, text=field), encoding)
    return within_limits(found, f"{path}, line", LONGEST_QUERY)


def whole_file(path: Path, name: str, encoding: str) -> Records:
    """A file that is one document. Its id is its name within the corpus, and its folder is its source."""
    title, text = "", read_text(path, encoding, LONGEST_DOCUMENT + 1)
    if path.suffix.lower() in (".html", ".htm") and len(text) <= LONGEST_DOCUMENT:
        title, text = html_to_text(text)
    yield (
        1,
        {"id": name, "title": title, "text": text, "source": name.partition("/")[0] if "/" in name else "."},
    )


def _table(path: Path, columns: Columns, encoding: str) -> Records:
    return read_table(path, columns, encoding) or headerless_records(path, columns, encoding)


def pieces_of(rows: Iterable[tuple[str, str, str, str, str]]) -> Iterator[pa.Table]:
    """Collect rows with the `COLUMNS` into small tables."""
    text_at = COLUMNS.index("text")
    piece = []
    size = 0
    for row in rows:
        piece.append(row)
        size += len(row[text_at]) + _ROW_CHARACTERS
        if size > _PIECE_CHARACTERS:
            yield pa.table(list(zip(*piece, strict=True)), COLUMNS)
            piece, size = [], 0
    if piece:
        yield pa.table(list(zip(*piece, strict=True)), COLUMNS)


def batches_of(pieces: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Join small tables into batches.

    A batch ends with the document that takes it over the size limit, however the tables were cut.
    """
    held = []
    size = 0
    for piece in pieces:
        while len(piece):
            sizes = size + np.cumsum(np.asarray(pc.utf8_length(piece["text"]), np.int64) + _ROW_CHARACTERS)
            taken = min(int(np.searchsorted(sizes, _BATCH_CHARACTERS, "right")) + 1, len(piece))
            held.append(piece.slice(0, taken))
            piece = piece.slice(taken)
            size = int(sizes[taken - 1])
            if size > _BATCH_CHARACTERS:
                yield pa.concat_tables(held).combine_chunks()
                held, size = [], 0
    if held:
        yield pa.concat_tables(held).combine_chunks()
