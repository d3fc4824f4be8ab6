"""Documents and topics in a table that does not name its columns."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from ...core.errors import InputError
from ..columns import Columns
from .tables import Records, bare_cells, bare_separator
from .text import head, numbered_lines

_Row = tuple[int, list[str]]
_SAMPLE_ROWS = 50
_NUMBERED = re.compile(r"\s*([A-Za-z-]*\d+)\s*:(?!\d+[,;|])([^\t]*)")
_PRIORITY = re.compile(r"\d:")
_MARCO_COLUMNS = ("id", "url", "title", "text")
_SENTENCE_WORDS = 3


def headerless_records(path: Path, columns: Columns, encoding: str) -> Records:
    """Read lines of an id and a text, or MS MARCO's id, URL, title and body.

    Reject other layouts as ambiguous.
    """
    rows, separator = _rows(path, encoding)
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        return
    rows = chain(sample, rows)
    if "url" in columns.usual and not columns.named and all(_is_marco(cells) for _, cells in sample):
        yield from _marco_documents(rows, path)
        return
    _check_layout(path, columns, [(number, _filled(cells)) for number, cells in sample], separator)
    margin = min(next(place for place, cell in enumerate(cells) if cell) for _, cells in sample)
    joint = " " if separator.isspace() else f"{separator} "
    for number, cells in rows:
        if not any(cells[: margin + 1]):
            raise InputError(f"{path}, line {number}: the record has no id")
        id, *text = _filled(cells)
        if not text and len(id.split()) > 1:
            raise InputError(f"{path}, line {number}: expected an id and a text, separated by {separator!r}")
        yield number, {"id": id, "text": joint.join(text)}


def _rows(path: Path, encoding: str) -> tuple[Iterator[_Row], str]:
    start = [line for line in head(path, encoding).split("\n")[:_SAMPLE_ROWS] if line.strip()]
    numbered = [_NUMBERED.fullmatch(line) for line in start]
    if start and all(numbered[:-1] or numbered):  # The head's last line may be cut.
        prioritised = all(_PRIORITY.match(match[2]) for match in numbered if match)
        return _numbered_rows(path, encoding, prioritised), ":"
    return bare_cells(path, encoding), bare_separator(path, encoding)


def _numbered_rows(path: Path, encoding: str, prioritised: bool) -> Iterator[_Row]:
    """`id:text`, or the Million Query track's `id:priority:text`."""
    for number, line in numbered_lines(path, encoding):
        cells = line.split(":", 2 if prioritised else 1)
        if len(cells) == 1:
            raise InputError(f"{path}, line {number}: expected an id, a colon and a text")
        yield number, [cells[0].strip(), cells[-1].strip()]


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _is_marco(cells: list[str]) -> bool:
    return len(cells) == len(_MARCO_COLUMNS) and bool(re.match(r"\w+://", cells[1]))


def _marco_documents(rows: Iterator[_Row], path: Path) -> Records:
    for number, cells in rows:
        if len(cells) != len(_MARCO_COLUMNS):
            raise InputError(f"{path}, line {number}: expected an id, a URL, a title and a text")
        yield number, dict(zip(_MARCO_COLUMNS, cells, strict=True))


def _check_layout(path: Path, columns: Columns, sample: list[_Row], separator: str) -> None:
    number, first = sample[0]
    where = f"{path}, line {number}"
    ids = [cells[0] for _, cells in sample]
    most = len(sample) / 2
    if separator == " ":
        no_ids = sum(map(_has_digit, ids)) <= most
    else:
        sentences = sum(len(id.split()) >= _SENTENCE_WORDS or id.endswith("?") for id in ids)
        no_ids = sentences > most and "title" not in columns.usual
    if no_ids:
        raise InputError(f"{where}: the first column holds no ids; start each line with an id and a tab")
    if len(first) == 1:
        raise InputError(f"{where}: expected an id and a text, found only {first[0][:40]!r}")
    if columns.named or _may_be_header(first, [cells for _, cells in sample[1:]]):
        raise columns.missing(where, first)
    if separator != " " and sum(len(cells) > 2 for _, cells in sample) > most:
        raise InputError(
            f"{where}: expected an id and a text, found {max(len(cells) for _, cells in sample)} cells; "
            "add a header line that names the columns, such as id, title and text"
        )


def _may_be_header(first: list[str], others: list[list[str]]) -> bool:
    """Whether the first row looks like a header with unknown names, which must not be read as a record."""
    if _has_digit(first[0]):
        stems = {re.sub(r"\d$", "", cell) for cell in first}  # As in `0,1` and `col1,col2`.
        return len(stems) == 1
    return " " not in first[1] or sum(_has_digit(cells[0]) for cells in others) > len(others) / 2


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))
