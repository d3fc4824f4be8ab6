"""Reads the start of a file to find its columns and its first ids."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from ..core.errors import InputError
from .columns import Columns
from .formats.tables import Records, read_table
from .listing import some_of

RECORDS_SEEN = 5000
_CLOSE_SHARE = 0.5


@dataclass(frozen=True)
class _HeaderRecorder(Columns):
    """Records the header that a reader last tried to match."""

    header: list[str] = field(default_factory=list)

    def match(self, names: Iterable[str]) -> dict[str, list[str]] | None:
        self.header[:] = names
        return super().match(self.header)


def header_of(path: Path, columns: Columns, encoding: str) -> list[str]:
    """The names of a table's columns. The list is empty if the file is not a table that fits `columns`."""
    recorder = _HeaderRecorder(columns.flag, columns.usual, columns.required, columns.named)
    with suppress(InputError):  # The error is reported when the whole file is read.
        table = read_table(path, recorder, encoding)
        if table is not None and next(table, None) is not None:
            return recorder.header
    return []


def columns_note(header: list[str], columns: Columns) -> str:
    """A note that gives each role's columns in the flag's syntax, and lists the unread columns."""
    found = columns.match(header) or {}
    roles = " ".join(f"{role}={'+'.join(own)}" for role, own in found.items())
    unread = [name for name in header if name and not any(name in own for own in found.values())]
    return f"read as {columns.flag} '{roles}'" + (f"; not read: {some_of(unread)}" if unread else "")


def judged_id_column(path: Path, columns: Columns, encoding: str, judged: Callable[[list[str]], int]) -> str:
    """If several columns could be the id, the one that the judgments use. It is "" for the usual column."""
    candidates = columns.id_candidates(header_of(path, columns, encoding))
    if len(candidates) < 2:
        return ""
    distinct: dict[tuple[str, ...], str] = {}
    for name in candidates:
        with suppress(InputError):
            as_id = replace(columns, named={**(columns.named or {}), "id": [name]})
            ids = first_ids(read_table(path, as_id, encoding) or iter(()))
            if all(ids) and len(set(ids)) == len(ids):
                distinct.setdefault(tuple(ids), name)
    fitting = list(distinct.values())
    if len(fitting) > 1:
        counts = {name: judged(list(ids)) for ids, name in distinct.items()}
        fitting = [name for name in fitting if counts[name] >= _CLOSE_SHARE * max(counts.values())]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the id could be {' or '.join(fitting)}; name it, as in {columns.flag} id={fitting[0]}"
        )
    return "" if fitting in ([], candidates[:1]) else fitting[0]


def first_ids(records: Records) -> list[str]:
    """The ids of the first records."""
    return [record["id"] for _, record in islice(records, RECORDS_SEEN)]
