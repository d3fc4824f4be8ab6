"""Reads the file that gives each collection's costs, for `dtf` and `multi-objective`."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, unknown_name
from ..datasets.columns import Columns
from ..datasets.formats.pairs import Note
from ..datasets.formats.preview import note_unread_columns
from ..datasets.formats.tables import bare_rows, read_table
from ..datasets.side_files import ReadsFile

_ROLES = ("collection", "request", "result")
_HEADER_NAMES = {
    "collection": "collection source name",
    "request": "request",
    "result": "result",
    "seconds": "seconds",
}
_COLUMNS = Columns("", _HEADER_NAMES, _ROLES)
_CACHE_SIZE = 8


class UsesPrices(ReadsFile):
    """A method whose `file` gives each collection's costs."""

    reads_seconds: ClassVar[bool] = False

    def note_file(self, note: Note) -> None:
        usual = {role: names for role, names in _HEADER_NAMES.items() if role in _ROLES or self.reads_seconds}
        note_unread_columns(Path(getattr(self, "file", "")), Columns("", usual, _ROLES), self.encoding, note)


def read_prices(path: Path, collections: Sequence[str], timed: bool = False, encoding: str = "") -> Floats:
    """Return a row for each collection with the cost of a request and the cost of a result.

    A collection that the file does not name is free. If `timed`, a third column gives the response time in
    seconds, or 0 where the file gives none.
    """
    width = len(_ROLES) - 1 + timed
    prices: dict[str, list[float]] = {}
    for number, cells in _rows(path, timed, encoding):
        where = f"{path}, line {number}"
        if not len(_ROLES) <= len(cells) <= len(_ROLES) + timed:
            more = ", and perhaps the seconds of an answer" if timed else ""
            raise InputError(
                f"{where}: expected a collection, the cost of a request and that of a result{more}"
            )
        name, *costs = cells
        if name not in collections:
            raise InputError(f"{where}: {unknown_name('collection', name, collections)}")
        if name in prices:
            raise InputError(f"{where}: {name} is named twice")
        prices[name] = [_cost(text, where) for text in costs] + [0.0] * (width - len(costs))
    if not prices:
        raise InputError(f"{path} names no collection")
    return np.array([prices.get(name, [0.0] * width) for name in collections])


def timed_prices(path: Path, collections: Sequence[str], encoding: str = "") -> Floats:
    """Return `read_prices` with response times. The result is cached until the file changes."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return _timed_prices(
        path, tuple(collections), encoding, (status.st_ino, status.st_mtime_ns, status.st_size)
    )


@lru_cache(_CACHE_SIZE)
def _timed_prices(
    path: Path, collections: tuple[str, ...], encoding: str, version: tuple[int, ...]
) -> Floats:
    return read_prices(path, collections, timed=True, encoding=encoding)


def _rows(path: Path, timed: bool, encoding: str) -> Iterator[tuple[int, list[str]]]:
    table = read_table(path, _COLUMNS, encoding)
    if table is None:
        yield from bare_rows(path, encoding)
        return
    for number, record in table:
        seconds = [record["seconds"]] if timed and record.get("seconds") else []
        yield number, [*(record[role] for role in _ROLES), *seconds]


def _cost(text: str, where: str) -> float:
    try:
        cost = float(text)
    except ValueError:
        cost = math.nan
    if not 0 <= cost < math.inf:
        raise InputError(f"{where}: a cost is a number from 0 up, such as 0.25, not {text!r}")
    return cost
