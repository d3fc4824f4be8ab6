"""Reads users' small files: document-to-collection maps, probe words, query logs and descriptions."""

from pathlib import Path

import pyarrow as pa

from ..core.errors import InputError
from .columns import PAIRS, Columns
from .formats.tables import Records, bare_cells, bare_rows, bare_separator, read_table
from .formats.text import LONGEST_QUERY, numbered_lines

_DESCRIPTIONS = Columns(
    "",
    {
        "name": "collection name source engine resource collectionname sourcename run id",
        "description": "description descriptions text about summary desc",
    },
    ("name", "description"),
)


def read_pairs(path: Path) -> pa.Table:
    """Read the distinct pairs of a document id and a collection."""
    table = read_table(path, PAIRS, "")
    rows = bare_rows(path, "") if table is None else ((n, [r["doc"], r["collection"]]) for n, r in table)
    pairs: dict[tuple[str, ...], None] = {}
    for number, cells in rows:
        if len(cells) != 2 or not all(cells):
            raise InputError(f"{path}, line {number}: expected a document id and a collection")
        pairs[tuple(cells)] = None
    if not pairs:
        raise InputError(f"{path} maps no document")
    return pa.table(list(zip(*pairs, strict=True)), ["doc_id", "collection"])


def read_lines(path: Path) -> list[str]:
    """Read the non-blank lines, each of which is a word or a query."""
    found = []
    for number, line in numbered_lines(path):
        found.append(line.strip())
        if len(found[-1]) > LONGEST_QUERY:
            raise InputError(f"{path}, line {number}: longer than {LONGEST_QUERY:,} characters")
    return found


def read_descriptions(path: Path, encoding: str) -> dict[str, str]:
    """Read each collection's description, from a table with a header or from `name<TAB>text` lines."""
    texts: dict[str, str] = {}
    for number, record in read_table(path, _DESCRIPTIONS, encoding) or _headerless(path, encoding):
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
