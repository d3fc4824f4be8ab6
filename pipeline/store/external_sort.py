"""Regroups the rows of a table that does not fit in memory, in one pass."""

import tempfile
from collections.abc import Generator, Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..core.arrays import Ints

_Span = tuple[int, int]
"""The length and the offset of some bytes in a file."""


def regroup_rows(
    pieces: Iterable[pa.Table], groups: Sequence[Ints], folder: Path
) -> Generator[pa.Table, None, None]:
    """Yield one table for each group of row numbers, in the group's order and with any repeats.

    The input table arrives in `pieces`. The groups are spilled to a file in `folder`, so that only one
    group or one piece is in memory at a time.
    """
    wanted = [np.unique(group) for group in groups]
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        path = str(Path(scratch) / "groups")
        with pa.OSFile(path, "wb") as file:
            spans = _spill(pieces, wanted, file)
        with pa.OSFile(path) as file:
            for group, rows, own in zip(groups, wanted, spans, strict=True):
                table = _read_spans(file, own)
                yield table if np.array_equal(rows, group) else table.take(np.searchsorted(rows, group))


def _spill(pieces: Iterable[pa.Table], wanted: Sequence[Ints], file: pa.NativeFile) -> list[list[_Span]]:
    spans: list[list[_Span]] = [[] for _ in wanted]
    start = 0
    for piece in pieces:
        for rows, own in zip(wanted, spans, strict=True):
            low, high = np.searchsorted(rows, [start, start + len(piece)])
            own.append(_append(file, piece.take(rows[low:high] - start)))
        start += len(piece)
    return spans


def _append(file: pa.NativeFile, table: pa.Table) -> _Span:
    offset = file.tell()
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)
    return file.tell() - offset, offset


def _read_spans(file: pa.NativeFile, spans: Sequence[_Span]) -> pa.Table:
    return pa.concat_tables(pa.ipc.open_stream(file.read_at(*span)).read_all() for span in spans)
