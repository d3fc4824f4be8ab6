"""Reads query logs and word lists, in which an entry needs no id."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

from ..core.errors import InputError
from .columns import TOPICS, Columns
from .formats.binary import WORKBOOK, binary_form
from .formats.headerless import headerless_records
from .formats.pairs import Note
from .formats.preview import header_of, unread_columns
from .formats.tables import (
    Records,
    bare_cells,
    bare_separator,
    is_named_as_table,
    read_table,
    unquoted,
    within_limits,
)
from .formats.text import LONGEST_QUERY, head, markup_form, numbered_lines

LOG = Columns(
    TOPICS.flag,
    {
        "id": TOPICS.usual["id"],
        "text": "text query queries question querytext querystring searchquery searchterm searchterms search "
        "topqueries q keyword keywords word words term terms phrase probe probes title claim description",
    },
    ("text",),
    is_list=True,
)
_SAMPLE_ROWS = 50
_NOT_A_QUERY = re.compile(r"[\d\s.,:/%+TZ-]*(?i:[ap]m)?|\w+://\S+")
"""A count, a date, a time or a URL."""
_NUMBERED_LINE = re.compile(r"\s*([A-Za-z_-]*)(\d{1,18})(?:\s*([:,;|])(?:\d:)?\s*[^\d\s]|\s+\S)")
_FEWEST_COUNTED_FROM_ONE = 3
_FEWEST_COUNTED = 10


class UnclearLogError(InputError):
    """A log has several columns, and nothing says which one holds the queries."""


def log_records(path: Path, encoding: str, note: Note, columns: str = "", field: str = "") -> Records:
    """Read a log's queries. A record has an id only if the file gives evidence of one.

    `columns` and `field` are --topic-columns and --topic-field. They are meant for the test queries too, so
    they apply only if the log has the columns that they name.
    """
    if markup_form(path, encoding) not in ("", "json"):
        from .records import topics  # Its many readers are slow to import.

        return topics(path, encoding, columns, field)
    named = LOG.naming(columns, text=field)
    fitting = named if header_of(path, named, encoding) else LOG
    if named.named and fitting is LOG:
        note(f"lacks the columns that {named.flag} or --topic-field names, so it is read without them")
    if (table := read_table(path, fitting, encoding)) is None:
        table = _headerless(path, encoding, note)
    elif header := header_of(path, fitting, encoding):
        unread = unread_columns(header, fitting)
        texts = "+".join((fitting.match(header) or {})["text"])
        if unread or len(header) == 1:
            note(f"is read from the column {texts}" + (f"; not read: {unread}" if unread else ""))
        table = _without_counts(table)
    return within_limits(_not_empty(table, note), f"{path}, line", LONGEST_QUERY)


def _not_empty(table: Records, note: Note) -> Records:
    empty = 0
    for number, record in table:
        if record["text"] or record.get("id"):
            yield number, record
        else:
            empty += 1
    if empty:
        note(f"has {empty} records without a query, which are left out")


def _without_counts(table: Records) -> Records:
    """In JSON that maps each query to a count, the keys are the queries and not their ids."""
    rows = list(table)
    texts_are_counts = all(_NOT_A_QUERY.fullmatch(row["text"]) for _, row in rows)
    if texts_are_counts and any(" " in row.get("id", "") for _, row in rows):
        return ((number, {"text": row.get("id", "")}) for number, row in rows)
    return iter(rows)


def _headerless(path: Path, encoding: str, note: Note) -> Records:
    separator = "\t" if binary_form(path) == WORKBOOK else bare_separator(path, encoding)
    if separator == "\t" or (separator != " " and is_named_as_table(path)):
        return _from_cells(path, encoding, note)
    if _is_numbered(head(path, encoding)):
        return _with_ids(path, encoding, note)
    note("has no ids, so each line is read as one query")
    return whole_lines(path, encoding)


def _with_ids(path: Path, encoding: str, note: Note) -> Records:
    try:
        records = list(headerless_records(path, TOPICS, encoding))
    except InputError as error:
        raise UnclearLogError(str(error)) from error
    note(f"is read as an id and a query on every line, such as the id {records[0][1]['id']!r}")
    return iter(records)


def whole_lines(path: Path, encoding: str) -> Records:
    """Read each line as one text, without the quotes that a spreadsheet puts around a cell."""
    is_table = is_named_as_table(path)
    for number, line in numbered_lines(path, encoding):
        text = unquoted(line) if is_table else line.strip()
        if not (is_table and re.fullmatch(r"sep=.|[,;]*", text)):
            yield number, {"text": text}


def _is_numbered(start: str) -> bool:
    """Whether the lines start with ids. Queries such as `2019 budget` start with numbers too.

    The evidence is a different number before the same punctuation on each line, or numbers that count up.
    """
    lines = [line for line in start.split("\n")[:_SAMPLE_ROWS] if line.strip()]
    matches = [match for line in lines if (match := _NUMBERED_LINE.match(line))]
    if len(matches) < max(len(lines), 2) or len({(match[1], match[3]) for match in matches}) > 1:
        return False
    numbers = [int(match[2]) for match in matches]
    if matches[0][3]:
        return len(set(numbers)) == len(numbers)
    fewest = _FEWEST_COUNTED_FROM_ONE if numbers[0] <= 1 else _FEWEST_COUNTED
    return len(numbers) >= fewest and all(after == before + 1 for before, after in pairwise(numbers))


def _from_cells(path: Path, encoding: str, note: Note) -> Records:
    """Read a table without a header: an id and a text, or one column of text beside counts and dates."""
    sample = [cells for _, cells in islice(bare_cells(path, encoding), _SAMPLE_ROWS)]
    columns = list(_filled_columns(sample))
    worded = [place for place, cells in columns if not all(map(_NOT_A_QUERY.fullmatch, cells[1:] or cells))]
    if len(columns) == 2 and worded[-1:] == [columns[1][0]] and all(map(_may_be_id, columns[0][1])):
        return _with_ids(path, encoding, note)
    has_header = any(place not in worded and not _NOT_A_QUERY.fullmatch(cells[0]) for place, cells in columns)
    if columns and (len(worded) != 1 or has_header):
        raise UnclearLogError(
            f"{path}: cannot tell which column holds the queries, among {str(sample[0])[:200]}; "
            "start the file with a header that names that column query"
        )
    if len(columns) > 1:
        note(f"has no header, so column {worded[0] + 1} is read, and not the other columns' numbers or dates")
    return (
        (number, {"text": "".join(cells[worded[0] : worded[0] + 1])})
        for number, cells in bare_cells(path, encoding)
    )


def _filled_columns(rows: list[list[str]]) -> Iterator[tuple[int, list[str]]]:
    for place in range(max(map(len, rows), default=0)):
        if cells := [row[place] for row in rows if any(row[place : place + 1])]:
            yield place, cells


def _may_be_id(cell: str) -> bool:
    return " " not in cell and not re.match(r"\d{4}-\d\d-\d\d|\d+/\d+/\d|\d+:\d\d", cell)
