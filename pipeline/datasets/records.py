"""A file of documents or topics, in whichever form it is."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .columns import DOCUMENTS, TOPICS, Columns
from .formats import trec as markup
from .formats.binary import WARC, binary_form
from .formats.headerless import headerless_records
from .formats.html import html_to_text
from .formats.tables import Records, read_table, within_limits
from .formats.text import LONGEST_DOCUMENT, LONGEST_QUERY, head, read_text
from .formats.warc import warc_documents

_SIGNS = {
    "json": r'\A\s*(?:\[\s*)?\{\s*"',
    "smart": r"\A(?:.*\n){0,12}?\.I\s+\S+\s*\n\.[A-Z]\s*\n",
    "trec topics": r"(?i)(?:^|>)[ \t]*<top(?:ic)?[\s>]|\A\s*(?:<[^<>]*>\s*){0,4}<query[\s>]",
    "trec documents": r"(?i)(?:^|>)[ \t]*<doc[\s>]",
}
_DOCUMENT_READERS = {
    "trec documents": markup.trec_documents,
    "smart": markup.smart_documents,
    "warc": warc_documents,
}
_TOPIC_READERS = {
    "trec topics": markup.trec_topics,
    "trec documents": markup.document_topics,
    "smart": markup.smart_topics,
}


def form(path: Path, encoding: str) -> str:
    """One of the marked-up forms, or empty. The sign that comes first in the file decides."""
    if binary_form(path) == WARC:
        return "warc"
    start = head(path, encoding)
    found = {
        name: match.start()
        for name, sign in _SIGNS.items()
        if (match := re.search(sign, start, re.MULTILINE))
    }
    return min(found, key=found.__getitem__, default="")


def documents(path: Path, encoding: str, columns: str, source_field: str) -> Records:
    """The documents of one file."""
    if reader := _DOCUMENT_READERS.get(form(path, encoding)):
        found = reader(path, encoding, source_field)
    else:
        found = _table(path, DOCUMENTS.naming(columns, source=source_field), encoding)
    return within_limits(found, f"{path}, line", LONGEST_DOCUMENT)


def topics(path: Path, encoding: str, columns: str, field: str) -> Records:
    """The topics of one file."""
    if reader := _TOPIC_READERS.get(form(path, encoding)):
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


COLUMNS = ["doc_id", "title", "text", "source", "url"]
_BATCH_CHARACTERS = 20_000_000
_ROW_CHARACTERS = 100
"""What a document counts for besides its text."""
_PIECE_CHARACTERS = 1_000_000


def pieces_of(rows: Iterable[tuple[str, str, str, str, str]]) -> Iterator[pa.Table]:
    """Small tables, from rows that hold the `COLUMNS`."""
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
    """Each batch ends with the document that takes it over the limit, however the pieces were cut."""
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
