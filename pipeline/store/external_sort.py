"""Rows in another order, from a table too large to hold, in one pass."""

import tempfile
from collections.abc import Generator, Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..core.arrays import Ints, distinct

_Stretch = tuple[int, int]
"""The length and the offset of some bytes in a file."""


def dealt(pieces: Iterable[pa.Table], hands: Sequence[Ints], folder: Path) -> Generator[pa.Table, None, None]:
    """For each hand its rows, in its order and with any repeats, of the table that comes in `pieces`.

    The hands wait in a file in `folder`, so that only one of them, or one piece, is in memory.
    """
    wanted = [distinct(hand)[0] for hand in hands]
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        path = str(Path(scratch) / "hands")
        with pa.OSFile(path, "wb") as file:
            stretches = _deal(pieces, wanted, file)
        with pa.OSFile(path) as file:
            for hand, rows, own in zip(hands, wanted, stretches, strict=True):
                table = _gathered(file, own)
                yield table if np.array_equal(rows, hand) else table.take(np.searchsorted(rows, hand))


def _deal(pieces: Iterable[pa.Table], wanted: Sequence[Ints], file: pa.NativeFile) -> list[list[_Stretch]]:
    stretches: list[list[_Stretch]] = [[] for _ in wanted]
    start = 0
    for piece in pieces:
        for rows, own in zip(wanted, stretches, strict=True):
            low, high = np.searchsorted(rows, [start, start + len(piece)])
            own.append(_append(file, piece.take(rows[low:high] - start)))
        start += len(piece)
    return stretches


def _append(file: pa.NativeFile, table: pa.Table) -> _Stretch:
    offset = file.tell()
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)
    return file.tell() - offset, offset


def _gathered(file: pa.NativeFile, stretches: Sequence[_Stretch]) -> pa.Table:
    return pa.concat_tables(pa.ipc.open_stream(file.read_at(*stretch)).read_all() for stretch in stretches)
