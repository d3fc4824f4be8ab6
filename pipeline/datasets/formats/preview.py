"""Reads the start of a file to find its columns, and which of them hold its ids."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ...core.errors import InputError
from ..columns import Columns, KnownIds
from ..listing import some_of
from .tables import Records, read_table

RECORDS_SEEN = 5000
_CLOSE_SHARE = 0.5
_ID_ROLES = {"query": "query", "doc": "document", "name": "collection"}
"""What each role's ids stand for. The query comes first, because documents are matched query by query."""
_OFTEN_TEXT = ("query", "topic", "document", "doc")


@dataclass(frozen=True)
class _HeaderRecorder(Columns):
    """Records the header that a reader last tried to match."""

    header: list[str] = field(default_factory=list)

    def match(self, names: Iterable[str]) -> dict[str, list[str]] | None:
        self.header[:] = names
        return super().match(self.header)


def header_of(path: Path, columns: Columns, encoding: str) -> list[str]:
    """The names of a table's columns. The list is empty if the file is not a table that fits `columns`."""
    recorder = _HeaderRecorder(**vars(columns))
    with suppress(InputError):  # The error is reported when the whole file is read.
        table = read_table(path, recorder, encoding)
        if table is not None and next(table, None) is not None:
            return recorder.header
    return []


def columns_note(header: list[str], columns: Columns) -> str:
    """A note that gives each role's columns in the flag's syntax, and lists the unread columns."""
    found = columns.match(header) or {}
    roles = " ".join(f"{role}={'+'.join(own)}" for role, own in found.items())
    unread = unread_columns(header, columns)
    return f"read as {columns.flag} '{roles}'" + (f"; not read: {unread}" if unread else "")


def unread_columns(header: list[str], columns: Columns) -> str:
    """List the columns that have no role, or return "" if there is none."""
    found = columns.match(header) or {}
    return some_of([name for name in header if name and not any(name in own for own in found.values())])


def note_unread_columns(path: Path, columns: Columns, encoding: str, note: Callable[[str], None]) -> None:
    """Say which of a table's columns are not read, if any."""
    if unread := unread_columns(header_of(path, columns, encoding), columns):
        note(f"{path.name} has columns that are not read: {unread}")


def judged_id_column(path: Path, columns: Columns, encoding: str, judged: Callable[[list[str]], int]) -> str:
    """If several columns could be the id, the one that the judgments use. It is "" for the usual column."""
    candidates = columns.id_candidates(header_of(path, columns, encoding))
    if len(candidates) < 2:
        return ""
    distinct: dict[tuple[str, ...], str] = {}
    for name in candidates:
        with suppress(InputError):
            ids = first_ids(read_table(path, columns.choosing("id", name), encoding) or iter(()))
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


def rival_ids(path: Path, columns: Columns, encoding: str) -> dict[str, list[str]]:
    """For each role of ids that several of the file's columns could have, those columns."""
    header = header_of(path, columns, encoding)
    found = {role: columns.id_candidates(header, role) for role in _ID_ROLES if role in columns.usual}
    return {role: names for role, names in found.items() if len(names) > 1}


def with_matching_ids(
    path: Path, columns: Columns, encoding: str, known: KnownIds, note: Callable[[str], None]
) -> Columns:
    """Where several columns could hold an id, choose the one that matches the other files, and say so.

    The usual column stays, unless another matches more than twice as often.
    """
    for role, names in rival_ids(path, columns, encoding).items():
        rows = {name: _first_rows(path, columns.choosing(role, name), encoding) for name in names}
        usual = names[0]
        if all(own == rows[usual] for own in rows.values()):
            continue
        counts = _match_counts(rows, role, known)
        best = max(names, key=counts.__getitem__)
        chosen = best if counts[usual] < _CLOSE_SHARE * counts[best] else usual
        if chosen != usual:
            columns = columns.choosing(role, chosen)
        others = [name for name in names if name != chosen]
        if chosen != usual or any(name.lower() not in _OFTEN_TEXT for name in others):
            is_best = counts[chosen] > max(counts[name] for name in others)
            reason = "it matches the other files best" if is_best else "that is the usual one"
            note(
                f"{path.name} has the columns {' and '.join(names)}; "
                f"{chosen} is read as the {_ID_ROLES[role]}'s id, because {reason}"
            )
    return columns


def _first_rows(path: Path, columns: Columns, encoding: str) -> list[dict[str, str]]:
    with suppress(InputError):  # The error is reported when the whole file is read.
        return [record for _, record in islice(read_table(path, columns, encoding) or (), RECORDS_SEEN)]
    return []


def _match_counts(rows: dict[str, list[dict[str, str]]], role: str, known: KnownIds) -> dict[str, int]:
    """For each candidate column, the number of its different ids that the other files have too."""
    theirs: set[tuple[str, ...]]
    if role == "doc" and (theirs := {tuple(map(comparable, pair)) for pair in known.pairs()}):
        roles = ["query", "doc"]
    else:
        theirs = {(comparable(id),) for id in (known.documents if role == "doc" else known.names)()}
        roles = [role]
    return {
        name: len(theirs & {tuple(comparable(row[one]) for one in roles) for row in own})
        for name, own in rows.items()
    }


def comparable(id: str) -> str:
    """The id without leading zeros, which files often disagree on."""
    return id.lstrip("0")
