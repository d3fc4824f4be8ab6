"""Reads users' small files: document-to-collection maps, probe words, query logs and descriptions."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import KW_ONLY
from pathlib import Path

import pyarrow as pa

from ..core.errors import InputError
from ..core.method import Method
from .columns import NO_IDS, PAIRS, Columns, KnownIds
from .formats.pairs import Note
from .formats.preview import note_unread_columns, with_matching_ids
from .formats.tables import Records, bare_cells, bare_rows, bare_separator, read_table, within_limits
from .formats.text import LONGEST_QUERY, pieces
from .query_log import UnclearLogError, log_records, whole_lines

_FALLBACK_ENCODING = ContextVar("fallback_encoding", default="")
_DESCRIPTIONS = Columns(
    "",
    {
        "name": "collection name source engine resource collectionname sourcename run id",
        "description": "description descriptions text about summary desc",
    },
    ("name", "description"),
)


class ReadsFile(Method):
    """A method that reads the side file in its parameter `file`.

    `encoding` is for a file that is neither UTF-8 nor marked. In an experiment it defaults to --encoding.
    """

    _: KW_ONLY
    encoding: str = ""

    def __post_init__(self) -> None:
        path, fallback = Path(getattr(self, "file", "")), _FALLBACK_ENCODING.get()
        if fallback and not self.encoding and not _decodes(path, "") and _decodes(path, fallback):
            object.__setattr__(self, "encoding", fallback)
        super().__post_init__()

    def note_file(self, note: Note) -> None:
        """Say how the file is read, and what is left out of it. The default suits a log or a word list."""
        read_lines(Path(getattr(self, "file", "")), self.encoding, note)


def file_notes(methods: Iterable[object]) -> list[str]:
    """Say how these methods read their files, and what they leave out."""
    notes: list[str] = []
    for method in methods:
        if isinstance(method, ReadsFile) and vars(method).get("file"):
            method.note_file(notes.append)
    return notes


@contextmanager
def fallback_encoding(encoding: str) -> Iterator[None]:
    """Give this encoding to the methods that are made inside the block, if their files need it."""
    token = _FALLBACK_ENCODING.set(encoding)
    try:
        yield
    finally:
        _FALLBACK_ENCODING.reset(token)


def _decodes(path: Path, encoding: str) -> bool:
    with suppress(InputError):
        deque(pieces(path, encoding), maxlen=0)
        return True
    return False


def side_table(path: Path, columns: Columns, encoding: str, known: KnownIds, note: Note) -> Records | None:
    """Read a side file, with notes on its ids and its unread columns. Return None if it has no header."""
    columns = with_matching_ids(path, columns, encoding, known, note)
    note_unread_columns(path, columns, encoding, note)
    return read_table(path, columns, encoding)


def read_pairs(
    path: Path, encoding: str = "", known: KnownIds = NO_IDS, note: Note = lambda text: None
) -> pa.Table:
    """Read the distinct pairs of a document id and a collection."""
    table = side_table(path, PAIRS, encoding, known, note)
    rows = (
        bare_rows(path, encoding) if table is None else ((n, [r["doc"], r["collection"]]) for n, r in table)
    )
    pairs: dict[tuple[str, ...], None] = {}
    for number, cells in rows:
        if len(cells) != 2 or not all(cells):
            raise InputError(f"{path}, line {number}: expected a document id and a collection")
        pairs[tuple(cells)] = None
    if not pairs:
        raise InputError(f"{path} maps no document")
    return pa.table(list(zip(*pairs, strict=True)), ["doc_id", "collection"])


def read_lines(path: Path, encoding: str = "", note: Note = lambda text: None) -> list[str]:
    """Read the texts of a query log or a word list."""

    def note_columns(text: str) -> None:
        if "each line" not in text:  # That is the usual form of these files.
            note(f"{path.name} {text}")

    try:
        records = log_records(path, encoding, note_columns)
    except UnclearLogError:
        note(f"{path.name} has several columns and no header named query, so whole lines are read")
        records = within_limits(whole_lines(path, encoding), f"{path}, line", LONGEST_QUERY)
    return [record["text"] for _, record in records if record["text"]]


def read_descriptions(
    path: Path, encoding: str, known: KnownIds = NO_IDS, note: Note = lambda text: None
) -> dict[str, str]:
    """Read each collection's description, from a table with a header or from `name<TAB>text` lines."""
    texts: dict[str, str] = {}
    for number, record in side_table(path, _DESCRIPTIONS, encoding, known, note) or _headerless(
        path, encoding
    ):
        name = record["name"]
        if not name:
            raise InputError(f"{path}, line {number}: the description has no name")
        if name in texts:
            raise InputError(f"{path}, line {number}: the name {name!r} repeats")
        texts[name] = record["description"]
    if not any(texts.values()):
        raise InputError(f"{path} holds no descriptions")
    return texts


def _headerless(path: Path, encoding: str) -> Records:
    """Read descriptions without a header. A space is never the separator, because a name may contain one."""
    has_separator = bare_separator(path, encoding) != " "
    for number, cells in bare_cells(path, encoding):
        filled = [cell for cell in cells if cell]
        if not has_separator or len(filled) != len(_DESCRIPTIONS.required):
            raise InputError(
                f"{path}, line {number}: expected a name, a tab and a text, "
                "or a header with the columns name and description"
            )
        yield number, dict(zip(_DESCRIPTIONS.required, filled, strict=True))
